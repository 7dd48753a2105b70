"""An entry of the config whose path has a wildcard, as in ``beta{beta}/dmft.h5``: a series of archives.

Each value of the wildcard is a *point*. It gets an ordinary entry of its own, and so a job of its own.
"""

import hashlib
import re
from dataclasses import dataclass
from glob import escape, glob
from os.path import normpath
from typing import Any

from ..errors import InputError

Config = dict[str, Any]

# As Snakemake writes it: {name}, or {name,regular expression}.
WILDCARD = re.compile(r"\{\s*(?P<name>\w+)\s*(?:,\s*(?P<constraint>(?:[^{}]|\{\d+(?:,\d*)?\})+?)\s*)?\}")
# These may differ between the points, and are then a mapping from the wildcard's values.
BY_VALUE = ("iteration", "n_iw", "mu", "h_loc", "double_counting", "beta")
# These concern the series as a whole. A point lacks them, so that a change does not continue it again.
_OF_THE_WHOLE = ("name", "against", "values", "title", "omega_range")
# Snakemake puts wildcards into a cluster job's shell command with Python's quotes, which are not the shell's.
_SAFE_NAME = re.compile(r"[A-Za-z0-9_+-][A-Za-z0-9_.+-]{0,59}")


@dataclass(frozen=True)
class Point:
    """The wildcard's `value` as it stands in the path, and the `entry` for that value.

    With a `fault`, such as a μ that is given for other values only, this point fails and the others go on.
    """

    value: str
    entry: Config
    fault: str = ""


@dataclass(frozen=True)
class SeriesEntry:
    """The config's `entry`, and its `points` by a name that is safe in a file's name and in a command."""

    entry: Config
    points: dict[str, Point]

    def whole(self, of_transport: bool) -> Config:
        """What the table and the figure need. Any other change reruns them through the points' jobs."""
        entry, files = self.entry, ", ".join(paths_of(self.entry))
        heading = entry.get("name") or " of ".join(filter(None, (entry.get("key"), files)))
        return {
            "heading": heading + ": transport" * of_transport,
            "points": [(point.value, ", ".join(paths_of(point.entry))) for point in self.points.values()],
            "wildcard": wildcard_of(entry),
            "against": entry.get("against"),
            "title": entry.get("title", ""),
            "omega_range": None if of_transport else entry.get("omega_range"),
        }


def paths_of(entry: Config) -> list[str]:
    return entry["path"] if isinstance(entry["path"], list) else [entry["path"]]


def wildcard_of(entry: Config) -> str | None:
    """The name of the wildcard in the entry's path; None if the entry is no series."""
    paths = paths_of(entry)
    names = [{match["name"] for match in WILDCARD.finditer(path)} for path in paths]
    if any(set("{}") & set(WILDCARD.sub("", path)) for path in paths):
        raise InputError("In a path, { and } must enclose the name of a wildcard, as in beta{beta}/dmft.h5.")
    if len(names[0]) > 1 or any(each != names[0] for each in names):
        raise InputError(
            "A series has one wildcard, and each of its paths must have it. For a second parameter, "
            "give an entry for each of its values."
        )
    return next(iter(names[0]), None)


def has_placeholder(path: str) -> bool:
    """Whether Snakemake would find a {wildcard} or a <path variable> in this name of a file."""
    return bool(re.search(r"[{}]|<\w+>", path))


def series_of(entry: Config) -> SeriesEntry:
    """Find the points: those that the entry lists as its `values`, or else all for which there is a file."""
    values = list(map(str, entry.get("values", ()))) or _values_found(entry)
    if not values:
        raise InputError(
            f"No file matches {' or '.join(paths_of(entry))}. Paths start from the folder in which you call "
            "snakemake. If a rule of yours makes the archives, list the wildcard's 'values'."
        )
    return SeriesEntry(entry, {_safe_name(value): _point(entry, value) for value in values})


def _values_found(entry: Config) -> list[str]:
    """Snakemake's `glob_wildcards` knows no *, skips linked folders, and walks through the whole tree."""
    from ..outcome.labels import natural_order

    values = set()
    for path in paths_of(entry):
        constraints = filter(None, (match["constraint"] for match in WILDCARD.finditer(path)))
        value = f"(?P<value>{next(constraints, '[^/]+?')})"
        between = [part.split("*") for part in normpath(WILDCARD.sub("{}", path)).split("{}")]
        first, *others = ("[^/]*".join(map(re.escape, part)) for part in between)
        try:
            pattern = re.compile(first + value + "(?P=value)".join(others))
        except re.error as error:
            raise InputError(f"The constraint in {path} is no regular expression: {error}.") from None
        files = glob(re.sub(r"\*+", "*", "*".join(escape(text) for part in between for text in part)))
        values |= {match["value"] for match in map(pattern.fullmatch, files) if match}
    return sorted(values, key=natural_order)


def _point(entry: Config, value: str) -> Point:
    wildcard = wildcard_of(entry)
    faults = ["Snakemake reads {…} and <…> in a file's name as its own signs. Rename the file."]
    faults *= has_placeholder(value)

    def filled(item: Any) -> Any:
        if isinstance(item, str):
            return WILDCARD.sub(lambda match: value if match["name"] == wildcard else match[0], item)
        if isinstance(item, list):
            return list(map(filled, item))
        if not isinstance(item, dict):
            return item
        own = {}
        for name, setting in item.items():
            if name not in BY_VALUE or not isinstance(setting, dict):
                own[name] = filled(setting)
            elif given := [each for key, each in setting.items() if _is_same(str(key), value)]:
                own[name] = given[0]
            else:
                faults.append(f"The config gives no {name!r} for {wildcard} = {value}. Add it.")
        return own

    own = filled({name: item for name, item in entry.items() if name not in _OF_THE_WHOLE})
    return Point(value, own, " ".join(faults))


def _is_same(key: str, value: str) -> bool:
    """YAML reads the key 2.50 as the number 2.5, which must still mean the folder U2.50."""
    try:
        return key == value or float(key) == float(value)
    except ValueError:
        return False


def _safe_name(value: str) -> str:
    if _SAFE_NAME.fullmatch(value):
        return value
    digest = hashlib.sha256(value.encode(errors="backslashreplace")).hexdigest()
    return f"{re.sub(r'[^A-Za-z0-9]+', '_', value)[:40]}_{digest[:8]}"
