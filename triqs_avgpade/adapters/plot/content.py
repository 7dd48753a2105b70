"""From curves and spectra to the lines that are drawn, and the labels of their axes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...dyson import Spectrum
from ...numerics.arrays import as_matrices
from ...result import Result
from ..curves import CHI, GREEN, SIGMA, Curve, real_uncertainties, symbol_of
from ..second_opinion import Opinions
from .lines import Line
from .style import Units, colour


def function_rows(
    curves: Sequence[Curve], others: Mapping[int, Opinions], units: Units
) -> dict[str, list[Line]]:
    """Im and Re. `others` has the second opinions by the id of a curve's source."""
    symbol = symbol_of(curves[0].result)
    imaginary_label, factor = spectrum_axis(curves[0].result, "ω", units)
    real_label = units.of_function("Re Σ(ω) − Σ(∞)" if symbol == SIGMA else f"Re {symbol}(ω)", symbol)
    rows: dict[str, list[Line]] = {imaginary_label: [], real_label: []}
    for place, (curve, real_error) in enumerate(zip(curves, real_uncertainties(curves), strict=True)):
        omega, shift = curve.result.omega, curve.static.real * (symbol == SIGMA)
        opinions = [
            None if each is None else curve.of(each.values) for each in others[id(curve.source)].values()
        ]
        imaginary = [None if each is None else factor * each.imag for each in opinions]
        real = [None if each is None else each.real - shift for each in opinions]
        error = abs(factor) * curve.of(curve.result.uncertainty)
        real_error = np.zeros(len(omega)) if real_error is None else real_error
        is_positive = curve.is_diagonal and symbol in (SIGMA, GREEN)
        rows[imaginary_label].append(
            Line(omega, factor * curve.values.imag, error, colour(place), is_positive, imaginary)
        )
        rows[real_label].append(
            Line(omega, curve.values.real - shift, real_error, colour(place), False, real)
        )
    return rows


def spectrum_lines(spectra: Mapping[str, Spectrum]) -> dict[str, Line]:
    """A(ω) of each distinct orbital, by its label."""
    lines: dict[str, Line] = {}
    for name, spectrum in spectra.items():
        values, errors = (
            np.diagonal(as_matrices(part), 0, 1, 2).real.T for part in (spectrum.values, spectrum.uncertainty)
        )
        equal: dict[int, list[str]] = {}
        for orbital, row in enumerate(values):
            first = next((other for other in equal if np.allclose(values[other], row, 1e-6, 0)), orbital)
            equal.setdefault(first, []).append(str(orbital))
        for orbital, group in equal.items():
            inside = f"orbital{'s' * (len(group) > 1)} {', '.join(group)}" * (len(values) > 1)
            line = Line(spectrum.omega, values[orbital], errors[orbital], colour(len(lines)), True)
            lines[": ".join(filter(None, (name, inside)))] = line
    return lines


def spectrum_axis(result: Result, of: str, units: Units) -> tuple[str, float]:
    """The label, and the factor on Im f. Both conventions for χ are drawn positive at ω > 0."""
    symbol = symbol_of(result)
    if symbol == GREEN:
        return units.inverse(f"A({of}) = −Im G / π"), -1 / np.pi
    if symbol == CHI and result.spectrum @ np.sign(result.omega) < 0:
        return f"Im χ({of})", 1.0
    return units.of_function(f"−Im {symbol}({of})", symbol), -1.0
