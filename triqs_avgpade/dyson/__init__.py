"""From a continued self-energy to the spectral function and the quasiparticles."""

from .quasiparticles import Quasiparticle, quasiparticle
from .spectrum import Spectrum, spectral_function

__all__ = ["Quasiparticle", "Spectrum", "quasiparticle", "spectral_function"]
