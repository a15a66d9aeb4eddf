from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skhawkes import HawkesModel

KERNELS = [[[0.4, 0.2, 0.0], [0.0, 0.0, 0.0]], [[-0.1, 0.3, 0.1], [0.2, 0.0, 0.0]]]


@pytest.fixture
def model():
    return HawkesModel(
        [1, 2], [0, 1, 3], KERNELS, types=["é", 7], mean_intensity=[2, 4], duration=50
    )


def test_kernels_and_their_integrals(model):
    assert_allclose(model.kernels_at([-1, 0, 0.5, 3, 3.1])[1, 0], [0, -0.1, 0.1, 0.1, 0])
    assert_allclose(model.cumulated_kernels([-1, 0.5, 2, 9])[1, 0], [0, 0, 0.35, 0.5], atol=1e-12)
    assert_allclose(model.norms, [[0.5, 0], [0.5, 0.1]])
    assert_allclose(model.cumulated_kernels(normalize=True)[1, 0, -1], 0.25)


def test_branching_figures():
    model = HawkesModel([1, 2], [0, 1, 3], KERNELS)
    assert_allclose(model.mean_intensity, [2, 10 / 3])
    assert_allclose(model.exogeneity, [0.5, 0.6])
    assert_allclose(model.psi_bar, [[0.5, 0], [1 / 3, 1 / 15]], atol=1e-12)
    assert model.spectral_radius == pytest.approx(0.5)


def test_from_functions_takes_vector_scalar_and_absent_kernels():
    kernels = [[lambda t: 0.4 - 0.2 * t, None], [lambda t: 0.2 if t < 1.5 else 0.0, lambda _: 0.1]]
    model = HawkesModel.from_functions([1, 1], kernels, [1, 2], types=["a", "b"])
    assert_allclose(model.norms, [[0.4, 0], [0.3, 0.2]])
    with pytest.raises(ValueError, match="callables"):
        HawkesModel.from_functions([1], [[0.5]], [0, 1])


def test_thinning_rectifies_at_zero():
    # Each event silences the process for one unit, after which it waits at the baseline's rate.
    refractory = HawkesModel([2], [0, 1], [[[-50, -50]]])
    gaps = np.diff(refractory.sample(2e4, random_state=0)[0].times[0])
    assert gaps.min() >= 1
    assert gaps.mean() == pytest.approx(1.5, rel=0.01)


def test_a_process_that_rectifying_makes_explode_is_stopped():
    with pytest.raises(ValueError, match="exploded"):
        HawkesModel([1], [0, 1e-3, 1.1e-3, 1, 2], [[[3e3, 3e3, 0, 0, -6]]]).sample(
            50, random_state=0
        )


@pytest.mark.parametrize(
    "arguments",
    [([1], [1, 2], [[[0, 0]]]), ([1], [0, 1], [[0, 0]]), ([np.nan], [0, 1], [[[0, 0]]])],
)
def test_bad_models(arguments):
    with pytest.raises(ValueError, match="must"):
        HawkesModel(*arguments)


def assert_same(a, b):
    assert (a.types, a.duration) == (b.types, b.duration)
    for name in ("baseline", "lags", "kernels", "mean_intensity"):
        assert_array_equal(getattr(a, name), getattr(b, name))


@pytest.mark.parametrize("types", [None, ["é", 7], [("a", 1), ("a", 2)]])
def test_round_trip(tmp_path, types):
    model = HawkesModel([1, 2], [0, 1, 3], KERNELS, types=types)
    model.save(tmp_path / "model")
    assert_same(HawkesModel.load(tmp_path / "model"), model)


def test_format_version_1_opens(model):
    assert_same(HawkesModel.load(Path(__file__).with_name("format_1.npz")), model)


def test_damaged_and_newer_files_get_a_clear_error(model, tmp_path):
    path = tmp_path / "model.npz"
    model.save(path)
    whole = path.read_bytes()
    for size in range(0, len(whole), 37):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="model.npz is truncated"):
            HawkesModel.load(path)
    np.savez(path, format_version=3)
    with pytest.raises(ValueError, match="newer release"):
        HawkesModel.load(path)


def test_a_failed_save_leaves_the_earlier_file(model, tmp_path, monkeypatch):
    def fill_the_disk(stream, **_):
        stream.write(b"half")
        raise OSError("No space left on device")

    model.save(tmp_path / "model.npz")
    monkeypatch.setattr(np, "savez_compressed", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        model.save(tmp_path / "model.npz")
    assert_same(HawkesModel.load(*tmp_path.iterdir()), model)
