"""What is read off a bosonic function: the static response, χ″/ω, and its dc value.

Each function takes a result, and the `element` (i, j) of its matrix; (0, 0) for a scalar.
"""

import numpy as np

from ..errors import topic_of
from ..numerics.arrays import Array, as_matrices
from ..result import Result
from .bands import draws_in_pieces
from .quasiparticles import Estimate

Element = tuple[int, int]
_AT_ZERO = 1e-3  # of η; nearer to ω = 0 the quotient has lost its digits, and the slope takes its place


def has_delta(result: Result) -> bool:
    """Whether χ has a δ at ω = 0. Format 2 says so only in a note."""
    return result.delta is not None or any(topic_of(note) == "delta" for note in result.verdict.notes)


def static_response(result: Result, element: Element) -> Estimate:
    """The whole static response χ(iν₀). That is Re χ(ω → 0), plus the weight of any δ at ω = 0."""
    value = float(as_matrices(result.fit)[0][element].real)
    draws = getattr(result.sampler, "at_zero", None)
    if draws is not None and result.settings.is_auto:
        return value, float(draws[:, element[0], element[1]].real.std())
    if has_delta(result):
        return value, float(as_matrices(result.noise)[0][element].real)
    return limits_at_zero(result, element)[0]


def limits_at_zero(result: Result, element: Element) -> tuple[Estimate, Estimate]:
    """Re χ and χ″/ω = d Im χ / dω for ω → 0 and η → 0. Neither holds a δ, and either may be infinite."""
    level = result.sharp_fermi_level
    assert level is not None and level.draws is not None
    value, slope = (np.atleast_2d(each)[element] for each in (level.value, level.slope))
    values, slopes = (_of(level.draws[:, row], element) for row in range(2))
    with np.errstate(invalid="ignore"):
        return (float(value.real), float(values.real.std())), (float(slope.imag), float(slopes.imag.std()))


def over_omega(result: Result, element: Element, sign: float) -> tuple[Array, Array] | None:
    """`sign` · Im[χ(ω + iη) − χ(iη)] / ω and its error, each of shape (n_w,). None for format 1.

    This is the optical conductivity, or the spectrum that NMR and neutrons see. Im χ(iη) vanishes for an
    autocorrelation. For others it would make the quotient diverge at ω = 0.
    """
    if result.sampler is None:
        return None
    omega, level = result.omega, result.fermi_level
    is_zero = abs(omega) <= _AT_ZERO * result.eta

    def quotient(values: Array, at_zero: Array, slope: Array) -> Array:
        return np.where(is_zero, slope.imag, (values - at_zero).imag / np.where(is_zero, 1, omega))

    value, slope = (np.atleast_2d(each)[element] for each in (level.value, level.slope))
    if level.draws is None:  # the paper's ensemble and the cross-checks: their band is not that of draws
        errors, far = _of(result.uncertainty, element), np.flatnonzero(abs(omega) >= result.eta)
        rows = far[np.argsort(omega[far])]
        errors = np.interp(omega, omega[rows], errors[rows] / abs(omega[rows])) if len(rows) else 0 * omega
    else:
        pieces = [[_of(draw, element) for draw in piece] for piece in draws_in_pieces(result)]
        at_zero, slopes = (_of(level.draws[:, row], element)[:, None] for row in range(2))
        errors = quotient(np.concatenate(pieces, axis=1), at_zero, slopes).std(axis=0)
    return sign * quotient(_of(result.values, element), value, slope), errors


def _of(array: Array, element: Element) -> Array:
    return as_matrices(array)[:, element[0], element[1]]
