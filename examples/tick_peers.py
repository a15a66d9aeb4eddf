"""tick's estimators behind skhawkes's score, so that scikit-learn can cross-validate them.

The example and the benchmark that compare estimators share this file. It needs
``pip install tick numpydoc six``.
"""

import numpy as np
from sklearn.base import BaseEstimator
from tick.hawkes import HawkesConditionalLaw, HawkesEM, HawkesSumExpKern

from skhawkes import HawkesModel


def event_lists(realization):
    """tick wants writable arrays, on a window that starts at 0."""
    return [times - realization.start for times in realization.times]


def conditional_law(K, T_min, T_max, n_threads):
    return HawkesConditionalLaw(
        claw_method="log",
        quad_method="log",
        delta_lag=0.05,
        n_quad=K,
        min_support=T_min,
        max_support=T_max,
        min_lag=T_min,
        max_lag=min(1000, 10 * T_max),
        n_threads=n_threads,
    )


class TickPeer(BaseEstimator):
    """``name`` is "HawkesEM", "HawkesSumExpKern" or "HawkesConditionalLaw"."""

    def __init__(self, name, K, T_min, T_max, n_jobs=1):
        self.name = name
        self.K = K
        self.T_min = T_min
        self.T_max = T_max
        self.n_jobs = n_jobs

    def fit(self, X, y=None):
        events = [event_lists(each) for each in X]
        ends = np.array([each.duration for each in X])
        fit = {
            "HawkesEM": self._histogram,
            "HawkesSumExpKern": self._exponentials,
            "HawkesConditionalLaw": self._wiener_hopf,
        }[self.name]
        baseline, kernel, lags = fit(events, ends)
        types = range(len(baseline))
        self.model_ = HawkesModel.from_functions(
            baseline,
            [[lambda t, i=i, j=j: kernel(i, j, t) for j in types] for i in types],
            lags,
            mean_intensity=sum(each.n_events for each in X) / ends.sum(),
            duration=ends.sum(),
        )
        return self

    def score(self, X, y=None):
        return self.model_.score(X)

    def _histogram(self, events, ends):
        edges = np.r_[0, np.geomspace(self.T_min, self.T_max, 25)]
        peer = HawkesEM(kernel_discretization=edges, max_iter=100, n_threads=self.n_jobs)
        peer.fit(events, end_times=ends)
        lags = np.sort(np.r_[edges[:-1], edges[1:] * (1 - 1e-6)])  # a node on each side of a step
        bins = np.repeat(np.arange(25), 2)
        return peer.baseline, lambda i, j, _: peer.kernel[i, j, bins], lags

    def _exponentials(self, events, ends):
        decays = np.geomspace(3 / self.T_max, 1 / self.T_min, 8)
        peer = HawkesSumExpKern(decays, penalty="none", solver="agd", max_iter=5000, tol=1e-8)
        peer.fit(events)  # it takes no windows, and ends each at its last event
        lags = np.geomspace(self.T_min / 20, self.T_max, 150)
        return (
            peer.baseline,
            lambda i, j, t: (peer.adjacency[i, j] * decays) @ np.exp(-np.outer(decays, t)),
            lags,
        )

    def _wiener_hopf(self, events, ends):
        peer = conditional_law(self.K, self.T_min, self.T_max, self.n_jobs)
        for realization, end in zip(events, ends):
            peer.incremental_fit(realization, T=end, compute=False)
        peer.compute()
        return (
            peer.baseline,
            lambda i, j, t: np.interp(t, *peer.kernels[i][j]),
            peer.kernels[0][0][0],
        )
