"""A(k, ω) = −Im Tr G(k, ω) / π along a path, and at ω = 0 in a plane, beside the bands without Σ."""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from .bands import Bands, on_points
from .equation import Equation
from .local import solve
from .paths import KPath, KPlane
from .tight_binding import TightBinding


@dataclass(frozen=True)
class BandStructure:
    """The spectral function along a path.

    Attributes
    ----------
    omega
        The real frequencies.
    k, distance, ticks
        The points in the reciprocal basis, (n_k, 3); their distance along the path, in 1/Å if the cell is
        known; and the labels by distance.
    values, uncertainty
        A(k, ω), the trace over all bands, and its error, (n_k, n_w).
    bare
        The eigenvalues of H(k), (n_k, n_bands), from their own Fermi level at the same filling.
    trusted
        The range of ω in which all of Σ is trusted; None if there is none.
    """

    omega: Array
    k: Array
    distance: Array
    ticks: dict[float, str]
    values: Array
    uncertainty: Array
    bare: Array
    trusted: tuple[float, float] | None


@dataclass(frozen=True)
class FermiSurface:
    """The spectral function at ω = 0 in a plane.

    Attributes
    ----------
    k, places
        The points in the reciprocal basis, (n, n, 3), and in the plane, (n, n, 2): in 1/Å if `has_cell`,
        and else as shares of the two edges.
    labels
        The names of the points [0, 0], [−1, 0] and [0, −1]. They may be empty.
    values, uncertainty
        A(k, 0), the trace over all bands, and its error, (n, n).
    bare
        The eigenvalues of H(k), (n, n, n_bands), from their own Fermi level at the same filling.
    """

    k: Array
    places: Array
    has_cell: bool
    labels: tuple[str, str, str]
    values: Array
    uncertainty: Array
    bare: Array


def band_structure(
    equation: Equation, model: TightBinding, path: KPath, bare_mu: float, progress: bool
) -> BandStructure:
    """A(k, ω) along `path`, with H(k) from `model`, and the rest of Dyson's equation from `equation`.

    `bare_mu` is the Fermi level of the bands without Σ.
    """
    sigma = equation.sigma
    k, distance, ticks = path.sampled(model.cell)
    bands = on_points(model, k, equation.projector)
    found = solve(replace(equation, bands=bands, to_local=None), by_k=True, progress=progress)
    assert found.k_resolved is not None and found.k_resolved_uncertainty is not None
    values, errors = found.k_resolved, found.k_resolved_uncertainty
    return BandStructure(
        sigma.omega, k, distance, ticks, values, errors, _levels(bands) - bare_mu, sigma.trusted
    )


def fermi_surface(equation: Equation, model: TightBinding, plane: KPlane, bare_mu: float) -> FermiSurface:
    """A(k, 0) in `plane`. The other parameters are those of `band_structure`."""
    sigma = equation.sigma
    sigma.check_causal()
    k, places = plane.sampled(model.cell)
    bands = on_points(model, k.reshape(-1, 3), equation.projector)
    by_k, potential = np.zeros((2, bands.count, 1)), equation.potential(sigma.at_fermi_level())
    replace(equation, bands=bands).green_function(np.array([1j * sigma.eta]), potential, by_k)
    values, errors = by_k.reshape(2, *k.shape[:2])
    bare = _levels(bands).reshape(*k.shape[:2], -1) - bare_mu
    labels = plane.corner.label, plane.first.label, plane.second.label
    return FermiSurface(k, places, model.cell is not None, labels, values, errors, bare)


def _levels(bands: Bands) -> Array:
    return np.concatenate([np.linalg.eigvalsh(batch.h) for batch in bands.batches()])
