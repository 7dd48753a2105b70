"""Unpack a function in the discrete Lehmann representation (DLR) onto an ordinary Matsubara grid."""

import numpy as np

from ..numerics.arrays import Array
from .container import DlrBasis, Mesh, matsubara_points

FEWEST_POINTS = 256
MOST_POINTS = 20_000
REACH = 4  # in units of w_max: far enough for the tail to show the static part


def unpack(mesh: Mesh, data: Array) -> tuple[Array, Array]:
    """Return z and the values there. The first axis of `data` belongs to the DLR mesh."""
    assert mesh.dlr is not None and mesh.beta is not None
    wanted = REACH * np.abs(mesh.dlr.beta_omega).max() / (2 * np.pi)
    indices = np.arange(int(np.clip(wanted, FEWEST_POINTS, MOST_POINTS)))
    z = matsubara_points(indices, mesh.beta, mesh.bosonic)
    on_grid = _kernel(z * mesh.beta, mesh.dlr, mesh.bosonic)
    columns = data.reshape(len(data), -1)
    if mesh.points is None:
        values = mesh.beta * on_grid @ columns
    else:
        # The basis decays, but values at the nodes may be those of a self-energy with its static part.
        on_nodes = _with_constant(_kernel(mesh.points * mesh.beta, mesh.dlr, mesh.bosonic))
        values = _with_constant(on_grid) @ np.linalg.lstsq(on_nodes, columns, rcond=1e-15)[0]
    return z, values.reshape(len(z), *data.shape[1:])


def _kernel(beta_z: Array, basis: DlrBasis, bosonic: bool) -> Array:
    """The basis functions in the convention of cppdlr, the library behind TRIQS's DLR meshes."""
    distance = beta_z[:, None] - basis.beta_omega
    if not bosonic:
        return 1 / distance
    limit_at_zero = np.full(distance.shape, -0.5, dtype=complex)
    return np.divide(np.tanh(basis.beta_omega / 2), distance, out=limit_at_zero, where=distance != 0)


def _with_constant(kernel: Array) -> Array:
    return np.column_stack([kernel, np.ones(len(kernel))])
