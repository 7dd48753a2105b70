"""The way from Matsubara data to the real axis, top to bottom."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .channel import Answer, Channel
from .checks import Problem, checked_problem, checked_real_axis
from .errors import ContinuationWarning, InputError
from .limits import check_limit
from .matrix import MatrixAnswer, continue_by_channels
from .result import FermiLevel, Result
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
    """Continue a Green's function or self-energy from complex frequencies to ``omega + 1j * eta``."""
    samples = Samples(z, values, errors, static, moments)
    result = continue_samples(
        samples, *checked_real_axis(omega, eta), make_settings(kind=kind, preset=preset, **settings)
    )
    for doubt in result.verdict.doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=2)
    return result


def continue_samples(samples: Samples, omega: Array, eta: float, settings: Settings) -> Result:
    """Continue one function. Doubts go into the verdict; the caller warns."""
    problem = checked_problem(samples)
    check_limit("output values", len(omega) * problem.values[0].size)
    if settings.kind == "green" and problem.static is None:
        problem = replace(problem, static=np.zeros_like(problem.values[0]))
    method = _method_for(settings)
    answer = continue_by_channels(problem, len(omega), lambda channel: method(channel, omega, eta, settings))
    if not np.isfinite(answer.values).all():
        raise InputError("The function has a pole on one of the real frequencies. Give an eta above 0.")
    return _result(problem, answer, omega, eta, settings)


def _method_for(settings: Settings) -> Callable[[Channel, Array, float, Settings], Answer]:
    """Imported on demand: each of them takes a while to load."""
    if settings.method != "pade":
        from .cross_check import continue_channel
    elif settings.uses_paper_ensemble:
        from .pade.ensemble import continue_channel
    else:
        from .auto.ensemble import continue_channel
    return continue_channel


def _result(problem: Problem, answer: MatrixAnswer, omega: Array, eta: float, settings: Settings) -> Result:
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
        z=problem.z,
        data=shaped(problem.values),
        fit=shaped(answer.fit),
        noise=shaped(answer.noise),
        used=answer.used,
        fermi_level=FermiLevel(value, slope, value_error.imag, slope_error.real),
        members=answer.members,
        verdict=judge(problem, answer, omega, eta),
        settings=settings,
    )
