"""Make a rational function causal, if it is so but for a trace."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import kernel
from ...numerics.rational import Rational
from .bump import HEIGHT, POLES, RESIDUES, TAYLOR

_MOST_FILLINGS = 80
LEAST_WIDTH = 1e-10  # of the extent
_OVERFILL, _COUNTED = 1.3, 0.9  # the first leaves a margin at the points, the second between them
_AROUND_A_POLE = np.linspace(-1, 1, 129)
_FAR = np.outer([-1, 1], 2.0 ** np.arange(0, 24, 0.5)).ravel()
_BEYOND = 4.0  # times the reach of the poles


def made_causal(function: Rational, most: float) -> Rational | None:
    """Fill each dip of ρ below 0. None if that takes more than `most` of the weight.

    ρ varies only on the scale of the distance to a pole, so points that thin out from each cover the axis.
    """
    poles = function.poles.real + 1j * np.minimum(function.poles.imag, -LEAST_WIDTH)
    function, weight, reach = Rational(poles, function.residues), function.total_weight, abs(poles).max()
    if not weight > 0:
        return None
    widths = -poles.imag[:, None]
    around_poles = poles.real[:, None] + widths * np.sinh(
        np.arcsinh(_BEYOND * reach / widths) * _AROUND_A_POLE
    )
    omega = np.sort(np.concatenate([around_poles.ravel(), reach * _FAR]))
    fillings = np.empty((3, _MOST_FILLINGS))
    count = _fill(omega, -function(omega).imag, reach, most * weight, fillings)
    if count <= 0:
        return None if count else function
    centres, widths, sizes = fillings[:, :count]
    is_bump = widths > 0
    parts = [poles, centres[is_bump, None] + widths[is_bump, None] * POLES]
    residues = [function.residues, sizes[is_bump, None] * RESIDUES]
    if not is_bump.all():
        parts, residues = [*parts, -1j * reach], [*residues, sizes[~is_bump].sum()]
    return Rational(
        np.concatenate(parts, axis=None),
        np.concatenate(residues, axis=None) * (weight / (weight + sizes.sum())),
    )


@kernel
def _fill(omega: Array, rho: Array, reach: float, most: float, fillings: Array) -> int:
    """Write the centre, width and weight of each filling into a column. Return their number, or −1.

    Beyond the poles a dip is a tail that falls as 1/ω², and counts by the weight that it takes. It is filled
    by a Lorentzian as wide as `reach`, written as a width of 0. Bumps, which spare a gap, fill the others.
    """
    heights, filled = np.empty(len(omega)), 0.0
    for count in range(_MOST_FILLINGS):
        lowest, depth = -1, 0.0
        for k in range(len(omega)):
            here = rho[k] * (1 + (omega[k] / reach) ** 2)
            if here < depth:
                lowest, depth = k, here
        if lowest < 0:
            return count
        first = last = lowest
        while first > 0 and rho[first] <= rho[lowest] / 2:
            first -= 1
        while last < len(omega) - 1 and rho[last] <= rho[lowest] / 2:
            last += 1
        centre, width = omega[lowest], (omega[last] - omega[first]) / 2
        if abs(centre) > _BEYOND * reach:
            width = 0.0
            for k in range(len(omega)):
                heights[k] = reach / (reach**2 + omega[k] ** 2)
        else:
            for k in range(len(omega)):
                x = ((omega[k] - centre) / width) ** 2
                heights[k] = (
                    HEIGHT / width / (1 + x * (TAYLOR[2] + x * (TAYLOR[4] + x * (TAYLOR[6] + x * TAYLOR[8]))))
                )
        size = -_OVERFILL * rho[lowest] / heights[lowest]
        filled += size
        if not 0 < filled < most:
            return -1
        fillings[0, count], fillings[1, count], fillings[2, count] = centre, width, size
        for k in range(len(omega)):
            rho[k] += _COUNTED * size * heights[k]
    return -1
