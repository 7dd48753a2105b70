"""Least squares with weights that are not negative."""

import numpy as np

from .arrays import Array

_MOST_STEPS = 100  # for each weight
# The method of these versions of SciPy can cycle, in slow steps, so it is given up much sooner.
_CYCLING_VERSIONS, _MOST_CYCLING_STEPS = ("1.12.", "1.13.", "1.14."), 1500


def non_negative_fit(columns: Array, target: Array) -> Array:
    from scipy import __version__, optimize  # slow to import

    norms = np.linalg.norm(columns, axis=0)
    steps = _MOST_CYCLING_STEPS if __version__.startswith(_CYCLING_VERSIONS) else _MOST_STEPS * len(norms)
    try:
        return optimize.nnls(columns / norms, target, maxiter=steps)[0] / norms
    except (RuntimeError, np.linalg.LinAlgError):
        return optimize.lsq_linear(columns / norms, target, (0, np.inf), "bvls").x.clip(min=0) / norms
