"""The trusted range, and the one message that goes with a wide band.

The trusted range reaches from ω = 0 to either side, until the uncertainty has added up to 1.5 % of the total
weight. Being an integral, it moves little when the band changes little. Each function has its own.
"""

from dataclasses import dataclass

import numpy as np

from ..answer import Answer, quadrature_weights
from ..errors import Remark
from ..numerics.arrays import Array, as_matrices
from ..result import Result
from ..settings import Settings
from .gap import has_mott_pole

Range = tuple[float, float]

_MOST_DOUBTFUL_WEIGHT = 0.015  # of the total, on each side
_WIDE_BAND = 0.5  # the integrated band over the integrated spectrum
_PROBE_POINTS = 200  # an even number, which leaves ω = 0 out


@dataclass(frozen=True)
class Trust:
    """The trusted range within the window, and whether the band as a whole is over half the spectrum.

    `has_pole` marks the Σ of a Mott insulator, whose gap may be clear although Σ itself is not.
    """

    range: Range | None
    is_wide: bool = False
    has_pole: bool = False

    def remarks(self, takes_tail: bool) -> tuple[list[Remark], list[Remark]]:
        """The notes and the warnings. `takes_tail` says that known moments would narrow the band."""
        remedy = f"lower the noise,{' give the static part and the moments,' * takes_tail} or raise eta"
        if not self.is_wide:
            return [], []
        if self.range is None and self.has_pole:
            finding = "the band of Σ is wide even at its pole, so judge by those of the gap and of A(ω)"
            return [], [Remark(f"{finding}; {remedy}", "wide")]
        if self.range is None:
            return [], [Remark(f"little can be trusted: the band is wide; {remedy}", "wide")]
        return [Remark(f"outside the trusted range the band is wide; to reach further, {remedy}", "wide")], []


def trust(
    answer: Answer | Result, z: Array, omega: Array, eta: float, settings: Settings, bosonic: bool
) -> Trust:
    """Of a function at `omega` + i `eta` that was fitted at the rising frequencies `z`.

    A matrix is judged by its diagonal, and a `bosonic` χ by χ″/ω.
    """
    if not len(answer.members):  # a constant, or no fit at all
        is_known = answer.values.any() and not answer.uncertainty.any()
        return Trust((float(omega.min()), float(omega.max())) if is_known else None)
    has_pole = settings.is_auto and settings.kind == "self_energy" and not bosonic and _has_pole(answer, z)
    if settings.is_auto:  # along the whole axis, so that the window has no say
        assert answer.sampler is not None
        lowest = max(abs(z[0]), eta)
        reach = np.arcsinh(max(abs(z[-1]) / lowest, 100))
        energies = lowest * np.sinh(np.linspace(-reach, reach, _PROBE_POINTS))
        # No data settle the width of a Mott pole, or of a δ in χ, and little depends on it. So such a
        # function is judged at the height of its lowest frequency.
        height = lowest if has_pole or answer.delta is not None else eta
        draws = _diagonal(answer.sampler(energies + 1j * np.maximum(height, np.gradient(energies) / 2)).imag)
        spectrum, band = abs(draws.mean(axis=0)).sum(axis=1), draws.std(axis=0).sum(axis=1)
        of_draws = abs(draws).sum(axis=2)
    elif answer.uncertainty.any():
        energies, order = np.unique(omega, return_index=True)
        spectrum, band = (
            abs(_diagonal(as_matrices(f[order]))).sum(axis=1)
            for f in (answer.values.imag, answer.uncertainty)
        )
        of_draws = spectrum[None]
    else:
        return Trust(None)
    measure = quadrature_weights(energies) / (np.hypot(energies, 1e-9 * abs(z[0])) if bosonic else 1)
    # A Mott pole holds most of the weight, whatever a few draws have far out.
    weight = (np.median(of_draws @ measure) if has_pole else measure @ spectrum) + 1e-300
    is_weight_unknown = not has_pole and np.std(of_draws @ measure) > _WIDE_BAND * weight
    is_wide = bool(measure @ band > _WIDE_BAND * weight)
    # Of energies beyond the highest frequency, the data hold a few sums at most.
    low, high = _reaches(energies, measure * band / weight, abs(z).max())
    # The range means nothing if no data resolve it, or if the weight that it refers to is unknown itself.
    if is_wide and (high - low < abs(z[0]) or is_weight_unknown):
        return Trust(None, is_wide, has_pole)
    return Trust(_within(low, high, omega, eta), is_wide, has_pole)


def trusted_range(omega: Array, eta: float, errors: Array, weight: float) -> Range | None:
    """The trusted range of a spectrum that is known on a window only, such as a lattice's A(ω).

    Parameters
    ----------
    omega, eta
        The real frequencies, of shape (n_w,), and the broadening. Without ω = 0 nothing is trusted.
    errors
        The band of the spectrum, of shape (n_w,); for a matrix the sum along its diagonal. 0 means unknown.
    weight
        The whole spectral weight, also outside the window: for A(ω), the number of orbitals.
    """
    if not (errors.any() and omega.min() <= 0 <= omega.max()):
        return None
    return _within(*_reaches(omega, quadrature_weights(omega) * errors / weight, np.inf), omega, eta)


def _has_pole(answer: Answer | Result, z: Array) -> bool:
    assert answer.mean is not None
    some = z[np.unique(np.geomspace(1, len(z), 20).astype(int)) - 1]
    return bool(has_mott_pole(some, _diagonal(answer.mean(some)[0] - answer.static)).any())


def _within(low: float, high: float, omega: Array, eta: float) -> Range | None:
    """The part in the window; None if that is narrower than the broadening."""
    low, high = max(low, omega.min()), min(high, omega.max())
    is_resolved = high - low > min(2 * eta, np.ptp(omega) / 2) or low == high == omega[0] == omega[-1]
    return (float(low), float(high)) if is_resolved else None


def _reaches(energies: Array, doubtful: Array, farthest: float) -> Range:
    """The energies on either side of 0 up to which the `doubtful` shares of the weight stay in bounds."""
    ends = []
    for side in (-1, 1):
        order = np.argsort(side * energies)[np.sort(side * energies) > 0]
        sums = np.cumsum(np.r_[0, doubtful[order]]) - np.r_[0, doubtful[order]] / 2
        end = np.interp(_MOST_DOUBTFUL_WEIGHT, sums, np.r_[0, side * energies[order]], right=np.inf)
        ends.append(side * min(float(end), farthest))
    return ends[0], ends[1]


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)
