"""The examples and limits in the manual's pages on TRIQS, formats and programs hold as they are printed."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from triqs_avgpade import lattice_spectra, read_lattice
from triqs_avgpade.adapters.archive import continue_archive, read_function, write_matsubara
from triqs_avgpade.cli import main
from triqs_avgpade.preparation.limits import LIMITS

DOC = Path(__file__).parents[2] / "doc"
pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

# Every rank saves what it got.
EACH_RANK = """
import runpy, sys, numpy
script = runpy.run_path(sys.argv[1])
numpy.savez(f"rank_{script['mpi'].rank}", **{name: g.data for name, g in script["sigma_w"]})
"""
# Prints how far the spin response is from the same sum over the continued blocks.
SPIN_SUM = """
import runpy, sys
script = runpy.run_path(sys.argv[1])
summed = sum((1 if a == b else -1) * g.data.ravel() for (a, b), g in script["nn_w"]) / 4
print(abs(script["chi_spin"].data - summed).sum() / abs(summed).sum())
"""
MASTER_ALONE = """
import runpy, sys
script = runpy.run_path(sys.argv[1])
if script["mpi"].is_master_node():
    print("master got", script["continue_gf"](script["sigma_iw"], n_w=11).n_blocks, "blocks")
script["mpi"].barrier()
"""


def example(heading, folder, page="triqs.md"):
    """The first script under the heading, as a file."""
    page = (DOC / page).read_text(encoding="utf-8")
    script = re.search(rf"^## {heading}$.*?```python\n(.*?)```", page, re.DOTALL | re.MULTILINE)[1]
    (folder / "example.py").write_text(script, encoding="utf-8")
    return str(folder / "example.py")


def mpirun(ranks, code, folder):
    pytest.importorskip("mpi4py", reason="mpi4py is not installed")
    if shutil.which("mpirun") is None:
        pytest.skip("there is no mpirun")
    open_mpi = (
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    )
    environment = os.environ | dict.fromkeys(open_mpi, "1") | {"OMP_NUM_THREADS": "1"}
    environment["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"  # from Open MPI 5 on
    folder.mkdir(exist_ok=True)
    command = ["mpirun", "-n", str(ranks), sys.executable, "-c", code, example("MPI", folder)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_plain_numpy(tmp_path):
    script = runpy.run_path(example("Without TRIQS", tmp_path))
    exact = script["self_energy"](script["omega"] + 0.01j)
    assert abs(script["result"].values - exact).max() < 0.1


def test_solid_dmft_to_plot(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("material.h5").symlink_to(shared / "archives/la2cuo4_solid_dmft.h5")
    results = runpy.run_path(example("solid_dmft", tmp_path))["results"]
    _, stored = read_function("sigma_w.h5", "DMFT_results/last_iter/Sigma_Refreq_0/up_0")
    np.testing.assert_array_equal(stored, results["up_0"].values)
    assert Path("sigma_w.png").read_bytes().startswith(b"\x89PNG")


def test_the_lattice_from_python(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("material.h5").symlink_to(shared / "archives/la2cuo4_solid_dmft.h5")
    spectra = runpy.run_path(example("From Python", tmp_path, "lattice.md"))["spectra"]
    assert spectra.weight > 0.95 and spectra.filling == pytest.approx(1, abs=0.005) and spectra.bands


@pytest.mark.triqs
def test_triqs_script_gives_every_rank_the_same_on_any_number_of_ranks(tmp_path):
    for ranks in (1, 2, 3):  # there are two blocks, of unequal size
        mpirun(ranks, EACH_RANK, tmp_path / str(ranks))
    omega, serial = read_function(tmp_path / "1/sigma_w.h5", "Sigma_w/a1g")
    z = omega + 0.05j
    semicircle = 2 * (z - np.sqrt(z - 3) * np.sqrt(z + 3)) / 9
    assert np.mean(abs(serial[:, 0, 0] - 0.5 - semicircle)) < 0.01

    shares = [np.load(path) for path in tmp_path.glob("*/rank_*.npz")]
    assert len(shares) == 6
    for share in shares:
        np.testing.assert_array_equal(share["a1g"], serial)
        np.testing.assert_array_equal(share["eg"], shares[0]["eg"])


@pytest.mark.triqs
def test_a_call_on_the_master_alone_does_not_hang(tmp_path):
    assert "master got 2 blocks" in mpirun(2, MASTER_ALONE, tmp_path)


@pytest.mark.triqs
def test_density_correlations_run_in_a_fresh_interpreter(shared, tmp_path):
    pytest.importorskip("triqs.gf", reason="TRIQS 3 is not installed")
    (tmp_path / "ctseg.h5").symlink_to(shared / "archives/anderson_ctseg.h5")
    command = [sys.executable, "-c", SPIN_SUM, example("Density correlations", tmp_path)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) < 0.5


def test_dcores_commands_run_in_a_folder_without_post(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("square_sigma_iw.npz").symlink_to(shared / "codes/dcore/ed_sigma_iw.npz")
    section = (DOC / "programs.md").read_text(encoding="utf-8").partition("## DCore")[2].partition("\n## ")[0]
    for program, *arguments in map(shlex.split, re.findall(r"^\$ (.*)", section, re.MULTILINE)):
        status = main(arguments) if program == "triqs-avgpade" else subprocess.call([program, *arguments])
        assert status == 0
    with np.load("post/sigma_w.npz") as written:
        assert written["omega"][-1] == 10 and written["data0"].imag.max() <= 0


def test_the_table_of_limits_is_the_packages():
    section = (DOC / "formats.md").read_text(encoding="utf-8").partition("## Limits")[2]
    rows = re.findall(r"^\| (.+) \| ([\d,]+) \|$", section, re.MULTILINE)
    assert {what: int(most.replace(",", "")) for what, most in rows} == LIMITS


@pytest.mark.parametrize(("h_field_it", "field"), [(-1, 0.3), (2, 0.0)])
def test_the_dft_tools_recipe_carries_the_rotation_and_the_field(
    shared, tmp_path, monkeypatch, h_field_it, field
):
    """Two orbitals at three k-points, against the lattice sum written out."""
    dft_tools = pytest.importorskip("triqs_dft_tools", reason="DFTTools is not installed")
    from h5 import HDFArchive

    monkeypatch.chdir(tmp_path)
    hopping = np.array([[[e, 0.4], [0.4, 0.5 - e]] for e in (-1.0, 0.2, 0.9)], dtype=complex)
    rotation = np.array([[0.8, 0.6j], [0.6j, 0.8]])
    mu, double_counting = 0.2, 1.5

    def sigma(z):
        return np.array([np.diag([2 + 0.5 / (x - 1 + 0.5j), 1 + 0.3 / (x + 1 + 0.5j)]) for x in z])

    with HDFArchive(str(shared / "archives/la2cuo4_solid_dmft.h5"), "r") as original:
        model = dict(original["dft_input"].items())
    model["corr_shells"][0]["dim"] = model["shells"][0]["dim"] = 2
    model |= {"n_k": 3, "bz_weights": np.full(3, 1 / 3), "n_orbitals": np.full((3, 1), 2), "use_rotations": 0}
    model |= {"hopping": hopping[:, None], "proj_mat": np.tile(np.eye(2) + 0j, (3, 1, 1, 1, 1))}
    with HDFArchive("material.h5", "w") as archive:
        archive["dft_input"] = model | {"rot_mat": [np.eye(2) + 0j]}
    structure = dft_tools.SumkDFT("material.h5").block_structure
    z = 1j * np.pi / 20 * (2 * np.arange(200) + 1)
    write_matsubara("sigma.h5", "sigma", sigma(z), 20.0)
    with HDFArchive("material.h5", "a") as archive, HDFArchive("sigma.h5", "r") as stored:
        sigma_iw = structure.create_gf(mesh=stored["sigma"].mesh)
        sigma_iw << stored["sigma"]
        last = {"Sigma_freq_0": sigma_iw, "chemical_potential_post": mu, "DC_energ": [0.0]}
        last["DC_pot"] = [dict.fromkeys(("up", "down"), double_counting * np.eye(2))]
        parameters = {"h_field": 0.3, "h_field_it": h_field_it, "set_rot": "hloc"}
        archive["DMFT_input"] = {
            "block_structure": structure,
            "rot_mat": [rotation],
            "general_params": parameters,
        }
        archive["DMFT_results"] = {"iteration_count": 5, "last_iter": last}
    with h5py.File("material.h5", "a") as file:  # solid_dmft makes plain groups of these
        for group in ("dft_input", "DMFT_input", "DMFT_results", "DMFT_results/last_iter"):
            del file[group].attrs["Format"]
    key = "DMFT_results/last_iter/Sigma_freq_0"
    results = continue_archive("material.h5", key, "material.h5", window=(-4, 4), n_w=201)
    omega, ours = (
        np.linspace(-4, 4, 201) + 0.01j,
        lattice_spectra(results, read_lattice(archive="material.h5")),
    )

    script = runpy.run_path(example("On to DFTTools", tmp_path))
    g_loc = script["g_loc_w"][0]
    band = runpy.run_path(example("A band on what DFTTools computes", tmp_path), script)
    spectrum = -sum(np.trace(g.data, axis1=1, axis2=2).imag for _, g in g_loc) / np.pi
    assert 0 < band["error_of_a"].max() < 0.05 * spectrum.max()
    assert abs(np.mean(band["spectra"], axis=0) - spectrum).max() < 0.05 * spectrum.max()
    local = rotation.conj().T @ hopping @ rotation
    for spin, sign in zip(sorted(results, reverse=True), (1, -1), strict=True):  # up, or up_0, comes first
        (green,) = (each.green for name, each in ours.items() if spin in name)
        np.testing.assert_allclose(green, g_loc[spin].data, atol=1e-8)
        inverse = (omega + mu + sign * field + double_counting)[:, None, None] * np.eye(2) - sigma(omega)
        exact = np.linalg.inv(inverse - local[:, None]).mean(axis=0)
        assert abs(g_loc[spin].data - exact).sum() < 0.03 * abs(exact).sum()
