"""A prior for data that is too scarce to tell a sizeable kernel from none.

There the amplitude of highest evidence is often zero, which would read as "no effect". So kernels
of a usual size, and of every time scale, are averaged with the chance that there is no kernel.
"""

import numpy as np
from scipy.special import expit, logsumexp, ndtr, softmax

from skhawkes._typing import Array

_USUAL_NORM = 0.5
_SHARE_THAT_INHIBITS = 0.2
_ODDS_OF_ACTING_ON_ITSELF = 3.0
_SCALE_RATIO = 2.0
_EVENTS_PER_SPAN = 10
_ENOUGH_SPANS = (40, 100)  # this prior fades out between these
_NEGLIGIBLE_CHANCE = 0.05


class UsualKernels:
    """`durations` is the time for which each type was observed."""

    def __init__(self, lags: Array, rates: Array, durations: Array) -> None:
        n_scales = max(2, round(np.log(lags[-1] / lags[1]) / np.log(_SCALE_RATIO)))
        delays = np.geomspace(lags[1] / 2, lags[-1] / 3, n_scales)[:, None]
        self._shapes = np.exp(-lags / delays) / delays
        self._rates = rates
        # Data is scarce if it is short against T_max, or holds few events.
        n_spans = durations * np.minimum(1 / lags[-1], rates / _EVENTS_PER_SPAN)
        self._scarcity = np.interp(n_spans, _ENOUGH_SPANS, (1, 0))

    def covariances(
        self, estimates: Array, precisions: Array, targets: Array, sources: Array
    ) -> Array | float:
        """Return the priors (n, K, K) of n kernels, from unsmoothed estimates and precisions."""
        scarcity = np.maximum(self._scarcity[targets], self._scarcity[sources])
        if not scarcity.any():
            return 0.0
        # A frequent type cannot cause more events of a rare one than there are.
        usual = _USUAL_NORM * np.minimum(1, self._rates[targets] / self._rates[sources])[:, None]
        filters = self._shapes @ precisions
        clarity = usual**2 * np.einsum("nsk,sk->ns", filters, self._shapes)
        z = usual * np.einsum("nsk,nk->ns", filters, estimates) / np.sqrt(1 + clarity)
        by_sign = _SHARE_THAT_INHIBITS + (1 - 2 * _SHARE_THAT_INHIBITS) * ndtr(z)
        evidence = (z**2 - np.log1p(clarity)) / 2 + np.log(2 * by_sign)
        # Most types act on themselves, and have about one other cause.
        odds = np.where(targets == sources, _ODDS_OF_ACTING_ON_ITSELF, 1 / len(self._rates))
        chance = expit(logsumexp(evidence, axis=1) + np.log(odds / len(self._shapes)))
        chance = scarcity * np.interp(chance, (_NEGLIGIBLE_CHANCE, 1), (0, 1))
        shares = softmax(evidence, axis=1)
        # The share of the variance that shrinks an estimate as much as that chance does.
        kept = chance / (1 + (1 - chance) * (shares * clarity).sum(axis=1))
        variances = kept[:, None] * shares * usual**2
        return (self._shapes.T * variances[:, None]) @ self._shapes
