"""What every output says of how it was made."""

import platform
import sys
from dataclasses import asdict
from typing import Any

from .._version import __version__
from ..result import Result

LIBRARIES = ("numpy", "scipy", "numba", "mpmath")


def provenance(result: Result) -> dict[str, Any]:
    """The versions and settings that it takes to get the result again."""
    versions = {name: sys.modules[name].__version__ for name in LIBRARIES if name in sys.modules}
    return {
        "versions": {"triqs_avgpade": __version__, "python": platform.python_version(), **versions},
        "settings": {
            name: value
            for name, value in asdict(result.settings).items()
            if value is not None and name != "kind"  # the kind may differ from block to block
        },
        "eta": float(result.eta),
    }
