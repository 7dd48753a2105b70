"""Functions with a known answer, and the means to test a continuation on them."""

from .atom import Atom, load_atom
from .functions import bethe, haldane_edge, matsubara_frequencies, poles
from .hubbard_i import HubbardI
from .scores import add_noise, error_measure, resolves

__all__ = [
    "Atom",
    "HubbardI",
    "add_noise",
    "bethe",
    "error_measure",
    "haldane_edge",
    "load_atom",
    "matsubara_frequencies",
    "poles",
    "resolves",
]
