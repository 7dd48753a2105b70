"""The iterations of a self-consistency loop that the user wants."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError


@dataclass(frozen=True)
class Iterations:
    """From `first` to `last`, with both. None leaves that end open."""

    first: int | None = None
    last: int | None = None
    is_range: bool = True

    @classmethod
    def parse(cls, given: Any) -> "Iterations":
        """From 5, "5", "5:9", "5:" or (5, 9)."""
        ends = given if isinstance(given, tuple | list) else [given]
        match = re.fullmatch(r"(\d+)|(\d*):(\d*)", ":".join("" if end is None else str(end) for end in ends))
        if match is None:
            raise InputError(f"The iteration must be a number, or FIRST:LAST as in 5:9, not {given!r}.")
        if match[1]:
            return cls(int(match[1]), int(match[1]), is_range=False)
        first, last = (int(end) if end else None for end in match.group(2, 3))
        if first is not None and last is not None and first > last:
            raise InputError(f"The iterations must go from FIRST up to LAST: {last}:{first}, not {given}.")
        return cls(first, last)

    def among(self, keys: Mapping[int, str], where: str, choices: Iterable[object]) -> list[str]:
        """The wanted keys in rising order. A range may have gaps: not every iteration is always stored."""
        last = max(keys, default=0) if self.last is None else self.last
        wanted = [keys[number] for number in sorted(keys) if (self.first or 0) <= number <= last]
        if not wanted or last > max(keys):
            span = f"from {self.first or 0} to {self.last or 'the end'}"
            missing = last if wanted or not self.is_range else span
            raise InputError(
                f"{where} has no iteration {missing}. Choose with --iteration among: "
                f"{', '.join(map(str, choices)) or 'none, so leave it out'}."
            )
        return wanted
