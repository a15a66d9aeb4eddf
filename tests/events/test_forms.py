"""One sample in every form gives one fit."""

import copy

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skhawkes import (
    HawkesFeatures,
    LikelihoodHawkes,
    ModulatedHawkes,
    PowerLawHawkesSimulator,
    Realization,
    WienerHopfHawkes,
)
from skhawkes._errors import OptionError

EPOCH = 1_700_000_000 * 10**9
[SAMPLE] = PowerLawHawkesSimulator([[0.4, 0.2], [0, 0.3]], 0.05, 1.8, random_state=0).simulate(
    [1, 2], 3000
)
TIMES = [np.array(times) for times in SAMPLE.times]
NANOSECONDS = [EPOCH + np.rint(times * 1e9).astype(np.int64) for times in TIMES]
ESTIMATORS = [
    *(
        WienerHopfHawkes(20, method=method)
        for method in ("galerkin", "adapted", "gauss", "log-gauss")
    ),
    *(LikelihoodHawkes(kernel, 20) for kernel in ("free", "power-law", "exponential", "zero")),
]


def table(columns=TIMES):
    labels = np.repeat(["a", "b"], [len(column) for column in columns])
    frame = pd.DataFrame({"time": np.concatenate(columns), "type": labels})
    return frame.sort_values("time", ignore_index=True)


def dated(zone=None):
    stamps = pd.to_datetime(table(NANOSECONDS).time, utc=True).dt.tz_convert(zone)
    return table(NANOSECONDS).assign(time=stamps)


def padded():
    width = max(map(len, TIMES))
    return np.array([[np.pad(t, (0, width - len(t)), constant_values=np.nan) for t in TIMES]])


FORMS = {
    "lists": lambda: [times.tolist() for times in TIMES],
    "tuples": lambda: tuple(map(tuple, TIMES)),
    "series": lambda: [pd.Series(times, np.arange(len(times))[::-1]) for times in TIMES],
    "series of arrays": lambda: pd.Series(TIMES),
    "object array": lambda: np.array(TIMES, dtype=object),
    "columns": lambda: [times[:, None] for times in TIMES],
    "padded": padded,
    "dict": lambda: dict(zip("ab", TIMES)),
    "callable": lambda: [lambda: TIMES],
    "read-only": lambda: SAMPLE.times,
    "float32": lambda: [times.astype(np.float32) for times in TIMES],
    "days": lambda: [times / 86400 for times in TIMES],
    "shifted": lambda: [times - 5e5 for times in TIMES],
    "epoch seconds": lambda: [times + 1.7e9 for times in TIMES],
    "reversed": lambda: [times[::-1] for times in TIMES],
    "nanoseconds": lambda: NANOSECONDS,
    "unsigned": lambda: [times.astype(np.uint64) for times in NANOSECONDS],
    "python integers": lambda: [times.tolist() for times in NANOSECONDS],
    "datetime64": lambda: [times.view("M8[ns]") for times in NANOSECONDS],
    "timestamps": lambda: [list(pd.to_datetime(times, utc=True)) for times in NANOSECONDS],
    "timedeltas": lambda: [pd.to_timedelta(times, "s") for times in TIMES],
    "table": table,
    "shuffled table": lambda: table().sample(frac=1, random_state=0),
    "nullable table": lambda: table(NANOSECONDS).convert_dtypes(),
    "arrow-backed table": lambda: dated("UTC").convert_dtypes(dtype_backend="pyarrow"),
    "dated table": dated,
    "zoned table": lambda: dated("Asia/Tokyo"),
    "dated index": lambda: dated("Asia/Tokyo").set_index("time").rename_axis(None),
    "dates as text": lambda: dated("Asia/Tokyo").astype(str),
    "polars": lambda: pl.from_pandas(dated("Asia/Tokyo")),
    "polars series": lambda: [pl.Series(times) for times in NANOSECONDS],
    "arrow": lambda: pa.Table.from_pandas(dated("Asia/Tokyo")),
}


@pytest.fixture(scope="module")
def norms():
    return WienerHopfHawkes().fit(TIMES).norms_


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_norms(form, norms):
    X = FORMS[form]()
    fit = WienerHopfHawkes().fit(X)
    assert fit.norms_ == pytest.approx(norms, abs=0.005)
    assert np.isfinite(fit.score(X))


def test_memory_mapped_times(tmp_path, norms):
    for index, times in enumerate(TIMES):
        np.save(tmp_path / f"{index}.npy", times)
    X = [np.load(tmp_path / f"{index}.npy", mmap_mode="r") for index in range(2)]
    assert WienerHopfHawkes().fit(X).norms_ == pytest.approx(norms)


@pytest.mark.filterwarnings("ignore::skhawkes.HawkesWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
class TestEveryEstimator:
    def test_the_callers_data_is_left_alone(self, estimator):
        X = [times[::-1].round(2) for times in TIMES]
        before = copy.deepcopy(X)
        estimator.fit(X).score(X)
        assert all(np.array_equal(*pair) and pair[0].flags.writeable for pair in zip(X, before))

    def test_the_unit_changes_no_norm(self, estimator):
        in_seconds = estimator.fit(TIMES).norms_
        assert estimator.fit(NANOSECONDS).norms_ == pytest.approx(in_seconds, abs=0.005)

    @pytest.mark.parametrize("rare", [[], [1500.0]])
    def test_a_rare_type_leaves_the_others_alone(self, estimator, rare):
        alone = estimator.fit(TIMES).norms_
        fit = estimator.fit([TIMES[0], rare, TIMES[1]])
        assert fit.norms_[::2, ::2] == pytest.approx(alone, abs=0.01 if rare else 1e-6)
        assert np.isfinite(np.c_[fit.psi_bar_, fit.summary()]).all()


@pytest.mark.parametrize("empty", [table()[:0], {}, []], ids=["table", "dict", "list"])
def test_a_day_may_be_empty(empty, norms):
    assert WienerHopfHawkes().fit([empty, table(), empty]).norms_ == pytest.approx(norms)
    assert WienerHopfHawkes().fit(table()).partial_fit([empty, {}]).norms_ == pytest.approx(norms)
    for estimator in (LikelihoodHawkes(K=5), ModulatedHawkes(K=5)):
        alone = estimator.fit(table()).norms_
        assert estimator.fit([empty, table(), empty]).norms_ == pytest.approx(alone, abs=1e-4)


def test_a_series_names_its_types():
    by_type = table().groupby("type").time.apply(np.array)
    assert WienerHopfHawkes(K=5).fit(by_type[::-1]).event_types_ == ("b", "a")


@pytest.mark.filterwarnings("ignore:The rate of events moves")  # it does, where a type is missing
def test_a_day_may_lack_a_type():
    whole = table()
    first, second = whole[(whole.time < 1000) & (whole.type == "b")], whole[whole.time >= 1000]
    as_lists = [[[], first.time], [second.time[second.type == name] for name in "ab"]]
    fit = WienerHopfHawkes().fit([first, second])
    assert fit.event_types_ == ("a", "b")
    assert fit.norms_ == pytest.approx(WienerHopfHawkes().fit(as_lists).norms_)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: WienerHopfHawkes(100).fit([[1.0, 2.0]] * 200), "Reduce K to 50"),
        (lambda: LikelihoodHawkes(K=100).fit([[1.0, 2.0]] * 200), "Reduce K to 50"),
        (lambda: LikelihoodHawkes(K=10**6).fit(TIMES), "Reduce K"),
        (lambda: WienerHopfHawkes(10**6).fit(TIMES), "Reduce K"),
        (lambda: Realization(table().assign(type=lambda t: t.index)), "an id, chosen by mistake"),
        (lambda: PowerLawHawkesSimulator().simulate(1, 1e12), "limit"),
        (lambda: PowerLawHawkesSimulator(n_events=10**10).fit_transform([[1.0]]), "limit"),
        (lambda: HawkesFeatures().fit(np.broadcast_to(1.0, (10**5, 10**5))), "limit"),
    ],
)
def test_limits(work, message):
    with pytest.raises(ValueError, match=message):
        work()


any_time = st.floats() | st.integers(-(2**63), 2**63) | st.integers(0, 5) | st.floats(0, 10)


@pytest.mark.filterwarnings("ignore::skhawkes.HawkesWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@given(
    st.lists(st.lists(any_time, max_size=6), max_size=3)
    | st.lists(
        st.lists(st.lists(st.integers(0, 9) | st.floats(-9, 9)), min_size=2, max_size=2), max_size=3
    )
)
def test_any_small_input_is_fitted_or_refused(estimator, X):
    try:
        estimator.fit(X)
    except ValueError as error:
        refusal = error
    else:
        figures = estimator.kernels_, estimator.psi_bar_, estimator.score(X), estimator.predict(X)
        assert all(np.isfinite(each).all() for each in figures)
        return
    assert type(refusal) in (ValueError, OptionError)
    assert str(refusal).endswith(".")
    assert "must be finite, but" not in str(refusal)
