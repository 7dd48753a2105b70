"""Lay the blocks of Σ on the orbitals of a lattice that the user describes: by spin, and by site."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, as_matrices
from ..outcome.labels import (
    Label,
    Results,
    Spin,
    chosen_blocks,
    labelled,
    listed,
    natural_order,
    short_titles,
    split_k_meshes,
)
from ..outcome.stored import AnyResult, as_result
from .bands import Bands, on_mesh, tabulated_bands, usual_mesh
from .basis import BasisChange, Rotation
from .equation import DensityOfStates, Equation, Equations, checked_levels, checked_mu, merged
from .self_energy import SelfEnergy
from .tight_binding import TightBinding

if TYPE_CHECKING:
    from .description import Lattice


Placement = list[tuple[Label, Array]]  # each block with its orbitals; a block may come several times

_TIME_REVERSED = (
    0.02  # of the largest hopping: how far the two spins of an orbital may differ in a paramagnet
)


def self_energies(
    results: Results, names: Sequence[str] | None
) -> tuple[dict[Label, AnyResult], list[Label]]:
    """The blocks with these `names`, or all, by their short titles; and these in the order of the names.

    Anything but local self-energies is refused.
    """
    blocks, meshes = split_k_meshes(short_titles(chosen_blocks(labelled(results), names))[1])  # type: ignore[arg-type]
    found = list(map(as_result, blocks.values()))
    if meshes or any(each.verdict.bosonic or each.settings.kind != "self_energy" for each in found):
        raise InputError(
            "Dyson's equation needs local self-energies. Choose them with --key or --blocks, or continue "
            "with --kind self-energy."
        )
    by_label = {Label.of(title): block for title, block in blocks.items()}
    order = [
        each
        for name in names or ()
        for each in by_label
        if f"/{each.function}/{each.block}".endswith(f"/{name}")
    ]
    return by_label, order or list(by_label)


def size_of(block: AnyResult) -> int:
    return int(as_matrices(block.values).shape[1])


def size_of_hamiltonian(lattice: "Lattice") -> int | None:
    """The number of orbitals; None for a column of energies, which any number of them can share."""
    if lattice.models:
        return lattice.models[0].size
    return None if lattice.h_k is None or np.ndim(lattice.h_k) == 1 else int(np.shape(lattice.h_k)[-1])


def in_words(placement: Placement) -> str:
    """Such as "up_0 on 0, 2; up_1 on 1"."""
    orbitals_of: dict[str, list[str]] = {}
    for title, orbitals in placement:
        orbitals_of.setdefault(title or "Σ", []).extend(map(str, orbitals))
    return "; ".join(f"{title} on {', '.join(orbitals)}" for title, orbitals in orbitals_of.items())


def described_equations(results: Results, lattice: "Lattice") -> Equations:
    """The Dyson equations for an atom, a density of states, a table of H(k) or a model of Wannier90."""
    blocks, order = self_energies(results, lattice.blocks)
    models = [replace(model, cell=lattice.cell) for model in lattice.models or ()]
    n_bands, sites, mu = size_of_hamiltonian(lattice), lattice.orbitals, checked_mu(lattice.mu)
    projector, copies = (None, 1) if sites is None else (np.eye(n_bands or 0)[sites.ravel()], len(sites))
    mesh = lattice.k_mesh or (tuple(map(int, np.max([*map(usual_mesh, models)], axis=0))) if models else None)
    dos = None if lattice.dos is None else DensityOfStates.checked(lattice.dos)
    has_spinors = bool(models) and models[0].spin == "ud"

    bands: dict[tuple[int, int], Bands | None] = {}  # by model and size; equal equations must share theirs
    equations, laid = [], []
    for name, placement in _placements({title: size_of(blocks[title]) for title in blocks}, order, lattice):
        sigma = SelfEnergy.checked([blocks[title] for title, _ in placement])
        size, spins = sum(sigma.sizes), {title.spin for title, _ in placement}
        spin = "ud" if has_spinors or len(spins) > 1 else spins.pop()
        columns = np.eye(size * copies)
        embedding = BasisChange.of(
            [Rotation(columns[:, site * size + orbitals]) for site in range(copies)]
            for _, orbitals in placement
        )
        shifts = (
            _for_both_spins(each, size) if has_spinors else each
            for each in (lattice.h_loc, lattice.double_counting)
        )
        levels: Array = np.kron(np.eye(copies), checked_levels(sigma, size, *shifts))
        for model in _models_for(spin, models, name):
            if (key := (id(model), size)) not in bands:
                table = (
                    None if lattice.h_k is None else tabulated_bands(lattice.h_k, n_bands or size, projector)
                )
                bands[key] = on_mesh(model, mesh, projector) if model and mesh else table
            is_split = model is not None and spin is None and len(models) == 2  # one Σ serves both models
            equation = Equation(
                sigma,
                embedding,
                levels,
                mu,
                bands[key],
                dos,
                shell_sizes=(size,) * copies if copies > 1 else None,
                names=(f"{name} {model.spin}".strip() if model and is_split else name,),
                spins=(model.spin if model and is_split else spin,),
                model=model,
                projector=projector,
            )
            equations.append(equation)
        laid.append(
            in_words([(title, own if sites is None else sites[:, own].ravel()) for title, own in placement])
        )

    notes = _notes(lattice, equations, laid)
    return Equations(merged(equations), mu, notes=notes, doubts=_spin_doubts(models, order, sites))


def _notes(lattice: "Lattice", equations: Sequence[Equation], laid: Sequence[str]) -> list[str]:
    models, n_bands, mu = lattice.models or (), size_of_hamiltonian(lattice), equations[0].mu
    points = f"{' × '.join(map(str, lattice.k_mesh))} k-points, and " if lattice.k_mesh else ""
    notes = [f"lattice: {points}μ = {mu:.6g}"] if models else []
    notes += [
        f"lattice: H(k){f' of the spin {each.spin}' * (len(models) > 1)} is from {each.origin}"
        for each in models
        if each.origin
    ]
    notes += [f"lattice: Σ lies on the orbitals as {' | '.join(laid)}"] * ((n_bands or 1) > 1)
    if n_bands and lattice.blocks and equations[0].spins == ("ud",) and not any(each.spin for each in models):
        notes.append("lattice: the blocks hold both spins, so the orbitals of H count as spinors")
    if models and lattice.double_counting is None and any(_has_static_part(each.sigma) for each in equations):
        notes.append("lattice: nothing is subtracted from Σ; if H(k) comes from DFT, give --double-counting")
    return notes


def _for_both_spins(level: Array | float | None, size: int) -> Array | float | None:
    """For spinors, a level for each orbital stands for both of its spins."""
    return (
        np.kron(level, np.eye(2))
        if isinstance(level, np.ndarray) and level.shape == (size // 2,) * 2
        else level
    )


def _models_for(
    spin: Spin | None, models: Sequence[TightBinding], name: str
) -> Sequence[TightBinding | None]:
    if len(models) < 2 or spin is None:
        return models or [None]
    if spin == "ud":
        raise InputError(
            f"{name or 'Σ'} holds both spins, and each model of --h-k one. Give a model of spinors."
        )
    return [models[spin == "down"]]


def _spin_doubts(models: Sequence[TightBinding], titles: Sequence[Label], sites: Array | None) -> list[str]:
    if len(models) != 1:
        return []
    (model,) = models
    other = {"up": "down", "down": "up"}.get(model.spin or "")
    if other and any(title.spin == other for title in titles):
        return [
            f"by its name the model is that of the spin {model.spin}, and it was used for {other} too; "
            "give --h-k for each spin"
        ]
    if model.spin == "ud" and sites is None:
        # Time reversal makes the hoppings of an orbital's two spins each other's conjugates.
        own = np.diagonal(model.hoppings, axis1=1, axis2=2)
        half, allowed = model.size // 2, _TIME_REVERSED * abs(own[model.vectors.any(axis=1)]).max(initial=0)
        if (
            abs(own[:, :half] - own[:, half:].conj()).max()
            <= allowed
            < abs(own[:, ::2] - own[:, 1::2].conj()).max()
        ):
            order = " ".join(map(str, np.arange(model.size).reshape(2, half).T.ravel()))
            return [
                "the spinors seem to be in the order of VASP 5, with all of the spin up first; "
                f"if so, give --orbitals {order}"
            ]
    return []


def _has_static_part(sigma: SelfEnergy) -> bool:
    """Whether Σ(∞) shifts the bands by more than their broadening η."""
    return any(abs(static).max() > sigma.eta for static in sigma.static)


def _placements(
    sizes: Mapping[Label, int], order: list[Label], lattice: "Lattice"
) -> list[tuple[str, Placement]]:
    """The name of each Dyson equation, and where its blocks lie among the orbitals of one site.

    The first arrangement that fills the site is taken: each block alone; the blocks of each spin along the
    diagonal; or all of them. Blocks of different spins share a matrix only for spinors, or if `--blocks`
    asks for it and nothing says that the orbitals are no spinors.
    """
    levels = (
        len(each)
        for each in (lattice.h_loc, lattice.double_counting)
        if isinstance(each, np.ndarray) and each.ndim > 1
    )
    n_bands, sites = size_of_hamiltonian(lattice), lattice.orbitals
    size = (n_bands if sites is None else sites.shape[1]) or next(levels, None)
    by_spin: dict[Spin | None, list[Label]] = {}
    for title in order if lattice.blocks else sorted(order, key=natural_order):
        by_spin.setdefault(title.spin, []).append(title)

    def along_diagonal(titles: Sequence[Label], first: int = 0, step: int = 1) -> Placement:
        ends = np.cumsum([sizes[title] for title in titles])
        return [
            (title, first + step * np.arange(end - sizes[title], end))
            for title, end in zip(titles, ends, strict=True)
        ]

    alone = [(str(title), along_diagonal([title])) for title in sizes]
    together = [(" ⊕ ".join(sizes), along_diagonal(order))]
    has_spins, has_spinors = (
        by_spin.keys() & {"up", "down"},
        bool(lattice.models and lattice.models[0].spin == "ud"),
    )
    if has_spinors and has_spins:
        up, down = by_spin.get("up", []), by_spin.get("down", [])
        candidates = [[("ud", along_diagonal(up, 0, 2) + along_diagonal(down, 1, 2))]] * (
            len(up + down) == len(order)
        )
    else:
        candidates = [alone] * (len(order) == len(sizes))
        if has_spins and None not in by_spin:
            candidates.append([(str(spin), along_diagonal(titles)) for spin, titles in by_spin.items()])
        may_mix = lattice.blocks is not None and not any(model.is_spinless for model in lattice.models or ())
        candidates += [together] * (len(has_spins) < 2 or may_mix)
        if has_spinors and "ud" not in by_spin:  # a Σ that names no spin stands for both
            candidates.append([(together[0][0], along_diagonal(order, 0, 2) + along_diagonal(order, 1, 2))])
    for candidate in candidates:
        filled = (sorted(np.concatenate([orbitals for _, orbitals in each])) for _, each in candidate)
        if size is None or all(orbitals == list(range(size)) for orbitals in filled):
            return candidate
    raise _misfit(sizes, next(iter(by_spin.values())), size or 0, has_spinors, len(has_spins) == 2)


def _misfit(
    sizes: Mapping[Label, int], of_one_spin: list[Label], size: int, has_spinors: bool, has_both: bool
) -> InputError:
    own = sum(sizes[title] for title in of_one_spin)
    each = " for each spin" * has_both
    names = [title or title.block for title in sizes]
    found = (
        f"The lattice has {size} orbitals, and Σ has {own}{each}" + f", in {listed(names)}" * any(names) + "."
    )
    if has_spinors:
        return InputError(
            f"{found} These orbitals are spinors, so give the blocks of both spins, and with --orbitals "
            "those that carry Σ, in the order a↑ a↓ b↑ b↓."
        )
    remedies = []
    if size % own == 0 and size > own:
        sites = " ".join(
            f"--orbitals {' '.join(map(str, site))}" for site in np.arange(size).reshape(-1, own)
        )
        remedies.append(f"If they are equivalent sites, give {sites}.")
    if has_both and size == 2 * own:
        remedies.append("If they are spinors, put a .win file with spinors = true beside the model.")
    remedies.append(
        "Name the blocks that make up the diagonal, in their order, with --blocks; a block may come several "
        "times, as in 1,1,2. If Σ acts on some of the orbitals only, name these with --orbitals."
    )
    return InputError(" ".join([found, *remedies]))
