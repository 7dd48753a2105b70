"""The orbitals of a spectrum: which share a colour, and A(ω) with those that carry no Σ."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, as_matrices
from .bands import Bands, Batch
from .basis import BasisChange, Rotation
from .equation import Equation, Equations
from .local import Spectrum, local_spectra
from .photoemission import Cut, Experiment

if TYPE_CHECKING:
    from .description import Lattice

_MOST_GROUPS = 8  # the colours that can be told apart
UNCORRELATED = "uncorrelated orbitals"


def checked_groups(given: bool | Sequence[str] | Mapping[str, Sequence[int]]) -> dict[str, tuple[int, ...]]:
    """The orbitals by the name of their colour, from texts such as "xy=2" or "0,1". True gives none."""
    if isinstance(given, Mapping):
        given = [f"{name}={','.join(map(str, np.ravel(orbitals)))}" for name, orbitals in given.items()]
    texts = [] if isinstance(given, bool) else [given] if isinstance(given, str) else list(map(str, given))
    groups = {}
    for name, _, numbers in (text.rpartition("=") for text in texts):
        if not re.fullmatch(r"\d{1,6}(,\d{1,6})*", numbers := numbers.replace(" ", "")):
            raise InputError(
                f"--orbital-character takes orbitals with or without a name, as in xz/yz=0,1 xy=2; "
                f"not {numbers!r:.60}."
            )
        orbitals = tuple(map(int, numbers.split(",")))
        groups[name or group_name(orbitals)] = orbitals
    flat = [orbital for group in groups.values() for orbital in group]
    if len(set(flat)) < len(flat) or not len(texts) == len(groups) < _MOST_GROUPS:
        raise InputError(
            f"Give --orbital-character up to {_MOST_GROUPS - 1} groups, with each name and orbital once."
        )
    return groups


def orbital_groups(
    given: Mapping[str, tuple[int, ...]], equation: Equation, size: int
) -> dict[str, tuple[int, ...]]:
    """The orbitals of each colour, by its name. Together they are all `size` of them.

    By default each orbital has its own, with both of its spins. Of many, the uncorrelated ones share theirs;
    and if that is not enough, so do those of each correlated shell.
    """
    if (last := max(map(max, given.values()), default=0)) >= size:
        raise InputError(
            f"--orbital-character names the orbital {last}, and they are counted from 0 to {size - 1}."
        )
    if given:
        rest = tuple(sorted(set(range(size)).difference(*given.values())))
        return dict(given) | ({"other orbitals": rest} if rest else {})
    others = _uncorrelated(equation, size)
    own = np.setdiff1d(np.arange(size), others)
    step = 2 if equation.model and equation.model.spin == "ud" else 1
    shells = np.split(own, np.cumsum(equation.shell_sizes or [len(own)])[:-1])
    candidates: list[list[Array]] = [
        list(np.arange(size).reshape(-1, step)),
        [*(own[first : first + step] for first in range(0, len(own), step)), others],
        [*shells, others],
        [own, others],
    ]
    filled = ([tuple(map(int, each)) for each in candidate if len(each)] for candidate in candidates)
    groups = next(each for each in filled if len(each) < _MOST_GROUPS)
    return {
        UNCORRELATED if len(each) > 1 and each == tuple(others) else group_name(each): each for each in groups
    }


def group_name(orbitals: tuple[int, ...]) -> str:
    return f"orbital{'s' * (len(orbitals) > 1)} {', '.join(map(str, orbitals))}"


def _with_draws(spectrum: Spectrum) -> Array:
    """A(ω) of each correlated orbital, and last of all others if there are any: (1 + n_draws, n, n_w)."""
    assert spectrum.draws is not None
    own = np.r_[[np.diagonal(as_matrices(spectrum.values), axis1=1, axis2=2).real], spectrum.draws]
    if spectrum.all_bands is not None and spectrum.all_bands_draws is not None:
        rest = np.r_[[spectrum.all_bands], spectrum.all_bands_draws] - own.sum(axis=-1)
        own = np.concatenate([own, rest[..., None]], axis=-1)
    return own.swapaxes(1, 2)


def _of_sum(spectrum: Spectrum) -> Array:
    """The part of the error of the trace over all bands that is not from the draws, but from the k-points."""
    whole = (
        spectrum.total_uncertainty
        if spectrum.all_bands_uncertainty is None
        else spectrum.all_bands_uncertainty
    )
    return np.sqrt((whole**2 - Cut.of_draws(spectrum.omega, _with_draws(spectrum)).uncertainty ** 2).clip(0))


def measured_spectrum(spectrum: Spectrum, experiment: Experiment) -> Cut:
    """A(ω) of all bands through the Fermi function and the resolution, with the orbitals of `_with_draws`."""
    seen = Cut.of_draws(spectrum.omega, experiment.seen(spectrum.omega, _with_draws(spectrum)))
    return replace(
        seen, uncertainty=np.hypot(seen.uncertainty, experiment.seen(spectrum.omega, _of_sum(spectrum)))
    )


def uncorrelated_spectra(
    found: Equations, equation: Equation, spectrum: Spectrum, lattice: "Lattice", progress: bool
) -> dict[str, Cut]:
    """A(ω) of the orbitals without Σ: their sum, and with an `orbital_character` each of them.

    For the latter they cannot be eliminated from the sum over k, which is done again with the whole matrix.
    """
    if spectrum.all_bands is None:
        return {}
    others = Cut.of_draws(spectrum.omega, _with_draws(spectrum)[:, -1:])
    cuts = {UNCORRELATED: Cut(others.x, others.values, np.hypot(others.uncertainty, _of_sum(spectrum)))}
    projector, bands = equation.projector, equation.bands
    if lattice.orbital_character is None or projector is None or bands is None:
        return cuts

    def unprojected() -> Iterator[Batch]:
        return (replace(batch, projectors=None) for batch in bands.batches())

    size = projector.shape[1]
    whole = replace(
        equation,
        embedding=BasisChange(Rotation(adjoint(projector)).on_elements() @ equation.embedding.elements, size),
        levels=equation.upfolded(equation.levels),
        bands=Bands(bands.count, unprojected),
        projector=None,
        to_local=None,
    )
    (each,) = local_spectra(replace(found, equations=[whole]), lattice, False, progress)[0].values()
    for i in _uncorrelated(equation, size):
        cuts[group_name((i,))] = Cut(each.omega, each.values[:, i, i].real, each.uncertainty[:, i, i])
    return cuts


def _uncorrelated(equation: Equation, size: int) -> Array:
    projector = np.eye(size) if equation.projector is None else equation.projector
    return np.flatnonzero(np.isclose(abs(projector).max(axis=0), 0))
