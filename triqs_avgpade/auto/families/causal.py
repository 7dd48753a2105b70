"""Make a rational function causal, if it is so but for a trace."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.rational import Rational
from . import bump

_MOST_FILLINGS = 80
_LEAST_WIDTH = 1e-10  # of the extent
_OVERFILL, _COUNTED = 1.3, 0.9  # the first leaves a margin at the points, the second between them
_AROUND_A_POLE = np.tan(np.linspace(-1, 1, 65) * (np.pi / 2 - 0.01))
_FAR = np.outer([-1, 1], 2.0 ** np.arange(0, 24, 0.5)).ravel()
_BUMP, _LORENTZIAN = (bump.POLES, bump.RESIDUES), (np.array([-1j]), np.array([1 + 0j]))


def made_causal(function: Rational, most: float) -> Rational | None:
    """Fill each dip of ρ below 0. None if that takes more than `most` of the weight.

    ρ varies only on the scale of the distance to a pole, so points around each pole cover the whole axis.
    """
    poles, weight = (
        function.poles.real + 1j * np.minimum(function.poles.imag, -_LEAST_WIDTH),
        function.total_weight,
    )
    if not weight > 0:
        return None
    around_poles, reach = poles.real[:, None] - poles.imag[:, None] * _AROUND_A_POLE, abs(poles).max()
    omega = np.unique(np.r_[around_poles.ravel(), reach * _FAR]) + 0j
    parts, filled = [Rational(poles, function.residues)], 0.0
    # Beyond the poles a dip is a tail that falls as 1/ω², so it counts by the weight that it takes.
    rho, stretch = -parts[0](omega).imag, 1 + abs(omega / reach) ** 2
    while rho[lowest := (rho * stretch).argmin()] < 0:
        shape = _LORENTZIAN if abs(omega[lowest]) > 4 * reach else _BUMP  # whose tails spare a gap
        centre, width = (0.0, reach) if shape is _LORENTZIAN else _dip(omega.real, rho, int(lowest))
        filling = Rational(centre + width * shape[0], shape[1])
        heights = -filling(omega).imag
        size = -_OVERFILL * rho[lowest] / heights[lowest]
        parts.append(Rational(filling.poles, size * filling.residues))
        filled += size
        if not 0 < filled < most * weight or len(parts) > _MOST_FILLINGS:
            return None
        rho += _COUNTED * size * heights
    residues = np.concatenate([part.residues for part in parts]) * (weight / (weight + filled))
    return Rational(np.concatenate([part.poles for part in parts]), residues)


def _dip(omega: Array, rho: Array, lowest: int) -> tuple[float, float]:
    """Its centre, and the half-width at half its depth."""
    shallow = np.concatenate([[0], np.flatnonzero(rho > rho[lowest] / 2), [len(rho) - 1]])
    after = max(int(np.searchsorted(shallow, lowest)), 1)
    return omega[lowest], (omega[shallow[after]] - omega[shallow[after - 1]]) / 2
