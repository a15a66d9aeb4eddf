"""How well a fit's forecasts and explanations hold, and how their time grows with the events."""

import numpy as np

from benchmarks.harness import SEEDS, span, stocks, timed
from skhawkes import LikelihoodHawkes, Realization, WienerHopfHawkes, split_windows
from skhawkes.events._realization import merge
from tests import cases

ESTIMATORS = {"Wiener-Hopf": WienerHopfHawkes, "Likelihood": LikelihoodHawkes}
NORMS = [[0.5, 0.1], [0.3, 0.3]]
N_WINDOWS = 2000
EVERY = 4  # the quantiles are simulated for one window in so many


def calibration():
    yield "Two types, on 2,000 held-out windows", "Ideal", *ESTIMATORS
    figures = [_calibrate(each) for each in ESTIMATORS.values()]
    rows = {
        "Mean of ``predict``, over the mean count": "1",
        "Counts between the 10% and 90% quantiles, ends left out": "Under 0.8",
        "The same, ends included": "Over 0.8",
        "Mean of ``mean_wait``, over the mean wait": "1",
        "Waits shorter than ``median_wait``": "0.5",
        "Error of a type's probability, in the worst third": "0",
        "Mean of ``background``, over the true exogenous share": "1",
    }
    for row, values in zip(rows.items(), zip(*figures)):
        yield *row, *(f"{value:.2f}" for value in values)


def _calibrate(estimator):
    train, test = (cases.process(seed, [0.3, 0.2], NORMS, 1, 30_000) for seed in range(2))
    fit = estimator(K=20, T_min=0.5, T_max=10, horizon=15).fit(train)
    pasts = split_windows(test, N_WINDOWS + 2)[:-2]
    ends = np.array([each.end for each in pasts])
    counts = np.transpose([t.searchsorted(ends + 15) - t.searchsorted(ends) for t in test.times])
    low, high = fit.predict_quantiles(pasts[::EVERY], [0.1, 0.9]).transpose(2, 0, 1)
    times, labels = merge(test.times)
    first, table = times.searchsorted(ends), fit.predict_next(pasts)
    waits, surprise = times[first] - ends, labels[first] - table.p_1.to_numpy()
    return (
        fit.predict(pasts).mean() / counts.mean(),
        np.mean((low < counts[::EVERY]) & (counts[::EVERY] < high)),
        np.mean((low <= counts[::EVERY]) & (counts[::EVERY] <= high)),
        table.mean_wait.mean() / waits.mean(),
        np.mean(waits < table.median_wait),
        max(abs(each.mean()) for each in np.array_split(surprise[np.argsort(table.p_1)], 3)),
        fit.explain(test).background.sum() / (0.5 * test.duration),
    )


def forecasts():
    yield "Mean of ``predict``", *ESTIMATORS
    ratios = np.array([[_next_day(each, seed) for seed in SEEDS] for each in ESTIMATORS.values()])
    for name, values in zip(["no window", "a window"], ratios.transpose(2, 0, 1)):
        yield f"Dates with {name}, over the next day's count", *(span(v, ".2f") for v in values)
    for name, X in stocks().items():
        fits = (each(**cases.STOCK_GRID).fit(X) for each in ESTIMATORS.values())
        yield f"{name}, over the mean of 2,000 samples", *(_beside_samples(f, X) for f in fits)


def _next_day(estimator, seed):
    """Forecast from the last 60 days, with times rounded down to the day."""
    dates = np.floor(cases.process(seed, 2, 0.6, 2, 6000).times[0])
    fit, days = estimator(horizon=1).fit([dates]), np.arange(60, 6000, 15)
    counts = np.bincount(dates.astype(int), minlength=6001)
    windows = [Realization([dates[(d - 60 <= dates) & (dates < d)]], d - 60, d) for d in days]
    bare = [[each.times[0]] for each in windows]
    return (
        fit.predict(bare).mean() / np.mean([counts[int(times[-1]) + 1] for [times] in bare]),
        fit.predict(windows).mean() / counts[days].mean(),
    )


def _beside_samples(fit, X):
    samples = fit.sample(fit.horizon_, 2000, history=X, random_state=1)
    return f"{fit.predict(X).sum() / np.mean([each.n_events.sum() for each in samples]):.2f}"


def growth():
    yield "BOOK8", "10,000 s", "50,000 s", "Ratio"
    days = [cases.book8(0, duration)[0] for duration in (10_000, 50_000)]
    model = WienerHopfHawkes(**cases.BOOK_GRID).fit(days[0]).model_
    few, many = (X[0].n_events.sum() for X in days)
    yield "Events", f"{few:,}", f"{many:,}", f"{many / few:.1f}"
    for name, work in {
        "``score``": model.score,
        "``score`` of 100 windows": lambda X: model.score(split_windows(X, 100)),
        "``explain``": model.explain,
    }.items():
        short, long = (timed(lambda X=X, work=work: work(X), 2)[0] for X in days)
        yield name, f"{short:.2f} s", f"{long:.2f} s", f"{long / short:.1f}"


TABLES = (calibration, forecasts, growth)
