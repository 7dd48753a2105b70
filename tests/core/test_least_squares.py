import numpy as np
import pytest
from scipy import linalg, optimize

from triqs_avgpade.auto.families.paper.interior_point import State, newton_steps
from triqs_avgpade.numerics.arrays import thin_svd
from triqs_avgpade.numerics.least_squares import leading_directions, non_negative_fit


def gives_up(*arguments, **options):
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize("solver", [optimize.nnls, gives_up])
def test_orthogonal_columns_get_their_projections_or_zero(monkeypatch, solver):
    monkeypatch.setattr(optimize, "nnls", solver)
    columns = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 4)))[0] * [1, 1e3, 1e-3, 2]
    weights = np.array([2, -1e-3, 5e2, -1])
    np.testing.assert_allclose(non_negative_fit(columns, columns @ weights), weights.clip(min=0), atol=1e-9)


# The kernels take rows four at a time and columns eight at a time, so every remainder is tried.
@pytest.mark.parametrize("size", range(1, 14))
def test_newtons_step_solves_the_normal_equations(size):
    rng = np.random.default_rng(size)
    count, noise = 3 * size + 2, 0.3
    kernel, target = rng.standard_normal((size, count)), rng.standard_normal(size)
    weights, slacks = rng.uniform(0.5, 2, (2, count))
    target = kernel @ weights + 1e-3 * target  # so near that the whole step is taken
    state = State(weights.copy(), slacks.copy(), np.zeros(size), np.zeros(count))

    factor = newton_steps(kernel, target, weights * slacks, noise, state, 1, 0.0)

    normal = noise**2 * np.eye(size) + kernel * (weights / slacks) @ kernel.T
    np.testing.assert_allclose(factor, np.linalg.cholesky(normal), atol=1e-12)
    np.testing.assert_allclose(
        state.multipliers, np.linalg.solve(normal, target - kernel @ weights), atol=1e-14
    )


@pytest.mark.parametrize("count", range(1, 10))
def test_leading_directions_are_those_of_lapacks_pivoted_qr(count):
    columns = np.random.default_rng(count).standard_normal((2 * count + 3, count))
    directions, factor = leading_directions(columns, 1e-9, 0)
    np.testing.assert_allclose(
        abs(directions), abs(linalg.qr(columns, mode="economic", pivoting=True)[0].T), atol=1e-12
    )
    np.testing.assert_allclose(directions.T @ factor, columns, atol=1e-12)


def test_a_stack_is_decomposed_even_where_divide_and_conquer_fails(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError("SVD did not converge")

    matrices = np.random.default_rng(0).normal(size=(3, 7, 4))
    monkeypatch.setattr(np.linalg, "svd", fail)
    left, sizes, right = thin_svd(matrices)
    np.testing.assert_allclose(left * sizes[:, None] @ right, matrices, atol=1e-13)
