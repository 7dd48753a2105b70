"""The parameters of an atomic shell, and the files that hold them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..errors import InputError
from ..numerics.arrays import Array, adjoint
from .coulomb import spin_orbit_matrix

SHELLS = ("s", "p", "d", "f")
SHIPPED_ATOMS = Path(__file__).with_name("atoms")

_REQUIRED = ("shell", "slater", "beta")
_OPTIONAL = ("unit", "mu", "levels", "couplings", "spin_orbit")


@dataclass(frozen=True)
class Atom:
    """One shell with H = Σ (h_ij − μ δ_ij) c†_i c_j + ½ Σ U_ijkl c†_i c†_j c_l c_k.

    Attributes
    ----------
    h
        The Hermitian one-particle matrix on the 2(2l + 1) spin-orbitals. They are complex harmonics:
        m = −l … l for spin down, then for spin up.
    slater
        The l + 1 Slater integrals F⁰, F², …, which define U.
    beta, mu
        The inverse temperature and the chemical potential.
    unit
        The name of the energy unit, for labels only.
    """

    h: Array
    slater: tuple[float, ...]
    beta: float
    mu: float = 0.0
    unit: str = ""

    def __post_init__(self) -> None:
        if not 1 <= len(self.slater) <= len(SHELLS):
            raise InputError(f"Give 1 to 4 Slater integrals (an s to f shell), not {len(self.slater)}.")
        size = 4 * len(self.slater) - 2
        h = np.asarray(self.h)
        if h.shape != (size, size):
            raise InputError(
                f"With {len(self.slater)} Slater integrals h must be {size} × {size}, not {h.shape}."
            )
        if not (np.isfinite(h).all() and np.isfinite([*self.slater, self.beta, self.mu]).all()):
            raise InputError("The atom's parameters hold NaN or infinity. Give finite numbers.")
        if abs(h - adjoint(h)).max() > 1e-10 * abs(h).max():
            raise InputError("h is not Hermitian. Make h[j, i] the complex conjugate of h[i, j].")
        if self.beta <= 0:
            raise InputError(f"beta must be positive, not {self.beta}.")


def atom_file(name: str | Path) -> Path:
    """The file of a shipped atom such as ``"Sm"``, or else `name` taken as a path."""
    shipped = {path.stem: path for path in sorted(SHIPPED_ATOMS.glob("*.yaml"))}
    path = shipped.get(str(name), Path(name))
    if not path.is_file():
        raise InputError(f"There is no atom {str(name)!r}. Give a YAML file, or one of {', '.join(shipped)}.")
    return path


def load_atom(name: str | Path) -> Atom:
    """Read an atom.

    Parameters
    ----------
    name
        ``"Sm"`` or ``"Pr"`` for the paper's parameters, or the path of a YAML file like theirs.
    """
    path = atom_file(name)
    try:
        return _atom_from(yaml.safe_load(path.read_bytes()))
    except (yaml.YAMLError, OSError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def _atom_from(entries: Any) -> Atom:
    expected = f"An atom needs {', '.join(_REQUIRED)}, and may have {', '.join(_OPTIONAL)}."
    if not isinstance(entries, dict):
        raise InputError(f"This is not a list of 'name: value' lines. {expected}")
    if unknown := [name for name in entries if name not in _REQUIRED + _OPTIONAL]:
        raise InputError(f"Unknown entry {unknown[0]!r}. {expected}")
    if missing := [name for name in _REQUIRED if name not in entries]:
        raise InputError(f"The entry {missing[0]!r} is missing. {expected}")
    if entries["shell"] not in SHELLS:
        raise InputError(f"'shell' must be one of {', '.join(SHELLS)}, not {entries['shell']!r}.")

    ell = SHELLS.index(entries["shell"])
    size = 4 * ell + 2
    levels = _numbers(entries, "levels", (1, size))
    h = (
        np.eye(size) * levels
        + _couplings(entries.get("couplings", []), size)
        + _numbers(entries, "spin_orbit") * spin_orbit_matrix(ell)
    )
    return Atom(
        h=h if h.imag.any() else h.real,
        slater=tuple(_numbers(entries, "slater", (ell + 1,)).tolist()),
        beta=_numbers(entries, "beta").item(),
        mu=_numbers(entries, "mu").item(),
        unit=str(entries.get("unit", "")),
    )


def _numbers(entries: dict[str, Any], name: str, counts: tuple[int, ...] = (1,)) -> Array:
    value = entries.get(name, 0.0)
    try:
        # By way of text, since YAML reads 1e-3 as text, and so that an empty entry is refused.
        numbers = [float(str(item)) for item in (value if isinstance(value, list) else [value])]
    except ValueError:
        numbers = []
    if len(numbers) not in counts:
        raise InputError(f"{name!r} must be {' or '.join(map(str, counts))} real number(s), not {value!r}.")
    return np.array(numbers)


def _couplings(rows: Any, size: int) -> Array:
    matrix = np.zeros((size, size), complex)
    seen = set()
    for row in rows if isinstance(rows, list) else [rows]:
        try:
            i, j, text = row
            value = complex(str(text).replace(" ", ""))
            valid = all(type(index) is int and 0 <= index < size for index in (i, j)) and i != j
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(
                f"Each of 'couplings' is [i, j, value] with i ≠ j from 0 to {size - 1}, not {row!r}."
            )
        if (j, i) in seen or (i, j) in seen:
            raise InputError(f"'couplings' has {i} and {j} twice. Give each pair once: h[j, i] follows.")
        seen.add((i, j))
        matrix[i, j] = value
    return matrix + adjoint(matrix)
