"""ComDMFT: ωₙ in eV, and then Re and Im for each distinct orbital of each impurity.

``sig.dat``, ``gimp.dat`` and ``delta.dat`` all have the headings of Σ, such as ``Re Sig_{1,1}(eV)``.
"""

import re
from dataclasses import replace

from ...errors import InputError
from ..names import kind_from_name
from ..text.guess import refuse_real_axis
from .program import Contents, InputFile, Program, falls_as_green

HEADING = re.compile(r"Re Sig_\{-?\d+,\d+\}\(eV\)")


def recognises(file: InputFile) -> bool:
    return 2 * len(HEADING.findall(" ".join(file.table.header))) + 1 == file.table.numbers.shape[1] > 1


def read(file: InputFile) -> Contents:
    width = file.table.numbers.shape[1]
    if file.columns is None:
        if width % 2 == 0:
            raise InputError(f"{file.path.name} does not have ComDMFT's layout. Leave out --format.")
        refuse_real_axis(file.table)
    text = file.functions(["wn", *["re", "im"] * (width // 2)])
    kind = kind_from_name(file.path.name) or ("green" if falls_as_green(text.container) else "self_energy")
    return Contents.of(replace(text, container=text.container.with_kind(kind)))


PROGRAM = Program("ComDMFT", recognises, read)
