"""The released import path of what is now in `lattice`, which users' copies of the workflow rely on."""

from ..adapters.lattice import chosen_blocks, lattice_spectra, read_lattice
from ..lattice.spectra import LatticeSpectra

__all__ = ["LatticeSpectra", "chosen_blocks", "lattice_spectra", "read_lattice"]
