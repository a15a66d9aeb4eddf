"""Make the estimator that the flags ask for."""

from argparse import Namespace
from typing import Any

from skhawkes import LikelihoodHawkes, ModulatedHawkes, WienerHopfHawkes
from skhawkes._checks import MAX_UNKNOWNS
from skhawkes.cli._data import Data
from skhawkes.cli._units import Seconds, Unit
from skhawkes.fitting._base import BaseHawkes
from skhawkes.fitting._cycle import calendar_period
from skhawkes.orderbook import symmetry_of

_NODES_FOR_MANY_TYPES = 10
_OWN_FLAGS = {
    "wiener-hopf": ("method", "symmetric", "bootstrap"),
    "modulated": ("weights", "states"),
}


def estimator_for(args: Namespace) -> BaseHawkes:
    """Heed all the flags that need no data, so that a wrong one is refused before any is read."""
    name = _name(args)
    for owner, flags in _OWN_FLAGS.items():
        for flag in flags:
            if getattr(args, flag) and name != owner:
                raise ValueError(f"--{flag} applies to --estimator {owner} alone.")
    shared = {"baseline": _baseline(args), "n_jobs": args.n_jobs, "verbose": True}
    shared |= spans(args, Unit(args.unit)) | ({"K": args.K} if "K" in args.given else {})
    if name == "wiener-hopf":
        method = args.method or "galerkin"
        return WienerHopfHawkes(**shared, method=method, n_bootstrap=args.bootstrap, random_state=0)
    if name == "modulated":
        return ModulatedHawkes(**shared, weights=args.weights, states=args.states)
    return LikelihoodHawkes("free" if name == "likelihood" else name, **shared)


def settings_for(args: Namespace, data: Data, n_nodes: int) -> dict[str, Any]:
    """Return the parameters that the flags leave to the data: its unit, and its types."""
    settings = spans(args, data.unit)
    if data.is_epoch and args.period == "auto":  # to an estimator, these are numbers like any
        settings["period"] = _calendar_period(data) or "auto"
    if "K" not in args.given and len(data.loaded[0].times) * n_nodes > MAX_UNKNOWNS:
        settings["K"] = _NODES_FOR_MANY_TYPES
    if getattr(args, "symmetric", False):
        if not (pairs := symmetry_of(data.loaded[0].types or ())):
            raise ValueError("--symmetric needs the order book's types, such as Pa and Pb.")
        settings["symmetry"] = pairs
    return settings


def spans(args: Namespace, unit: Unit) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in ("T_min", "T_max", "period", "drift")}
    return {
        name: {"auto": "auto", "none": None}[span] if isinstance(span, str) else unit.measure(span)
        for name, span in given.items()
    }


def _name(args: Namespace) -> str:
    if "estimator" in args.given:
        return args.estimator
    for owner, flags in _OWN_FLAGS.items():
        if any(getattr(args, flag) for flag in flags):
            return owner
    # Pair counts take the rate for steady, which that of a cascade is not.
    return "free" if args.start == "first" else args.estimator


def _calendar_period(data: Data) -> float | None:
    starts, ends = zip(
        *((each.origin + each.start, each.origin + each.end) for each in data.loaded)
    )
    seconds = (max(ends) - min(starts)) * (1 + len(data.waiting)) * (data.unit.seconds or 1)
    period = calendar_period(seconds)
    return period and data.unit.measure(Seconds(period))


def _baseline(args: Namespace) -> str:
    shaping = sorted(args.given & {"period", "drift"})
    if shaping and args.baseline == "constant":
        raise ValueError(f"--{shaping[0]} applies to --baseline moving alone.")
    return args.baseline or ("moving" if shaping else "constant")
