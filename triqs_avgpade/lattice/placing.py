"""Which blocks of Σ share one Dyson equation, on a lattice that the user describes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, as_matrices
from ..outcome.labels import Label, Results, Spin, listed, natural_order, short_titles, split_k_meshes
from ..outcome.stored import AnyResult, as_result
from .bands import Bands, on_mesh, tabulated_bands, usual_mesh
from .basis import BasisChange
from .equation import DensityOfStates, Equation, Equations, checked_levels, checked_mu, merged
from .self_energy import SelfEnergy

if TYPE_CHECKING:
    from .description import Lattice


def self_energies(results: Results) -> dict[Label, AnyResult]:
    """The results under their short titles. Anything but local self-energies is refused."""
    blocks, meshes = split_k_meshes(short_titles(results)[1])
    found = list(map(as_result, blocks.values()))
    if meshes or any(each.verdict.bosonic or each.settings.kind != "self_energy" for each in found):
        raise InputError(
            "Dyson's equation needs local self-energies. Choose them with --key or --blocks, or continue "
            "with --kind self-energy."
        )
    return {Label.of(title): block for title, block in blocks.items()}


def size_of(block: AnyResult) -> int:
    return int(as_matrices(block.values).shape[1])


def size_of_hamiltonian(lattice: "Lattice") -> int | None:
    """The number of orbitals; None for a column of energies, which any number of them can share."""
    if lattice.models:
        return lattice.models[0].size
    return None if lattice.h_k is None or np.ndim(lattice.h_k) == 1 else int(np.shape(lattice.h_k)[-1])


def described_equations(results: Results, lattice: "Lattice") -> Equations:
    """The Dyson equations for an atom, a density of states, a table of H(k) or a model of Wannier90."""
    blocks, h_k, sites = self_energies(results), lattice.h_k, lattice.orbitals
    model = replace(lattice.models[0], cell=lattice.cell) if lattice.models else None
    shifts, n_bands = (lattice.h_loc, lattice.double_counting), size_of_hamiltonian(lattice)
    sizes = [
        n_bands if sites is None else sites.shape[1],
        *(len(m) for m in shifts if isinstance(m, np.ndarray) and m.ndim > 1),
    ]
    projector, copies = (None, 1) if sites is None else (np.eye(n_bands or 0)[sites.ravel()], len(sites))
    mu, mesh = checked_mu(lattice.mu), lattice.k_mesh or (model and usual_mesh(model))

    bands: dict[int, Bands | None] = {}
    equations = []
    for name, titles in _groups(blocks, next(filter(None, sizes), None)):
        sigma = SelfEnergy.checked([blocks[title] for title in titles])
        size, spins = sum(sigma.sizes), {title.spin for title in titles}
        if size not in bands:
            table = None if h_k is None else tabulated_bands(h_k, n_bands or size, projector)
            bands[size] = on_mesh(model, mesh, projector) if model and mesh else table
        levels: Array = np.kron(np.eye(copies), checked_levels(sigma, size, *shifts))
        equation = Equation(
            sigma,
            BasisChange.along_diagonal(sigma.sizes, copies),
            levels,
            mu,
            bands[size],
            None if lattice.dos is None else DensityOfStates.checked(lattice.dos),
            shell_sizes=(size,) * copies if copies > 1 else None,
            names=(name,),
            spins=(spins.pop() if len(spins) == 1 else "ud",),
            model=model,
            projector=projector,
            has_any_k=model is not None,
        )
        equations.append(equation)
    notes = [f"lattice: {' × '.join(map(str, mesh))} k-points, and μ = {mu:.6g}"] if mesh else []
    if model and lattice.double_counting is None and any(_has_static_part(each.sigma) for each in equations):
        notes.append("lattice: nothing is subtracted from Σ; if H(k) comes from DFT, give --double-counting")
    return Equations(merged(equations), mu, notes=notes)


def _has_static_part(sigma: SelfEnergy) -> bool:
    """Whether Σ(∞) shifts the bands by more than their broadening η."""
    return any(abs(static).max() > sigma.eta for static in sigma.static)


def _groups(blocks: Mapping[Label, AnyResult], size: int | None) -> list[tuple[str, list[Label]]]:
    """Group the blocks into matrices of `size` orbitals: each alone, or all together, or by spin."""
    by_spin: dict[Spin | None, list[Label]] = {}
    for title in sorted(blocks, key=natural_order):
        by_spin.setdefault(title.spin, []).append(title)
    candidates = [[(str(title), [title]) for title in blocks], [(" ⊕ ".join(blocks), list(blocks))]]
    if None not in by_spin:
        candidates.append([(str(spin), titles) for spin, titles in by_spin.items()])
    for groups in candidates:
        if size is None or all(
            sum(size_of(blocks[title]) for title in titles) == size for _, titles in groups
        ):
            return groups
    raise InputError(
        f"The lattice has {size} orbitals, and the blocks {listed(list(blocks))} have "
        f"{sum(map(size_of, blocks.values()))}. Name those that make up its diagonal, in their order, with "
        "--blocks; and if Σ acts on some of the orbitals only, name these with --orbitals."
    )
