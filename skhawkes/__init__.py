"""Find what triggers what, and for how long, from event times alone."""

from skhawkes._legacy import keep_old_paths as _keep_old_paths
from skhawkes._warnings import HawkesWarning
from skhawkes.events._gaps import split_gaps
from skhawkes.events._realization import Realization
from skhawkes.events._windows import split_windows
from skhawkes.features import HawkesFeatures
from skhawkes.likelihood._estimator import LikelihoodHawkes
from skhawkes.model._model import HawkesModel
from skhawkes.model._power_law_fit import PowerLawFit
from skhawkes.model._residuals import Residuals
from skhawkes.modulated._estimator import ModulatedHawkes
from skhawkes.readers._events import read_events
from skhawkes.simulator import PowerLawHawkesSimulator
from skhawkes.wiener_hopf._estimator import WienerHopfHawkes
from skhawkes.wiener_hopf._law import ConditionalLaw

_keep_old_paths()

__version__ = "0.1.0"

__all__ = [
    "ConditionalLaw",
    "HawkesFeatures",
    "HawkesModel",
    "HawkesWarning",
    "LikelihoodHawkes",
    "ModulatedHawkes",
    "PowerLawFit",
    "PowerLawHawkesSimulator",
    "Realization",
    "Residuals",
    "WienerHopfHawkes",
    "read_events",
    "split_gaps",
    "split_windows",
]
