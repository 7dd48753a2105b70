"""Several calculations that differ in one parameter, such as U or T, for one table and one figure.

    results and their spectra, or transport → a `Calculation` each → `Series` → table, figure, arrays

A `Calculation` holds only numbers and text, so that the workflow can keep it in a file between its jobs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..lattice.coefficients import QUANTITIES, Transport, temperature_of
from ..lattice.local import Spectrum
from ..lattice.spectra import LatticeSpectra
from ..numerics.arrays import Array
from ..outcome.labels import Results, printable, short_titles, split_k_meshes
from ..outcome.stored import as_result
from .curves import distinct_curves, unit_of
from .numbers import ENERGIES, GAP, RATE, RESPONSE, SLOPE, WEIGHT, rounded, with_error
from .plot.content import measured_lines, spectrum_axis, spectrum_lines
from .plot.style import Units
from .table import Row, Table, rows_of, table_of
from .table_formats import NONE, no_formula

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEMPERATURE = "T"
_SAME_BETA = 1e-4  # relative: text files round the frequencies
_OF_TRANSPORT = ("resistivity", "seebeck", "thermal_conductivity", "lorenz_number")


@dataclass(frozen=True)
class Trace:
    """A spectrum: `values` and their standard `errors` at `x`, all of shape (n,). `name` is its function."""

    x_label: str
    y_label: str
    name: str
    x: Array
    values: Array
    errors: Array


@dataclass(frozen=True)
class Number:
    """A `quantity` such as Z, of the function or direction `name`. A `bound`, "<" or ">", has no error."""

    quantity: str
    name: str
    value: float
    error: float
    is_doubted: bool = False
    bound: str = ""


@dataclass(frozen=True)
class Calculation:
    """What a series shows of one result.

    Attributes
    ----------
    label
        The parameter's value as the user wrote it, or a name.
    beta, unit
        1/T, or None if it is not known; and the name of the energy unit.
    traces, numbers
        What is drawn.
    rows
        Those of the table. Transport has none, and its table is made of the `numbers`.
    notes, doubts
        Those of the lattice.
    """

    label: str
    beta: float | None
    unit: str
    traces: list[Trace] = field(default_factory=list)
    numbers: list[Number] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Series:
    """What `series` returns. ``print`` it for the table.

    Attributes
    ----------
    calculations
        In the order of the parameter.
    name
        What their labels are, such as "U" or "file".
    by_temperature
        Whether the parameter is T, and not the label.
    """

    calculations: list[Calculation]
    name: str
    by_temperature: bool = False

    @property
    def against(self) -> str:
        """The parameter's name, as on the axes."""
        return next(iter(self._columns()))

    @property
    def labels(self) -> list[str]:
        """The parameter of each calculation, as text."""
        return self._columns()[self.against]

    @property
    def values(self) -> list[float] | None:
        """The same as numbers; None if the labels are no numbers."""
        return self._temperatures() if self.by_temperature else _as_numbers(self.labels)

    def __str__(self) -> str:
        return str(self.table())

    def table(self) -> Table:
        """A row for each result and function, or direction. It has ``as_csv()`` and ``as_latex()``."""
        if not self.calculations[0].rows:
            return self._transport_table()
        rows = [
            replace(row, warnings=row.warnings + each.doubts)
            for each in self.calculations
            for row in each.rows
        ]
        counts = [len(each.rows) for each in self.calculations]
        leading = {heading: np.repeat(cells, counts).tolist() for heading, cells in self._columns().items()}
        return table_of(rows, self.calculations[0].unit, leading, self._notes())

    def plot(
        self,
        path: str | Path | None = None,
        *,
        title: str = "",
        omega_range: tuple[float, float] | None = None,
    ) -> "Figure":
        """Draw the spectra with their bands, and the numbers against the parameter.

        Parameters
        ----------
        path
            Where to save the figure: a name that ends in .png, .pdf or .svg.
        title
            A heading.
        omega_range
            The lowest and the highest ω that are shown. By default, all windows.
        """
        from .plot.series import draw_series

        return draw_series(self, path, title, omega_range)

    def arrays(self) -> dict[str, Array]:
        """The figure's numbers, by their labels.

        The parameter and each quantity have an entry for each calculation, which is NaN where it has none.
        The names of the first calculation's spectra begin with "0: ", and so on.
        """
        arrays: dict[str, Array] = {}
        for place, each in enumerate(self.calculations):
            for trace in each.traces:
                name = f"{trace.y_label} {trace.name}".strip()
                parts = {trace.x_label: trace.x, name: trace.values, f"error of {name}": trace.errors}
                arrays |= {f"{place}: {part}": array for part, array in parts.items()}
            for number in each.numbers:
                name = f"{number.quantity} {number.name}".strip()
                for part, value in _named_parts(name, number).items():
                    arrays.setdefault(part, np.full(len(self.calculations), np.nan))[place] = value
        return {"parameter": np.array(self.values or self.labels), "against": np.array(self.against)} | arrays

    def _temperatures(self) -> list[float]:
        return [temperature_of(each.beta, each.unit)[0] for each in self.calculations if each.beta]

    def _columns(self) -> dict[str, list[str]]:
        """By their headings, the cells that tell the calculations apart. The parameter comes first."""
        labels = {printable(self.name): [printable(each.label) for each in self.calculations]}
        if not self.by_temperature and _n_temperatures(self.calculations) < 2:
            return labels
        heading = printable(Units(temperature_of(1, self.calculations[0].unit)[1]).energy(TEMPERATURE))
        heading += " from β" * (heading in labels)
        temperatures = {heading: [f"{float(f'{each:.4g}'):g}" for each in self._temperatures()]}
        return temperatures | labels if self.by_temperature else labels | temperatures

    def _notes(self) -> list[str]:
        """The lines that all calculations have, and then one for each with its others."""
        notes = [each.notes for each in self.calculations]
        common = [note for note in notes[0] if all(note in each for each in notes)]
        others = ["; ".join(note for note in each if note not in common) for each in notes]
        return common + [
            f"{self.against} = {label}: {line}"
            for label, line in zip(self.labels, others, strict=True)
            if line
        ]

    def _transport_table(self) -> Table:
        columns, marks = self._columns(), dict[str, str]()
        quantities = list(
            dict.fromkeys(each.quantity for entry in self.calculations for each in entry.numbers)
        )
        first = [*columns, "direction"]
        pairs = [name for quantity in quantities for name in (quantity, f"error of {quantity}")]
        rows, records = [], [[*map(no_formula, first), *pairs, "bound", "warnings"]]
        for each, *cells in zip(self.calculations, *columns.values(), strict=True):
            marked = " ".join(marks.setdefault(doubt, f"[{len(marks) + 1}]") for doubt in each.doubts)
            for direction in dict.fromkeys(number.name for number in each.numbers):
                own = {number.quantity: number for number in each.numbers if number.name == direction}
                names, numbers = [*cells, direction or NONE], list(map(own.get, quantities))
                rows.append([*names, *map(_cell, numbers), marked or "none"])
                bound = "".join(f"{one.quantity} {_cell(one)}" for one in own.values() if one.bound)
                digits = [part for number in numbers for part in _digits(number)]
                records.append([*map(no_formula, names), *digits, bound, no_formula(" | ".join(each.doubts))])
        remarks = [*self._notes(), "± is one standard error, from Σ and from the sum over k."]
        remarks += [f"{mark} warning: {doubt}" for doubt, mark in marks.items()]
        return Table([*first, *quantities, "warnings"], rows, remarks, records=records, n_names=len(first))


def series(
    results: Mapping[Any, Results | Transport],
    against: str | None = None,
    *,
    unit: str = "",
    spectra: Mapping[Any, Spectrum | Mapping[str, Spectrum]] | None = None,
) -> Series:
    """Put several results side by side, for one table and one figure.

    Parameters
    ----------
    results
        By the value of the parameter, or by any name: one result, or a dict of blocks, as from
        `continue_gf`, `continue_archive` or `read_continued`. Or for each, what `transport` gave.
    against
        The name of the parameter whose values are the keys, such as ``"U (eV)"``. ``"T"`` is the results'
        own temperature, and that is the default where they differ in it.
    unit
        The name of the energy unit; by default the stored one. Nothing is converted.
    spectra
        For some or all of the keys, what `lattice_spectra` gave. It adds A(ω).

    Returns
    -------
    Series
        With the methods ``table()``, ``plot(path)`` and ``arrays()``.
    """
    if not isinstance(results, Mapping) or not results:
        raise InputError("Give a dict from the parameter's values to the results, as in {2.0: a, 2.5: b}.")
    if len({isinstance(each, Transport) for each in results.values()}) > 1:
        raise InputError("Some of these are results and others their transport. Make a series of each kind.")
    if foreign := [key for key in spectra or () if key not in results]:
        raise InputError(f"There is no result for {foreign[0]!r}. Give the spectra the keys of the results.")
    stored = [unit_of(short_titles(each)[1]) for each in results.values() if not isinstance(each, Transport)]
    unit, calculations = common_unit(stored, unit), []
    for key, each in results.items():
        label = f"{key:.10g}" if isinstance(key, float) else str(key)
        if isinstance(each, Transport):
            calculations.append(calculation_of_transport(label, each))
        else:
            calculations.append(calculation_of(label, each, unit, (spectra or {}).get(key)))
    return arranged(calculations, "key", against)


def arranged(calculations: Sequence[Calculation], name: str, against: str | None) -> Series:
    """The series of these calculations, in the order of its parameter.

    `against` is the name of the parameter whose values are their labels, or "T" for their temperature. None
    is T if each has another, or if some have and the labels are no numbers. `name` is what the labels are
    called unless `against` names them.
    """
    common_unit([each.unit for each in calculations])
    count = _n_temperatures(calculations)
    if against == TEMPERATURE and not count:
        raise InputError("The temperature of some results is not known. Give the parameter and its values.")
    if against is None:
        are_names = _as_numbers([each.label for each in calculations]) is None
        against = TEMPERATURE if count > 1 and (count == len(calculations) or are_names) else None
    by_temperature = against == TEMPERATURE
    return in_order(
        Series(list(calculations), name if by_temperature else str(against or name), by_temperature)
    )


def in_order(found: Series) -> Series:
    """The same with a rising parameter. Labels that are no numbers keep their order."""
    if found.values is None:
        return found
    return replace(
        found, calculations=[found.calculations[i] for i in np.argsort(found.values, kind="stable")]
    )


def common_unit(stored: Sequence[str], given: str = "") -> str:
    """The name of the energy unit: that which is `given`, or else the one that the results have stored."""
    if len(units := sorted(set(stored) - {""})) > 1:
        raise InputError(
            f"The results are in {' and '.join(map(repr, units))}, and nothing is converted. "
            "Continue them all in one unit."
        )
    return given or "".join(units)


def calculation_of(
    label: str,
    results: Results,
    unit: str,
    spectra: Spectrum | Mapping[str, Spectrum] | None = None,
    self_energy: bool = True,
) -> Calculation:
    """Each distinct diagonal element with its row, its numbers and its spectrum; and A(ω) of each orbital.

    The arguments are those of `plot_results`.
    """
    _, short = short_titles(results)
    if split_k_meshes(short)[1]:
        raise InputError("A series is made of local functions, and this one is on a k-mesh. Plot it alone.")
    units, lattice = Units(unit), LatticeSpectra.of(spectra)
    omega, beta = units.energy("ω"), as_result(next(iter(short.values()))).beta
    found = Calculation(label, beta, unit, notes=_texts(lattice.notes), doubts=_texts(lattice.doubts))
    for curve, row in zip(distinct_curves(short), rows_of(results), strict=True):
        found.rows.append(replace(row, name=printable(curve.label) or row.name))  # without the key
        # An insulator has no Z, and the gap of its A(ω) says more than that of its Σ.
        drawn = [GAP] * (not lattice.local) if GAP in row.numbers else [WEIGHT, RATE, RESPONSE, SLOPE]
        for name in filter(row.numbers.__contains__, drawn):
            quantity = units.energy(name) if name in ENERGIES else name
            found.numbers.append(Number(quantity, curve.label, *row.numbers[name], bool(row.warnings)))
        if self_energy:
            y_label, factor = spectrum_axis(curve.result, "ω", units, curve.sign)
            values, errors = factor * curve.values.imag, abs(factor) * curve.of(curve.result.uncertainty)
            found.traces.append(Trace(omega, y_label, curve.label, curve.result.omega, values, errors))
    for name, spectrum in lattice.items():
        if spectrum.gap:
            found.numbers.append(
                Number(units.energy("gap of A(ω)"), name, *spectrum.gap, bool(lattice.doubts))
            )
    for name, line in (spectrum_lines(lattice) | measured_lines(lattice)).items():
        found.traces.append(
            Trace(omega, units.inverse("A(ω)"), name, line.omega, line.values, line.uncertainty)
        )
    return found


def calculation_of_transport(label: str, transport: Transport) -> Calculation:
    """ρ, S, κ and L in each distinct direction, and σ(Ω). Where ρ has only a bound, that stands alone."""
    unit, is_doubted = transport.energy_unit, bool(transport.doubts)
    beta = temperature_of(1, unit)[0] / transport.temperature
    found = Calculation(label, beta, unit, notes=_texts(transport.notes), doubts=_texts(transport.doubts))
    for direction, i in transport.axes.items():
        bound = transport.bounds.get(i)
        for name in ("resistivity",) if bound else _OF_TRANSPORT:
            tensor = getattr(transport, name)
            value, error = (bound.value, 0.0) if bound else (tensor.value[i, i], tensor.total_error[i, i])
            quantity, side = f"{QUANTITIES[name][1]} ({tensor.unit})", bound.side if bound else ""
            found.numbers.append(Number(quantity, direction, float(value), float(error), is_doubted, side))
        if optical := transport.optical:
            sigma, order = optical.conductivity, np.argsort(optical.frequencies)
            labels = Units(unit).energy("Ω"), f"Re σ ({sigma.unit})", direction
            spectrum = optical.frequencies[order], sigma.value[order, i, i], sigma.total_error[order, i, i]
            found.traces.append(Trace(*labels, *spectrum))
    return found


def _texts(remarks: Sequence[str]) -> list[str]:
    return list(map(printable, remarks))


def _cell(number: Number | None) -> str:
    if number is None:
        return NONE
    if number.bound:
        return f"{number.bound} {float(f'{number.value:.2g}'):g}"
    return with_error(number.value, number.error)


def _digits(number: Number | None) -> list[str]:
    """The value and the error for a CSV file. A bound has neither."""
    if number is None or number.bound:
        return ["", ""]
    *parts, power = rounded(number.value, number.error)
    return [part and part + power for part in parts]


def _named_parts(name: str, number: Number) -> dict[str, float]:
    if number.bound:
        return {f"{'upper' if number.bound == '<' else 'lower'} bound of {name}": number.value}
    return {name: number.value, f"error of {name}": number.error}


def _as_numbers(labels: Sequence[str]) -> list[float] | None:
    try:
        numbers = [float(label) for label in labels]
    except ValueError:
        return None
    return numbers if math.isfinite(4 * sum(map(abs, numbers))) else None  # with room for an axis' margins


def _n_temperatures(calculations: Sequence[Calculation]) -> int:
    """How many distinct ones there are; 0 if one is not known."""
    betas = [each.beta for each in calculations if each.beta]
    if len(betas) < len(calculations):
        return 0
    return 1 + int((np.diff(np.log(sorted(betas))) > _SAME_BETA).sum())
