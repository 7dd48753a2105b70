"""Continue a TRIQS self-energy. Run it with python, or under mpirun to share the blocks among the ranks."""

import numpy as np
from h5 import HDFArchive
from triqs.utility import mpi

from triqs_avgpade import continue_gf

try:
    from triqs.gfs import BlockGf, MeshImFreq, SemiCircular
except ImportError:  # TRIQS 3
    from triqs.gf import BlockGf, MeshImFreq, SemiCircular

# In a DMFT script this is the solver's S.Sigma_iw.
sigma_iw = BlockGf(mesh=MeshImFreq(40.0, "Fermion", 400), gf_struct=[("eg", 2), ("a1g", 1)])
sigma_iw["eg"] << SemiCircular(2.0) + np.array([[1.0, 0.2], [0.2, 1.5]])
sigma_iw["a1g"] << SemiCircular(3.0) + 0.5

sigma_w, results = continue_gf(
    sigma_iw, window=(-5, 5), n_w=501, eta=0.05, kind="self_energy", full_result=True, comm=mpi.world
)

if mpi.is_master_node():
    for name, result in results.items():
        print(name, result.verdict, sep="\n")
    with HDFArchive("sigma_w.h5", "w") as archive:
        archive["Sigma_w"] = sigma_w
