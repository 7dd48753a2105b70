"""Live TRIQS objects. This is the only package that needs TRIQS."""

from .continuation import continue_gf, draws_as_gf

__all__ = ["continue_gf", "draws_as_gf"]
