"""The checks of the workflow's config that its schema cannot express."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any

from .errors import InputError
from .settings import make_settings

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
TEXT_ENTRIES = ("title", "output", "path", "key", "output_key", "name", "atom")


def with_numbers(entry: Any, name: str = "") -> Any:
    """A copy in which 1e-6 is a number. YAML reads it as text, for want of a decimal point."""
    if isinstance(entry, dict):
        return {key: with_numbers(item, key) for key, item in entry.items()}
    if isinstance(entry, list):
        return [with_numbers(item) for item in entry]
    if isinstance(entry, str) and name not in TEXT_ENTRIES and EXPONENT_FORM.fullmatch(entry):
        return float(entry)
    return entry


def schema_message(error: BaseException) -> str:
    """One line from the pages that a failed validation prints."""
    entry = ".".join(map(str, getattr(error, "absolute_path", ()))) or "the top level"
    return f"Bad config at {entry}: {getattr(error, 'message', error)}"


def archives_by_name(config: Config) -> dict[str, Config]:
    """Name each of the user's archives, by default after its file and key."""
    named: dict[str, Config] = {}
    for index, entry in enumerate(config["archives"]):
        default = re.sub(r"[^A-Za-z0-9_-]+", "_", f"{Path(entry['path']).stem}_{entry['key']}")
        name = entry.get("name", default[:100])
        with _entry(f"archives.{index}"):
            if name in named:
                raise InputError(f"Another archive is called {name!r} too. Give each a 'name' of its own.")
        named[name] = entry
    return named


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
            _check_archive(archive)


@contextmanager
def _entry(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Bad config at {name}: {error}") from None


def _without(entries: Config, *names: str) -> Config:
    return {str(name): value for name, value in entries.items() if name not in names}


def _check_finite(name: str, entry: Any) -> None:
    """NaN passes every bound of a schema."""
    if isinstance(entry, dict | list):
        for key, item in entry.items() if isinstance(entry, dict) else enumerate(entry):
            _check_finite(f"{name}.{key}", item)
    elif isinstance(entry, float) and not isfinite(entry):
        raise InputError(f"Bad config at {name}: {entry} is not a finite number.")


def _check_function(function: Config) -> None:
    from .adapters.real_axis import real_grid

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


def _check_archive(archive: Config) -> None:
    from .adapters.archive.functions import read_continuable
    from .adapters.archive.keys import clean_key
    from .adapters.real_axis import DEFAULT_N_W, DEFAULT_WINDOW, real_grid

    make_settings(**_without(archive.get("settings", {}), "errors", "static", "moments"))
    omega = real_grid(archive.get("window", DEFAULT_WINDOW), archive.get("n_w", DEFAULT_N_W))
    # A missing file is Snakemake's to report, since a rule of the user's may make it.
    if Path(archive["path"]).exists():
        read_continuable(archive["path"], clean_key(archive["key"]), len(omega))
