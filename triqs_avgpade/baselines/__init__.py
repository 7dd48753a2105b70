"""Three cross-checks that fit non-negative weights on a grid of real energies."""

from .methods import fit_on_grid

__all__ = ["fit_on_grid"]
