from functools import partial

import pytest

from skhawkes import LikelihoodHawkes, WienerHopfHawkes


@pytest.fixture(params=[WienerHopfHawkes, LikelihoodHawkes])
def estimator(request):
    """Make either estimator, on a coarse grid."""
    return partial(request.param, K=20)
