"""The integrals of Kubo's formula for one Dyson equation, with the frequencies chosen for T and for Σ:

    Lₙ(Ω) = ∫ dω (βω)ⁿ [f(ω) − f(ω + Ω)] / Ω ⟨Tr vₐ A(k, ω) vᵦ A(k, ω + Ω)⟩ₖ

and χ = −T Σₙ ⟨Tr vₐ G(k, iωₙ) vᵦ G(k, iωₙ)⟩ₖ, which is 2 ∫₀^∞ dΩ L₀(Ω): the optical sum rule.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, adjoint
from ..numerics.threads import thread_map
from .bands import Bands, Batch
from .convergence import Cost, distance
from .equation import Equation
from .self_energy import causal, matsubara_rule
from .zone import Zone

# The first panels, in units of T. For Ω = 0: those near ω = 0, and the wings that an insulator needs.
_DC_PANELS = np.array([[-14, -4], [-4, 4], [4, 14]]), np.array([[-40, -14], [14, 40]])
_INSIDE, _OUTSIDE = 5, 12  # for Ω > 0: how far a panel reaches from a step of the Fermi function
_LEAST_REACH = 8  # beyond Ω, of a Σ that came on the real axis
_FEW = 64  # k-points
_POINTLIKE = 1e-3  # of the step of a grid: the width of a panel that stands for one of its points

# The table of Σ. It begins as ω = πT sinh(u), with a step in u that gives Im Σ of a Fermi liquid to 1e-4.
_STEP = 0.025
_MISS = 2e-3  # an interval is halved while the line across it misses Σ by this share
_LOOSER_FOR_DRAWS = 20
_LEAST_RATE = 1e-5  # of T: a smaller miss of Im Σ does not count
_HALVINGS, _MOST_VALUES = 10, 30_000  # where that ends: a pole on the real axis is never resolved

# The sum over k aims at half the band, but within these shares of L₀. The columns are for L₀, L₁ and L₂.
_AIM_OF_DC = np.array([[1e-3, 1e-3, 1e-2], [1e-2, 1e-2, 5e-2]])
_AIM_OF_OPTICS = (7e-3, 2e-2)
_DRAWS_FOR_OPTICS = 16  # they are most of its work, and give its band to 18 %
_FAINT = (
    0.05  # of the largest Ω σ(Ω) over the largest Ω: a lower σ(Ω), as in a gap, needs no relative accuracy
)
_AIM_OF_SUM_RULE = 5e-3

# The default Ω grow by this share, from a half of the Drude peak's width, until they are evenly spaced.
_GROWTH, _EVEN_STEPS = 0.3, 40
_NARROWEST_DRUDE = 1e-5  # of T
_BLUR = 0.02  # of Ω: a rate for states that have none, which twice as many even steps resolve


@dataclass(frozen=True)
class Kubo:
    """The `Summand` of Lₙ. For each item it has the four matrices of `bubble`, (4, n_d, n_d).

    Attributes
    ----------
    omega, potentials
        The table of Σ + levels, for the answer and the draws, (1 + n_draws, n_w, m, m).
    mu
        The chemical potential, plus i times a constant scattering rate.
    frequencies, panels
        Ω of each item, and the ranges of ω over which it is integrated, (n_panels, 2).
    rotations
        Those that complete an irreducible wedge, (n, n_d, n_d).
    window
        With this pair of ends, a plain sum over the table's frequencies takes the place of the integral.
    blur
        This times Ω is added to the scattering rate.
    """

    omega: Array
    potentials: Array
    mu: complex
    beta: float
    frequencies: Array
    panels: list[Array]
    rotations: Array
    window: Array | None = None
    blur: float = 0.0

    @classmethod
    def of_dc(
        cls,
        equation: Equation,
        beta: float,
        eta: float,
        rotations: Array,
        highest: float,
        window: Array | None,
    ) -> "Kubo":
        """Ω = 0, as two items that add up: the ω near 0, and the wings, which seldom need many k-points.

        The table of Σ serves Ω up to `highest` too.
        """
        omega, potentials = _tabulated(equation, beta, highest)
        mu = equation.mu + 1j * eta
        if window is None:
            panels = [(each / beta).clip(omega[0], omega[-1]) for each in _DC_PANELS]
            return cls(omega, potentials, mu, beta, np.zeros(2), panels, rotations)
        if not equation.sigma.is_table:
            raise InputError("--window is for a Σ that came on the real axis. Leave it out, and ω is chosen.")
        return cls(omega, potentials, mu, beta, np.zeros(0), [], rotations, window).at(np.zeros(1))

    def at(self, frequencies: Array, is_sharp: bool = False) -> "Kubo":
        """An item for each Ω, with fewer draws. If Σ `is_sharp`, and leaves states no width, they get one."""
        if self.window is None:
            panels = [_panels(each, self.beta) for each in frequencies]
        else:
            halves, (low, high) = _POINTLIKE * np.gradient(self.omega) / 2, self.window
            grid = np.c_[self.omega - halves, self.omega + halves]
            panels = [grid[(grid[:, 1] >= low - each) & (grid[:, 0] <= high)] for each in frequencies]
        potentials = self.potentials[:: max((len(self.potentials) - 1) // _DRAWS_FOR_OPTICS, 1)]
        return replace(
            self, potentials=potentials, frequencies=frequencies, panels=panels, blur=_BLUR * is_sharp
        )

    def without_draws(self) -> "Kubo":
        return replace(self, potentials=self.potentials[:1])

    def frequencies_up_to(self, highest: float, is_sharp: bool) -> Array:
        """Ω > 0 that resolve the Drude peak, whose half-width is 2ZΓ, and are evenly spaced far from it."""
        diagonal, near = np.diagonal(self.potentials[0], axis1=1, axis2=2).T, np.arange(-1, 2) / self.beta
        below, at, above = np.transpose([np.interp(near, self.omega, each) for each in diagonal])
        weights = 1 / np.maximum(1 - (above - below).real * self.beta / 2, 1)
        widths = weights * (self.mu - at).imag
        start = widths[widths > _NARROWEST_DRUDE / self.beta].min(initial=1 / self.beta)
        found, even_step = [0.0], highest / _EVEN_STEPS / (1 + is_sharp)
        while found[-1] < highest:
            found.append(found[-1] + 1 / (1 / (_GROWTH * (found[-1] + start)) + 1 / even_step))
        return np.array(found[1:]) * highest / found[-1]

    @property
    def count(self) -> int:
        return len(self.frequencies)

    def cost(self, zone: Zone) -> Cost:
        """The panels are counted on a few k-points, as sharp bands need many more."""
        few, size = zone.points(_FEW, np.full(3, 0.5)), zone.n_bands
        _, n_panels = self._summed(few, np.arange(self.count), [(self.potentials[0], self.mu)])
        of_point, of_terms = 100 * (size**2 + 2), (100 + 8 * size**3) * n_panels / _FEW
        return (
            Cost(of_point, 2 * of_terms, 2048, budgets=3)
            if self.frequencies.any()
            else Cost(of_point, of_terms, budgets=2)
        )

    def over(self, bands: Bands, items: Array, with_draws: bool) -> Array:
        rows = [(each, self.mu) for each in self.potentials[: None if with_draws else 1]]
        return self._summed(bands, items, rows)[0]

    def moved(self, bands: Bands, offsets: Array) -> Array:
        rows = [(self.potentials[0], self.mu + each) for each in offsets]
        return self._summed(bands, np.arange(self.count), rows)[0]

    def _summed(self, bands: Bands, items: Array, rows: list[tuple[Array, complex]]) -> tuple[Array, Array]:
        """For each pair of a table of Σ and a μ in `rows`, the sums of the `items`; and the panels tried."""
        from .bubble import Tabulated, bubble  # loads Numba

        def summed(batch: Batch, task: tuple[tuple[Array, complex], int]) -> tuple[Array, int]:
            (potential, mu), item = task
            frequency = self.frequencies[item]
            mu += 1j * self.blur * frequency
            return bubble(
                batch, Tabulated(self.omega, potential), mu, self.beta, frequency, self.panels[item]
            )

        total, n_panels, tasks = np.zeros(()), np.zeros(()), list(product(rows, items))
        for batch in bands.batches():
            sums, counts = zip(*thread_map(partial(summed, batch), tasks), strict=True)
            total, n_panels = total + np.array(sums), n_panels + np.array(counts)
        total = total.reshape(len(rows), len(items), *total.shape[1:]) / (
            1 if self.window is None else _POINTLIKE
        )
        return _symmetrised(total, self.rotations), n_panels

    def tolerance(self, answer_and_draws: Array) -> Array:
        diagonals = np.diagonal(answer_and_draws, axis1=-2, axis2=-1)
        allowed = np.full(diagonals.shape[1:], np.inf)
        if self.frequencies.any():
            answer, draws = diagonals[0, :, 0], diagonals[1:, :, 0]
            faint = faintest(self.frequencies, answer)
            least, largest = (share * np.maximum(answer, faint) for share in _AIM_OF_OPTICS)
            allowed[:, 0] = np.clip(distance(draws, answer) / 2, least, largest)
        else:
            totals = diagonals[:, :, :3].sum(axis=1)
            scale = np.maximum(totals[0, 0], abs(totals[0]) * [[1], [1], [1 / 3]])  # L₂ ≈ 3 L₀ in a metal
            ratios = totals * totals[0, 0] / np.maximum(totals[:, :1], 1e-300)  # of L₁ and L₂ to L₀, as in S
            ratios[:, 0] = totals[:, 0]
            allowed[:, :3] = np.clip(distance(ratios[1:], ratios[0]) / 2, *(_AIM_OF_DC[..., None] * scale))
        return np.sqrt(allowed[..., :, None] * allowed[..., None, :])


@dataclass(frozen=True)
class SumRule:
    """The `Summand` of χ, one item of the shape (n_d, n_d). It does not rest on the continuation."""

    z: Array
    weights: Array
    potential: Array
    rotations: Array
    count: int = 1

    @classmethod
    def of(cls, equation: Equation, beta: float, eta: float, rotations: Array) -> "SumRule":
        y, weights = matsubara_rule(1 / beta, n_summed=6, n_nodes=18)
        (potential,) = equation.potential(equation.sigma.at(1j * y, with_draws=False))
        return cls(1j * (y + eta) + equation.mu, -2 / beta * weights, potential, rotations)

    def cost(self, zone: Zone) -> Cost:
        return Cost(0, len(self.z) * (1000 + 12 * zone.n_bands**3), 2048, budgets=0.5)

    def over(self, bands: Bands, items: Array, with_draws: bool) -> Array:
        return self.moved(bands, np.zeros(1))

    def moved(self, bands: Bands, offsets: Array) -> Array:
        total = np.zeros((len(offsets), 1, *self.rotations.shape[1:]))
        for batch in bands.batches():
            assert batch.velocities is not None
            (count, n_directions, size, _), projectors = batch.velocities.shape, batch.projectors
            for z, weight, potential in zip(self.z, self.weights, self.potential, strict=True):
                h = batch.h + (
                    potential if projectors is None else adjoint(projectors) @ potential @ projectors
                )
                for row, offset in zip(total, offsets, strict=True):
                    green = np.linalg.inv((z + offset) * np.eye(size) - h)
                    parts = (batch.velocities.reshape(count, -1, size) @ green).reshape(
                        batch.velocities.shape
                    )
                    left, right = (
                        each.swapaxes(0, 1).reshape(n_directions, -1)
                        for each in (parts * batch.weights[:, None, None, None], parts.swapaxes(2, 3))
                    )
                    row += weight * (left @ right.T).real
        return _symmetrised(total, self.rotations)

    def tolerance(self, answer_and_draws: Array) -> Array:
        diagonal = abs(np.diagonal(answer_and_draws[0, 0]))
        return np.where(np.eye(len(diagonal)), _AIM_OF_SUM_RULE * diagonal, np.inf)[None]


def incoherent_limit(bands: Bands, rotations: Array) -> Array:
    """L₀ of one band whose scattering rate is the bands' rms width W: ⟨Tr vₐ vᵦ⟩ / π²W², (n_d, n_d)."""
    moments, squares = np.zeros(3), np.zeros(rotations.shape[1:])
    for batch in bands.batches():
        weights, h, velocities = batch.weights, batch.h, batch.velocities
        assert velocities is not None
        traces = (
            np.full(len(h), h.shape[1]),
            np.trace(h, axis1=1, axis2=2).real,
            (abs(h) ** 2).sum(axis=(1, 2)),
        )
        moments += np.array(traces) @ weights
        squares += np.einsum("k,kaij,kbji->ab", weights / h.shape[1], velocities, velocities).real
    variance = moments[2] / moments[0] - (moments[1] / moments[0]) ** 2
    return _symmetrised(squares, rotations) / np.pi**2 / (variance if variance > 0 else np.inf)


def faintest(frequencies: Array, sigma: Array) -> Array:
    """The σ below which only its absolute error counts, for each column of `sigma`, (n_Ω, n_d)."""
    return _FAINT * (sigma * frequencies[:, None]).max(axis=0) / frequencies.max()


def _symmetrised(tensors: Array, rotations: Array) -> Array:
    return np.einsum("rai,...ij,rbj->...ab", rotations, tensors, rotations, optimize=True) / len(rotations)


def _panels(frequency: float, beta: float) -> Array:
    """Ranges of ω on which eight nodes resolve f(ω) − f(ω + Ω), with its steps at −Ω and at 0."""
    half = beta * frequency / 2
    ends = np.array([max(half - _INSIDE, 0), half + _OUTSIDE])  # from the middle
    return np.array(list(pairwise(np.unique(np.r_[-ends, ends])))) / beta - frequency / 2


def _tabulated(equation: Equation, beta: float, highest: float) -> tuple[Array, Array]:
    """Rising ω, between which Σ is nearly linear; and Σ + levels at η → 0, for the answer and the draws."""
    sigma = equation.sigma
    if sigma.is_table:
        sigma.check_causal()
        order, needed = np.argsort(sigma.omega), highest + _LEAST_REACH / beta
        if sigma.omega.min() > -needed or sigma.omega.max() < needed:
            raise InputError(
                f"Σ is known from ω = {sigma.omega.min():g} to {sigma.omega.max():g}, and is needed within "
                f"±{needed:.3g}. Give it on a wider window, or check --beta and --optical."
            )
        blocks = [causal(each) for each in sigma.on_real_axis(slice(None), with_draws=False)]
        return sigma.omega[order], equation.potential(blocks)[:, order]

    def potentials_at(omega: Array) -> Array:
        return equation.potential(sigma.at(omega, sigma.has_band))

    count = int(np.arcsinh((beta * highest + _DC_PANELS[-1].max()) / np.pi) / _STEP / 2) + 1
    omega = np.pi / beta * np.sinh(2 * _STEP * np.arange(-count, count + 1))
    potentials, static = potentials_at(omega), equation.potential(sigma.static)
    rough = np.arange(len(omega) - 1)  # the intervals that are halved next
    for _ in range(_HALVINGS):
        middles = (omega[rough] + omega[rough + 1]) / 2
        found = potentials_at(middles)
        miss, dynamic = (
            np.diagonal(found - other, axis1=2, axis2=3)
            for other in ((potentials[:, rough] + potentials[:, rough + 1]) / 2, static)
        )
        # Halving has cut this miss to a quarter.
        shares = (
            np.maximum(
                abs(miss) / (abs(dynamic) + 1 / beta),
                abs(miss.imag) / (abs(dynamic.imag) + _LEAST_RATE / beta),
            )
            / 4
        )
        shares[1:] /= _LOOSER_FOR_DRAWS
        omega, potentials = (
            np.insert(omega, rough + 1, middles),
            np.insert(potentials, rough + 1, found, axis=1),
        )
        lower_halves = (rough + np.arange(len(rough)))[shares.max(axis=(0, 2)) > _MISS]
        rough = np.sort(np.r_[lower_halves, lower_halves + 1])
        if not len(rough) or (len(omega) + len(rough)) * equation.size > _MOST_VALUES:
            break
    return omega, potentials
