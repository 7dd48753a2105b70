"""Members for nearly noise-free spectra of many levels, on which the iterative fits stall.

Write f(z) = static + ⟨v|(z − H)⁻¹|v⟩. The data give the overlaps of the vectors (zⱼ − H)⁻¹|v⟩, which form
the Pick matrix, and the matrix of H between them. Keeping the directions that stand above the noise gives
a small Hermitian H in one step: the mirrored Padé approximant, with real poles and positive weights. A
damping on the last direction stands for those left out. It broadens just the levels that are unresolved,
and keeps the function causal.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, adjoint, hermitian_part
from ..numerics.rational import Rational
from .evidence import Fit
from .scaling import Scaled

# In units of the last direction's coupling to the others.
_DAMPINGS = np.geomspace(0.4, 2.5, 12).reshape(3, 4).T.ravel()
_SAMPLE = 3  # the first members, which span the dampings, decide whether the rest are made
_LOW_FREQUENCIES = 24
_STALLED = 1e3  # χ² per row
_COMPARABLE = 100.0  # a ratio of χ²
_LEAST_RESOLVED = 0.25  # of the weight
_MANY_LEVELS = 10
_LEAD = 100.0  # in cost


@dataclass
class PickFit:
    """A `Fit` that is not fitted, but constructed."""

    rational: Rational
    chi2: float
    occam: float
    cost: float
    family: str = "pick"
    physical: bool = True
    weight_in_bands: float = 0.0

    @property
    def n_terms(self) -> int:
        return len(self.rational.poles)

    @property
    def n_parameters(self) -> int:
        return 2 * self.n_terms

    def function(self) -> Rational:
        return self.rational

    def refitted(self, target: Array, rng: np.random.Generator) -> Rational:
        """The members use different frequencies, so their differences already show the noise."""
        return self.rational


def pick_members(z: Array, values: Array, problem: Scaled, rival: Fit, sharp: bool) -> list[Fit]:
    """These members, or none. They stand in for the best other one if that has stalled on sharp levels."""
    data = problem.data
    # So many levels are never all resolved, and the damping broadens those that are not.
    crowded = rival.family == "level" and rival.n_terms > _MANY_LEVELS
    if not crowded and rival.chi2 < _STALLED * data.size:
        return []
    z, values = z / problem.energy_unit, (values - problem.offset) / problem.value_unit
    rng, fits = np.random.default_rng(0), []
    for damping in _DAMPINGS:
        chosen = _some_frequencies(len(z), rng)
        function = _damped_projection(z[chosen], values[chosen], abs(problem.errors[chosen]), damping)
        if function is None:
            return []
        fits.append(PickFit(function, data.chi2(function(data.z)), rival.occam, rival.cost - _LEAD))
        if len(fits) == _SAMPLE and not (crowded or _suit(fits, rival, sharp)):
            return []
    return [*fits]


def _suit(fits: list[PickFit], rival: Fit, sharp: bool) -> bool:
    ratio = np.median([fit.chi2 for fit in fits]) / rival.chi2
    # One sharp level may be a bound state beside a continuum, which the other families fit better.
    has_levels = sharp or np.median([_resolved_levels(fit.rational) for fit in fits]) >= (
        1 if ratio < 1 else 2
    )
    # Free poles converge on a continuum, so their stalling is a sign of levels too.
    return bool(ratio < _COMPARABLE and (has_levels or rival.family == "free poles"))


def _some_frequencies(count: int, rng: np.random.Generator) -> Array:
    higher = np.geomspace(_LOW_FREQUENCIES, max(count, _LOW_FREQUENCIES), 60) * rng.lognormal(0, 0.05, 60)
    chosen = np.unique(np.r_[np.arange(_LOW_FREQUENCIES), higher.astype(int)].clip(max=count - 1))
    return chosen[(rng.random(len(chosen)) < 0.85) | (chosen < 4)]


def _damped_projection(z: Array, values: Array, errors: Array, damping: float) -> Rational | None:
    pick = (values.conj()[:, None] - values) / (z - z.conj()[:, None])
    # In combinations whose coefficients sum to 0 the static part drops out. The scale evens out the noise.
    scale = np.sqrt(abs(z) / errors)
    combinations = scale[:, None] * np.linalg.qr(scale[:, None], mode="complete")[0][:, 1:]
    overlaps, vectors = np.linalg.eigh(combinations.T @ pick @ combinations)
    above_noise = np.flatnonzero(overlaps > 2 * abs(overlaps[0]))[::-1]  # only noise makes one negative
    if len(above_noise) < 2:
        return None
    basis = combinations @ vectors[:, above_noise] / np.sqrt(overlaps[above_noise])
    hamiltonian, start = hermitian_part(adjoint(basis) @ (pick * z) @ basis), values @ basis
    hamiltonian[-1, -1] -= 1j * damping * np.linalg.norm(hamiltonian[-1, :-1])
    poles, modes = np.linalg.eig(hamiltonian)
    residues = (start @ modes) * np.linalg.solve(modes, start.conj())
    return Rational(poles.real - 1j * abs(poles.imag), residues)


def _resolved_levels(function: Rational) -> int:
    """How many poles the damping leaves far narrower than their spacing; 0 if they hold little weight."""
    poles, weights = function.poles, abs(function.residues)
    spacing = np.sort(abs(poles[:, None] - poles), axis=1)[:, 1]
    resolved = weights[-poles.imag < 0.01 * spacing] / weights.sum()
    return int(np.sum(resolved > 0.01)) if resolved.sum() > _LEAST_RESOLVED else 0
