"""The quasiparticles along a path: where they cross the Fermi level, how fast, and how far their bands reach.

Near ω = 0, and at η → 0, the poles of G(k, ω) are those ω at which an eigenvalue ε(k, ω) of

    H(k) − μ + Re Σ(0) + ω d Re Σ/dω

equals ω. So ε(k_F, 0) = 0, Z = 1 / (1 − ∂ε/∂ω), and v_F = Z ∂ε/∂k. Re is the Hermitian part.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, adjoint, hermitian_part
from ..outcome.quasiparticles import error_from
from .equation import Equation
from .paths import KPath, Point, coordinates, reciprocal
from .tight_binding import TightBinding

_SEARCHED = 400  # points of a segment, between which a crossing is looked for
_NEWTON_STEPS, _LONGEST_STEP = 8, 0.05  # the latter as a share of the segment
_SMALL = 1e-6  # of the segment, and of the slope: the steps of the derivatives
_DEGENERATE = 1e-3  # relative: bands whose k_F and v_F agree so far are one crossing
_LARGEST_Z = 1.01  # Z = 1 without Σ; above it Re Σ rises, as in an insulator or a bad metal


@dataclass(frozen=True)
class FermiPoint:
    """Where a band crosses the Fermi level on a segment of the path. The errors are 0 without draws of Σ.

    Attributes
    ----------
    segment, start
        The labels of the segment, as in "Γ–X", and that of its first point.
    k, distance
        The point in the reciprocal basis, (3,), and its place along the whole path.
    k_f, k_f_error
        Its distance from `start`: in 1/Å, or without a cell in units of 2π/a of a cubic one.
    velocity, velocity_error
        ħv_F = dω/dk along the segment, in the energy unit over that of `k_f`.
    weight
        The band's quasiparticle weight Z.
    orbitals
        The share of each orbital in the band, (n,).
    """

    segment: str
    start: str
    k: Array
    distance: float
    k_f: float
    k_f_error: float
    velocity: float
    velocity_error: float
    weight: float
    orbitals: Array


def fermi_points(equation: Equation, model: TightBinding, path: KPath) -> list[FermiPoint]:
    """The crossings in their order along the path; none where Σ has no quasiparticles."""
    if (expansion := _expansion(equation)) is None:
        return []
    found, before = [], 0.0
    for start, end in path.segments:
        length = float(np.linalg.norm((end.k - start.k) @ reciprocal(model.cell)))
        found += _on_segment(equation, model, *expansion, start, end, before, length)
        before += length
    return found


def quasiparticle_range(equation: Equation, h: Array) -> tuple[float, float] | None:
    """The energies of the quasiparticle bands that cross the Fermi level on the points of `h`, (n_k, n, n).

    They are the eigenvalues of √Z (H − μ + Re Σ(0)) √Z. None if there are no such bands.
    """
    if (expansion := _expansion(equation)) is None:
        return None
    level, slope = (each[0] for each in expansion)
    masses, axes = np.linalg.eigh(np.eye(len(slope)) - slope)
    if masses.min() < 1 / _LARGEST_Z:
        return None
    root = axes / np.sqrt(masses)
    bands = np.linalg.eigvalsh(adjoint(root) @ (h + level) @ root)
    crossing = bands[:, (bands.min(axis=0) < 0) & (bands.max(axis=0) > 0)]
    return (float(crossing.min()), float(crossing.max())) if crossing.size else None


def _expansion(equation: Equation) -> tuple[Array, Array] | None:
    """Re Σ(0) − μ and d Re Σ/dω among all bands, each (1 + n_draws, n, n). None if they are not known."""
    by_block = []
    for block in equation.sigma.blocks:
        known, size = block.sharp_fermi_level, np.atleast_2d(block.static).shape[0]
        if known is None or block.settings.method != "pade":
            return None
        rows = [[known.value, known.slope], *(() if known.draws is None else known.draws)]
        by_block.append(hermitian_part(np.reshape(rows, (len(rows), 2, size, size))))
    count = max(map(len, by_block))
    # A block with fewer draws than the others repeats them.
    both = [
        np.r_[each[:1], np.resize(each[1:] if len(each) > 1 else each, (count - 1, *each.shape[1:]))]
        for each in by_block
    ]
    level = equation.upfolded(equation.potential([each[:, 0] for each in both]))
    slope = equation.upfolded(equation.embedding([each[:, 1] for each in both]))
    if not (np.isfinite(level).all() and np.isfinite(slope).all()):
        return None
    return level - equation.mu * np.eye(level.shape[-1]), slope


def _on_segment(
    equation: Equation,
    model: TightBinding,
    level: Array,
    slope: Array,
    start: Point,
    end: Point,
    before: float,
    length: float,
) -> list[FermiPoint]:
    def h_at(shares: Array) -> Array:
        return model.at(start.k + np.outer(shares, end.k - start.k))

    def energy(band: int, shares: Array, omega: float = 0.0) -> Array:
        """ε of the answer and of each draw, each at its own share of the segment."""
        return np.linalg.eigvalsh(h_at(shares) + level + omega * slope)[:, band]

    def along(band: int, shares: Array) -> Array:
        return (energy(band, shares + _SMALL) - energy(band, shares - _SMALL)) / (2 * _SMALL)

    grid = np.linspace(0, 1, _SEARCHED)
    bands = np.linalg.eigvalsh(h_at(grid) + level[0])
    step_of_omega = _SMALL * np.ptp(bands) / max(abs(slope).max(), 1)
    names = [point.label or coordinates(point.k) for point in (start, end)]
    found: list[FermiPoint] = []
    for row, band in zip(*np.nonzero((bands[:-1] < 0) != (bands[1:] < 0)), strict=True):
        below, above = bands[row : row + 2, band]
        if abs(above - below) < _SMALL**2 * np.ptp(bands):  # a band that lies at the Fermi level
            continue
        shares = np.full(len(level), grid[row] + grid[1] * below / (below - above))
        with np.errstate(divide="ignore", invalid="ignore"):  # at a band's edge, a draw may have no crossing
            for _ in range(_NEWTON_STEPS):
                shares -= np.nan_to_num(energy(band, shares) / along(band, shares)).clip(
                    -_LONGEST_STEP, _LONGEST_STEP
                )
            rise = energy(band, shares, step_of_omega) - energy(band, shares, -step_of_omega)
            weights = 1 / (1 - rise / (2 * step_of_omega))
        places, velocities = length * shares, weights * along(band, shares) / length
        state = equation.to_orbitals(model.size) @ np.linalg.eigh(h_at(shares[:1])[0] + level[0])[1][:, band]
        point = FermiPoint(
            "–".join(names),
            names[0],
            start.k + shares[0] * (end.k - start.k),
            before + places[0],
            *_with_error(places),
            *_with_error(velocities),
            float(weights[0]),
            abs(state) ** 2,
        )
        if 0 < point.weight <= _LARGEST_Z and not any(_are_alike(point, old, length) for old in found):
            found.append(point)
    return sorted(found, key=lambda point: point.distance)


def _with_error(answer_and_draws: Array) -> tuple[float, float]:
    answer, draws = answer_and_draws[0], answer_and_draws[1:]
    return float(answer), float(error_from(draws - answer)) if len(draws) else 0.0


def _are_alike(first: FermiPoint, second: FermiPoint, length: float) -> bool:
    is_near = abs(first.k_f - second.k_f) <= _DEGENERATE * length
    return is_near and abs(first.velocity - second.velocity) <= _DEGENERATE * abs(first.velocity)
