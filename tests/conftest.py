import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")

LOBSTER = {
    "AMZN": "lobster/AMZN_2012-06-21_34200000_57600000_message_1.csv",
    "MSFT": "lobster/MSFT_2012-06-21_34200000_37800000_message_1.csv",
    "AAPL": "lobster/deep/AAPL_2012-06-21_message_50.csv",
}


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("SKHAWKES_TEST_DATA")
    if not folder:
        pytest.skip("SKHAWKES_TEST_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def stocks(data):
    from skhawkes.orderbook import read_lobster

    return {name: read_lobster(data / path) for name, path in LOBSTER.items()}
