"""H(k) on a set of k-points, handed out in batches so that a sum over k needs little memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, hermitian_part
from ..preparation.checks import checked_numbers
from .tight_binding import TightBinding

ROUNDED = 1e-3  # of the largest element: how far from Hermitian a table of H may be
_USUAL_K_POINTS = 14_000  # 24³, or 118² in a plane
_MOST_ON_AN_AXIS = 2000
_ELEMENTS_IN_A_BATCH = 200_000  # of H(k), so that a batch takes a few MB
_MOST_IN_A_BATCH = 1024  # k-points; the progress bar moves once for each batch


@dataclass(frozen=True)
class Batch:
    """Some k-points that have the same number of bands.

    Attributes
    ----------
    weights
        Their shares of the Brillouin zone, (n_k,).
    h
        H(k), (n_k, n_bands, n_bands).
    projectors
        P(k) from the bands to the m correlated orbitals, (n_k, m, n_bands). None if these are the bands.
    velocities
        ∂H/∂k along n_d directions, (n_k, n_d, n_bands, n_bands). Only transport has them.
    """

    weights: Array
    h: Array
    projectors: Array | None = None
    velocities: Array | None = None

    def __getitem__(self, here: slice) -> "Batch":
        parts = self.weights, self.h, self.projectors, self.velocities
        return Batch(*(part if part is None else part[here] for part in parts))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Bands:
    """`count` k-points. Each call of `batches` goes through all of them anew."""

    count: int
    batches: Callable[[], Iterator[Batch]]

    @classmethod
    def evenly_weighted(
        cls, count: int, n_bands: int, h_of: Callable[[slice], Array], projector: Array | None = None
    ) -> "Bands":
        """K-points of equal weight and with one `projector`. `h_of` gives H(k) for a slice of them."""

        def batches() -> Iterator[Batch]:
            for here in batch_slices(count, n_bands):
                h = h_of(here)
                projectors = None if projector is None else np.tile(projector, (len(h), 1, 1))
                yield Batch(np.full(len(h), 1 / count), h, projectors)

        return cls(count, batches)


def batch_slices(count: int, n_bands: int) -> list[slice]:
    step = min(max(_ELEMENTS_IN_A_BATCH // n_bands**2, 1), _MOST_IN_A_BATCH)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def on_points(model: TightBinding, k: Array, projector: Array | None) -> Bands:
    """H at the points `k`, (n_k, 3)."""
    return Bands.evenly_weighted(len(k), model.size, lambda here: model.at(k[here]), projector)


def on_mesh(model: TightBinding, dims: Sequence[int], projector: Array | None) -> Bands:
    """H on the even mesh of dims[0] × dims[1] × dims[2] points that includes k = 0."""

    def h_of(here: slice) -> Array:
        return model.at(np.transpose(np.unravel_index(np.arange(here.start, here.stop), dims)) / dims)

    return Bands.evenly_weighted(prod(dims), model.size, h_of, projector)


def usual_mesh(model: TightBinding) -> tuple[int, ...]:
    """The default k-mesh. It has a single point along each axis in which there is no hopping."""
    is_dispersive = np.ravel(model.vectors[model.hoppings.any(axis=(1, 2))].any(axis=0))
    count = min(round(_USUAL_K_POINTS ** (1 / max(is_dispersive.sum(), 1))), _MOST_ON_AN_AXIS)
    return tuple(count if each else 1 for each in is_dispersive)


def tabulated_bands(given: ArrayLike, size: int, projector: Array | None = None) -> Bands:
    """From H(k) of the shape (n_k, size, size), or from energies (n_k,) that all orbitals share."""
    h_k = checked_numbers("h_k", given)
    h_k = h_k[:, None, None] * np.eye(size) if h_k.ndim == 1 else h_k
    if h_k.shape[1:] != (size, size) or not len(h_k):
        raise InputError(
            f"h_k must have the shape (n_k,) or (n_k, {size}, {size}), to fit Σ, not {h_k.shape}."
        )
    if not is_hermitian(h_k):
        raise InputError("h_k must be real, or a Hermitian matrix at each k-point.")
    return Bands.evenly_weighted(len(h_k), size, lambda here: hermitian_part(h_k[here]), projector)


def is_hermitian(h: Array) -> bool:
    return bool(abs(h - adjoint(h)).max() <= ROUNDED * abs(h).max())
