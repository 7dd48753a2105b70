"""NNLS, non-negative Tikhonov and maximum entropy, and how each chooses its α."""

import warnings

import numpy as np

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array
from ..numerics.least_squares import non_negative_fit
from .path import Response, follow_alpha
from .problem import GridProblem, energy_grid, reduced_problem

GRID_METHODS = ("nnls", "tikhonov", "maxent")

# Values of χ², in units of the lowest that non-negative weights can reach.
L_CURVE_CORNER = (1.02, 4.0)  # the corner is sought between these
MAXENT_KINK = 1.1


def fit_on_grid(
    method: str, z: Array, values: Array, errors: Array, omega: Array, eta: float
) -> tuple[Array, Array]:
    """Fit f(z) = Σ weights / (z − energies), with non-negative weights on a grid of real energies.

    Parameters
    ----------
    method
        ``"nnls"`` minimises χ². ``"tikhonov"`` adds α Σ weights², with α from the corner of the L-curve.
        ``"maxent"`` subtracts α times the entropy relative to a model that is flat in the window, with α
        from the kink below which χ² stops falling.
    z, values
        One scalar function without its static part, in the upper half-plane by rising frequency.
    errors
        Complex: the standard errors of the real and of the imaginary part of `values`.
    omega, eta
        Where the fit will be evaluated. The grid is fine there, and reaches beyond.

    Returns
    -------
    energies, weights
    """
    if method not in GRID_METHODS:
        raise InputError(f"method must be one of {', '.join(GRID_METHODS)}, not {method!r}.")
    if not eta > 0:
        raise InputError(f"The method {method!r} puts poles on the real axis. Give an eta above 0.")
    energies, spacing = energy_grid(z, omega, eta)
    if not values.any():
        return energies, np.zeros(len(energies))
    problem = reduced_problem(z, values, errors, energies)
    weights = non_negative_fit(problem.kernel, problem.data)
    if method == "nnls" or not weights.any():
        return energies, weights

    if spacing > 1.5 * eta:
        warnings.warn(
            f"The grid of {method!r} is coarser than eta, and will show as ripples. "
            f"Narrow the window, or raise eta to {spacing:.2g}.",
            ContinuationWarning,
            stacklevel=2,
        )
    # Measured against the best fit, the choice of α survives error bars that are too small.
    lowest_chi2 = max(problem.chi2(weights), problem.n_rows / 4)
    if method == "tikhonov":
        return energies, _tikhonov(problem, lowest_chi2)
    # Far out on the grid the data hardly fix the weights, so those do not count toward the model's.
    near = 1 / (energies**2 + (abs(omega).max() + eta) ** 2)
    return energies, _maxent(problem, lowest_chi2, model=near @ weights / near.sum())


def _tikhonov(problem: GridProblem, lowest_chi2: float) -> Array:
    """Tikhonov's weights at the corner of the L-curve, where its slope is −1 and χ² · Σ weights² is least."""
    corner, least = None, np.inf
    for _, weights in follow_alpha(problem, tikhonov_response):
        chi2 = problem.chi2(weights) / lowest_chi2
        if chi2 <= L_CURVE_CORNER[1] and (product := chi2 * (weights @ weights)) < least:
            corner, least = weights, product
        if chi2 <= L_CURVE_CORNER[0]:
            break
    return weights if corner is None else corner


def _maxent(problem: GridProblem, lowest_chi2: float, model: float) -> Array:
    for _, weights in follow_alpha(problem, entropy_response(model)):
        if problem.chi2(weights) <= MAXENT_KINK * lowest_chi2:
            break
    return weights


def tikhonov_response(field: Array) -> tuple[Array, Array]:
    return np.maximum(field, 0), (field >= 0).astype(float)


def entropy_response(model: float) -> Response:
    def response(field: Array) -> tuple[Array, Array]:
        weights = model * np.exp(np.minimum(field, 200))  # a trial step must not overflow
        return weights, weights

    return response
