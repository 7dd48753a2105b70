import numpy as np
import pytest
from scipy import optimize

from triqs_avgpade.numerics.least_squares import non_negative_fit


def gives_up(*arguments, **options):
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize("solver", [optimize.nnls, gives_up])
def test_orthogonal_columns_get_their_projections_or_zero(monkeypatch, solver):
    monkeypatch.setattr(optimize, "nnls", solver)
    columns = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 4)))[0] * [1, 1e3, 1e-3, 2]
    weights = np.array([2, -1e-3, 5e2, -1])
    np.testing.assert_allclose(non_negative_fit(columns, columns @ weights), weights.clip(min=0), atol=1e-9)
