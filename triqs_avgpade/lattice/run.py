"""Put the blocks of Σ on the lattice of an archive: by impurity, by spin, and by orbital."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from ..outcome.labels import LONE_BLOCK, Label, Results, Spin, listed, natural_order
from ..outcome.stored import AnyResult
from ..preparation.checks import checked_hermitian
from .bands import on_mesh
from .comparison import field_of_run, occupation_doubts
from .equation import Equation, Equations, checked_mu, merged
from .interpolation import model_of
from .material import RECIPE, Archive, DmftState, Material, SolverBlock, zeeman
from .placing import Placement, in_words, self_energies, size_of
from .self_energy import SelfEnergy

if TYPE_CHECKING:
    from .description import Lattice

Placed = list[tuple[Label, SolverBlock]]  # a block of Σ, and where it lies


def archive_equations(results: Results, lattice: "Lattice", archive: Archive, interpolate: bool) -> Equations:
    """One equation for each spin that the results have. See `Lattice.equations`."""
    blocks, order = self_energies(results, lattice.blocks)
    if order == [""]:  # a single block, whose name is all that tells it
        order = [order[0].with_text(order[0].block)]
        blocks = dict(zip(order, blocks.values(), strict=True))
    iterations = {title.iteration for title in blocks}
    iteration = iterations.pop() if lattice.iteration is None and len(iterations) == 1 else lattice.iteration
    material, state = archive.read(iteration)
    mu = checked_mu(state.mu if lattice.mu is None else lattice.mu)
    notes, doubts = list[str](), list(state.doubts)
    if lattice.double_counting is None and state.double_counting is None:
        doubts.append("the archive holds no double counting, so none is subtracted; give --double-counting")

    placed: Placed = []
    for impurity, titles in enumerate(_by_impurity(blocks, material)):
        sizes = {title: size_of(blocks[title]) for title in titles}
        if state.blocks is not None and impurity < len(state.blocks):
            placed += _by_block_structure(sizes, state.blocks[impurity])
        else:
            chosen = [title for title in order if title in sizes] if lattice.blocks else None
            placed += _by_names(sizes, chosen, impurity, material, doubts)

    if material.size > 1:
        notes.append(f"lattice: Σ lies on the orbitals of its shell as {_in_words(placed)}")

    equations, spots = {}, {}
    for spin in material.bands:
        if not (own := [(title, block) for title, block in placed if block.spin == spin]):
            continue
        if len({block.impurity for _, block in own}) < len({shell.impurity for shell in material.shells}):
            raise InputError(f"Not every impurity has a block of the spin {spin}. Leave out --blocks.")
        sigma = SelfEnergy.checked([blocks[title] for title, _ in own])
        levels = _levels(material, state, lattice, spin)
        equation = material.equation(sigma, spin, [block for _, block in own], mu, levels)
        equations[spin] = replace(
            equation, names=(str(own[0][0]) if len(own) == 1 and len(blocks) > 1 else spin,)
        )
        for title, block in own:
            spots[block.impurity, block.name or (title.block if title.spin else spin)] = (
                spin,
                material.places(block),
            )

    field = material.field
    if lattice.double_counting is None and lattice.h_loc is None:
        field = field_of_run(equations, spots, state, material.field)
    if field != material.field:
        doubts.append(
            f"the archive's parameters give the field h = {material.field:g}, but its G0_freq shows h = "
            f"{field:g}, as after a restart with another h_field; the latter was taken"
        )
        equations = {spin: replace(each, mu=mu + zeeman(spin, field)) for spin, each in equations.items()}
    if all(each is None for each in (lattice.mu, lattice.double_counting, lattice.h_loc)):
        doubts += occupation_doubts(equations, spots, state)
    notes.insert(0, _origin(archive, material, state, lattice, mu, field))

    found, why_no_model = list(equations.values()), Equations.why_no_model
    is_needed = bool(lattice.models or lattice.needs_any_k)
    try:
        found = (
            _with_models(equations, material, lattice, notes, doubts) if is_needed or interpolate else found
        )
    except InputError as refusal:
        if is_needed:
            raise
        why_no_model = str(refusal)
    required = material.filling if len(equations) == len(material.bands) else None
    return Equations(
        merged(found), mu, required, list(dict.fromkeys(notes)), list(dict.fromkeys(doubts)), why_no_model
    )


def _with_models(
    equations: Mapping[Spin, Equation],
    material: Material,
    lattice: "Lattice",
    notes: list[str],
    doubts: list[str],
) -> list[Equation]:
    """The equations with H at any k, and on the user's k-mesh. Spins may share their bands."""
    shared: dict[int, dict[str, Any]] = {}
    for spin, equation in equations.items():
        if id(equation.bands) not in shared:
            model, projector = model_of(material, spin, lattice, notes, doubts)
            bands = on_mesh(model, lattice.k_mesh, projector) if lattice.k_mesh else equation.bands
            shared[id(equation.bands)] = {"model": model, "projector": projector, "bands": bands}
    return [replace(equation, **shared[id(equation.bands)]) for equation in equations.values()]


def _in_words(placed: Placed) -> str:
    by_impurity: dict[int, Placement] = {}
    for title, block in placed:
        by_impurity.setdefault(block.impurity, []).append((title, np.array(block.orbitals)))
    return " | ".join(map(in_words, by_impurity.values()))


def _origin(
    archive: Archive, material: Material, state: DmftState, lattice: "Lattice", mu: float, field: float
) -> str:
    """Where the lattice and each of its numbers came from."""
    parts = [f"{archive.path.name} with {next(iter(material.bands.values())).count} k-points"]
    parts += [f"summed over {' × '.join(map(str, lattice.k_mesh))} k-points"] if lattice.k_mesh else []
    parts.append(f"μ = {mu:.6g}" + f" ({state.mu_key})" * (lattice.mu is None))
    if lattice.double_counting is None and state.double_counting is not None:
        parts.append(f"double counting ({state.double_counting_key})")
    parts += [f"magnetic field {field:g}"] * bool(field)
    return f"lattice: {', '.join(parts)}"


def _by_impurity(blocks: Mapping[Label, AnyResult], material: Material) -> list[list[Label]]:
    """The blocks of each function, with the functions in the order of their numbers."""
    count = len({shell.impurity for shell in material.shells})
    are_siblings = len({title.function for title in blocks}) == 1
    functions: dict[str, list[Label]] = {}
    for title in blocks:
        is_function = count > 1 and are_siblings and title.spin is None  # one without blocks
        functions.setdefault(title if is_function else title.function, []).append(title)
    names = sorted(functions, key=lambda name: (functions[name][0].impurity or 0, natural_order(name)))
    if len(names) != count:
        remedy = (
            "Choose those of one iteration with --key"
            if len(names) > count
            else "Continue each --key into the same -o archive, with the same --window MIN MAX, and then "
            "use 'plot --lattice' on that"
        )
        raise InputError(
            f"The lattice needs one self-energy for each of its {count} impurity problem(s), and there "
            f"{'is 1' if len(names) == 1 else f'are {len(names)}: {listed(names)}'}. {remedy}."
        )
    return [functions[name] for name in names]


def _by_block_structure(sizes: Mapping[Label, int], known: Mapping[str, SolverBlock]) -> Placed:
    found = {title.block: title for title in sizes}
    if len(sizes) == 1 and not found.keys() & known.keys() and not next(iter(sizes)).spin:
        # A function without blocks serves both spins.
        has_one_block_per_spin = len({block.spin for block in known.values()}) == len(known)
        found = dict.fromkeys(known, next(iter(sizes))) if has_one_block_per_spin else found
    spins = {known[name].spin for name in found if name in known}
    wanted = {name: len(block.orbitals) for name, block in known.items() if block.spin in spins or not spins}
    if {name: sizes[title] for name, title in found.items()} != wanted:
        raise InputError(
            f"The archive's block structure has the blocks {_sized(wanted)}, and Σ has {_sized(sizes)}. Give "
            "all blocks of a spin, and the archive of the run that made them."
        )
    return [(found[name], known[name]) for name in wanted]


def _by_names(
    sizes: Mapping[Label, int],
    chosen: list[Label] | None,
    impurity: int,
    material: Material,
    doubts: list[str],
) -> Placed:
    """Without a block structure, the blocks of each spin lie along the diagonal.

    They are in the order of their names, unless the user has `chosen` one. A function without blocks serves
    both spins, and so do chosen blocks that name none.
    """
    size = next(shell.size for shell in material.shells if shell.impurity == impurity)
    order = chosen or sorted(sizes, key=natural_order)
    serves_both = (chosen or len(sizes) == 1) and not any(title.spin for title in sizes)
    placed: Placed = []
    for spin in material.bands:
        titles = order if serves_both else [title for title in order if title.spin == spin]
        ends = np.cumsum([sizes[title] for title in titles], dtype=int)
        if titles and ends[-1] != size:
            break
        placed += [
            (title, SolverBlock(impurity, spin, tuple(range(end - sizes[title], end))))
            for title, end in zip(titles, ends, strict=True)
        ]
        if 1 < len(titles) < size and not chosen:
            doubts.append(
                "the archive has no block structure, so the blocks of Σ were put along the diagonal in the "
                "order of their names; if that is wrong, give --blocks, or store it with "
                "SumkDFT.save(['block_structure'])"
            )
    else:
        if {title for title, _ in placed} == set(sizes):
            return placed
    raise InputError(
        f"The archive has no block structure, and the blocks {_sized(sizes)} do not make up its {size} "
        f"orbital(s) for the spins {' and '.join(material.bands)}. Store the block structure with "
        f"SumkDFT.save(['block_structure']). {RECIPE}"
    )


def _sized(sizes: Mapping[Any, int]) -> str:
    return listed([f"{name or LONE_BLOCK} ({size} × {size})" for name, size in sizes.items()])


def _levels(material: Material, state: DmftState, lattice: "Lattice", spin: str) -> list[Array]:
    """h_loc − double counting, for each shell."""
    counted: Any = lattice.double_counting
    if counted is not None or state.double_counting is None:
        counted = _for_each_shell("double_counting", 0.0 if counted is None else counted, material)
    elif len(state.double_counting) == len(material.shells):
        counted = [
            checked_hermitian(str(state.double_counting_key), by_spin.get(spin, ()), shell.size, 1.0)
            for by_spin, shell in zip(state.double_counting, material.shells, strict=True)
        ]
    else:
        raise InputError(f"{state.double_counting_key} lacks some of the shells. Give --double-counting.")
    local = _for_each_shell("h_loc", 0.0 if lattice.h_loc is None else lattice.h_loc, material)
    return [level - subtracted for level, subtracted in zip(local, counted, strict=True)]


def _for_each_shell(name: str, given: Any, material: Material) -> list[Array]:
    """A matrix for each shell, from a number, from one matrix that they share, or from one that spans all."""
    if np.shape(given) != (material.size, material.size):
        return [checked_hermitian(name, given, shell.size, 0.0) for shell in material.shells]
    whole, ends = (
        checked_hermitian(name, given, material.size, 0.0),
        np.cumsum([s.size for s in material.shells]),
    )
    return [
        whole[end - s.size : end, end - s.size : end] for s, end in zip(material.shells, ends, strict=True)
    ]
