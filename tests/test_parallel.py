from functools import partial

import joblib
import pytest

from skhawkes import HawkesFeatures, LikelihoodHawkes, WienerHopfHawkes
from tests import cases

DAYS = [partial(cases.process, seed, [1, 0.5], [[0.3, 0], [0.4, 0.2]], 1, 800) for seed in range(3)]


def results(n_jobs):
    fits = [each(K=8, n_jobs=n_jobs).fit(DAYS) for each in (WienerHopfHawkes, LikelihoodHawkes)]
    features = HawkesFeatures(WienerHopfHawkes(8, smoothing=0), n_jobs).fit_transform(DAYS)
    return [*(fit.score(DAYS) for fit in fits), *features.ravel()]


@pytest.mark.parametrize("config", [{"backend": "multiprocessing"}, {"prefer": "processes"}])
def test_joblibs_usual_settings_change_nothing(config):
    expected = results(1)
    with joblib.parallel_config(**config):
        assert results(2) == pytest.approx(expected, abs=1e-6)
