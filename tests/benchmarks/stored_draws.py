"""What storing does to the draws, and the room that the diagnostics take. Run it from this folder."""

import os
import tempfile
import warnings

import dmft_models
import h5py
import numpy as np
from solver_noise import Impurity

from triqs_avgpade import spectral_function
from triqs_avgpade.adapters.archive import continue_archive, read_continued, write_matsubara

FAMILIES = [dmft_models.doped_perturbation, dmft_models.spin_fluctuations, dmft_models.lumpy_liquid]
ENERGIES = np.linspace(-1, 1, 41)


def measure(impurity, n_w, folder):
    """The change of the draws, of A(ω)'s band and of A(k, ω)'s, and the kB of the diagnostics."""
    source, output, alone = (os.path.join(folder, name) for name in ("in.h5", "out.h5", "alone.h5"))
    write_matsubara(source, "S_iw", impurity.delivered("raw", 1e-4), impurity.beta, force=True)
    window = (-impurity.edge, impurity.edge)
    live = continue_archive(source, "S_iw", output, window=window, n_w=n_w, eta=0.04, force=True)["gf"]
    with h5py.File(output, "r+") as archive:  # the draws on the grid are read only where these are missing
        del archive["S_w_avgpade/functions"]
    stored = read_continued(output, "S_w")["gf"]
    lattice = {"h_k": impurity.half_width * ENERGIES, "mu": impurity.mu, "full_result": True}
    ours, theirs = (spectral_function(each, **lattice) for each in (stored, live))
    with h5py.File(output) as archive, h5py.File(alone, "w") as copy:
        archive.copy("S_w_avgpade", copy)
    return [
        abs(stored.draws - live.draws).sum() / abs(live.draws - live.values).sum(),
        *(
            abs(getattr(ours, name) - getattr(theirs, name)).sum() / getattr(theirs, name).sum()
            for name in ("uncertainty", "k_resolved_uncertainty")
        ),
        os.path.getsize(alone) / 1e3,
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    np.set_printoptions(suppress=True)
    impurities = [Impurity(family, seed) for family in FAMILIES for seed in range(4)]
    print("n_w   draws  A(ω)  A(k, ω)  kB    (the median, and below it the largest)")
    with tempfile.TemporaryDirectory() as folder:
        for n_w in (201, 501, 2001):
            rows = [measure(impurity, n_w, folder) for impurity in impurities]
            print(n_w, np.median(rows, axis=0).round(3), np.max(rows, axis=0).round(3), sep="\n  ")
