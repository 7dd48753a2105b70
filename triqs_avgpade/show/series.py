"""Several calculations that differ in one parameter, such as U or T, for one table and one figure.

    results, spectra, transport → `Findings` of each `Calculation` → `Series` → table, figure, arrays

`Findings` are plain numbers, so that the workflow can keep them in a file between its jobs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..lattice.local import Spectrum
from ..lattice.spectra import LatticeSpectra
from ..numerics.arrays import Array
from ..outcome.labels import Results, labelled, printable, short_titles, split_k_meshes
from ..outcome.stored import as_result
from .curves import distinct_curves, unit_of
from .numbers import ENERGIES, GAP, RATE, RESPONSE, SLOPE, WEIGHT
from .plot.content import spectrum_axis, spectrum_lines
from .plot.style import Units
from .table import Row, Table, rows_of, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEMPERATURE = "T"
_SAME_BETA = 1e-6  # relative: text files round the frequencies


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
class Estimate:
    """A number such as Z, of the function or direction `name`. A `bound`, "<" or ">", has no error."""

    quantity: str
    name: str
    value: float
    error: float
    bound: str = ""
    is_doubted: bool = False


@dataclass(frozen=True)
class Findings:
    """What a series shows of one calculation. `+` joins those of Σ, of A(ω) and of transport."""

    traces: list[Trace] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(*(getattr(self, part.name) + getattr(other, part.name) for part in fields(self)))


@dataclass(frozen=True)
class Calculation:
    """`label` is the parameter's value as the user wrote it, or a name. `beta` is None if it is not known."""

    label: str
    beta: float | None
    findings: Findings


@dataclass(frozen=True)
class Series:
    """Calculations in the order of their parameter. ``print`` it for the table.

    Attributes
    ----------
    calculations
        Each has a `label`, its `beta`, and its `findings`.
    name
        What the calculations' labels are, such as "U" or "file".
    unit
        The name of the energy unit; empty if there is none.
    by_temperature
        Whether the parameter is T, and not the label.
    """

    calculations: list[Calculation]
    name: str
    unit: str = ""
    by_temperature: bool = False

    @property
    def against(self) -> str:
        """The parameter's name, as on the axes."""
        return self._temperatures()[0] if self.by_temperature else self.name

    @property
    def values(self) -> list[float] | None:
        """The parameter of each calculation; None if the labels are no numbers."""
        return self._temperatures()[1] if self.by_temperature else _numbers(self.labels)

    @property
    def labels(self) -> list[str]:
        """The `values` as text."""
        return self._columns()[0][1]

    def _temperatures(self) -> tuple[str, list[float]]:
        found = [temperature_of(each.beta, self.unit) for each in self.calculations if each.beta]
        return Units(found[0][1]).energy(TEMPERATURE), [value for value, _ in found]

    def _columns(self) -> list[tuple[str, list[str]]]:
        """The headings and cells that tell the calculations apart, those of the parameter first."""
        columns = [(self.name, [each.label for each in self.calculations])]
        if self.by_temperature or _n_temperatures(self.calculations) > 1:
            heading, values = self._temperatures()
            heading += " of the result" * (heading == self.name)
            columns.insert(0 if self.by_temperature else 1, (heading, [f"{value:.4g}" for value in values]))
        return columns

    def __str__(self) -> str:
        return str(self.table())

    def table(self) -> Table:
        """A row for each result and function. It has ``as_csv()`` and ``as_latex()``."""
        rows = [
            replace(row, warnings=[*row.warnings, *map(printable, each.findings.doubts)])
            for each in self.calculations
            for row in each.findings.rows
        ]
        counts = [len(each.findings.rows) for each in self.calculations]
        leading = {heading: np.repeat(cells, counts).tolist() for heading, cells in self._columns()}
        return table_of(
            rows, self.unit, leading, self._notes([each.findings.notes for each in self.calculations])
        )

    def arrays(self) -> dict[str, Array]:
        """The numbers of the figure. The names of the first calculation's spectra begin with "0: "."""
        arrays = {self.against: np.array(self.values or self.labels)}
        for place, each in enumerate(self.calculations):
            for trace in each.findings.traces:
                name = f"{trace.y_label} {trace.name}".strip()
                parts = {trace.x_label: trace.x, name: trace.values, f"error of {name}": trace.errors}
                arrays |= {f"{place}: {part}": array for part, array in parts.items()}
            for estimate in each.findings.estimates:
                name = f"{estimate.quantity} {estimate.name}".strip()
                name = {"": name, "<": f"upper bound of {name}", ">": f"lower bound of {name}"}[
                    estimate.bound
                ]
                for part, number in ((name, estimate.value), (f"error of {name}", estimate.error)):
                    arrays.setdefault(part, np.full(len(self.calculations), np.nan))[place] = number
        return arrays

    def _notes(self, notes: Sequence[list[str]]) -> list[str]:
        """The lines that all calculations have, and then one for each with its others."""
        common = [note for note in notes[0] if all(note in each for each in notes)]
        others = ["; ".join(note for note in each if note not in common) for each in notes]
        own = [
            f"{self.against} = {label}: {line}"
            for label, line in zip(self.labels, others, strict=True)
            if line
        ]
        return list(map(printable, common + own))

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
        from .plot.series import draw_series  # Matplotlib is slow to load

        return draw_series(self, path, title, omega_range)


def series(
    results: Mapping[Any, Results],
    against: str | None = None,
    *,
    unit: str = "",
    spectra: Mapping[Any, Any] | None = None,
) -> Series:
    """Put several results side by side, for one table and one figure.

    Parameters
    ----------
    results
        By the value of the parameter, or by any name: one result, or a dict of blocks, as from
        `continue_gf`, `continue_archive` or `read_continued`.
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
        With the methods ``table()`` and ``plot(path)``.
    """
    if not isinstance(results, Mapping) or not results:
        raise InputError("Give a dict from the parameter's values to the results, as in {2.0: a, 2.5: b}.")
    if foreign := [key for key in spectra or () if key not in results]:
        raise InputError(f"There is no result for {foreign[0]!r}. Give all dicts the keys of the results.")
    unit = common_unit([unit_of(labelled(each)) for each in results.values()], unit)
    calculations = []
    for key, each in results.items():
        findings = findings_of_results(each, unit) + findings_of_spectra((spectra or {}).get(key), unit)
        label = f"{key:.10g}" if isinstance(key, float) else str(key)
        calculations.append(Calculation(label, beta_of(each), findings))
    if against is None or against == TEMPERATURE:
        return arranged(calculations, "parameter", unit, by_temperature=None if against is None else True)
    return arranged(calculations, str(against), unit, by_temperature=False)


def arranged(
    calculations: Sequence[Calculation], name: str, unit: str, by_temperature: bool | None
) -> Series:
    """The series of calculations whose labels are values of the parameter `name`.

    With `by_temperature` it goes against T instead. None does that if each has another temperature, or if
    some have and the labels are no numbers.
    """
    values, n_temperatures = _numbers([each.label for each in calculations]), _n_temperatures(calculations)
    if by_temperature is None:
        by_temperature = n_temperatures > 1 and (n_temperatures == len(calculations) or values is None)
    if by_temperature and not n_temperatures:
        raise InputError("The temperature of some results is not known. Give the parameter and its values.")
    if by_temperature:
        values = Series(list(calculations), name, unit, by_temperature).values
    order = range(len(calculations)) if values is None else np.argsort(values, kind="stable")
    ordered = [calculations[place] for place in order]
    return Series(ordered, name, unit, by_temperature)


def common_unit(stored: Sequence[str], given: str) -> str:
    """The name of the energy unit: that which is `given`, or else the one that the results have stored."""
    if len(units := sorted(set(stored) - {""})) > 1:
        raise InputError(
            f"The results are in {' and '.join(map(repr, units))}, and nothing is converted. "
            "Continue them all in one unit."
        )
    return given or "".join(units)


def beta_of(results: Results) -> float | None:
    return as_result(next(iter(labelled(results).values()))).beta


def findings_of_spectra(spectra: Spectrum | Mapping[str, Spectrum] | None, unit: str) -> Findings:
    """A(ω) of each distinct orbital, and the lattice's checks."""
    found, units = LatticeSpectra.of(spectra), Units(unit)
    traces = [
        Trace(units.energy("ω"), units.inverse("A(ω)"), name, line.omega, line.values, line.uncertainty)
        for name, line in spectrum_lines(found).items()
    ]
    return Findings(traces, notes=list(found.notes), doubts=list(found.doubts))


def findings_of_results(results: Results, unit: str, with_spectra: bool = True) -> Findings:
    """Each distinct diagonal element's row of the table, the numbers of that to draw, and its spectrum."""
    _, short = short_titles(results)
    if split_k_meshes(short)[1]:
        raise InputError("A series is made of local functions, and this one is on a k-mesh. Plot it alone.")
    units, found = Units(unit), Findings()
    for curve, row in zip(distinct_curves(short), rows_of(results), strict=True):
        found.rows.append(replace(row, name=printable(curve.label) or row.name))  # without the key
        if with_spectra:
            label, factor = spectrum_axis(curve.result, "ω", units, curve.sign)
            spectrum = factor * curve.values.imag, abs(factor) * curve.of(curve.result.uncertainty)
            found.traces.append(Trace(units.energy("ω"), label, curve.label, curve.result.omega, *spectrum))
        for name in (
            (GAP,) if GAP in row.numbers else (WEIGHT, RATE, RESPONSE, SLOPE)
        ):  # an insulator has no Z
            if name in row.numbers:
                quantity = units.energy(name) if name in ENERGIES else name
                doubted = bool(row.warnings)
                found.estimates.append(
                    Estimate(quantity, curve.label, *row.numbers[name], is_doubted=doubted)
                )
    return found


def temperature_of(beta: float, unit: str) -> tuple[float, str]:
    """T and its unit: kelvin if the energy unit is eV, and otherwise that unit."""
    return (11604.518 / beta, "K") if unit == "eV" else (1 / beta, unit)


def _numbers(labels: Sequence[str]) -> list[float] | None:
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
