"""The many-body Hamiltonian of a shell, and its symmetry blocks."""

from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

from ..numerics.arrays import Array
from .atom import Atom
from .coulomb import coulomb_tensor

LARGEST_DENSE_SEARCH = 400  # above this size, Lanczos finds a block's lowest energy faster


class Block:
    """Fock states that the Hamiltonian mixes with no others. It is diagonalised only when needed."""

    def __init__(self, states: Array, hamiltonian: sparse.csr_matrix) -> None:
        self.states = states
        self._hamiltonian = hamiltonian[states][:, states]

    @cached_property
    def eigensystem(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self._hamiltonian.toarray())

    @cached_property
    def lowest_energy(self) -> float:
        if len(self.states) <= LARGEST_DENSE_SEARCH:
            return float(self.eigensystem[0][0])
        start = np.random.default_rng(0).standard_normal(len(self.states))
        return float(eigsh(self._hamiltonian, k=1, which="SA", v0=start, tol=1e-6)[0][0])


def annihilators(n_orbitals: int) -> list[sparse.csr_matrix]:
    """c_i on the Fock states, which are numbered by their occupations as bits."""
    states = np.arange(2**n_orbitals)
    signs = np.ones(len(states))
    operators = []
    for orbital in range(n_orbitals):
        occupied = states[states & (1 << orbital) > 0]
        entries = (signs[occupied], (occupied - (1 << orbital), occupied))
        operators.append(sparse.csr_matrix(entries, shape=(len(states),) * 2))
        signs[occupied] *= -1
    return operators


def symmetry_blocks(atom: Atom, c: list[sparse.csr_matrix]) -> list[Block]:
    """Split the Fock space by whatever H conserves: the particle number, and often J_z or L_z and S_z."""
    first, second = np.array(list(combinations(range(len(c)), 2))).T
    u = coulomb_tensor(atom.slater)[first, second]
    pairs = [c[j] @ c[i] for i, j in zip(first, second, strict=True)]
    hamiltonian = _quadratic_form(np.asarray(atom.h) - atom.mu * np.eye(len(c)), c) + _quadratic_form(
        u[:, first, second] - u[:, second, first], pairs
    )
    count, labels = connected_components(hamiltonian != 0, directed=False)
    return [Block(np.flatnonzero(labels == label), hamiltonian) for label in range(count)]


def _quadratic_form(matrix: Array, operators: list[sparse.csr_matrix]) -> sparse.csr_matrix:
    """Σ matrix_pq A†_p A_q, for real operators A."""
    total = sparse.csr_matrix(operators[0].shape)
    for row, left in zip(matrix, operators, strict=True):
        if row.any():
            total += left.T @ sum(row[q] * operators[q] for q in np.flatnonzero(row))
    return total
