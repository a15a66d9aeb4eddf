"""What each command does."""

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from skhawkes import (
    HawkesModel,
    HawkesWarning,
    LikelihoodHawkes,
    Realization,
    WienerHopfHawkes,
    split_windows,
)
from skhawkes._checks import check_integer, import_extra
from skhawkes._parallel import progress
from skhawkes._warnings import warn
from skhawkes.cli import _figures, _tables
from skhawkes.cli._folder import check_folder, staged
from skhawkes.cli._inputs import loaders
from skhawkes.cli._page import page
from skhawkes.datasets import make_order_book
from skhawkes.events._forms import as_realizations
from skhawkes.fitting._base import BaseHawkes
from skhawkes.likelihood._estimator import KERNELS
from skhawkes.orderbook import symmetry_of

_OUTPUTS = (
    *(f"{name}.csv" for name in _tables.NAMES),
    *(f"{name}.png" for name in _figures.NAMES),
    *("model.npz", "report.html"),
)


def fit(args: Namespace, warned: list[str]) -> None:
    days = loaders(args.files, vars(args))
    if args.out:
        check_folder(args.out, _OUTPUTS, [path for day in days for path in day.paths])
    estimator = _estimator(args)
    estimator._check_parameters()
    with _cluster(args.scheduler):
        first = days[0]()
        if args.symmetric:
            if not (pairs := symmetry_of(first[0].types or ())):
                raise ValueError("--symmetric needs the order book's types, such as Pa and Pb.")
            estimator.set_params(symmetry=pairs)
        estimator.fit(days if args.scheduler else [*first, *days[1:]])
    shown = ", ".join(day.paths[0].name for day in days[:3])
    source = shown + f" and {len(days) - 3} more" * (len(days) > 3)
    _present(estimator, source, first, None, args.out, warned)


def demo(args: Namespace, warned: list[str]) -> None:
    if args.out:
        check_folder(args.out, _OUTPUTS, [])
    X, truth = make_order_book(random_state=0, return_model=True)
    estimator = WienerHopfHawkes(100, 1e-4, 100, n_jobs=-1, verbose=True).fit(X)
    _present(estimator, "a synthetic day of order-book events", X, truth, args.out, warned)


def compare(args: Namespace, warned: list[str]) -> None:
    days = loaders(args.files, vars(args))
    if args.out:
        check_folder(args.out, ["comparison.csv"], args.files)
    X = as_realizations(days)
    n_windows = max(12, len(X)) if args.windows is None else args.windows
    windows = split_windows(X, check_integer(n_windows, "--windows", 2))
    probe = WienerHopfHawkes(args.K, args.T_min, args.T_max)
    probe._check_parameters()
    t_min, t_max = probe._lag_range(windows[::2])
    grid = {"K": args.K, "T_min": t_min, "T_max": t_max, "n_jobs": args.n_jobs}
    estimators: dict[str, BaseHawkes] = {
        **{
            f"wiener-hopf, {m}": WienerHopfHawkes(method=m, **grid) for m in ("galerkin", "adapted")
        },
        **{kernel: LikelihoodHawkes(kernel, **grid) for kernel in KERNELS},
    }
    rows = {
        name: _held_out(name, estimator, windows)
        for name, estimator in progress(estimators.items(), len(estimators), "Comparing", True)
    }
    frame = pd.DataFrame(rows).T.rename_axis("estimator").sort_values("score", ascending=False)
    frame.insert(1, "above_poisson", frame["score"] - frame.at["zero", "score"])
    title = (
        f"Held-out log-likelihood in nats per event; higher is better\n{len(windows)} windows, "
        f"alternate ones held out; K={args.K}, T_min={t_min:.3g}, T_max={t_max:.3g}"
    )
    table = _tables.Table("comparison", title, frame)
    print(_tables.as_text(table))
    if args.out:
        with staged(args.out) as folder:
            _tables.write_csv(table, folder)


def _held_out(name: str, estimator: BaseHawkes, windows: list[Realization]) -> pd.Series:
    folds = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HawkesWarning)
        for train, test in ((windows[::2], windows[1::2]), (windows[1::2], windows[::2])):
            started = time.perf_counter()
            estimator.fit(train)
            seconds = time.perf_counter() - started
            folds.append((estimator.score(test), estimator.spectral_radius_, seconds))
    for each in caught[:1]:
        warn(f"{name}: {each.message}")
    table = pd.DataFrame(folds, columns=["score", "spectral_radius", "fit_seconds"])
    return table.agg({"score": "mean", "spectral_radius": "mean", "fit_seconds": "min"})


def _estimator(args: Namespace) -> BaseHawkes:
    shared = {"K": args.K, "T_min": args.T_min, "T_max": args.T_max, "n_jobs": args.n_jobs}
    if args.estimator == "wiener-hopf":
        method = args.method or "galerkin"
        return WienerHopfHawkes(
            **shared, method=method, n_bootstrap=args.bootstrap, verbose=True, random_state=0
        )
    for flag in ("method", "symmetric", "bootstrap", "scheduler"):
        if getattr(args, flag):
            raise ValueError(f"--{flag} applies to --estimator wiener-hopf alone.")
    kernel = "free" if args.estimator == "likelihood" else args.estimator
    return LikelihoodHawkes(kernel, **shared, verbose=True)


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {address}: {error}") from error
    with client, joblib.parallel_config(backend="dask"):
        yield


def _present(
    estimator: BaseHawkes,
    source: str,
    first_file: list[Realization],
    truth: HawkesModel | None,
    out: Path | None,
    warned: list[str],
) -> None:
    facts, tables = _facts(estimator, source, truth), _tables.fit_tables(estimator, truth)
    print(*(f"{name}: {fact}" for name, fact in facts.items()), "", sep="\n")
    print(*map(_tables.as_text, tables), sep="\n", flush=True)
    if out is None:
        return
    try:
        pictures = list(_figures.draw(estimator, first_file, truth))
    except ImportError as error:
        pictures = []
        warn(f"No figures were written. {error}")
    is_earlier_run = (out / "report.html").exists() and (out / "model.npz").exists()
    with staged(out, _OUTPUTS if is_earlier_run else ()) as folder:
        for table in tables + _tables.kernel_tables(estimator, truth):
            _tables.write_csv(table, folder)
        estimator.model_.save(folder / "model.npz")
        for picture in pictures:
            (folder / f"{picture.name}.png").write_bytes(picture.png)
        html = page(facts, warned, tables, pictures)
        (folder / "report.html").write_text(html, encoding="utf-8", errors="replace")
    print(f"Written to {out}. Open {out / 'report.html'}")


def _facts(estimator: Any, source: str, truth: HawkesModel | None) -> dict[str, str]:
    variant = getattr(estimator, "method", None) or estimator.kernel
    shape = [
        f"{name}={getattr(estimator, name + '_'):.4g}"
        for name in ("T_min", "T_max", "cutoff", "exponent", "decay")
        if hasattr(estimator, name + "_")
    ]
    events, n_types = estimator.n_events_.sum(), len(estimator.event_types_)
    true_radius = "" if truth is None else f" (truly {truth.spectral_radius:.3f})"
    return {
        "Data": source,
        "Events": f"{events:,} of {n_types} type(s), in a time of {estimator.model_.duration:,.6g}",
        "Estimator": f"{type(estimator).__name__}, {variant}, K={estimator.K}, {', '.join(shape)}",
        "Spectral radius": f"{estimator.spectral_radius_:.3f}{true_radius}",
    }
