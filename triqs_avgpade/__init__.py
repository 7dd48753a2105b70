"""Analytic continuation of Matsubara data by averaged Padé approximants."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import ContinuationWarning, InputError

if TYPE_CHECKING:
    from .adapters.lattice import read_lattice
    from .adapters.triqs_gf import continue_gf, draws_as_gf
    from .continuation import continue_data, continue_tau
    from .lattice.local import spectral_function
    from .lattice.spectra import lattice_spectra
    from .lattice.transport import transport
    from .outcome.bands import real_uncertainty
    from .outcome.quasiparticles import quasiparticle
    from .outcome.reevaluation import reevaluate
    from .result import Result
    from .show.plot import plot_result, plot_results
    from .show.series import series
    from .show.table import result_table
    from .show.transport import plot_transport

# Loaded on first use, so that `triqs-avgpade --help` starts at once.
_MODULE_OF = {
    "continue_data": "continuation",
    "continue_tau": "continuation",
    "continue_gf": "adapters.triqs_gf",
    "draws_as_gf": "adapters.triqs_gf",
    "plot_result": "show.plot",
    "plot_results": "show.plot",
    "series": "show.series",
    "result_table": "show.table",
    "real_uncertainty": "outcome.bands",
    "quasiparticle": "outcome.quasiparticles",
    "spectral_function": "lattice.local",
    "lattice_spectra": "lattice.spectra",
    "read_lattice": "adapters.lattice",
    "reevaluate": "outcome.reevaluation",
    "transport": "lattice.transport",
    "plot_transport": "show.transport",
    "Result": "result",
}

__all__ = [
    "ContinuationWarning",
    "InputError",
    "Result",
    "__version__",
    "continue_data",
    "continue_gf",
    "continue_tau",
    "draws_as_gf",
    "lattice_spectra",
    "plot_result",
    "plot_results",
    "plot_transport",
    "quasiparticle",
    "read_lattice",
    "real_uncertainty",
    "reevaluate",
    "result_table",
    "series",
    "spectral_function",
    "transport",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
