import pytest
from hypothesis import given
from hypothesis import strategies as st

from skhawkes.cli._units import DAY, Seconds, Unit, parse_span


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("10ms", 0.01), ("1e-3s", 1e-3), ("5µs", 5e-6), ("2 days", 2 * DAY), ("1.5H", 5400)],
)
def test_a_span_with_a_unit_is_converted_to_that_of_the_times(text, seconds):
    assert Unit(1e-3).measure(parse_span(text)) == pytest.approx(1000 * seconds)


def test_a_bare_number_is_in_the_unit_of_the_times():
    assert not isinstance(parse_span("1e3"), Seconds)
    assert Unit(DAY).measure(parse_span("1e3")) == 1000


@pytest.mark.parametrize("text", ["ms", "1M", "3 parsecs", "1h30m", ""])
def test_other_spans_are_refused(text):
    with pytest.raises(ValueError, match="could not convert"):
        parse_span(text)


@pytest.mark.parametrize(
    ("seconds", "span", "words"),
    [
        (1, 0.003, "3 ms"),
        (1, 23_400, "6.5 hours"),
        (DAY, 1 / 1440, "1 minute"),
        (1e-9, 2500, "2.5 µs"),
        (None, 23_400, "23,400 time units"),
    ],
)
def test_words_suit_the_size(seconds, span, words):
    assert Unit(seconds).words(span) == words


@given(st.sampled_from([1e-9, 1e-3, 1, DAY]), st.floats(-6, 6), st.floats(0.01, 9))
def test_ticks_lie_on_the_axis_and_their_labels_are_true(seconds, start, decades):
    unit, low, high = Unit(seconds), 10**start, 10 ** (start + decades)
    ticks = unit.ticks(low, high, 4)
    assert 1 <= len(ticks) <= 4
    for tick, label in ticks.items():
        assert 0.99 * low <= tick <= 1.01 * high
        assert unit.measure(parse_span(label.replace(",", ""))) == pytest.approx(tick, rel=0.05)
