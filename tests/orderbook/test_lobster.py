import pytest


@pytest.mark.parametrize(
    ("stock", "counts"),
    [
        ("AMZN", [13516, 13804, 1111, 1478, 7858, 6383, 4432, 4105]),
        ("MSFT", [699, 724, 744, 834, 23504, 21335, 19669, 17683]),
        ("AAPL", [46, 54, 7, 4, 17, 15, 9, 4]),
    ],
)
def test_counts_of_the_samples(stocks, stock, counts):
    [day] = stocks[stock]
    assert day.types == ("Pa", "Pb", "Ta", "Tb", "La", "Lb", "Ca", "Cb")
    assert day.n_events.tolist() == counts


def test_window_is_the_trading_hours(stocks):
    assert (stocks["AMZN"][0].start, stocks["AMZN"][0].end) == (34200, 57600)
    assert stocks["AAPL"][0].duration == pytest.approx(10.04, abs=0.01)
