"""The figure of σ(Ω), and the numbers of transport as a file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..adapters.safe_write import PathLike, replacing
from ..adapters.text.write import write_columns
from ..errors import InputError, topic_of
from ..lattice.coefficients import QUANTITIES, Transport
from ..lattice.transport import NOT_CONVERGED
from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIZE = (7.0, 3.0)  # inches: two columns of a journal
_ABOVE_THE_PEAKS = 2.5  # the linear panel ends at this multiple of σ beyond the Drude peak,
_BEYOND_DRUDE = 0.1  # which is taken to begin at this share of the highest Ω
_DECADES = 7  # the most in the logarithmic panel


def plot_transport(found: Transport, path: PathLike | None = None, title: str = "") -> "Figure":
    """Draw Re σ(Ω) with its band of two errors: on linear axes, and on logarithmic ones for the Drude peak.

    Parameters
    ----------
    found
        What `transport` returned with ``optical=``.
    path
        Where to save the figure: a name that ends in .png, .pdf or .svg.
    """
    from matplotlib import rc_context  # slow to load
    from matplotlib.figure import Figure

    from .plot.figure import save
    from .plot.style import BAND, BAND_ALPHA, RC, Units, colour, set_labels, wrapped

    if found.optical is None:
        raise InputError("There is no σ(Ω) to draw. Call transport with optical=.")
    order = np.argsort(found.optical.frequencies)
    omega, sigma = found.optical.frequencies[order], found.optical.conductivity
    values, errors = (np.diagonal(each[order], axis1=1, axis2=2) for each in (sigma.value, sigma.total_error))
    shown = values[omega > 0][:, list(found.axes.values())]
    with rc_context(RC):
        figure = Figure(figsize=_SIZE, layout="constrained")
        linear, logarithmic = figure.subplots(1, 2)
        for axes, rows in ((linear, omega >= 0), (logarithmic, omega > 0)):
            for place, (name, i) in enumerate(found.axes.items()):
                bottom, top = ((values + sign * BAND * errors)[rows, i].clip(0) for sign in (-1, 1))
                axes.plot(omega[rows], values[rows, i], color=colour(place), lw=1.3, label=name or None)
                axes.fill_between(omega[rows], bottom, top, color=colour(place), alpha=BAND_ALPHA, lw=0)
            set_labels(axes, Units(found.energy_unit).energy("Ω"), f"Re σ ({sigma.unit})" * (axes is linear))
            axes.margins(x=0)
        peaks = shown[omega[omega > 0] >= _BEYOND_DRUDE * omega[-1]].max()
        linear.set_ylim(0, min(_ABOVE_THE_PEAKS * peaks, linear.get_ylim()[1]))
        linear.ticklabel_format(axis="y", scilimits=(-2, 5), useMathText=True)
        logarithmic.set(
            xscale="log",
            yscale="log",
            ylim=(max(shown.min() / 2, shown.max() / 10**_DECADES), 3 * shown.max()),
        )
        temperature = f"T = {found.temperature:.3g} {found.temperature_unit}".strip()
        linear.legend(
            *linear.get_legend_handles_labels(), loc="upper right", title=temperature
        ).get_title().set_parse_math(False)
        if title:
            figure.suptitle(wrapped(title), parse_math=False)
        if NOT_CONVERGED in map(topic_of, found.doubts):
            logarithmic.set_title("Warning: the sum over k is not converged.", color="C3")
        if path is not None:
            save(figure, Path(path))
    return figure


def write_transport_data(path: Path, found: Transport, force: bool) -> None:
    """The tensors and σ(Ω) by name in an .npz file; or as text, with the former in its header."""
    tensors = {name.replace("_", " "): getattr(found, name) for name in QUANTITIES}
    optical = {} if found.optical is None else {"optical conductivity": found.optical.conductivity}
    if path.suffix.lower() != ".npz":
        write_columns(path, *_as_columns(found), force)
        return
    arrays: dict[str, object] = {
        "temperature": found.temperature,
        "unit of temperature": found.temperature_unit,
    }
    for name, each in (tensors | optical).items():
        arrays |= {name: each.value, f"error of {name}": each.total_error, f"unit of {name}": each.unit}
        arrays[f"error of the k-sum of {name}"] = each.sum_error
    if found.optical is not None:
        arrays["Omega"] = found.optical.frequencies
    for side, name, default in (("<", "upper", np.inf), (">", "lower", 0.0)):
        bounds = {axis: bound.value for axis, bound in found.bounds.items() if bound.side == side}
        arrays |= (
            {f"{name} bound of resistivity": [bounds.get(i, default) for i in range(3)]} if bounds else {}
        )
    with replacing(path, may_exist=force) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def _as_columns(found: Transport) -> tuple[Array, list[str]]:
    """A row for each Ω, or the one for Ω = 0; and the header, which has the printed table."""
    omega, sigma = np.zeros(1), found.conductivity
    if found.optical is not None:
        omega, sigma = found.optical.frequencies, found.optical.conductivity
    header, columns = [*str(found).splitlines(), "", "column 1: Omega"], [omega]
    for name in ("xx", "yy", "zz", "xy", "xz", "yz"):
        i, j = map("xyz".index, name)
        columns += [np.ravel(sigma.value[..., i, j]), np.ravel(sigma.total_error[..., i, j])]
        header.append(
            f"columns {len(columns) - 1}-{len(columns)}: Re sigma {name} ({sigma.unit}), and its error"
        )
    return np.transpose(columns), header
