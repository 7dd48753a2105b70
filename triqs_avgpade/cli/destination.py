"""Where the results go. All of it is checked before the work begins."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from ..adapters.archive.functions import write_continued
from ..adapters.archive.keys import check_output, chosen_output_keys, is_among
from ..adapters.hdf5 import is_hdf5, writing
from ..adapters.programs import WayBack
from ..adapters.safe_write import check_writable
from ..adapters.source import Source
from ..adapters.text import write_text
from ..errors import InputError
from ..jobs.blockwise import Continued, by_title
from ..jobs.continuable import output_bytes
from .show import PLOT_SUFFIXES, Show, asks_for_figure, prepare_show
from .sources import ARCHIVE_SUFFIXES

TEXT_SUFFIXES = (".dat", ".txt", ".csv")
# No result is written in these formats, and a file with such a name would not open.
FIGURE_SUFFIXES = (*PLOT_SUFFIXES, ".eps", ".ps", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".webp", ".bmp")
OTHER_SUFFIXES = (
    *(".npy", ".mat", ".pkl", ".pickle", ".json", ".yaml", ".yml", ".xml", ".html", ".py"),
    *(".xls", ".xlsx", ".ods", ".zip", ".tar", ".gz", ".bz2", ".xz"),
)
TEXT_PER_BYTE = 1.5  # a value takes 72 characters, where an archive has 48 bytes


@dataclass(frozen=True)
class Destination:
    """The output file and the figure.

    The file is an archive if there are `keys`, the output key for each input key. It is another program's
    file if there is a `way_back`, and else plain text.
    """

    path: Path
    keys: dict[str, str] | None
    way_back: WayBack | None
    show: Show
    force: bool

    def write(self, continued: dict[str, Continued], source: Source) -> str:
        """Store the results, and return where they are."""
        unit = self.show.unit
        if self.keys is not None:
            with writing(self.path, force=self.force) as archive:
                for key, function in continued.items():
                    write_continued(archive, self.keys[key], function, source.paths, self.force, unit)
            return f"{', '.join(self.keys.values())} in {self.path}"
        if self.way_back is not None:
            (function,) = continued.values()
            self.way_back.write(self.path, function, source, self.force)
            return f"{self.path}, in the layout of {self.way_back.file_name}"
        write_text(
            self.path,
            by_title(continued),
            source.name,
            force=self.force,
            carried=source.carried_lines,
            subtracted=source.subtracted,
            unit=unit,
        )
        return str(self.path)


def choose_destination(arguments: Namespace, source: Source) -> Destination:
    first, force, way_back = source.paths[0], arguments.force, _way_back(arguments, source)
    default = (
        way_back.file_name if way_back else f"{first.stem}_continued{'.h5' if source.is_hdf5 else '.dat'}"
    )
    if arguments.in_place and len(source.paths) > 1:
        raise InputError("--in-place is for one archive, and there are several. Name the output with -o.")
    path = first if arguments.in_place else arguments.output or Path(default)
    if not arguments.in_place:
        _check_suffix(path, way_back)
    inputs = [*source.paths, *(arguments.error_file or ())]
    if source.program is not None and is_among(path, inputs):
        raise InputError(f"The output would replace the input {path}. Give another name with -o.")

    room = output_bytes(source.containers.values(), source.axis.size)
    if _takes_archive(path, source):
        if way_back:
            raise InputError(
                f"--write-back writes no TRIQS archive. Use a name such as {way_back.file_name}."
            )
        keys = chosen_output_keys(source.output_keys, arguments.output_key, arguments.response)
        check_output(source.paths, path, keys, force, room)
    elif arguments.output_key is not None or arguments.poles:
        option = "--poles" if arguments.poles else "--output-key"
        raise InputError(f"{option} needs an archive as the output, and {path} is none. Use -o NAME.h5.")
    else:
        keys = None
        check_writable(path, may_exist=force, room=room if way_back else int(TEXT_PER_BYTE * room))

    wants_plot = arguments.plot is not None or asks_for_figure(arguments)
    plot = Path(arguments.plot or path.with_suffix(".png")) if wants_plot else None
    return Destination(path, keys, way_back, prepare_show(arguments, plot, [path, *inputs], first), force)


def _check_suffix(path: Path, way_back: WayBack | None) -> None:
    """Refuse a name that promises another format than the file would have."""
    suffix = path.suffix.lower()
    if suffix in FIGURE_SUFFIXES:
        figure = path if suffix in PLOT_SUFFIXES else path.with_suffix(".png")
        raise InputError(f"-o names the file for the numbers, not a figure. For that, give --plot {figure}")
    if suffix in OTHER_SUFFIXES:
        raise InputError(f"No {suffix} file can be written. Use -o NAME.h5 for an archive, or -o NAME.dat.")
    if way_back and way_back.file_name.endswith(".npz") and suffix in TEXT_SUFFIXES:
        raise InputError(f"--write-back writes no text here. Use a name such as {way_back.file_name}.")


def _way_back(arguments: Namespace, source: Source) -> WayBack | None:
    """The program's own format, if ``--write-back`` or an output that ends in .npz asks for it."""
    way_back = source.program.way_back if source.program else None
    if arguments.output is not None and arguments.output.suffix.lower() == ".npz":
        if way_back is None or not way_back.file_name.endswith(".npz"):
            raise InputError("An .npz file is written for DCore's input only. Use -o NAME.h5 or NAME.dat.")
        return way_back
    if arguments.write_back and way_back is None:
        taken = source.program.title if source.program else "a TRIQS archive"
        raise InputError(
            f"--write-back is for the self-energies of eDMFT and DCore, and {source.name} was taken as "
            f"{source.other_kind or taken}. Leave it out."
        )
    return way_back if arguments.write_back else None


def _takes_archive(path: Path, source: Source) -> bool:
    """Whether to write HDF5: by the output's suffix, or else as the input. An existing archive stays one."""
    suffix = path.suffix.lower()
    if suffix in ARCHIVE_SUFFIXES or (path.is_file() and is_hdf5(path)):
        return True
    return source.is_hdf5 and suffix not in TEXT_SUFFIXES
