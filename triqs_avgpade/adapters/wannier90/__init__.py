"""Wannier90's files: `model` reads H(R), `centres` the orbitals' positions, and `win_file` seedname.win."""

from .centres import read_positions
from .model import is_model_file, read_model
from .win_file import WinFile, read_cut, read_path, read_plane

__all__ = ["WinFile", "is_model_file", "read_cut", "read_model", "read_path", "read_plane", "read_positions"]
