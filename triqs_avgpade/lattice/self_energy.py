"""The continued blocks of Σ, and their draws, at the frequencies at which Dyson's equation needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, as_matrices, hermitian_part, missing_weight, spectral_matrix
from ..outcome.bands import draws_on
from ..outcome.reevaluation import reevaluate
from ..outcome.stored import AnyResult, as_result, common_trusted_range
from ..result import Result

_ON_THE_GRID = 0.01  # of πT; files round their frequencies
_NO_BROADENING = 1e-6  # of πT: the η that stands for η → 0, so that G has no pole on the frequencies
_DECADES = 6  # of the integral in `matsubara_rule`
_POINTS_COMPARED = 12  # the lowest ones; rounding moves the higher ones further


@dataclass(frozen=True)
class SelfEnergy:
    """The blocks of a fermionic self-energy, all on the same frequencies ω + iη."""

    blocks: list[Result]

    @classmethod
    def checked(cls, given: Sequence[AnyResult]) -> "SelfEnergy":
        blocks = [as_result(block) for block in given]
        if not blocks or any(
            block.eta != blocks[0].eta or not np.array_equal(block.omega, blocks[0].omega) for block in blocks
        ):
            raise InputError("Give one or more self-energies, all on the same omega and eta.")
        if any(block.verdict.bosonic for block in blocks):
            raise InputError("Dyson's equation here is that of electrons. Give a fermionic self-energy.")
        if not blocks[0].eta and all(block.has_functions and block.settings.is_auto for block in blocks):
            lowest = min(abs(block.z).min(initial=np.inf) for block in blocks)
            eta = _NO_BROADENING * min(lowest, abs(blocks[0].omega).max() or 1.0)
            blocks = [reevaluate(block, eta=eta) for block in blocks]
        return cls(blocks)

    @property
    def omega(self) -> Array:
        return self.blocks[0].omega

    @property
    def eta(self) -> float:
        return self.blocks[0].eta

    @property
    def sizes(self) -> list[int]:
        return [as_matrices(block.values).shape[1] for block in self.blocks]

    @property
    def static(self) -> list[Array]:
        return [np.atleast_2d(block.static) for block in self.blocks]

    @property
    def has_band(self) -> bool:
        """Whether there are draws for an error band. Format 1 and the cross-check methods have none."""
        has_draws = all(block.sampler is not None for block in self.blocks)
        return has_draws and any(block.uncertainty.any() for block in self.blocks)

    @property
    def trusted(self) -> tuple[float, float] | None:
        return common_trusted_range(self.blocks)

    @property
    def temperature(self) -> float | None:
        """T, if the input was on Matsubara frequencies and the results hold it."""
        grids = [block.z for block in self.blocks if len(block.z)]
        if not grids or not grids[0][0].imag > 0:
            return None
        lowest = grids[0][0].imag
        numbers = np.concatenate([z[:_POINTS_COMPARED] / (2j * lowest) - 0.5 for z in grids])
        return lowest / np.pi if abs(numbers - numbers.real.round()).max() < _ON_THE_GRID else None

    @property
    def was_continued_here(self) -> bool:
        """False for a Σ that came on the real axis."""
        return any(block.verdict.n_given for block in self.blocks)

    @property
    def is_table(self) -> bool:
        """Whether Σ came on the real axis, and is known on its grid alone."""
        return not (self.was_continued_here or self.blocks[0].has_functions)

    def check_causal(self) -> None:
        for block in self.blocks:
            if np.linalg.eigvalsh(spectral_matrix(as_matrices(block.values))).min() <= -self.eta / np.pi:
                raise InputError(
                    "Dyson's equation needs a causal self-energy and an eta above 0. Use the preset 'auto'."
                )

    def on_real_axis(self, here: slice, with_draws: bool) -> list[Array]:
        """For each block the answer and then its draws at `omega[here]`: shape (1 + n_draws, n_w, n, n)."""
        answers = [as_matrices(block.values[here])[None] for block in self.blocks]
        return self._with_draws(answers, lambda block: draws_on(block, here)) if with_draws else answers

    def at(self, z: Array, with_draws: bool) -> list[Array]:
        """`on_real_axis` at any points, (n_z,), from the fitted functions. A real z stands for η → 0."""
        distinct = {id(block): block for block in self.blocks}
        found = {key: causal(as_matrices(block.at(z)))[None] for key, block in distinct.items()}
        answers = [found[id(block)] for block in self.blocks]
        return self._with_draws(answers, lambda block: block.draws_at(z)) if with_draws else answers

    def _with_draws(self, answers: list[Array], draws_of: Callable[[Result], Array]) -> list[Array]:
        distinct = {id(block): block for block in self.blocks}
        draws = {key: causal(_with_matrix_axes(block, draws_of(block))) for key, block in distinct.items()}
        # A block with fewer draws than the others, such as a constant, repeats them.
        rows = np.arange(max(map(len, draws.values())))
        return [
            np.concatenate([answer, draws[id(block)].take(rows, axis=0, mode="wrap")])
            for answer, block in zip(answers, self.blocks, strict=True)
        ]

    def on_imaginary_axis(self, y: Array) -> list[Array]:
        """The answer at iy, (1, n_y, n, n), from the fit at the input's frequencies and its tail."""
        return [_interpolated_fit(block, y)[None] for block in self.blocks]


def matsubara_rule(temperature: float, n_summed: int, n_nodes: int) -> tuple[Array, Array]:
    """Frequencies y and weights w with Σ_{n ≥ 0} F(ωₙ) = w · F(y), for an F that falls as 1/ωₙ².

    The first `n_summed` are the ωₙ. The rest is an integral over log ωₙ with `n_nodes` nodes, which errs by
    1 / (12 n_summed²) of its part.
    """
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    half_range, step = _DECADES * np.log(10) / 2, 2 * np.pi * temperature
    far = n_summed * step * np.exp(half_range * (nodes + 1))
    return np.r_[step * (np.arange(n_summed) + 0.5), far], np.r_[
        np.ones(n_summed), half_range * weights * far / step
    ]


def causal(values: Array) -> Array:
    """Matrices, (..., n, n), without whatever negative spectral weight they have."""
    if values.shape[-1] == 1:
        return values.real + 1j * np.minimum(values.imag, 0)
    return values - 1j * np.pi * missing_weight(values)


def _with_matrix_axes(block: Result, values: Array) -> Array:
    return values[..., None, None] if block.values.ndim == 1 else values


def _interpolated_fit(block: Result, y: Array) -> Array:
    """Σ(iy), from a spline through the fitted values at the input's frequencies.

    Past the last of these, the Hermitian part of Σ − Σ(∞) falls as 1/y², and the rest as 1/y.
    """
    from scipy.interpolate import CubicSpline  # slow to load, and most commands have no lattice

    static = np.atleast_2d(block.static)
    if len(block.z) < 2:  # a constant
        return np.tile(static + 0j, (len(y), 1, 1))
    known = block.z.imag
    within = y.clip(known[0], known[-1])
    spline = CubicSpline(np.log(known), (as_matrices(block.fit) - static) * known[:, None, None])
    dynamic, fall = spline(np.log(within)) / within[:, None, None], (within / y)[:, None, None]
    even = hermitian_part(dynamic)
    return static + even * fall**2 + (dynamic - even) * fall
