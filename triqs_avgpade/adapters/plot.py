"""Plots of a result: the spectrum with its band, the input with the fit, the residuals, the members."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..numerics.arrays import Array, as_matrices
from ..result import Members, Result

_MOST_ROWS = 12
_MOST_ORBITALS = 7
_ROW_SIZE = (15.0, 3.6)


def plot_result(result: Result, path: str | Path | None = None, title: str = "") -> Figure:
    """Draw a result, and save it if `path` is given. For a matrix, the diagonal is shown."""
    return plot_results({title: result}, path)


def plot_results(results: Mapping[str, Result], path: str | Path | None = None) -> Figure:
    """A row for each result; of very many, an even selection."""
    titles = list(results)[:: -(-len(results) // _MOST_ROWS)]
    figure = Figure(figsize=(_ROW_SIZE[0], _ROW_SIZE[1] * len(titles)), layout="constrained")
    if len(titles) < len(results):
        figure.suptitle(f"{len(titles)} of {len(results)} functions")
    rows = figure.subplots(len(titles), 4, squeeze=False, width_ratios=[3, 2, 2, 2])
    for title, (spectrum, data, residuals, members) in zip(titles, rows, strict=True):
        _draw_spectrum(spectrum, results[title])
        spectrum.set_title(title or "spectrum", parse_math=False)
        _draw_input(data, residuals, results[title])
        _draw_members(members, results[title].members)
    if path is not None:
        try:
            figure.savefig(path, dpi=110)
        except (OSError, ValueError) as failure:
            raise InputError(f"Cannot write the plot {path}: {failure}. Choose another name.") from None
    return figure


def _diagonal(values: Array) -> Array:
    """A row for each orbital."""
    return np.diagonal(as_matrices(values), axis1=1, axis2=2).T


def _draw_spectrum(axes: Axes, result: Result) -> None:
    spectra, bands = -_diagonal(result.values).imag / np.pi, 2 * _diagonal(result.uncertainty) / np.pi
    labels = [f"orbital {k}" for k in range(len(spectra))] if len(spectra) > 1 else ["ρ"]
    if len(spectra) > _MOST_ORBITALS:
        spectra, bands, labels = spectra.sum(axis=0)[None], bands.sum(axis=0)[None], ["trace"]
    for k, (spectrum, band) in enumerate(zip(spectra, bands, strict=True)):
        axes.plot(result.omega, spectrum, color=f"C{k}", label=labels[k])
        label = "± 2 × uncertainty" if k == 0 and bands.any() else None
        axes.fill_between(
            result.omega, spectrum - band, spectrum + band, color=f"C{k}", alpha=0.25, lw=0, label=label
        )
    if np.ptp(spectra) > 0:
        axes.set_ylim(
            1.3 * min(spectra.min(), -0.03 * spectra.max()), 1.4 * max(spectra.max(), -0.03 * spectra.min())
        )
    axes.set(xlabel="ω (the input's energy unit)", ylabel=f"−Im f(ω + {result.eta:g}i) / π")
    axes.legend(fontsize="small")


def _draw_input(input_axes: Axes, residual_axes: Axes, result: Result) -> None:
    """Of the first orbital, at the frequencies that were used."""
    if not len(result.z):  # a constant is not fitted
        return
    data, fit, noise = (_diagonal(array)[0] for array in (result.data, result.fit, result.noise))
    frequencies, static = result.z.imag, np.ravel(result.static)[0].real
    for part, label, colour in ((np.real, "Re f − static", "C0"), (np.imag, "Im f", "C1")):
        input_axes.plot(frequencies, part(data - static), ".", color=colour, ms=4, label=label)
        input_axes.plot(
            frequencies, part(fit - static), color="black", lw=0.7, label="fit" if colour == "C1" else None
        )
        scaled = np.divide(part(data - fit), part(noise), out=np.zeros(len(data)), where=part(noise) > 0)
        residual_axes.plot(frequencies, scaled, ".", color=colour, ms=4)
    residual_axes.axhspan(-2, 2, color="0.9", zorder=0)
    for axes in (input_axes, residual_axes):
        axes.set_xscale("symlog", linthresh=frequencies[frequencies > 0].min())
        axes.set_xlabel("ωₙ")
    input_axes.set_title("input and fit" + (", orbital 0" if np.size(result.static) > 1 else ""))
    input_axes.legend(fontsize="small")
    residual_axes.set(
        title=f"residuals, χ² per point {result.verdict.chi2:.3g}", ylabel="(input − fit) / noise"
    )


def _draw_members(axes: Axes, members: Members) -> None:
    axes.set(title="members", xlabel="N")
    if not len(members):
        return
    first = members.channel == members.channel[0]
    if members.family[0] == "pade":
        # Members that differ only in n₀ are set side by side.
        offset = (members.n0 - members.n0.mean()) / (np.ptp(members.n0) + 1)
        x, y = members.n_coefficients + 3.2 * offset, members.n_points
        axes.set_ylabel("M")
    else:
        families, y = np.unique(members.family, return_inverse=True)
        x = members.n_coefficients
        axes.set_yticks(range(len(families)), families)
        axes.set(xlabel="real parameters", ylim=(-0.7, len(families) + 0.6))
    size = 4 + 150 * members.weight
    groups: dict[str, tuple[Array, dict[str, Any]]] = {
        "kept": (members.kept, {"color": "C2", "alpha": 0.7}),
        "not kept": (members.physical & ~members.kept, {"color": "0.6"}),
        "unphysical": (~members.physical & ~members.kept, {"color": "C3", "marker": "x", "linewidths": 0.6}),
    }
    for label, (chosen, style) in groups.items():
        axes.scatter(x[first & chosen], y[first & chosen], size[first & chosen] + 6, label=label, **style)
    axes.legend(
        fontsize="x-small",
        loc="lower right" if members.family[0] == "pade" else "upper left",
        ncols=1 if members.family[0] == "pade" else 3,
        columnspacing=0.3,
        handletextpad=0,
    )
