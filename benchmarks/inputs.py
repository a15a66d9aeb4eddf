"""Large files, many types and rounded clocks."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import (
    SEEDS,
    THREADS,
    data_folder,
    in_new_process,
    peak_megabytes,
    span,
    timed,
)
from skhawkes import LikelihoodHawkes, PowerLawHawkesSimulator, WienerHopfHawkes, read_events
from skhawkes.orderbook import read_lobster


def write_lobster(folder, n_rows, n_levels):
    rng = np.random.default_rng(0)
    draw = partial(rng.integers, size=n_rows)
    time = np.sort(rng.uniform(34_200, 57_600, n_rows))
    messages = [time, draw(1, 6), draw(10**7, 10**8), draw(1, 500), draw(2 * 10**6, 3 * 10**6)]
    path = folder / f"X_message_{n_levels}.csv"
    options = {"header": False, "index": False, "float_format": "%.9f"}
    pd.DataFrame(dict(enumerate([*messages, 2 * draw(0, 2) - 1]))).to_csv(path, **options)
    deeper = ",2239600,100,2231700,100" * (n_levels - 1)
    with (folder / f"X_orderbook_{n_levels}.csv").open("w") as book:
        for step, size in zip(draw(0, 20) // 19, draw(1, 900)):
            book.write(f"{2239500 + 100 * step},{size},2231800,100{deeper}\n")
    return path


def read_and_measure(path):
    return timed(partial(read_lobster, path), 2)[0], peak_megabytes()


def fit_spikes(path):
    trials = read_events(path, type="neuron", realization="trial")
    return timed(partial(WienerHopfHawkes(K=10, n_jobs=THREADS).fit, trials))[0], peak_megabytes()


def tied_errors(norms):
    """Round until a third of the events are tied; return the errors with and without row order."""
    for seed in SEEDS:
        simulator = PowerLawHawkesSimulator(norms, random_state=seed)
        [day] = simulator.simulate([0.5, 0.5], 2e5)
        table = pd.DataFrame(
            {"time": np.concatenate(day.times), "type": np.repeat([0, 1], day.n_events)}
        )
        table = table.sort_values("time")
        for tick in np.geomspace(5e-3, 1, 60):
            rounded = table.assign(time=np.floor(table.time / tick) * tick)
            if rounded.time.duplicated(keep=False).mean() >= 1 / 3:
                break
        lists = [rounded.time[rounded.type == label] for label in (0, 1)]
        truth = simulator.to_model([1, 1], 5).norms
        yield [
            np.abs(WienerHopfHawkes(T_max=5).fit(X).norms_ - truth).max() for X in (rounded, lists)
        ]


def write_events(folder, n_rows):
    """Yield the name and the path of a CSV file for each way to write the time."""
    rng = np.random.default_rng(0)
    seconds, kinds = np.sort(rng.uniform(0, 1e6, n_rows)), rng.choice(["buy", "sell"], n_rows)
    stamps = (np.datetime64("2024-01-01") + (1e3 * seconds).astype("m8[ms]")).astype(str)
    days, _, clocks = np.char.partition(stamps, "T").T
    for name, times in (
        ("Numbers", {"time": seconds.round(6)}),
        ("ISO 8601", {"time": stamps}),
        ("A date and a time of day", {"date": days, "time": clocks}),
    ):
        pd.DataFrame({**times, "type": kinds}).to_csv(folder / "events.csv", index=False)
        yield name, folder / "events.csv"


def files(n_rows=10**6):
    yield "The time", "A million rows", "Against pandas.read_csv", "Against a tenth of the rows"
    with tempfile.TemporaryDirectory() as folder:
        tenths = [
            timed(partial(read_events, path), 3)[0]
            for _, path in write_events(Path(folder), n_rows // 10)
        ]
        for (name, path), tenth in zip(write_events(Path(folder), n_rows), tenths):
            ours, peer = (timed(partial(read, path), 2)[0] for read in (read_events, pd.read_csv))
            yield name, f"{ours:.1f} s", f"{ours / peer:.1f}×", f"{ours / tenth:.1f}×"


def inputs(n_rows=10**6):
    yield "Case", "Measured"
    with tempfile.TemporaryDirectory() as folder:
        for n_levels in (1, 50):
            path = write_lobster(Path(folder), n_rows, n_levels)
            seconds, megabytes = in_new_process(read_and_measure, path)
            name = f"A million LOBSTER rows of {n_levels} level(s)"
            yield name, f"{seconds:.1f} s, {megabytes:.0f} MB"
    for name, norms in (("mutual", [[0.4, 0.2], [0.15, 0.4]]), ("one-way", [[0.4, 0.3], [0, 0.4]])):
        ordered, unordered = zip(*tied_errors(norms))
        yield f"A third tied, {name} kernels, as a table: worst error of a norm", span(ordered)
        yield "The same as lists, which have no row order", span(unordered)
    if folder := data_folder():
        seconds, megabytes = in_new_process(fit_spikes, folder / "other/spikes.csv")
        yield "Spikes of 248 neurons, K = 10", f"{seconds:.0f} s, {megabytes:.0f} MB"
        quakes = read_events(folder / "other/usgs_all_month.csv", mark="mag", mark_bins=[3])
        for name, estimator in (
            ("Children of an earthquake under and over magnitude 3", WienerHopfHawkes()),
            ("The same with smoothing=0", WienerHopfHawkes(smoothing=0)),
            ("The same by likelihood", LikelihoodHawkes()),
        ):
            small, large = estimator.fit(quakes).norms_.sum(axis=0)
            yield name, f"{small:.2f} and {large:.2f}"


TABLES = (files, inputs)
