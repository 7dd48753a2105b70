"""The numbers of the figure, for those who draw their own."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..adapters.safe_write import replacing
from ..adapters.text.write import write_columns
from ..errors import InputError
from ..lattice.character import UNCORRELATED
from ..lattice.local import Spectrum
from ..lattice.photoemission import Cut
from ..lattice.spectra import LatticeSpectra
from ..numerics.arrays import Array, as_matrices
from ..outcome.labels import Results, short_titles
from ..outcome.response import over_omega
from .curves import CHI, distinct_curves, real_uncertainties, symbol_of, unit_of

Named = Iterator[tuple[str, Array]]
_OF_FERMI_POINTS = {
    **{"Fermi points": "k", "distance of Fermi points": "distance"},
    **{"k_F": "k_f", "error of k_F": "k_f_error", "v_F": "velocity", "error of v_F": "velocity_error"},
}


def write_figure_data(
    path: Path, results: Results, spectra: Mapping[str, Spectrum], force: bool, unit: str = ""
) -> None:
    """Columns of text, or the same arrays by name in an .npz file. A(k, ω) has a column for each k-point.

    The bare bands, the Fermi surface and the MDCs are no functions of ω, and go into an .npz file only.
    """
    short, spectra = short_titles(results)[1], LatticeSpectra.of(spectra)
    first, unit = next(iter(short.values())), unit or unit_of(short)
    arrays = dict([("omega", first.omega), *_of_functions(results, first.omega), *_of_spectra(spectra)])
    is_npz = path.suffix.lower() == ".npz"
    for name, bands in spectra.bands.items() if is_npz or spectra.colours else ():
        arrays |= _by_orbital(f"A(k) {name}", bands.orbitals)
    if is_npz:
        with replacing(path, may_exist=force) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays, **dict(_over_k(spectra)))  # type: ignore[arg-type]
        return
    header, last = [f"at omega + i eta with eta = {first.eta}", *[f"energy unit: {unit}"] * bool(unit)], 0
    for name, array in arrays.items():
        start, last = last + 1, last + len(np.atleast_2d(array))
        header.append(f"column {start}: {name}" if start == last else f"columns {start}-{last}: {name}")
    for bands in list(spectra.bands.values())[:1]:
        header.append(
            "distance of each k-point along the path: " + " ".join(f"{x:.6g}" for x in bands.distance)
        )
        header.append("labels: " + ", ".join(f"{label} at {x:.6g}" for x, label in bands.ticks.items()))
    write_columns(path, np.vstack(list(arrays.values())).T, header, force)


def _of_functions(results: Results, omega: Array) -> Named:
    start, short = short_titles(results)
    curves = distinct_curves(short, couplings=True)
    if not all(np.array_equal(curve.result.omega, omega) for curve in curves):
        raise InputError("The results are on different frequencies, and do not fit one table. Add --key.")
    for curve, real_error in zip(curves, real_uncertainties(curves), strict=True):
        label, error = curve.label or start, curve.of(curve.result.uncertainty)
        yield from _with_error(f"Re {label}", curve.values.real, real_error, keeps_zeros=True)
        yield from _with_error(f"Im {label}", curve.values.imag, error, keeps_zeros=True)
    for curve in curves:  # after the others, whose columns scripts have counted
        if symbol_of(curve.result) == CHI and (
            quotient := over_omega(curve.result, curve.element, curve.sign)
        ):
            yield from _with_error(f"Im/omega {curve.label or start}", *quotient)


def _of_spectra(spectra: LatticeSpectra) -> Named:
    for name, spectrum in spectra.items():
        yield from _with_error(f"A {name}", spectrum.total, spectrum.total_uncertainty)
        values, errors = as_matrices(spectrum.values).real, as_matrices(spectrum.uncertainty)
        for i in range(values.shape[1]) if values.shape[1] > 1 else ():
            yield from _with_error(f"A {name}".strip() + f": orbital {i}", values[:, i, i], errors[:, i, i])
        if spectrum.k_resolved is not None:
            yield from _with_error(f"A(k) {name}", spectrum.k_resolved, spectrum.k_resolved_uncertainty)
        if spectrum.all_bands is not None:
            yield from _with_error(f"all bands {name}", spectrum.all_bands, spectrum.all_bands_uncertainty)
    for name, bands in spectra.bands.items():
        yield from _with_error(f"A(k) {name}", bands.values, bands.uncertainty)
    for name, cuts in spectra.uncorrelated.items():
        for label, cut in cuts.items():
            yield from _of_cut(f"uncorrelated {name}".strip() + f": {label}" * (label != UNCORRELATED), cut)
    for name, cut in spectra.measured.items():
        yield from _of_cut(f"measured {name}", cut)
    for name, cuts in spectra.edcs.items():
        for label, cut in cuts.items():
            yield from _of_cut(f"EDC {name}".strip() + f" at {label}", cut)


def _of_cut(name: str, cut: Cut) -> Named:
    yield from _with_error(name, cut.values, cut.uncertainty)
    yield from _by_orbital(name, cut.orbitals).items()


def _by_orbital(name: str, orbitals: Array | None) -> dict[str, Array]:
    several = () if orbitals is None or len(orbitals) < 2 else orbitals
    return {f"{name.strip()}: orbital {number}": values for number, values in enumerate(several)}


def _over_k(spectra: LatticeSpectra) -> Named:
    for name, bands in spectra.bands.items():
        yield from {"path k": bands.k, "path distance": bands.distance}.items()
        yield from {
            "path ticks": np.array([*bands.ticks]),
            "path labels": np.array([*bands.ticks.values()]),
        }.items()
        yield f"bare bands {name}".strip(), bands.bare
        for title, attribute in _OF_FERMI_POINTS.items():
            yield (
                f"{title} {name}".strip(),
                np.array([getattr(point, attribute) for point in bands.fermi_points]),
            )
    for name, cuts in spectra.mdcs.items():
        for energy, cut in cuts.items():
            yield from _of_cut(f"MDC {name}".strip() + f" at {energy:g}", cut)
    for name, surface in spectra.fermi_surfaces.items():
        yield from {"plane k": surface.k, "plane places": surface.places}.items()
        yield from _with_error(f"Fermi surface {name}", surface.values, surface.uncertainty)
        yield from _by_orbital(f"Fermi surface {name}", surface.orbitals).items()
        yield f"bare bands in the plane {name}".strip(), surface.bare


def _with_error(name: str, values: Array, errors: Array | None, keeps_zeros: bool = False) -> Named:
    """The values, and their error. One that is 0 throughout is unknown, and left out unless `keeps_zeros`."""
    yield name.strip(), values
    if errors is not None and (keeps_zeros or errors.any()):
        yield f"error of {name.strip()}", errors
