"""What `continue` and `plot` share: the figure, its numbers and the table. The files are checked first."""

import warnings
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..adapters.archive.continued import lattice_archive
from ..adapters.archive.iterations import Iterations
from ..adapters.archive.keys import is_among
from ..adapters.hdf5 import check_readable, is_hdf5
from ..adapters.lattice import read_lattice
from ..adapters.safe_write import check_writable, replacing
from ..errors import ContinuationWarning, InputError
from ..lattice.description import Lattice
from ..lattice.spectra import LatticeSpectra, lattice_spectra
from ..outcome.labels import chosen_blocks
from ..outcome.stored import AnyResult
from ..show.figure_data import write_figure_data
from ..show.table import result_table

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
DATA_SUFFIXES = (".dat", ".txt", ".npz")
TABLE_SUFFIXES = (".csv", ".tex")
LATTICE_OPTIONS = (
    *("dos", "h_k", "mu", "h_loc", "double_counting"),
    *("k_mesh", "k_path", "fermi_surface", "orbitals", "cell", "archive_mesh"),
    *("orbital_character", "fermi_function", "resolution", "edc", "mdc"),
)


@dataclass(frozen=True)
class Show:
    """The files to write beside the result, and what goes into them.

    `lattice` is from `read_lattice`, and empty without one. `options` are those of `plot_results`.
    """

    figure: Path | None
    data: Path | None
    table: Path | None
    blocks: list[str] | None
    lattice: Lattice
    options: dict[str, Any]
    force: bool

    @property
    def unit(self) -> str:
        return self.options["unit"]

    def write(
        self, results: Mapping[str, AnyResult], k_dims: Sequence[int] | None
    ) -> tuple[list[str], list[str]]:
        """Write the files. Return their names, and the lattice's checks and the warnings to print."""
        results, written, spectra = chosen_blocks(results, self.blocks), [], LatticeSpectra()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ContinuationWarning)
            if self.lattice:
                k_resolved = None if self.data is None else True
                spectra = lattice_spectra(results, self.lattice, k_resolved=k_resolved)
            if self.figure is not None:
                from ..show.plot import plot_results  # Matplotlib is slow to load

                plot_results(results, self.figure, spectra=spectra, k_dims=k_dims, **self.options)
                written.append(f"the plot {self.figure}")
        if self.data is not None:
            write_figure_data(self.data, results, spectra, self.force, self.unit)
            written.append(f"the numbers {self.data}")
        if self.table is not None:
            self._write_table(self.table, results)
            written.append(f"the table {self.table}")
        doubts = (f"warning: {warning.message}" for warning in caught)
        return written, list(dict.fromkeys([*str(spectra).splitlines(), *doubts]))

    def _write_table(self, path: Path, results: Mapping[str, AnyResult]) -> None:
        table = result_table(results, self.unit)
        with replacing(path, may_exist=self.force) as scratch:
            scratch.write_text(table.as_csv() if path.suffix.lower() == ".csv" else table.as_latex(), "utf-8")


def asks_for_figure(arguments: Namespace) -> bool:
    """Whether an option was given that has no effect without a figure."""
    has_file = arguments.data is not None or (arguments.table is not None and not has_lattice(arguments))
    draws = arguments.second_opinion or arguments.no_diagnostics or arguments.no_self_energy
    selects = has_lattice(arguments) or arguments.blocks is not None
    return bool(draws or arguments.title or arguments.omega_range or (selects and not has_file))


def has_lattice(arguments: Namespace) -> bool:
    return any(getattr(arguments, name, None) is not None for name in (*LATTICE_OPTIONS, "lattice"))


def own_archive(arguments: Namespace, path: Path) -> Path:
    """What a bare --lattice means for the result in `path`."""
    check_readable(path)
    if arguments.lattice == "" and not is_hdf5(path):
        raise InputError(
            f"{path} is text, and holds no lattice. Name the archive, as in --lattice material.h5."
        )
    return lattice_archive(path) if arguments.lattice == "" else path


def lattice_of(arguments: Namespace, archive: Path) -> Lattice:
    """The lattice that the options describe. A bare --lattice means `archive`."""
    described = {name: getattr(arguments, name, None) for name in (*LATTICE_OPTIONS, "blocks")}
    if (words := described["cell"]) is not None:
        described["cell"] = (
            words[0]
            if len(words) == 1 and not words[0].replace(".", "").isdecimal()
            else [_length(word) for word in words]
        )
    if arguments.lattice is not None:
        described["archive"] = Path(arguments.lattice or archive)
        described["iteration"] = Iterations.final(getattr(arguments, "iteration", None))
    return read_lattice(**described)


def _length(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"--cell takes one .win file, or numbers, and {word!r} is no number.") from None


def check_outputs(
    outputs: Mapping[str, tuple[Path | None, Sequence[str]]], taken: Sequence[Path], force: bool
) -> None:
    """Refuse a file that cannot be written, is among the `taken` ones, or lacks one of its suffixes."""
    for what, (path, suffixes) in outputs.items():
        if path is None:
            continue
        is_taken = is_among(path, taken) or path.resolve() in map(Path.resolve, taken)
        if is_taken or path.suffix.lower() not in suffixes:
            raise InputError(f"{what} needs a file of its own that ends in {' or '.join(suffixes)}.")
        check_writable(path, may_exist=force)


def prepare_show(arguments: Namespace, figure: Path | None, taken: Sequence[Path], archive: Path) -> Show:
    """Check the output files, and read the lattice.

    `taken` are the command's other files, which are not written over. A bare --lattice means `archive`.
    """
    described = None if arguments.lattice is None else Path(arguments.lattice or archive)
    taken = [*taken, *filter(None, (arguments.dos, *(arguments.h_k or ()), described))]
    is_over_k = arguments.fermi_surface is not None or getattr(arguments, "mdc", None)  # and not over ω
    outputs = {
        "The plot": (figure, PLOT_SUFFIXES),
        "--data": (arguments.data, (".npz",) if is_over_k else DATA_SUFFIXES),
        "--table": (arguments.table, TABLE_SUFFIXES),
    }
    check_outputs(outputs, taken, arguments.force)
    if arguments.no_self_energy and not has_lattice(arguments):
        raise InputError("With --no-self-energy there is nothing to draw. Add --lattice, --h-k or --dos.")
    lattice = lattice_of(arguments, archive)
    if lattice.k_path is not None:
        lattice.k_path.check_size(arguments.n_w or 1)
    options = {
        **{name: getattr(arguments, name) for name in ("unit", "title", "omega_range", "second_opinion")},
        "diagnostics": not arguments.no_diagnostics,
        "self_energy": not arguments.no_self_energy,
    }
    return Show(figure, arguments.data, arguments.table, arguments.blocks, lattice, options, arguments.force)
