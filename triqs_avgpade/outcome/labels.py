"""What a result is called, and what that says: its function, block, spin, impurity and iteration."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any, Literal

from ..errors import InputError
from ..result import Result
from .stored import AnyResult, as_result

Results = AnyResult | list[Result] | Mapping[Any, Any]
Spin = Literal["up", "down", "ud"]  # DFTTools' names; "ud" is a block that holds both spins
LONE_BLOCK = "gf"  # the name of the only block of a plain Gf

_SPINS: dict[str, Spin] = {"up": "up", "down": "down", "dn": "down", "ud": "ud"}
_MOST_NAMES = 6


class Label(str):
    """The title of a result, such as "DMFT_results/it_3/Sigma_freq_0/up_1", with its meaning.

    TRIQS knows spins and iterations by names alone. They are read here, once, and stay with the label when
    its text is shortened.

    Attributes
    ----------
    function, block
        The key of the function, and the name of its block. Of a function without blocks, the latter is the
        last part of its key.
    spin, impurity, iteration
        None where they are not known.
    """

    function: str
    block: str
    spin: Spin | None
    impurity: int | None
    iteration: int | None

    def __new__(cls, text: str, impurity: int | None = None, iteration: int | None = None) -> "Label":
        label = super().__new__(cls, text)
        label.function, _, label.block = block_of(text).rpartition("/")
        spin = re.match(r"(up|down|dn|ud)(?![a-z])", label.block.lower())
        label.spin = _SPINS[spin[1]] if spin else None
        label.impurity = _number_in(text, r"Sigma_(?:freq|Refreq|maxent)") if impurity is None else impurity
        label.iteration = _number_in(text, "it") if iteration is None else iteration
        return label

    @classmethod
    def of(cls, title: str) -> "Label":
        return title if isinstance(title, Label) else cls(title)

    def with_text(self, text: str) -> "Label":
        label = Label(text)
        vars(label).update(vars(self))
        return label


def _number_in(key: str, name: str) -> int | None:
    """The number in the part of solid_dmft's key that is called name_number."""
    match = re.search(rf"(?:^|/){name}_(\d+)(?:/|$)", key)
    return int(match[1]) if match else None


def block_of(label: str) -> str:
    """The label without the index of a k-point: ``"up"`` for ``"up[3]"``."""
    return re.sub(r"\[[\d, ]+\]$", "", label)


def natural_order(name: str) -> list[Any]:
    """A sort key that puts it_2 before it_10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]


def labelled(results: Results) -> dict[Label, AnyResult]:
    """One result, or a dict of them as any of the package's functions returns it, as a flat dict."""
    if not isinstance(results, Mapping):
        results = {"": results}
    if not results:
        raise InputError("There is no result to show. Give at least one.")
    flat: dict[Label, AnyResult] = {}
    for key, entry in results.items():
        # `continue_gf` gives pairs of names for a Block2Gf, and a list over the k-points.
        title = (
            "_".join(map(str, key)) if isinstance(key, tuple) else key if isinstance(key, str) else str(key)
        )
        if isinstance(entry, list):
            flat |= {Label(f"{title}[{k}]"): at for k, at in enumerate(entry)}
        else:
            flat[Label.of(title)] = entry
    return flat


def short_titles(results: Results) -> tuple[str, dict[str, AnyResult]]:
    """Split off the start that all titles share: ("S", {"up": …, "down": …}) for "S/up" and "S/down"."""
    flat = labelled(results)
    blocks = set(map(block_of, flat))
    if len(blocks) == 1:
        (prefix,) = blocks
        start = prefix * (prefix != LONE_BLOCK)
    else:
        parts = zip(*(block.split("/")[:-1] for block in blocks), strict=False)
        start = "/".join(same[0] for same in takewhile(lambda names: len(set(names)) == 1, parts))
        prefix = f"{start}/"
    return start, {label.with_text(label.removeprefix(prefix)): each for label, each in flat.items()}


def split_k_meshes(results: Mapping[str, AnyResult]) -> tuple[dict[str, AnyResult], dict[str, list[Result]]]:
    """Split the results into local functions, and by block those on a k-mesh, with titles like "up[3]"."""
    plain: dict[str, AnyResult] = {}
    meshes: dict[str, list[Result]] = {}
    for title, result in results.items():
        if block_of(title) != title and len(results) > 1:
            meshes.setdefault(block_of(title), []).append(as_result(result))
        else:
            plain[title] = result
    return plain, meshes


def chosen_blocks(results: Mapping[str, AnyResult], names: Sequence[str] | None) -> dict[str, AnyResult]:
    """The results whose titles end in the names, in that order, with all their k-points. By default, all."""
    blocks = {title: block_of(title) for title in results}
    chosen: dict[str, AnyResult] = {}
    for name in names or ():
        found = [title for title, block in blocks.items() if f"/{block}".endswith(f"/{name}")]
        if not found:
            raise InputError(
                f"There is no block {name!r}. The blocks are: {', '.join(dict.fromkeys(blocks.values()))}."
            )
        chosen |= {title: results[title] for title in found}
    return chosen or dict(results)


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES:
        return f"{', '.join(names[:3])} and {len(names) - 3} more"
    return ", ".join(names)


def printable(text: str) -> str:
    """The text with ? for line breaks, a terminal's escapes, and bytes that are no text."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
