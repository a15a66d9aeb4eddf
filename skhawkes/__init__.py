"""Find what triggers what, and for how long, from event times alone."""

from skhawkes.events._realization import Realization
from skhawkes.exceptions import HawkesWarning
from skhawkes.model._model import HawkesModel
from skhawkes.simulator import PowerLawHawkesSimulator
from skhawkes.wiener_hopf._estimator import WienerHopfHawkes
from skhawkes.wiener_hopf._law import ConditionalLaw

__version__ = "0.1.0"

__all__ = [
    "ConditionalLaw",
    "HawkesModel",
    "HawkesWarning",
    "PowerLawHawkesSimulator",
    "Realization",
    "WienerHopfHawkes",
]
