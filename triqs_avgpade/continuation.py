"""The way from Matsubara data to the real axis, top to bottom."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .bosonic import as_bosonic, as_fermionic, is_bosonic
from .channel import Answer, Channel
from .errors import ContinuationWarning, InputError
from .kind import kind_from_tail
from .limits import check_limit
from .matrices.by_channels import continue_matrix
from .numerics.arrays import Array
from .numerics.threads import single_threaded_blas
from .preparation.checks import Problem, check_sign, checked_problem, checked_real_axis
from .result import FermiLevel, Result, Verdict
from .samples import Samples
from .settings import Settings, make_settings
from .verdict import judge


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
    **settings: Any,
) -> Result:
    """Continue a Green's function or self-energy from complex frequencies to ``omega + 1j * eta``.

    Parameters
    ----------
    z
        Complex frequencies, usually iωₙ, in any order and of either sign. A point at 0 marks the function
        as bosonic.
    values
        The function at `z`, of shape (n_z,) or (n_z, n, n). The sign convention is G ~ 1/z.
    omega
        Real frequencies, in the unit of `z`.
    eta
        The distance from the real axis.
    kind
        ``"green"`` (no static part) or ``"self_energy"``. Left out, it is read from the tail.
    preset
        ``"auto"``, or the paper's ensembles ``"paper"`` and ``"paper-mirror"``.
    errors
        The standard error of the real and of the imaginary part: a number, or an array with the shape of
        `z` or `values`. A complex array gives the two separately. Left out, it is estimated.
    static
        The static part, a number or a Hermitian matrix. Left out, it is fitted.
    moments
        Known coefficients of 1/z, 1/z², …, up to four, which ``"auto"`` then keeps to about 1e-4.
    **settings
        Further knobs; see `Settings`.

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
    checked = make_settings(kind=kind, preset=preset, **settings)
    with single_threaded_blas():
        result = continue_samples(
            Samples(z, values, errors, static, moments), *checked_real_axis(omega, eta), checked
        )
    for doubt in result.verdict.doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=2)
    return result


def continue_samples(samples: Samples, omega: Array, eta: float, settings: Settings) -> Result:
    """Continue one function. Doubts go into the verdict; the caller warns."""
    given = checked_problem(samples, settings.n_iw)
    check_limit("output values", len(omega) * given.values[0].size)

    problem = as_fermionic(given) if is_bosonic(given) else given
    check_sign(problem)
    settings = replace(settings, kind=settings.kind or kind_from_tail(problem))
    if settings.kind == "green" and problem.static is None:
        problem = replace(problem, static=np.zeros_like(problem.values[0]))

    method = _method_for(settings)
    is_auto = settings.method == "pade" and not settings.uses_paper_ensemble
    answer = continue_matrix(
        problem, omega, eta, lambda channel: method(channel, omega, eta, settings), is_auto
    )
    if not (np.isfinite(answer.values).all() and np.isfinite(answer.uncertainty).all()):
        raise InputError("The function has a pole on one of the real frequencies. Give an eta above 0.")
    verdict = judge(problem, answer, omega, eta)

    if is_bosonic(given):
        answer = as_bosonic(answer, given, omega, eta)
        verdict = replace(verdict, static=float(np.diag(answer.static).real.mean()))
    return _result(given, answer, verdict, omega, eta, settings)


def _method_for(settings: Settings) -> Callable[[Channel, Array, float, Settings], Answer]:
    """Imported on demand, since each takes a while to load."""
    if settings.method != "pade":
        from .baselines.cross_check import continue_channel
    elif settings.uses_paper_ensemble:
        from .pade.ensemble import continue_channel
    else:
        from .auto.ensemble import continue_channel
    return continue_channel


def _result(
    problem: Problem, answer: Answer, verdict: Verdict, omega: Array, eta: float, settings: Settings
) -> Result:
    def shaped(matrices: Array) -> Array:
        return matrices[..., 0, 0] if problem.is_scalar else matrices

    (value, slope), (value_error, slope_error) = shaped(answer.fermi_level), shaped(answer.fermi_level_error)
    return Result(
        omega=omega,
        eta=eta,
        values=shaped(answer.values),
        uncertainty=shaped(answer.uncertainty),
        spread=shaped(answer.spread),
        static=float(answer.static[0, 0].real) if problem.is_scalar else answer.static,
        z=problem.z[answer.used],
        data=shaped(problem.values[answer.used]),
        fit=shaped(answer.fit[answer.used]),
        noise=shaped(answer.noise[answer.used]),
        fermi_level=FermiLevel(value, slope, value_error.imag, slope_error.real),
        members=answer.members,
        verdict=verdict,
        settings=settings,
    )
