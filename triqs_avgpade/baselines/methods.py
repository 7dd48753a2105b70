"""NNLS, non-negative Tikhonov and maximum entropy on a grid of real energies, and how each chooses its α.

The last two minimise χ²/2 + α · penalty over non-negative weights, for one α after another. Both penalties
give weights = response(kernelᵀ y), where y has as few entries as the kernel has rank and solves
kernel @ weights + α y = data. That is the gradient of a convex function, so Newton's method with a line
search finds y, and quickly when it starts from the last α.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import brentq

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array
from ..numerics.least_squares import non_negative_fit

WINDOW_POINTS = (400, 2000)  # at least, and at most
GROWTH = 1.06  # of the grid's spacing outside the window, from one point to the next
BIN_WIDTH = 1 / 24  # of a bin of frequencies, relative to its index
SMALLEST_ERROR = 1e-13  # relative; beneath it, the rounding of the fit would count as a misfit

GRID_METHODS = ("nnls", "tikhonov", "maxent")

# Values of χ², in units of the lowest that non-negative weights can reach.
L_CURVE_CORNER = (1.02, 4.0)  # the corner is sought between these
MAXENT_KINK = 1.1

Response = Callable[[Array], tuple[Array, Array]]  # from the field kernelᵀ y to the weights and their slope

ALPHA_STEP = 10**-0.5
MOST_ALPHAS = 100
MOST_NEWTON_STEPS = 600
TOLERANCE = 1e-3  # on the equation for y, relative to the misfit


@dataclass(frozen=True)
class GridProblem:
    """χ²(weights) = |kernel @ weights − data|² + unreachable, from `n_rows` real numbers.

    `unreachable` is the squared part of the data that lies outside the range of the kernel.
    """

    kernel: Array
    data: Array
    unreachable: float
    n_rows: int

    def chi2(self, weights: Array) -> float:
        return float(((self.kernel @ weights - self.data) ** 2).sum()) + self.unreachable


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


def energy_grid(z: Array, omega: Array, eta: float) -> tuple[Array, float]:
    """The grid of real energies, and its step within the window.

    It is uniform over the window and ω = 0, and its steps grow geometrically outside.
    """
    low, high = min(omega.min(), -eta), max(omega.max(), eta)
    count = int(np.clip(np.ceil(2 * (high - low) / min(eta, z.imag.min())), *WINDOW_POINTS))
    inside, spacing = np.linspace(low, high, count + 1, retstep=True)
    reach = max(abs(z).max(), 2 * (high - low))
    n_outside = int(np.log1p(reach * (GROWTH - 1) / spacing) / np.log(GROWTH)) + 1
    outside = spacing * np.cumsum(GROWTH ** np.arange(1, n_outside + 1))
    return np.concatenate([low - outside[::-1], inside, high + outside]), float(spacing)


def reduced_problem(z: Array, values: Array, errors: Array, energies: Array) -> GridProblem:
    """Weight by the errors, average neighbouring high frequencies, and keep the kernel's numerical rank.

    Kernel and data are averaged alike, so this adds no bias, and the cost is linear in the input's size.
    """
    floor = SMALLEST_ERROR * np.maximum(abs(values), SMALLEST_ERROR * abs(values).max())
    rows = []
    start = 0
    while start < len(z):
        part = slice(start, start + min(1 + int(BIN_WIDTH * start), 1024))
        equations = np.column_stack([1 / (z[part, None] - energies), values[part]])
        for component in (np.real, np.imag):
            inverse_errors = 1 / np.maximum(component(errors[part]), floor[part])
            shares = inverse_errors / linalg.norm(inverse_errors)
            rows.append((shares * inverse_errors) @ component(equations))
        start = part.stop
    system = np.array(rows)
    left, singular, right = linalg.svd(system[:, :-1], full_matrices=False, lapack_driver="gesvd")
    rank = np.count_nonzero(singular > 1e-15 * singular[0])
    data = left[:, :rank].T @ system[:, -1]
    unreachable = ((system[:, -1] - left[:, :rank] @ data) ** 2).sum()
    return GridProblem(singular[:rank, None] * right[:rank], data, float(unreachable), len(rows))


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


def follow_alpha(problem: GridProblem, response: Response) -> Iterator[tuple[float, Array]]:
    """Yield each α and its weights, from an α at which the penalty dominates down to the rounding limit."""
    kernel, data = problem.kernel, problem.data
    y, field = np.zeros(len(data)), np.zeros(kernel.shape[1])
    alpha = float(kernel[0] @ kernel[0] * response(field)[1].max())
    for _ in range(MOST_ALPHAS):
        for _ in range(MOST_NEWTON_STEPS):
            weights, slopes = response(field)
            gradient = kernel @ weights + alpha * y - data
            if gradient @ gradient <= TOLERANCE**2 * max(problem.chi2(weights), problem.n_rows):
                break
            step = _newton_step(kernel, slopes, alpha, gradient)
            change = step @ kernel
            length = _line_search(response, field, change, gradient @ step, alpha * float(step @ step))
            # Updating the field, in place of forming kernelᵀ y anew, avoids a large cancellation.
            y, field = y + length * step, field + length * change
        else:
            return
        yield alpha, weights
        alpha *= ALPHA_STEP


def _newton_step(kernel: Array, slopes: Array, alpha: float, gradient: Array) -> Array:
    """Solve with the Hessian's square root: the Hessian itself is too ill-conditioned to be formed."""
    active = slopes > 1e-30 * slopes.max()
    root = np.vstack([(kernel[:, active] * np.sqrt(slopes[active])).T, np.sqrt(alpha) * np.eye(len(kernel))])
    triangle = linalg.qr(root, mode="raw", check_finite=False)[1]
    return -linalg.cho_solve((triangle, False), gradient, check_finite=False)


def _line_search(response: Response, field: Array, change: Array, descent: float, stiffness: float) -> float:
    """The length of Newton's step, from the derivative along it: rounding would spoil the values."""
    weights = response(field)[0]

    def derivative(length: float) -> float:
        return descent + length * stiffness + change @ (response(field + length * change)[0] - weights)

    if descent >= 0 or derivative(1.0) <= -0.1 * descent:
        return 1.0
    return float(
        brentq(
            lambda length: np.arcsinh(derivative(length) / descent), 0, 1, xtol=1e-30, rtol=1e-4, disp=False
        )
    )
