import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from skhawkes.likelihood._problem import Block, Problem
from skhawkes.likelihood._solver import maximize


@pytest.mark.parametrize("seed", range(4))
def test_the_maximum_is_that_of_a_general_optimizer(seed):
    rng = np.random.default_rng(seed)
    rows, costs = rng.exponential(size=(300, 6)), rng.uniform(250, 450, 6)
    weights = np.append(np.ones(100), rng.uniform(0.5, 2, 200))
    reference = optimize.minimize(
        lambda a: costs @ a - weights @ np.log(rows @ a),
        np.ones(6),
        bounds=[(1e-12, None)] * 6,
        tol=1e-14,
    )
    problem = Problem(0, np.arange(5), [Block(rows[:100]), Block(rows[100:], weights[100:])], costs)
    best = maximize(problem, np.ones(6), 200, 1e-12)
    assert best.converged
    assert_allclose(best.amplitudes, reference.x, atol=1e-4)


def test_a_sampled_curvature_keeps_the_columns_that_few_rows_have():
    rng = np.random.default_rng(0)
    rows = rng.exponential(size=(50_000, 61))
    rows[5:, -1] = 0
    rows[:5, -1] = 1000
    problem = Problem(0, np.arange(60), [Block(rows[:777]), Block(rows[777:])], np.ones(61))
    scaled = rows / rows.sum(axis=1, keepdims=True)
    sampled, exact = problem.curvature(problem.at(np.ones(61))), scaled.T @ scaled
    assert_allclose(sampled, exact, rtol=0.2)
    assert sampled[-1, -1] == pytest.approx(exact[-1, -1])
    assert not np.allclose(sampled, exact, rtol=1e-3)
