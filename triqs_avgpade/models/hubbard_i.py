"""The Hubbard-I solver: an isolated shell's G and Σ from the Lehmann sum."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..errors import InputError
from ..numerics.arrays import Array
from ..numerics.threads import single_threaded_blas
from .atom import Atom
from .fock_space import Block, annihilators, symmetry_blocks

SMALLEST_WEIGHT = 1e-15  # of a thermal state, and of a pole
MOST_AMPLITUDES = 100_000_000
POLES_AT_ONCE = 256


@dataclass(frozen=True)
class _Poles:
    """The part Σ_p a_pi conj(a_pj) / (z − e_p) of G_ij, for i and j among `orbitals`."""

    orbitals: tuple[int, ...]
    energies: Array
    amplitudes: Array

    def residues(self, part: slice = slice(None)) -> Array:
        return np.einsum("pi,pj->pij", self.amplitudes[part], self.amplitudes[part].conj())


class HubbardI:
    """Diagonalise an atom exactly, for G and Σ at any complex frequency.

    Parameters
    ----------
    atom
        See `Atom` and `load_atom`.

    Attributes
    ----------
    occupation
        The thermal mean of the number of electrons.
    static
        The limit of Σ at high frequency: the Hartree-Fock matrix.

    Examples
    --------
    >>> solver = HubbardI(load_atom("Pr"))
    >>> solver.self_energy([0.1j, 0.5 + 0.01j]).shape
    (2, 14, 14)
    """

    def __init__(self, atom: Atom) -> None:
        self._size = len(atom.h)
        self._levels = np.asarray(atom.h) - atom.mu * np.eye(self._size)
        c = annihilators(self._size)
        blocks = symmetry_blocks(atom, c)
        with single_threaded_blas():  # on a busy machine, threads make these small products ten times slower
            thermal = _thermal_weights(blocks, atom.beta)
            self._poles = _collect(_transitions(blocks, thermal, c))
        self.occupation = float(
            sum(weights.sum() * int(block.states[0]).bit_count() for block, weights in thermal.items())
        )
        mean_energy = np.zeros((self._size, self._size), complex)
        for poles in self._poles:
            mean_energy[np.ix_(poles.orbitals, poles.orbitals)] += (
                poles.amplitudes.T * poles.energies
            ) @ poles.amplitudes.conj()
        self.static = mean_energy - self._levels

    def green(self, z: ArrayLike) -> Array:
        """G_ij(z), of shape ``(n_z, n, n)``."""
        return self._lehmann_sums(z)[0]

    def self_energy(self, z: ArrayLike) -> Array:
        """Σ(z) = z + μ − h − G⁻¹(z), of shape ``(n_z, n, n)``."""
        green, z_green_minus_one = self._lehmann_sums(z)
        # z − G⁻¹ = G⁻¹ (zG − 1), and this form loses no digits at large z.
        return np.linalg.solve(green, z_green_minus_one) - self._levels

    def _lehmann_sums(self, z: ArrayLike) -> Array:
        """Σ R / (z − e), which is G, and Σ e R / (z − e), which is zG − 1."""
        points = np.atleast_1d(np.asarray(z, complex))
        if points.ndim != 1 or not np.isfinite(points).all() or not points.imag.all():
            raise InputError("z must be a list of finite points off the real axis. Use omega + 1j * eta.")
        sums = np.zeros((len(points), 2, self._size, self._size), complex)
        with single_threaded_blas():
            for poles in self._poles:
                rows, columns = np.ix_(poles.orbitals, poles.orbitals)
                sums[:, :, rows, columns] += _sum_over_poles(poles, points)
        return sums.swapaxes(0, 1)


def _sum_over_poles(poles: _Poles, z: Array) -> Array:
    n = len(poles.orbitals)
    total = np.zeros((len(z), 2 * n * n), complex)
    for start in range(0, len(poles.energies), POLES_AT_ONCE):
        part = slice(start, start + POLES_AT_ONCE)
        energies, residues = poles.energies[part], poles.residues(part).reshape(-1, n * n)
        numerators = np.hstack([residues, energies[:, None] * residues])
        total += (1 / (z[:, None] - energies)) @ numerators
    return total.reshape(len(z), 2, n, n)


def _thermal_weights(blocks: list[Block], beta: float) -> dict[Block, Array]:
    """The Boltzmann weights of each block's lowest states, as far as they matter."""
    ceiling = min(block.lowest_energy for block in blocks) - np.log(SMALLEST_WEIGHT) / beta
    warm = [block for block in blocks if block.lowest_energy <= ceiling]
    ground = min(block.eigensystem[0][0] for block in warm)
    factors = {block: np.exp(-beta * (block.eigensystem[0] - ground)) for block in warm}
    partition_sum = sum(factor.sum() for factor in factors.values())
    return {block: factor[factor > SMALLEST_WEIGHT] / partition_sum for block, factor in factors.items()}


def _transitions(
    blocks: list[Block], thermal: dict[Block, Array], c: list[sparse.csr_matrix]
) -> Iterator[_Poles]:
    """The poles from removing an electron from the thermal states, and from adding one."""
    block_of = np.empty(c[0].shape[0], int)
    for index, block in enumerate(blocks):
        block_of[block.states] = index
    for adds, operators in ((False, [op.tocsc() for op in c]), (True, [op.T for op in c])):
        for source, weights in thermal.items():
            energies, vectors = (array[..., : len(weights)] for array in source.eigensystem)
            routes: dict[Block, dict[int, sparse.csc_matrix]] = defaultdict(dict)
            for orbital, operator in enumerate(operators):
                on_source = operator[:, source.states]
                for index in np.unique(block_of[on_source.indices]):
                    routes[blocks[index]][orbital] = on_source[blocks[index].states]
            for target, by_orbital in routes.items():
                final_energies, final_vectors = target.eigensystem
                bras, kets = final_vectors.conj().T, vectors * np.sqrt(weights)
                elements = np.stack([(bras @ (op @ kets)).ravel() for op in by_orbital.values()], axis=1)
                cost = (final_energies[:, None] - energies).ravel()
                strong = (abs(elements) ** 2).sum(axis=1) > SMALLEST_WEIGHT
                cost, elements = cost[strong], elements[strong]
                yield _Poles(tuple(by_orbital), *((cost, elements.conj()) if adds else (-cost, elements)))


def _collect(transitions: Iterator[_Poles]) -> list[_Poles]:
    """Join the poles that belong to the same orbitals."""
    groups = defaultdict(list)
    count = 0
    for poles in transitions:
        groups[poles.orbitals].append(poles)
        count += poles.amplitudes.size
        if count > MOST_AMPLITUDES:
            raise InputError(
                f"Too many states are thermally occupied: the Lehmann sum has over {MOST_AMPLITUDES:,} "
                "amplitudes. Raise beta, and check that it is in the inverse of the energy unit."
            )
    return [
        _Poles(
            orbitals, np.concatenate([p.energies for p in parts]), np.vstack([p.amplitudes for p in parts])
        )
        for orbitals, parts in groups.items()
    ]
