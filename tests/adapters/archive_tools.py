"""Small archives with a known answer, for the tests of runs and of solid_dmft."""

import numpy as np

from triqs_avgpade.adapters.archive import write_matsubara
from triqs_avgpade.adapters.hdf5 import write_group

BETA = 20.0
Z = 1j * np.pi / BETA * (2 * np.arange(100) + 1)
AXIS = {"window": (-4, 4), "n_w": 81, "eta": 0.1}
REAL_Z = np.linspace(-4, 4, 81) + 0.1j


def sigma(z, static=2.0, energy=0.5):
    return static + 1 / (z - energy + 0.5j)


def noisy(values, level, seed):
    return values + level * np.random.default_rng(seed).normal(size=(*values.shape, 2)) @ [1, 1j]


def write_blocks(archive, key, blocks, beta=BETA):
    write_group(archive, key, "BlockGf", {"block_names": list(blocks)})
    for name, values in blocks.items():
        write_matsubara(archive, f"pending/{name}", values, beta)
        archive.move(f"pending/{name}", f"{key}/{name}")
    del archive["pending"]


def error(values, exact):
    return abs(values.imag - exact.imag).sum() / abs(exact.imag).sum()
