"""Where the results go. All of it is checked before the work begins."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from ..adapters.archive.functions import write_continued
from ..adapters.archive.keys import check_output, clean_key, real_axis_key
from ..adapters.blockwise import Continued
from ..adapters.hdf5 import is_hdf5, writing
from ..adapters.safe_write import check_writable
from ..adapters.text import write_text
from ..errors import InputError
from ..result import Result
from .sources import ARCHIVE_SUFFIXES, Source

TEXT_SUFFIXES = (".dat", ".txt", ".csv")
PLOT_SUFFIXES = (".png", ".pdf", ".svg")


@dataclass(frozen=True)
class Destination:
    """`keys` has the output key for each input key, and is None for text."""

    path: Path
    keys: dict[str, str] | None
    plot: Path | None
    force: bool

    def write(self, continued: dict[str, Continued], origin: Path) -> str:
        """Store the results, and return where they are."""
        if self.keys is None:
            write_text(self.path, by_title(continued), origin.name, force=self.force)
            return str(self.path)
        with writing(self.path, force=self.force) as archive:
            for key, function in continued.items():
                write_continued(archive, self.keys[key], function, origin, self.force)
        return f"{', '.join(self.keys.values())} in {self.path}"


def by_title(continued: dict[str, Continued]) -> dict[str, Result]:
    return {
        function.container.title(label): result
        for function in continued.values()
        for label, result in function.by_label().items()
    }


def choose_destination(arguments: Namespace, source: Source) -> Destination:
    origin, force = arguments.input, arguments.force
    default = Path(f"{origin.stem}_continued{'.h5' if source.is_archive else '.dat'}")
    path = origin if arguments.in_place else arguments.output or default
    if not source.is_archive and _is_same_file(path, origin):
        raise InputError(f"The output would replace the input {origin}. Give another name with -o.")

    if _takes_archive(path, source):
        keys = _output_keys(arguments.output_key, source)
        check_output(origin, path, keys, force)
    elif arguments.output_key is not None or arguments.poles:
        option = "--poles" if arguments.poles else "--output-key"
        raise InputError(f"{option} needs an archive as the output, and {path} is text. Use -o NAME.h5.")
    else:
        keys = None
        check_writable(path, may_exist=force)

    plot = None if arguments.plot is None else Path(arguments.plot or path.with_suffix(".png"))
    if plot is not None:
        if plot.suffix.lower() not in PLOT_SUFFIXES or any(_is_same_file(plot, x) for x in (path, origin)):
            raise InputError(f"The plot needs a file of its own that ends in {' or '.join(PLOT_SUFFIXES)}.")
        check_writable(plot, may_exist=force)
    return Destination(path, keys, plot, force)


def _takes_archive(path: Path, source: Source) -> bool:
    """The name decides, and else the input. Text never takes the place of an archive."""
    suffix = path.suffix.lower()
    if suffix in ARCHIVE_SUFFIXES or (path.is_file() and is_hdf5(path)):
        return True
    return source.is_archive and suffix not in TEXT_SUFFIXES


def _output_keys(output_key: str | None, source: Source) -> dict[str, str]:
    if output_key is None:
        return {key: real_axis_key(key) for key in source.containers}
    if len(source.containers) > 1:
        raise InputError("--output-key names one function, but there are several impurities. Add --key.")
    return dict.fromkeys(source.containers, clean_key(output_key))


def _is_same_file(first: Path, second: Path) -> bool:
    return first.resolve() == second.resolve()
