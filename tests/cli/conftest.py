import sys

import numpy as np
import pandas as pd
import pytest

from skhawkes import PowerLawHawkesSimulator
from skhawkes.cli import main
from tests.cli import logs
from tests.orderbook import books


@pytest.fixture(scope="session")
def events(tmp_path_factory):
    [day] = PowerLawHawkesSimulator(0.4, random_state=0).simulate([1, 1, 1], 1000)
    table = pd.DataFrame(
        {"time": np.concatenate(day.times), "type": np.repeat(logs.NAMES, day.n_events)}
    )
    return books.save(table, tmp_path_factory.mktemp("input") / "events.csv")


@pytest.fixture
def run(capsys):
    def run(*words):
        return main(words), *capsys.readouterr()

    return run


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
