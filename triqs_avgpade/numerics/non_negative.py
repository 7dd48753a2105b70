"""Least squares with weights that are not negative."""

import numpy as np

from .arrays import Array


def non_negative_fit(columns: Array, target: Array, steps_per_column: int) -> Array:
    """After so many steps, a slower method takes over."""
    from scipy import optimize  # slow to import

    norms = np.linalg.norm(columns, axis=0)
    try:
        return optimize.nnls(columns / norms, target, maxiter=steps_per_column * len(norms))[0] / norms
    except (RuntimeError, np.linalg.LinAlgError):  # that of SciPy 1.12 to 1.14 can cycle on clean data
        return optimize.lsq_linear(columns / norms, target, (0, np.inf), "bvls").x.clip(min=0) / norms
