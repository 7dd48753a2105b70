"""The lattice in an archive of DFTTools or solid_dmft, read with h5py alone."""

from .dft_input import read_material
from .dmft_state import read_state
from .velocities import read_velocities

__all__ = ["read_material", "read_state", "read_velocities"]
