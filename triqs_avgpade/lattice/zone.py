"""K-points that can be refined without end: shifted rank-1 lattices, kⱼ = j p / N + s for j = 0 … N − 1.

An even mesh has few distinct energies in a symmetric crystal, and these lattices have no such degeneracy.
A sum over one is exact but for the Fourier components with p·R = 0 mod N. N is a power of 2, and the lattice
of 2N points is that of N points and a copy that is shifted by p / 2N, so refining it wastes nothing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from ..numerics.arrays import Array
from .bands import Bands, Batch, on_mesh
from .tight_binding import TightBinding

MOST_POINTS = 2**20  # of one lattice

_ELEMENTS_IN_A_BATCH = 300_000  # of H(k), so that a batch takes a few MB
_MOST_IN_A_BATCH = 8192  # k-points
_NO_HOPPING = 1e-12  # of the largest mean squared velocity

# For the search of p.
_CANDIDATES = 24  # that are kept from one binary digit to the next
_MOST_ORBITALS = 8  # whose own anisotropy counts


@dataclass(frozen=True)
class Zone:
    """`points(N, s)` gives the lattice of N points with the shift s, (3,), and the `generator` p."""

    points: Callable[[int, Array], Bands]
    generator: Array
    n_bands: int

    @classmethod
    def of(cls, model: TightBinding, projector: Array | None, directions: Array | None = None) -> "Zone":
        """The Brillouin zone of a model. With Cartesian `directions`, (n_d, 3), it has the velocities."""
        from scipy import sparse  # slow to load, and most commands have no lattice

        has_hopping = model.hoppings.any(axis=(1, 2)) | ~model.vectors.any(axis=1)
        model = replace(model, vectors=model.vectors[has_hopping], hoppings=model.hoppings[has_hopping])
        vectors, size, generator = model.vectors.astype(np.int64), model.size, best_generator(model)
        terms = model.hoppings[:, None]
        if directions is not None:
            terms = np.concatenate([terms, velocity_terms(model, directions)], axis=1)
        terms = terms.reshape(len(vectors), -1).astype(complex)
        most = min(2 ** int(np.log2(max(_ELEMENTS_IN_A_BATCH // size**2, 1))), _MOST_IN_A_BATCH)

        def batches(count: int, shift: Array) -> Iterator[Batch]:
            """Each is a smaller lattice, on which H is one Fourier transform of H(R), added up by p·R."""
            length = min(count, most)
            places = vectors @ generator % length, np.arange(len(vectors) + 1)
            projectors = None if projector is None else np.tile(projector, (length, 1, 1))
            for first in range(count // length):
                phases = np.exp(2j * np.pi * (vectors @ ((shift + first * generator / count) % 1)))
                folded = sparse.csc_matrix((phases, *places), shape=(length, len(vectors))) @ terms
                found = np.fft.ifft(folded, axis=0, norm="forward").reshape(length, -1, size, size)
                velocities = None if directions is None else np.ascontiguousarray(found[:, 1:])
                yield Batch(
                    np.full(length, 1 / count), np.ascontiguousarray(found[:, 0]), projectors, velocities
                )

        return cls(lambda count, shift: Bands(count, lambda: batches(count, shift)), generator, size)

    @classmethod
    def along_energy(cls, low: float, high: float, weight: Callable[[Array], Array], size: int) -> "Zone":
        """∫ dε weight(ε) from `low` to `high`, as k-points with H = ε and a velocity of 1 in each band."""

        def batches(count: int, shift: Array) -> Iterator[Batch]:
            for first in range(0, count, _MOST_IN_A_BATCH):
                # With ε = cos θ, the integrand is periodic, and smooth where the weight has a root's edge.
                angles = np.pi * (
                    (np.arange(first, min(first + _MOST_IN_A_BATCH, count)) / count + shift[0]) % 1
                )
                energies = (high + low) / 2 + (high - low) / 2 * np.cos(angles)
                weights = weight(energies) * (high - low) / 2 * np.sin(angles) * np.pi / count
                ones = np.tile(np.eye(size, dtype=complex), (len(angles), 1, 1))
                yield Batch(weights, energies[:, None, None] * ones, None, ones[:, None])

        return cls(
            lambda count, shift: Bands(count, lambda: batches(count, shift)), np.array([1, 0, 0]), size
        )


def with_velocities(
    model: TightBinding, dims: Sequence[int], projector: Array | None, directions: Array
) -> Bands:
    """`on_mesh`, with the velocities along the Cartesian `directions`, (n_d, 3)."""
    slopes = [replace(model, hoppings=terms) for terms in velocity_terms(model, directions).swapaxes(0, 1)]
    meshes = [on_mesh(each, dims, projector) for each in (model, *slopes)]

    def batches() -> Iterator[Batch]:
        for batch, *parts in zip(*(mesh.batches() for mesh in meshes), strict=True):
            yield replace(batch, velocities=np.stack([part.h for part in parts], axis=1))

    return Bands(meshes[0].count, batches)


def velocity_terms(model: TightBinding, directions: Array) -> Array:
    """The Fourier components of ∂H/∂k along the `directions`, (n_R, n_d, n, n): i (R + τₙ − τₘ) H(R)ₘₙ.

    An unknown cell is a cube of edge 1, and unknown positions τ are 0.
    """
    along = (np.eye(3) if model.cell is None else model.cell) @ directions.T
    centres = (np.zeros((model.size, 3)) if model.positions is None else model.positions) @ along
    steps = (model.vectors @ along)[:, :, None, None] + centres.T[:, None, :] - centres.T[:, :, None]
    return 1j * steps * model.hoppings[:, None]


def conducting_directions(models: list[TightBinding]) -> Array:
    """The principal axes of ⟨Tr vₐ vᵦ⟩ along which there is hopping, as rows, (n_d, 3).

    In these the sums also resolve a direction that conducts a thousand times less than the others.
    """
    terms = np.hstack([velocity_terms(model, np.eye(3)).swapaxes(0, 1).reshape(3, -1) for model in models])
    sizes, axes = np.linalg.eigh((terms @ terms.conj().T).real)
    return axes.T[sizes > _NO_HOPPING * sizes[-1]]


def best_generator(model: TightBinding) -> Array:
    """A p for which the R with p·R = 0 mod N are far for the electrons, at each N up to `MOST_POINTS`.

    The Fourier components of G(k) fall off with the time that an electron needs to reach R. Its square is
    Rᵀ ⟨v vᵀ⟩⁻¹ R, for each orbital. So a layered crystal gets its points in the layers, whatever its cell.
    The search adds one binary digit of p at a time, and keeps the best candidates.
    """
    strengths = (abs(model.hoppings) ** 2).sum(axis=2).T
    groups = np.array_split(strengths, min(model.size, _MOST_ORBITALS))
    squares = np.array([(model.vectors.T * group.sum(axis=0)) @ model.vectors for group in groups])
    sizes, axes = np.linalg.eigh(squares)
    to_times = axes / np.sqrt(np.maximum(sizes, _NO_HOPPING * (sizes.max() or 1.0)))[:, None]

    # For each candidate and each orbital, the rows of `bases` span those R.
    digits, count = np.array(list(product((0, 1), repeat=3))), 1
    generators, penalties = np.zeros((1, 3), dtype=np.int64), np.zeros(1)
    bases = np.tile(np.eye(3, dtype=np.int64), (1, len(groups), 1, 1))
    while count < MOST_POINTS:
        # Of p and its odd multiples, which give the same lattice, one is enough: its first odd number is 1.
        fixed = (generators % 2).argmax(axis=1)
        parents, choices = np.nonzero(np.array([digits.any(axis=1)]) if count == 1 else digits.T[fixed] == 0)
        generators, bases = generators[parents] + count * digits[choices], bases[parents]
        bases = _shortened(
            _halved(bases, np.einsum("coij,cj->coi", bases, generators) // count % 2), to_times
        )
        times = np.linalg.norm(bases @ to_times, axis=-1).min(axis=-1)
        penalties = penalties[parents] + ((times.max(axis=0) / times) ** 4).sum(axis=1)
        best = np.argsort(penalties.round(6), kind="stable")[:_CANDIDATES]
        generators, bases, penalties, count = generators[best], bases[best], penalties[best], 2 * count
    return generators[0]


def _halved(bases: Array, is_odd: Array) -> Array:
    """Bases of the vectors that hold an even number of the rows marked in `is_odd`."""
    first_odd = np.take_along_axis(bases, is_odd.argmax(axis=-1)[..., None, None], axis=-2)
    return bases + is_odd[..., None] * first_odd


def _shortened(bases: Array, to_times: Array) -> Array:
    """Subtract multiples of the rows from each other, for as long as that makes one shorter."""
    is_changed = True
    while is_changed:
        is_changed, rows = False, bases @ to_times
        for i, j in permutations(range(3), 2):
            overlap, norm = (np.einsum("coa,coa->co", rows[..., n, :], rows[..., j, :]) for n in (i, j))
            multiples = np.rint(0.999 * overlap / norm)[..., None]  # less than 1, so that a tie ends the loop
            bases[..., i, :] -= multiples.astype(np.int64) * bases[..., j, :]
            rows[..., i, :] -= multiples * rows[..., j, :]
            is_changed |= bool(multiples.any())
    return bases
