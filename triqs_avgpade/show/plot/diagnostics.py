"""The small panels that say whether the fit is sound: the input, the residuals, and other fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...numerics.arrays import Array
from ...outcome.bands import draws_on
from ...result import Members
from ..curves import Curve, symbol_of
from .content import spectrum_axis
from .style import Units, colour, set_labels

_ROOM_FOR_NOISE = 0.4  # of the range of the fit; a solver's tail scatters much further
_DRAWS_SHOWN, _MOST_POINTS = 8, 1200
_IN_VIEW = 0.98  # of the points of the draws
_CROWDED = 300  # points
_LINEAR_UP_TO = 10  # residuals beyond this many errors go on a logarithmic scale


def draw_diagnostics(area: SubFigure, curves: Sequence[Curve], units: Units) -> None:
    """Draw the input with the fit, the residuals, and the draws or the paper's members of the first curve."""
    first = curves[0].result
    has_others = len(first.members) > 0 and first.settings.method == "pade"
    data_axes, residual_axes, *others = area.subplots(1, 2 + has_others)
    symbol, bosonic = symbol_of(first), first.verdict.bosonic
    part, frequency = (np.real, "νₙ") if bosonic else (np.imag, "ωₙ")
    size = 2.4 if sum(len(curve.result.z) for curve in curves) < _CROWDED else 1.4
    largest, lowest = 3.0, np.inf
    for place, curve in enumerate(curves):
        result, style = curve.result, {"color": colour(place), "ms": size, "mew": 0.5, "ls": ""}
        data, fit, noise = (curve.of(array) for array in (result.data, result.fit, result.noise))
        lowest = result.z.imag[result.z.imag > 0].min(initial=lowest)
        data_axes.plot(result.z.imag, part(data), marker="o", **style)
        data_axes.plot(result.z.imag, part(fit), color="black", lw=0.6)
        for each, marker in ((np.imag, "o"), (np.real, "x")):
            scaled = np.divide(each(data - fit), each(noise), out=np.zeros(len(data)), where=each(noise) > 0)
            residual_axes.plot(result.z.imag, scaled, marker=marker, **style)
            largest = abs(scaled).max(initial=largest)
    fits = np.concatenate([part(curve.of(curve.result.fit)) for curve in curves])
    if room := _ROOM_FOR_NOISE * np.ptp(fits):
        low, high = data_axes.get_ylim()
        data_axes.set_ylim(max(low, fits.min() - room), min(high, fits.max() + room))
    residual_axes.axhspan(-2, 2, color="0.9", zorder=0)
    if largest > _LINEAR_UP_TO:
        residual_axes.set_yscale("symlog", linthresh=2)
        top = 10.0 ** np.floor(np.log10(largest))
        residual_axes.set_yticks([-top, 0, top], minor=False)
        residual_axes.set_yticks([], minor=True)
    residual_axes.set_ylim(-1.15 * largest, 1.15 * largest)
    highest = max(curve.result.z.imag.max(initial=0) for curve in curves)
    for axes in (data_axes, residual_axes):
        if bosonic:
            axes.set_xscale("symlog", linthresh=lowest, linscale=0.7)
            axes.set_xlim(left=-0.3 * lowest)
            axes.set_xticks([tick for tick in axes.get_xticks() if tick == 0 or lowest <= tick <= highest])
        else:
            axes.set_xscale("log")
    quantity = units.of_function(f"{'Re' if bosonic else 'Im'} {symbol}(i{frequency})", symbol)
    set_labels(data_axes, units.energy(frequency), quantity, "input (dots) and fit")
    set_labels(residual_axes, units.energy(frequency), "(input − fit) / noise", "residuals: Re ×, Im •")
    for axes in others:
        if first.settings.uses_paper_ensemble:
            _draw_members(axes, first.members)
        else:
            _draw_draws(axes, curves[0], units)
    for axes in (data_axes, residual_axes, *others):
        axes.tick_params(labelsize="x-small")
        for text in (axes.xaxis.label, axes.yaxis.label, axes.title):
            text.set_fontsize("small")


def _draw_draws(axes: Axes, curve: Curve, units: Units) -> None:
    """Some spectra that fit as well as the answer. Only what they all share is in the data."""
    result = curve.result
    some = slice(None, None, 1 + len(result.omega) // _MOST_POINTS)
    label, factor = spectrum_axis(result, "ω", units, curve.sign)
    answer = factor * curve.values.imag[some]
    draws = factor * np.array([curve.of(draw).imag for draw in draws_on(result, some)[:_DRAWS_SHOWN]])
    for draw in draws:
        axes.plot(result.omega[some], draw, color=colour(0), lw=0.5, alpha=0.6)
    axes.plot(result.omega[some], answer, color="black", lw=0.9)
    # A needle, or the pole of an insulator, would flatten all else.
    low, high = np.quantile(np.r_[draws, answer[None]], [1 - _IN_VIEW, _IN_VIEW])
    if room := _ROOM_FOR_NOISE * (high - low):
        axes.set_ylim(max(axes.get_ylim()[0], low - room / 4), min(axes.get_ylim()[1], high + room))
    axes.margins(x=0)
    set_labels(axes, units.energy("ω"), label, "answer (black) and other good fits")


def _draw_members(axes: Axes, members: Members) -> None:
    """The paper's map of its ensemble, M against N. Members that differ only in n₀ are set side by side."""
    axes.set(title="members of the first fit", xlabel="N", ylabel="M")
    first = members.channel == members.channel[0]
    offset = (members.n0 - members.n0.mean()) / (np.ptp(members.n0) + 1)
    x, y = members.n_coefficients + 3.2 * offset, members.n_points
    size = 1 + 60 * members.weight
    groups: dict[str, tuple[Array, dict[str, Any]]] = {
        "kept": (members.kept, {"color": "C2", "alpha": 0.7}),
        "not kept": (members.physical & ~members.kept, {"color": "0.6"}),
        "unphysical": (~members.physical & ~members.kept, {"color": "C3", "marker": "x", "linewidths": 0.6}),
    }
    for label, (chosen, style) in groups.items():
        if (first & chosen).any():
            axes.scatter(x[first & chosen], y[first & chosen], size[first & chosen] + 3, label=label, **style)
    legend = axes.legend(fontsize="xx-small", loc="lower right", handletextpad=0, borderaxespad=0.2)
    for handle in legend.legend_handles:
        handle.set_sizes([12])  # type: ignore[union-attr]
