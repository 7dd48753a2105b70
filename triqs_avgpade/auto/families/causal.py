"""Make a rational function causal, if it is so but for a trace."""

import numpy as np

from ...numerics.rational import Rational

_MOST_FILLINGS = 60
_LEAST_WIDTH = 1e-10  # of the extent
_AROUND_A_POLE = np.tan(np.linspace(-1, 1, 65) * (np.pi / 2 - 0.01))
_FAR = np.outer([-1, 1], 2.0 ** np.arange(0, 24, 0.5)).ravel()


def made_causal(function: Rational, most: float) -> Rational | None:
    """Fill each dip of ρ below 0 with a Lorentzian. None if that takes more than `most` of the weight.

    ρ varies only on the scale of the distance to a pole, so points around each pole cover the whole axis.
    """
    poles = function.poles.real + 1j * np.minimum(function.poles.imag, -_LEAST_WIDTH)
    if not function.total_weight > 0:
        return None
    around_poles = poles.real[:, None] - poles.imag[:, None] * _AROUND_A_POLE
    omega = np.unique(np.r_[around_poles.ravel(), abs(poles).max() * _FAR])
    rho = -Rational(poles, function.residues)(omega + 0j).imag
    fill_poles, fill_weights = [], []
    while rho[lowest := rho.argmin()] < 0:
        shallow = np.r_[0, np.flatnonzero(rho > rho[lowest] / 2), len(rho) - 1]
        after = max(int(np.searchsorted(shallow, lowest)), 1)
        width = (omega[shallow[after]] - omega[shallow[after - 1]]) / 2
        fill_poles.append(omega[lowest] - 1j * width)
        fill_weights.append(-1.3 * rho[lowest] * width)
        if sum(fill_weights) > most * function.total_weight or len(fill_poles) > _MOST_FILLINGS:
            return None
        # Counting only part of the filling leaves a margin for what lies between the points.
        rho += 0.9 * fill_weights[-1] * width / ((omega - omega[lowest]) ** 2 + width**2)
    keeping_weight = function.total_weight / (function.total_weight + sum(fill_weights))
    return Rational(np.r_[poles, fill_poles], keeping_weight * np.r_[function.residues, fill_weights])
