"""The way from Matsubara data to the real axis, top to bottom."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .answer import Fitted
from .errors import ContinuationWarning, InputError
from .matrices.by_channels import fit_by_channels
from .numerics.arrays import Array
from .numerics.threads import single_threaded_blas
from .outcome.assembly import has_pole_at, result_of
from .outcome.bands import with_band
from .outcome.bosonic import as_bosonic
from .outcome.stored import AnyResult, as_result
from .outcome.verdict import judge
from .preparation.bosonic import as_fermionic, is_bosonic, without_zero
from .preparation.checks import checked_real_axis
from .preparation.kind import with_kind
from .preparation.limits import check_limit
from .preparation.problem import Problem, check_sign, checked_problem
from .preparation.runs import with_doubts_about_runs
from .preparation.samples import Samples
from .result import Result
from .settings import Settings, make_settings

_OTHER_METHODS = {
    "the paper's preset, mirrored": {"preset": "paper-mirror"},
    "maximum entropy": {"method": "maxent"},
}


def continue_data(
    z: ArrayLike,
    values: ArrayLike,
    omega: ArrayLike,
    eta: float = 0.01,
    kind: str | None = None,
    preset: str = "auto",
    *,
    errors: ArrayLike | None = None,
    static: ArrayLike | None = None,
    moments: ArrayLike | None = None,
    runs: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    **settings: Any,
) -> Result:
    """Continue a Green's function or self-energy from complex frequencies to ``omega + 1j * eta``.

    Parameters
    ----------
    z
        Complex frequencies, usually iωₙ, in any order and of either sign. Multiples of 2πi/β, with 0
        among them, mark the function as bosonic.
    values
        The function at `z`, of shape (n_z,) or (n_z, n, n). The sign convention is G ~ 1/z.
    omega
        Real frequencies, in the unit of `z`.
    eta
        The distance from the real axis.
    kind
        ``"green"`` (no static part) or ``"self_energy"``. Left out, it is read from the tail. ``"signed"`` is
        for an off-diagonal element or an anomalous F, whose spectrum changes sign.
    preset
        ``"auto"``, or the paper's ensembles ``"paper"`` and ``"paper-mirror"``.
    errors
        The standard error of the real and of the imaginary part: a number, or an array with the shape of
        `z` or `values`. A complex array gives the two separately. Left out, it is estimated.
    static
        The static part, a number or a Hermitian matrix. Left out, it is fitted.
    moments
        Known coefficients of 1/z, 1/z², …, up to four, which ``"auto"`` then keeps to about 1e-4. These
        and `static` give way, with a warning, if the data contradict them.
    runs
        Independent estimates, of shape ``(n_runs, *values.shape)``, whose mean is `values`.
    covariance
        That of `values`, for a scalar: shape (2 n_z, 2 n_z), with all real parts first.
    **settings
        Further knobs, such as `n_iw`; see `Settings`.

    Raises
    ------
    InputError
        For input that cannot be used. Doubts are issued as `ContinuationWarning`.

    Examples
    --------
    >>> z = 1j * np.pi / 40 * (2 * np.arange(200) + 1)
    >>> omega = np.linspace(-3, 3, 601)
    >>> result = continue_data(z, 2.0 + 1 / (z - 1.5), omega, eta=0.05)
    >>> print(f"{result.static:.3f} {omega[result.spectrum.argmax()]:.2f}")
    2.000 1.50
    """
    samples = Samples(z, values, errors, static, moments, runs=runs, covariance=covariance)
    return _continue_and_warn(samples, omega, eta, make_settings(kind=kind, preset=preset, **settings))


def continue_tau(
    tau: ArrayLike,
    values: ArrayLike,
    omega: ArrayLike,
    eta: float = 0.01,
    kind: str | None = None,
    preset: str = "auto",
    *,
    beta: float | None = None,
    bosonic: bool = False,
    symmetric: bool | None = None,
    errors: ArrayLike | None = None,
    static: ArrayLike | None = None,
    moments: ArrayLike | None = None,
    runs: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    **settings: Any,
) -> Result:
    """Continue a function of imaginary time, fitted as it is. Other keywords are those of `continue_data`.

    Parameters
    ----------
    tau
        Times between 0 and β. Averages over bins with half bins at the ends, as from CT-HYB, are recognised.
    values
        Real, of shape (n_τ,); or Hermitian matrices, (n_τ, n, n). The sign convention is G(τ) < 0. A
        bosonic function may have either sign.
    beta
        Left out, the last time is taken for β. Give it if the times stop short of β.
    symmetric
        Whether f(τ) = f(β − τ), as for an autocorrelation. Left out, the data decide; and a bosonic
        function that is given up to β/2 only is taken to be symmetric.
    static
        The static part of a self-energy, which Σ(τ) does not hold. It is added to the answer.
    covariance
        Of shape (n_τ, n_τ).

    Examples
    --------
    >>> tau = np.linspace(0, 10, 201)
    >>> omega = np.linspace(-3, 3, 601)
    >>> result = continue_tau(tau, -np.exp(-0.5 * tau) / (1 + np.exp(-5)), omega, eta=0.05)
    >>> print(f"{omega[result.spectrum.argmax()]:.2f}")
    0.50
    """
    samples = Samples(
        tau,
        values,
        errors,
        static,
        moments,
        runs=runs,
        covariance=covariance,
        domain="tau",
        beta=beta,
        bosonic=bosonic,
        symmetric=symmetric,
    )
    return _continue_and_warn(samples, omega, eta, make_settings(kind=kind, preset=preset, **settings))


def _continue_and_warn(samples: Samples, omega: ArrayLike, eta: float, settings: Settings) -> Result:
    axis = checked_real_axis(omega, eta)
    with single_threaded_blas():
        result = fit_samples(samples, settings, len(axis[0]))(*axis)
    for doubt in result.verdict.doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=3)
    return result


def fit_samples(samples: Samples, settings: Settings, n_w: int) -> Callable[[Array, float], Result]:
    """Fit one function. Doubts go into the verdict, and the caller warns of them.

    Parameters
    ----------
    samples, settings
        The input, and the method.
    n_w
        How many real frequencies will be asked for, so that too large a job is refused before the fit.

    Returns
    -------
    A function that takes the real frequencies, of shape (n_w,), and η, and gives the `Result` there.
    """
    signed = (settings.kind or samples.kind) == "signed"
    given = checked_problem(samples, settings.n_iw, signed)
    check_limit("output values", n_w * given.values[0].size)
    bosonic = is_bosonic(given)
    problem = as_fermionic(given) if bosonic else without_zero(given)
    if not signed:
        check_sign(problem)
    kind, problem = with_kind(problem, settings.kind, samples.kind)
    problem = with_doubts_about_runs(problem, samples.runs_are_iterations, kind)
    settings = replace(settings, kind=kind)
    fitted = _fit(problem, settings)

    def result_at(omega: Array, eta: float) -> Result:
        bare = fitted(omega, eta)
        answer = bare if bosonic else with_band(bare, omega + 1j * eta, settings)
        is_on_a_pole = settings.is_auto and not eta and has_pole_at(omega, answer, problem)
        if is_on_a_pole or not np.isfinite(answer.values + answer.uncertainty).all():
            raise InputError("The function has a pole on one of the real frequencies. Give an eta above 0.")
        shown = (
            with_band(as_bosonic(bare, given, omega, eta, settings.is_auto), omega + 1j * eta, settings)
            if bosonic
            else answer
        )
        verdict = judge(problem, answer, shown, omega, eta, settings)
        result = result_of(given if bosonic else problem, shown, verdict, omega, eta, settings)
        return replace(result, samples=samples)

    return result_at


def _fit(problem: Problem, settings: Settings) -> Fitted:
    """Each method is imported on demand, as it is slow to load. Only `auto` fits without the window."""
    if settings.is_auto and settings.kind != "signed":
        from .matrices.jointly import fit_jointly

        return fit_jointly(problem, settings)
    if settings.is_auto:
        from .auto.ensemble import fit_channel

        return fit_by_channels(problem, partial(fit_channel, settings=settings))
    if settings.uses_paper_ensemble:
        from .pade.ensemble import continue_channel
    else:
        from .baselines.cross_check import continue_channel
    return fit_by_channels(problem, lambda channel: partial(continue_channel, channel, settings=settings))


def second_opinions(result: AnyResult) -> dict[str, Result | None]:
    """The same input, continued by other methods. Where they agree with the default, the data have decided.

    Returns each method's result by its name. A method without an answer gives None, and a warning.
    """
    result = as_result(result)
    if result.samples is None:
        raise InputError(
            "A second opinion needs the whole input, which a stored result does not hold. Ask for it when "
            "you continue, as in 'triqs-avgpade continue --second-opinion'."
        )
    opinions: dict[str, Result | None] = dict.fromkeys(_OTHER_METHODS)
    for name, options in _OTHER_METHODS.items():
        try:
            settings = make_settings(kind=result.settings.kind, n_iw=result.settings.n_iw, **options)
            with single_threaded_blas():
                opinion = fit_samples(result.samples, settings, len(result.omega))(result.omega, result.eta)
        except (InputError, RuntimeError) as refusal:  # SciPy's solvers give up with the latter
            warnings.warn(f"no second opinion from {name}: {refusal}", ContinuationWarning, stacklevel=2)
            continue
        opinions[name] = opinion
        for doubt in opinion.verdict.doubts:
            if doubt not in result.verdict.doubts:
                warnings.warn(
                    f"in the second opinion from {name}, {doubt}", ContinuationWarning, stacklevel=2
                )
    return opinions
