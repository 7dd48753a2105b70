"""The speed of the sums over k, as ratios of CPU time in one run: python tests/lattice/speed.py [SHARED]

With the folder of reference data it also times Sr₂RuO₄, and DFTTools' transport where that is installed.
NumPy has the same k-points and frequencies. Its time is scaled up from fewer k-points.
"""

import contextlib
import io
import resource
import shutil
import sys
import tempfile
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from crystals import hermitian, random_matrices, random_self_energy

from triqs_avgpade import lattice_spectra, read_lattice, transport
from triqs_avgpade.adapters.archive import continue_archive
from triqs_avgpade.adapters.real_axis import read_any_results
from triqs_avgpade.lattice.bands import Bands, Batch
from triqs_avgpade.lattice.bubble import Tabulated, bubble
from triqs_avgpade.lattice.carriers import carriers_of
from triqs_avgpade.lattice.k_sum import sum_over_k
from triqs_avgpade.lattice.kubo import Kubo

COUNT, FOR_NUMPY, SIZE, BETA = 2048, 64, 3, 40.0
COPIES = 100  # of DFTTools' k-points, which alone are too few to time
SR2RUO4 = np.array([[-1, 1, 1], [1, -1, 1], [1, 1, -1]]) * [3.862, 3.862, 12.722] / 2  # in Å


def seconds(work, repeats=3):
    """The least of some runs; the first one may compile."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def against_numpy():
    rng = np.random.default_rng(0)
    h, velocities = (hermitian(random_matrices(rng, COUNT, *more, SIZE, SIZE)) for more in ((), (3,)))
    batch, ends = Batch(np.full(COUNT, 1 / COUNT), h, None, velocities), np.linspace(-0.4, 0.4, 33)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    omega = (ends[:-1, None] + 0.025 * (nodes + 1) / 2).ravel()
    sigma = random_self_energy(rng, SIZE)(omega + 0j)
    weights = np.tile(0.025 * weights / 2, 32) * BETA / 4 / np.cosh(BETA * omega / 2) ** 2

    def green(count):
        return np.linalg.inv(omega[:, None, None] * np.eye(SIZE) - sigma - h[:count, None])

    def plain(count=FOR_NUMPY):
        parts = velocities[:count, None] @ hermitian(1j / np.pi * green(count))[:, :, None]
        rows, columns = (each.reshape(count, len(omega), 3, -1) for each in (parts, parts.swapaxes(3, 4)))
        traces = (rows @ columns.swapaxes(2, 3)).real.sum(axis=0) / COUNT
        return np.tensordot(weights * (BETA * omega) ** np.arange(3)[:, None], traces, 1)

    def compiled(batch=batch):
        return bubble(batch, Tabulated(omega, sigma), 0, BETA, 0, np.c_[ends[:-1], ends[1:]], np.inf)[0][:3]

    np.testing.assert_allclose(compiled(batch[:FOR_NUMPY]), plain(), rtol=1e-6, atol=1e-9)
    scale, bands, draws = COUNT / FOR_NUMPY, Bands(COUNT, lambda: iter([batch])), np.array([sigma] * 33)
    local = seconds(lambda: sum_over_k(bands, omega + 0j, draws)) / len(draws)
    print(f"A(ω): {scale * seconds(lambda: green(FOR_NUMPY).sum(axis=0)) / local:.0f} times as fast as NumPy")
    print(f"transport: {scale * seconds(plain) / seconds(compiled):.0f} times as fast as NumPy")


def against_dft_tools(shared, folder):
    """On its own test: 10 k-points, one Σ, and 31 frequencies against our 32. It sums σₓₓ alone."""
    from h5 import HDFArchive
    from triqs_dft_tools import sumk_dft_transport as theirs
    from triqs_dft_tools.sumk_dft_tools import SumkDFTTools

    archive, run = folder / "svo.h5", shared / "lattice/svo_wien2k_sigma.h5"
    shutil.copyfile(shared / "lattice/svo_wien2k_transport.h5", archive)
    with HDFArchive(str(run), "r") as file:
        sigma, mu, counted = (
            file["dmft_transp_input"][key] for key in ("Sigma_w", "chemical_potential", "dc_imp")
        )

    def dft_tools(n_symmetries):
        with contextlib.redirect_stdout(io.StringIO()):
            sum_k = SumkDFTTools(hdf_file=str(archive), mesh=sigma.mesh, use_dft_blocks=True)
            sum_k.set_Sigma([sigma])
            sum_k.chemical_potential, sum_k.dc_imp = mu, counted
            sum_k = theirs.init_spectroscopy(sum_k, code="wien2k")
            sum_k.rot_symmetries = sum_k.rot_symmetries[:n_symmetries]
            options = {"energy_window": [-0.3, 0.3], "with_Sigma": True}
            return seconds(lambda: theirs.transport_distribution(sum_k, BETA, **options))

    lattice = read_lattice(archive=archive, mu=mu, double_counting=counted[0]["up"].diagonal().real)
    carriers = carriers_of(read_any_results(run, "dmft_transp_input/Sigma_w")[0], lattice, None, None, False)
    (equation,), ends = carriers.equations, np.linspace(-0.3, 0.3, 5)
    kubo = Kubo.of_dc(equation, BETA, 0, carriers.rotations, 0, None)
    options = Tabulated(kubo.omega, kubo.potentials[0]), mu, BETA, 0, np.c_[ends[:-1], ends[1:]], np.inf
    batches = [each[np.tile(np.arange(len(each.h)), COPIES)] for each in carriers.k_points[0].given.batches()]
    ours = seconds(lambda: [bubble(each, *options) for each in batches]) / COPIES
    print(f"transport: {dft_tools(48) / ours:.0f} times as fast as DFTTools,", end=" ")
    print(f"or {dft_tools(1) / ours:.0f} times without its loop over 48 symmetries")


def of_sr2ruo4(shared, folder):
    path = shared / "lattice/sr2ruo4_w90.h5"
    results, lattice = continue_archive(path, None, folder / "w.h5"), read_lattice(archive=path, cell=SR2RUO4)
    local = seconds(lambda: lattice_spectra(results, lattice))
    dc, optical = (
        seconds(lambda each=each: transport(results, lattice, optical=each), 2) for each in (None, 3)
    )
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # on Linux
    print(f"Sr₂RuO₄: A(ω) takes {local:.1f} s, the dc values {dc / local:.2f} times that,", end=" ")
    print(f"and σ(Ω) with them {optical / local:.1f} times, in {megabytes:.0f} MB")


def main(shared=None):
    warnings.simplefilter("ignore")
    against_numpy()
    if shared is not None:
        with tempfile.TemporaryDirectory() as folder:
            of_sr2ruo4(Path(shared), Path(folder))
            if find_spec("triqs_dft_tools"):
                against_dft_tools(Path(shared), Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
