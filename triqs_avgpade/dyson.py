"""The released import path of what is now in `lattice` and `outcome`."""

from .lattice.k_resolved import BandStructure, FermiSurface
from .lattice.local import Spectrum, spectral_function
from .outcome.quasiparticles import Quasiparticle, quasiparticle

__all__ = ["BandStructure", "FermiSurface", "Quasiparticle", "Spectrum", "quasiparticle", "spectral_function"]
