"""What the figure holds, top to bottom. A section is a strip of the page with a height."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...lattice.local import MOST_IN_A_MAP
from ...lattice.spectra import LatticeSpectra
from ...numerics.arrays import Array, as_matrices
from ...outcome.stored import common_trusted_range
from ...result import Result
from ..curves import Curve, Opinions, symbol_of
from ..numbers import ENERGIES, IN_LEGEND, numbers_of
from .content import all_bands_lines, function_rows, measured_lines, spectrum_axis, spectrum_lines
from .cuts import draw_cut_row
from .diagnostics import draw_diagnostics
from .lines import Line, draw_rows, zoom_of
from .maps import Map, bare_style, draw_fermi_surface, draw_map, k_path, parts_by_colour
from .style import BAND, BAND_ALPHA, OTHER_LINES, TRUSTED, Units, View, add_legend, colour

_ROW, _AXIS, _DIAGNOSTICS, _MAPS, _LEGEND_LINE = 1.95, 0.45, 1.9, 3.9, 0.19  # inches
_CUTS, _FOR_A_CUT = 2.4, 0.3  # inches
_LONE_ROW = 2.6  # inches, for A(ω) without Σ above it
_LETTERS_IN_LEGEND = 125  # across the page

Entries = list[tuple[Any, str]]


@dataclass(frozen=True)
class Section:
    height: float
    draw: Callable[[SubFigure], object]


def curve_sections(curves: Sequence[Curve], spectra: LatticeSpectra, view: View) -> list[Section]:
    """Functions of one kind, overlaid, and below them what Dyson's equation makes of them."""
    units = view.units
    first, rows = curves[0].result, function_rows(curves, units)
    entries = [(_handle(colour(place)), _label(curve, units)) for place, curve in enumerate(curves)]
    has_band = any(curve.result.uncertainty.any() for curve in curves)
    key = _key(first, has_band, units, _opinion_entries([curve.opinions for curve in curves]))

    lines = spectrum_lines(spectra)
    if lines and list(lines) == [curve.label for curve in curves[: len(lines)]]:  # the colours mean the same
        rows[units.inverse("A(ω)")], lines = list(lines.values()), {}
    below = _spectrum_rows(lines, spectra, first, view, _ROW) + _k_resolved(spectra, first, view)
    return [_legend(entries), _legend(key), _rows(rows, first, view, _ROW), *below]


def spectrum_sections(spectra: LatticeSpectra, like: Result, view: View) -> list[Section]:
    """What Dyson's equation gave, without the self-energies, of which `like` is one."""
    lines = spectrum_lines(spectra)
    has_band = any(line.uncertainty.any() for line in lines.values())
    key = [_legend(_key(like, has_band, view.units, []))] if lines else []
    return key + _spectrum_rows(lines, spectra, like, view, _LONE_ROW) + _k_resolved(spectra, like, view)


def diagnostic_sections(curves: Sequence[Curve], units: Units) -> list[Section]:
    """The row of diagnostics. There is none for a constant, or for a file that does not hold the input."""
    if not any(len(curve.result.z) for curve in curves):
        return []
    return [Section(_DIAGNOSTICS, partial(draw_diagnostics, curves=curves, units=units))]


def k_mesh_section(name: str, results: Sequence[Result], dims: Sequence[int] | None, view: View) -> Section:
    """The trace at each k-point. Its error is the sum of the orbitals', which is an upper bound."""
    points, ticks = k_path(dims, len(results))
    label, factor = spectrum_axis(results[0], "k, ω", view.units)

    def traces(attribute: str) -> Array:
        return np.array([np.trace(as_matrices(getattr(results[k], attribute)), 0, 1, 2) for k in points])

    spectra, errors = factor * traces("values").imag, abs(factor) * traces("uncertainty")
    title = f"{name or label.partition(')')[0] + ')'} at {_eta(results[0], view.units)}"
    trusted = common_trusted_range([results[k] for k in points])
    return _map(Map(results[0].omega, spectra, errors, label, title, ticks, trusted), view)


def _spectrum_rows(
    lines: dict[str, Line], spectra: LatticeSpectra, like: Result, view: View, height: float
) -> list[Section]:
    """A(ω) by orbital, and its sum over all bands, each below a legend of its own."""
    sections = []
    for quantity, named in (
        ("A(ω)", lines),
        ("Tr A(ω)", all_bands_lines(spectra)),
        ("I(ω)", measured_lines(spectra)),
    ):
        if named:
            entries = [(_handle(line.colour), label or "A") for label, line in named.items()]
            sections.append(_legend(entries + _experiment(spectra, view.units) * (quantity == "I(ω)")))
            sections.append(_rows({view.units.inverse(quantity): list(named.values())}, like, view, height))
    return sections


def _k_resolved(spectra: LatticeSpectra, like: Result, view: View) -> list[Section]:
    sections, quantity = [], view.units.inverse("A(k, ω)")
    for name, each in spectra.items():
        values, errors = each.k_resolved, each.k_resolved_uncertainty
        if values is not None and errors is not None and len(values) <= MOST_IN_A_MAP:
            sections.append(
                _map(Map(each.omega, values, errors, quantity, name or "A(k, ω)", {}, each.trusted), view)
            )
    symbol, groups, units = "I" if spectra.experiment else "A", spectra.colours, view.units
    quantity, has_maps = units.inverse(f"{symbol}(k, ω)"), bool(spectra.bands or spectra.fermi_surfaces)
    if has_maps or spectra.edcs:
        key: Entries = [(Patch(color=colour(place)), name) for place, name in enumerate(groups)]
        key += [(Line2D([], [], **bare_style(bool(groups))), "bands without Σ")] * has_maps
        sections.append(_legend([*key, (Patch(alpha=0), _eta(like, units)), *_experiment(spectra, units)]))
    for name, bands in spectra.bands.items():
        title = _titled(f"{symbol}(k, ω)", name, len(spectra.bands))
        along_path = bands.distance, bands.bare, bands.focus, parts_by_colour(bands.orbitals, groups)
        shown = Map(
            bands.omega,
            bands.values,
            bands.uncertainty,
            quantity,
            title,
            bands.ticks,
            bands.trusted,
            *along_path,
        )
        sections.append(_map(shown, view))
    for name in (names := dict.fromkeys([*spectra.mdcs, *spectra.edcs])):
        path = spectra.bands.get(name)
        draw = partial(
            draw_cut_row,
            edcs=spectra.edcs.get(name, {}),
            mdcs={_at(energy, units): cut for energy, cut in spectra.mdcs.get(name, {}).items()},
            groups=groups,
            omega_range=view.omega_range or (path and path.focus) or (like.omega.min(), like.omega.max()),
            ticks=path.ticks if path else {},
            labels=(units.energy("ω"), quantity, _titled("", name, len(names))),
        )
        most = max(len(cuts.get(name, ())) for cuts in (spectra.edcs, spectra.mdcs))
        sections.append(Section(_CUTS + _FOR_A_CUT * min(most, 12), draw))
    for name, surface in spectra.fermi_surfaces.items():
        title, quantity = (
            _titled("Fermi surface", name, len(spectra.fermi_surfaces)),
            units.inverse(f"{symbol}(k, 0)"),
        )
        draw = partial(draw_fermi_surface, surface=surface, groups=groups, title=title, quantity=quantity)
        sections.append(Section(_MAPS, draw))
    return sections


def _experiment(spectra: LatticeSpectra, units: Units) -> Entries:
    given = {
        "Fermi function at kT =": spectra.experiment.temperature,
        "resolution": spectra.experiment.resolution,
    }
    return [
        (Patch(alpha=0), f"{name} {value:.3g} {units.name}".strip())
        for name, value in given.items()
        if value is not None
    ]


def _at(energy: float, units: Units) -> str:
    return f"ω = {'−' * (energy < 0)}{abs(energy):g} {units.name}".strip()


def _titled(title: str, name: str, count: int) -> str:
    return f"{title}: {name}" if count > 1 else title


def _label(curve: Curve, units: Units) -> str:
    """The curve's entry in the legend, with the numbers of its row in the table."""
    numbers = numbers_of(curve)
    parts = [
        f"{name} = {cell} {units.name * (name in ENERGIES)}".strip()
        for name, cell in numbers.cells.items()
        if name in IN_LEGEND
    ]
    remark = " ".join(filter(None, [",  ".join(parts), numbers.caveat and f"({numbers.caveat})"]))
    return ":   ".join(filter(None, [curve.label or symbol_of(curve.result), remark]))


def _key(like: Result, has_band: bool, units: Units, opinions: Entries) -> Entries:
    """What the shading, the bar and the kinds of line mean."""
    meaning = "the members' spread" if like.settings.uses_paper_ensemble else "the uncertainty"
    band = (Patch(color=colour(0), alpha=BAND_ALPHA, lw=0), _handle(colour(0), width=1.3))
    bar = _handle(TRUSTED, width=2)
    errors: Entries = [
        (band, f"band: ± {BAND} × {meaning}"),
        (bar, "trusted range, where the band is narrow"),
    ]
    return [*errors * has_band, *opinions, (Patch(alpha=0), _eta(like, units))]


def _opinion_entries(others: Sequence[Opinions]) -> Entries:
    entries: Entries = []
    for place, name in enumerate(others[0]):
        missing = sum(opinions[name] is None for opinions in others)
        remark = "" if not missing else " (no answer)" if missing == len(others) else " (not for all)"
        entries.append((_handle("0.2", OTHER_LINES[place % len(OTHER_LINES)], 0.9), name + remark))
    return entries


def _eta(like: Result, units: Units) -> str:
    return f"η = {like.eta:g} {units.name}".strip()


def _handle(tone: str, style: Any = "-", width: float = 1.5) -> Line2D:
    return Line2D([], [], color=tone, ls=style, lw=width)


def _legend(entries: Entries) -> Section:
    """A legend across the page, in as many columns as fit."""
    for columns in range(len(entries), 0, -1):
        parts = np.array_split([len(label) + 9 for _, label in entries], columns)
        if sum(part.max() for part in parts) <= _LETTERS_IN_LEGEND:
            break
    columns = -(-len(entries) // len(parts[0]))  # the fewest that need no more lines
    return Section(_LEGEND_LINE * len(parts[0]) + 0.04, partial(add_legend, entries=entries, columns=columns))


def _rows(rows: dict[str, list[Line]], like: Result, view: View, height: float) -> Section:
    draw = partial(draw_rows, rows=rows, zoom=zoom_of(like, view), view=view)
    return Section(height * len(rows) + _AXIS, draw)


def _map(shown: Map, view: View) -> Section:
    return Section(_MAPS, partial(draw_map, shown=shown, view=view))
