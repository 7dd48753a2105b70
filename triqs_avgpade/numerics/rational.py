"""A rational function as poles and residues: the form that all members of `auto` share."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .jit import kernel
from .lanes import WIDTH, fma, load, splat, split, store


@dataclass(frozen=True)
class Rational:
    """Σ residues / (z − poles)."""

    poles: Array
    residues: Array

    def __call__(self, z: Array) -> Array:
        points = split(z)
        values = np.empty_like(points)
        _sum_poles(self.poles, self.residues, points, values)
        return (values[0] + 1j * values[1])[: len(z)]

    def symmetrised(self) -> "Rational":
        """The function with the spectrum (ρ(ω) + ρ(−ω)) / 2."""
        return Rational(np.r_[self.poles, -self.poles.conj()], np.r_[self.residues, self.residues.conj()] / 2)

    @staticmethod
    def weighted_sum(functions: list["Rational"], weights: Array) -> "Rational":
        terms = [(f.poles, w * f.residues) for f, w in zip(functions, weights, strict=True) if w > 0]
        return Rational(*map(np.concatenate, zip(*terms, strict=True)))


@kernel
def _sum_poles(poles: Array, residues: Array, z: Array, values: Array) -> None:
    for point in range(0, z.shape[1], WIDTH):
        z_re, z_im = load(z, (0, point)), load(z, (1, point))
        f_re = f_im = splat(0.0)
        for j in range(len(poles)):
            a, b = z_re - splat(poles[j].real), splat(poles[j].imag) - z_im
            r_re, r_im = splat(residues[j].real), splat(residues[j].imag)
            norm = splat(1.0) / fma(a, a, b * b)
            f_re, f_im = fma(fma(r_re, a, -(r_im * b)), norm, f_re), fma(fma(r_re, b, r_im * a), norm, f_im)
        store(values, (0, point), f_re)
        store(values, (1, point), f_im)
