"""From curves and spectra to the lines that are drawn, and the labels of their axes."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...lattice.character import UNCORRELATED, group_name
from ...lattice.local import Spectrum
from ...lattice.spectra import LatticeSpectra
from ...numerics.arrays import as_matrices
from ...outcome.response import over_omega
from ...result import Result
from ..curves import CHI, GREEN, SIGMA, Curve, Place, label_of, real_uncertainties, response_sign, symbol_of
from .lines import Line
from .style import Units, colour

_SAME_SPECTRUM = 2e-3  # of the peak: less than the width of a line, and more than a converter's rounding
_SUM_ERRORS = 3  # chosen k-points lack the crystal's symmetry, so equal orbitals differ by that sum's error


def function_rows(curves: Sequence[Curve], units: Units) -> dict[str, list[Line]]:
    """Im and Re, and for a bosonic function χ″/ω, under the labels of their axes."""
    first, symbol = curves[0], symbol_of(curves[0].result)
    imaginary_label, factor = spectrum_axis(first.result, "ω", units, first.sign)
    real_label = units.of_function("Re Σ(ω) − Σ(∞)" if symbol == SIGMA else f"Re {symbol}(ω)", symbol)
    rows: dict[str, list[Line]] = {imaginary_label: [], real_label: []}
    for place, (curve, known_error) in enumerate(zip(curves, real_uncertainties(curves), strict=True)):
        result = curve.result
        line = partial(Line, result.omega, colour=colour(place), trusted=result.verdict.trusted)
        shift = curve.static.real * (symbol == SIGMA)
        opinions = [None if each is None else curve.of(each.values) for each in curve.opinions.values()]
        imaginary = [None if each is None else factor * each.imag for each in opinions]
        real = [None if each is None else each.real - shift for each in opinions]
        error = abs(factor) * curve.of(result.uncertainty)
        real_error = np.zeros(len(error)) if known_error is None else known_error
        is_definite = float(curve.is_diagonal and result.settings.kind != "signed")
        sign = is_definite * (factor * curve.sign * np.sign(result.omega) if symbol == CHI else 1.0)
        rows[imaginary_label].append(line(factor * curve.values.imag, error, sign=sign, others=imaginary))
        rows[real_label].append(line(curve.values.real - shift, real_error, others=real))
        if symbol == CHI and (quotient := over_omega(curve.result, curve.element, curve.sign)):
            rows.setdefault("χ″(ω) / ω", []).append(line(*quotient, sign=is_definite))
    return rows


def spectrum_lines(spectra: Mapping[str, Spectrum]) -> dict[str, Line]:
    """A(ω) of each distinct orbital, by its label."""
    lines: dict[str, Line] = {}
    for name, spectrum in spectra.items():
        values, errors = (
            np.diagonal(as_matrices(part), 0, 1, 2).real.T for part in (spectrum.values, spectrum.uncertainty)
        )
        of_sum = (
            0.0 if spectrum.sum_error is None or np.any(spectrum.unconverged) else spectrum.sum_error.max()
        )
        allowed = _SAME_SPECTRUM * values.max(axis=1) + _SUM_ERRORS * of_sum
        equal: dict[int, list[Place]] = {}
        for orbital, place in enumerate(_places(spectrum, len(values))):
            distances = {other: abs(values[other] - values[orbital]).max() for other in equal}
            alike = (other for other in equal if distances[other] <= allowed[other])
            equal.setdefault(next(alike, orbital), []).append(place)
        for orbital, places in equal.items():
            tone, label = colour(len(lines)), label_of(places).replace(", shell ", ", ")
            line = Line(spectrum.omega, values[orbital], errors[orbital], tone, 1.0, spectrum.trusted)
            lines[": ".join(filter(None, (name, label)))] = line
    return lines


def all_bands_lines(spectra: LatticeSpectra) -> dict[str, Line]:
    """Where some orbitals carry no Σ: the trace over all bands, over the correlated ones, and the others."""
    lines: dict[str, Line] = {}
    for name, each in spectra.items():
        if each.all_bands is None or each.all_bands_uncertainty is None:
            continue
        others = spectra.uncorrelated.get(name, {})
        curves = {
            "all bands": (each.all_bands, each.all_bands_uncertainty),
            "all correlated orbitals": (each.total, each.total_uncertainty),
        }
        if UNCORRELATED in others:
            curves[UNCORRELATED] = others[UNCORRELATED].values, others[UNCORRELATED].uncertainty
        for label, group in spectra.colours.items():
            cuts = [others.get(group_name((orbital,))) for orbital in group]
            if len(group) < len(others) - 1 and all(cuts):  # some of the uncorrelated orbitals
                curves[label] = tuple(np.sum([(cut.values, cut.uncertainty) for cut in cuts if cut], axis=0))
        for label, (values, errors) in curves.items():
            place = [*spectra.colours].index(label) if label in spectra.colours else -1 - len(lines)
            line = Line(each.omega, values, errors, colour(place), 1.0, each.trusted)
            lines[": ".join(filter(None, (name, label)))] = line
    return lines


def measured_lines(spectra: LatticeSpectra) -> dict[str, Line]:
    """A(ω) of all bands, through the Fermi function and the resolution."""
    return {
        ": ".join(filter(None, (name, "all bands, as measured"))): Line(
            cut.x, cut.values, cut.uncertainty, colour(-1 - place), 1.0, spectra[name].trusted
        )
        for place, (name, cut) in enumerate(spectra.measured.items())
    }


def spectrum_axis(result: Result, of: str, units: Units, sign: float | None = None) -> tuple[str, float]:
    """The label, and the factor on Im f. χ is drawn positive at ω > 0; `sign` is its `response_sign`."""
    symbol = symbol_of(result)
    if symbol == GREEN:
        return units.inverse(f"A({of}) = −Im G / π"), -1 / np.pi
    if symbol == CHI and (sign or response_sign(result)) > 0:
        return f"Im χ({of})", 1.0
    return units.of_function(f"−Im {symbol}({of})", symbol), -1.0


def _places(spectrum: Spectrum, count: int) -> list[Place]:
    sizes = spectrum.shell_sizes or (count,)
    return [
        (f"shell {shell}" * (len(sizes) > 1), (orbital, orbital) if size > 1 else None)
        for shell, size in enumerate(sizes)
        for orbital in range(size)
    ]
