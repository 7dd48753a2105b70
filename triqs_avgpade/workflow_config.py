"""Read the workflow's config, and check what its schema cannot express."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from glob import escape, glob
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from .errors import InputError
from .settings import make_settings
from .studies.series_entry import BY_VALUE, SeriesEntry, has_placeholder, paths_of, series_of, wildcard_of

if TYPE_CHECKING:
    from .jobs.real_axis import RealAxis
    from .lattice.description import Lattice

Config = dict[str, Any]

# For each model, the entries that it needs and those that it may have.
MODEL_ENTRIES = {
    "atom": ({"atom"}, {"static_left_over"}),
    "bethe": ({"beta"}, set()),
    "haldane": ({"beta"}, {"coupling", "chains"}),
    "pole_pair": ({"beta", "centres", "separation"}, {"weight_at_zero"}),
}
COMMON_ENTRIES = {"model", "window", "n_w", "eta", "n_matsubara"}
FIGURE_NEEDS = {"resolution": "centres", "static": "static_left_over"}
EXPONENT_FORM = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")
TEXT_ENTRIES = (
    *("title", "output", "path", "key", "output_key", "name", "atom", "unit", "blocks", "against", "values"),
    *(
        "dos",
        "h_k",
        "lattice",
        "k_path",
        "fermi_surface",
        "cell",
        "transport_function",
        "edc",
        "orbital_character",
    ),
)
PATTERNS_IN_WORDS = {
    "^[A-Za-z0-9][A-Za-z0-9_-]*$": "may have letters, digits, _ and - only, and may not begin with _ or -",
    r"^[\w./ -]*[\w-]$": "may have letters, digits, spaces and _ . / - only, and may not end in / or a space",
    "^[^{}]+$": "must be a file's name without { and }, which Snakemake takes for wildcards",
}
RUN_OPTIONS = ("output_key", "iteration", "window", "n_w", "eta", "n_iw", "equivalent", "symmetric")
FIGURE_OPTIONS = ("title", "unit", "omega_range", "second_opinion", "diagnostics", "self_energy")
TRANSPORT_OPTIONS = ("optical", "bethe", "transport_function", "beta", "eta", "window")
_OF_SPECTRA = ("dos", "orbital_character", "fermi_function", "resolution", "edc", "mdc")
_VELOCITIES = ("lattice", "h_k", "bethe", "transport_function")
_FILE_OPTIONS = ("dos", "h_k", "lattice", "cell", "transport_function")
NO_SETTINGS = ("errors", "static", "moments", "equivalent", "symmetric", "tail_is_measured")


def load_config(path: str) -> Config:
    """Read YAML or JSON as an editor may have saved it: in UTF-8, UTF-16 or Windows's cp1252."""
    try:
        content = Path(path).read_bytes()
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = content.decode("utf-16")
        else:
            try:
                text = content.decode("utf-8-sig")
            except UnicodeDecodeError:
                text = content.decode("cp1252")
        config = yaml.safe_load(text)
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}. Check its name.") from None
    except (UnicodeDecodeError, yaml.YAMLError) as error:
        raise InputError(f"Cannot read the config {path}. Save it as YAML in UTF-8. {error}") from None
    if not isinstance(config, dict):
        raise InputError(f"The config {path} must consist of 'name: value' lines.")
    return config


def with_numbers(entry: Any, name: str = "") -> Any:
    """A copy in which 1e-6 is a number. YAML reads it as text, for want of a decimal point."""
    if isinstance(entry, dict):
        return {key: with_numbers(item, key) for key, item in entry.items()}
    if isinstance(entry, list):
        return [with_numbers(item, name) for item in entry]
    if isinstance(entry, str) and name not in TEXT_ENTRIES and EXPONENT_FORM.fullmatch(entry):
        return float(entry)
    return entry


def schema_message(error: BaseException) -> str:
    """One line from the pages that a failed validation prints."""
    entry = ".".join(map(str, getattr(error, "absolute_path", ()))) or "the top level"
    message = getattr(error, "message", error)
    if words := PATTERNS_IN_WORDS.get(str(getattr(error, "validator_value", ""))):
        message = f"{getattr(error, 'instance', '')!r} {words}."
    return f"Bad config at {entry}: {message}"


def archives_by_name(config: Config) -> dict[str, Config]:
    """The entries of `archives` that are no series, by default named after their file and key."""
    return {name: entry for name, entry in _named(config).items() if not wildcard_of(entry)}


def series_by_name(config: Config) -> dict[str, SeriesEntry]:
    """The entries of `archives` that are a series, by default named after their wildcard and key."""
    return {name: series_of(entry) for name, entry in _named(config).items() if wildcard_of(entry)}


def for_continuation(entry: Config) -> Config:
    """What the continuation depends on, so that a change of the transport does not rerun it."""
    return _without(entry, "transport")


def for_transport(entry: Config) -> Config:
    """What the transport depends on. The options of the lattice in `transport` go before those in `dyson`."""
    own = entry["transport"] if isinstance(entry["transport"], dict) else {}
    lattice = _without(entry.get("dyson", {}), *_OF_SPECTRA) | _without(own, *TRANSPORT_OPTIONS)
    source: Config = {name: entry[name] for name in ("path", "iteration") if name in entry}
    if blocks := blocks_of(entry):  # they name solid_dmft's impurities as in the input, and not as stored
        source["blocks"] = [block.replace("Sigma_freq_", "Sigma_Refreq_") for block in blocks]
    return source | {"dyson": lattice, "transport": _without(own, *lattice)}


def point_inputs(
    series: SeriesEntry, name: str, part: Callable[[Config], Config] = for_continuation
) -> list[str]:
    """The files that a job of a point waits for. `part` is `for_continuation` or `for_transport`.

    Snakemake stops at a missing input, so one that only this point needs is left out, and the job names it.
    Listed `values` say that rules may make the files, and all are then awaited.
    """
    entry, shared = part(series.points[name].entry), lattice_files(part(series.entry))
    return [
        path
        for path in archive_paths(entry) + lattice_files(entry)
        if not has_placeholder(path) and (path in shared or "values" in series.entry or Path(path).exists())
    ]


def archive_paths(entry: Config) -> list[str]:
    """The files that are an entry's runs. A * stands for those that exist, in the order of their numbers."""
    from .outcome.labels import natural_order

    paths = []
    for path in paths_of(entry):
        found = [] if Path(path).exists() else glob("*".join(map(escape, path.split("*"))))
        paths += sorted(found, key=natural_order) or [path]
    return paths


def lattice_files(entry: Config) -> list[str]:
    """The files that the entry's `dyson` and `transport` name. A k-path or a plane may be text instead."""
    return [
        text
        for name, value in _lattice_options(entry)
        for text in (value if isinstance(value, list) else [value])
        if isinstance(text, str)
        and (name in _FILE_OPTIONS or (name in ("k_path", "fermi_surface") and text.lower().endswith(".win")))
    ]


def lattice_of(entry: Config) -> "Lattice":
    """What `read_lattice` makes of the entry's `dyson`. It is empty without one."""
    from .adapters.archive.iterations import Iterations
    from .adapters.lattice import read_lattice

    options = {name: value for name, value in entry.get("dyson", {}).items() if value is not False}
    if archive := options.pop("lattice", None):
        options["archive"] = archive_paths(entry)[0] if archive is True else archive
        options["iteration"] = Iterations.final(entry.get("iteration"))
    if options.get("fermi_surface") is True:
        options["fermi_surface"] = ""
    return read_lattice(**options, blocks=blocks_of(entry))


def blocks_of(entry: Config) -> list[str] | None:
    """The entry's `blocks`. YAML reads a name such as 1 as a number."""
    return list(map(str, entry.get("blocks", ()))) or None


def figure_options(entry: Config) -> Config:
    """The keywords of `plot_results`."""
    return {name: entry[name] for name in FIGURE_OPTIONS if name in entry}


def transport_options(entry: Config) -> Config:
    """The keywords of `transport`, from what `for_transport` gave."""
    from .adapters.lattice import read_two_columns

    options = dict(entry["transport"])
    if path := options.get("transport_function"):
        options["transport_function"] = tuple(read_two_columns(Path(path), "Φ(ε)"))
    return options


def archive_options(entry: Config) -> Config:
    """The keywords of `continue_archive`."""
    return entry.get("settings", {}) | {name: entry[name] for name in RUN_OPTIONS if name in entry}


def check_meaning(config: Config) -> None:
    """Refuse now what would make a job fail later. The config has passed the schema."""
    with _entry("the top level"):
        if not config["studies"] and not config["archives"]:
            raise InputError("There is nothing to do. Give 'studies' or 'archives'.")
    for section in ("functions", "methods", "studies", "archives"):
        _check_finite(section, config[section])
    for name, function in config["functions"].items():
        with _entry(f"functions.{name}"):
            _check_function(function)
    for name, method in config["methods"].items():
        with _entry(f"methods.{name}"):
            make_settings(**_without(method, "seeds", "known_noise"))
    for name, study in config["studies"].items():
        with _entry(f"studies.{name}"):
            _check_study(study, config)
    for index, archive in enumerate(config["archives"]):
        with _entry(f"archives.{index}"):
            _check_entry(archive)


@contextmanager
def _entry(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Bad config at {name}: {error}") from None


def _named(config: Config) -> dict[str, Config]:
    named: dict[str, Config] = {}
    for index, entry in enumerate(config["archives"]):
        with _entry(f"archives.{index}"):
            start, key = Path(paths_of(entry)[0]).stem, entry.get("key", "")
            if wildcard := wildcard_of(entry):
                start, key = wildcard, key.strip("*-_")
            wish = entry.get("name") or "_".join(filter(None, (start, key)))
            name = re.sub(r"[^A-Za-z0-9_-]+", "_", wish)[:100]
            if name in named:
                raise InputError(f"Another archive is called {name!r} too. Give each a 'name' of its own.")
        named[name] = entry
    return named


def _lattice_options(entry: Config) -> list[tuple[str, Any]]:
    """The names and values in `dyson` and in `transport`."""
    parts = (entry.get(name) for name in ("dyson", "transport"))
    return [item for part in parts if isinstance(part, dict) for item in part.items()]


def _without(entries: Config, *names: str) -> Config:
    return {str(name): value for name, value in entries.items() if name not in names}


def _check_finite(name: str, entry: Any) -> None:
    """Refuse NaN and infinity, since NaN passes every bound of a schema."""
    if isinstance(entry, dict | list):
        for key, item in entry.items() if isinstance(entry, dict) else enumerate(entry):
            _check_finite(f"{name}.{key}", item)
    elif isinstance(entry, float) and not isfinite(entry):
        raise InputError(f"Bad config at {name}: {entry} is not a finite number.")


def _check_function(function: Config) -> None:
    from .jobs.real_axis import real_grid

    model = function["model"]
    needed, optional = MODEL_ENTRIES[model]
    if missing := sorted(needed - set(function)):
        raise InputError(f"The model {model!r} needs the entry {missing[0]!r}.")
    if foreign := sorted(set(function) - needed - optional - COMMON_ENTRIES):
        raise InputError(f"The entry {foreign[0]!r} does not belong to the model {model!r}. Drop it.")
    real_grid(function["window"], function["n_w"])
    if model == "atom":
        from .models import load_atom

        load_atom(function["atom"])


def _check_study(study: Config, config: Config) -> None:
    for section in ("functions", "methods"):
        if unknown := [name for name in study[section] if name not in config[section]]:
            known = ", ".join(config[section]) or "none"
            raise InputError(f"{unknown[0]!r} is not among the {section}, which are: {known}.")
    for figure in set(study["figures"]) & set(FIGURE_NEEDS):
        for name in study["functions"]:
            if FIGURE_NEEDS[figure] not in config["functions"][name]:
                raise InputError(
                    f"The figure {figure!r} needs {FIGURE_NEEDS[figure]!r} in function {name!r}."
                )
    if 0 in study["noise"] and {"error", "resolution"} & set(study["figures"]):
        raise InputError("The noise level 0 has no place on a logarithmic axis. Use 1e-15.")


def _check_entry(entry: Config) -> None:
    if "omega_range" in entry and not entry["omega_range"][0] < entry["omega_range"][1]:
        raise InputError("omega_range must go from a lower to a higher energy.")
    if entry.get("self_energy") is False and "dyson" not in entry:
        raise InputError("With 'self_energy: false' there is nothing to draw. Add an entry 'dyson'.")
    if entry.get("transport") and not any(
        value for name, value in _lattice_options(entry) if name in _VELOCITIES
    ):
        raise InputError(f"Transport needs velocities. Give it one of {', '.join(_VELOCITIES)}.")
    if wildcard := wildcard_of(entry):
        # The files are left to the jobs, so that a bad one does not stop the others.
        for point in series_of(entry).points.values():
            if not point.fault and any(map(has_placeholder, lattice_files(point.entry))):
                raise InputError(
                    f"The only wildcard in the lattice's files can be the path's, {{{wildcard}}}."
                )
            _check_options(point.entry)
        return
    options = [*entry.items(), *_lattice_options(entry)]
    of_series: list[str] = [name for name in ("against", "values") if name in entry]
    of_series += [
        f"A mapping for {name}" for name, value in options if name in BY_VALUE and isinstance(value, dict)
    ]
    of_series += [path for path in lattice_files(entry) if set("{}") & set(path)]
    if of_series:
        raise InputError(
            f"{of_series[0]} is for a series. Give a path with a wildcard, as in U{{U}}/dmft.h5."
        )
    _check_files(entry, _check_options(entry))


def _check_options(archive: Config) -> "RealAxis":
    from .adapters.archive.iterations import Iterations
    from .jobs.real_axis import real_axis

    options = archive_options(archive)
    _, iteration, *grid = (options.pop(name, None) for name in RUN_OPTIONS[:5])
    kinds = options.pop("kind", None)
    for kind in kinds.values() if isinstance(kinds, dict) else [kinds]:
        make_settings(kind=kind, **_without(options, *NO_SETTINGS))
    if isinstance(iteration, int) and iteration >= 60:
        raise InputError(
            f"YAML reads a range such as 1:5 as the number 65, so the iteration {iteration} is ambiguous. "
            "Put it in quotes."
        )
    if iteration is not None:
        Iterations.parse(iteration)
    return real_axis(*grid)


def _check_files(archive: Config, axis: "RealAxis") -> None:
    """A missing file is Snakemake's to report, since a rule of the user's may make it."""
    from .adapters.archive.keys import chosen_output_keys
    from .adapters.archive.selection import select
    from .jobs.equivalence import named_groups

    options = archive_options(archive)
    has_input = all(Path(path).exists() for path in archive_paths(archive))
    needs_input = archive.get("dyson", {}).get("lattice") is True
    if (has_input or not needs_input) and all(Path(path).exists() for path in lattice_files(archive)):
        lattice_of(archive)
    if archive.get("transport") and has_input and all(Path(path).exists() for path in lattice_files(archive)):
        lattice_of(for_transport(archive))
    if has_input:
        selection = select(archive_paths(archive), archive.get("key"), options.get("iteration"), axis)
        chosen_output_keys(selection.output_keys, options.get("output_key"))
        named_groups(options.get("equivalent"), selection.containers)
