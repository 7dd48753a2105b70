"""The scripts in doc/examples do what the manual says."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from triqs_avgpade.adapters.archive import read_function

EXAMPLES = Path(__file__).parents[2] / "doc" / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

# Every rank saves what it got.
EACH_RANK = """
import runpy, sys, numpy
script = runpy.run_path(sys.argv[1])
numpy.savez(f"rank_{script['mpi'].rank}", **{name: g.data for name, g in script["sigma_w"]})
"""
MASTER_ALONE = """
import runpy, sys
script = runpy.run_path(sys.argv[1])
if script["mpi"].is_master_node():
    print("master got", script["continue_gf"](script["sigma_iw"], n_w=11).n_blocks, "blocks")
script["mpi"].barrier()
"""


def mpirun(ranks, code, folder):
    pytest.importorskip("triqs", reason="TRIQS is not installed")
    pytest.importorskip("mpi4py", reason="mpi4py is not installed")
    if shutil.which("mpirun") is None:
        pytest.skip("there is no mpirun")
    open_mpi = (
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    )
    environment = os.environ | dict.fromkeys(open_mpi, "1") | {"OMP_NUM_THREADS": "1"}
    folder.mkdir(exist_ok=True)
    command = ["mpirun", "-n", str(ranks), sys.executable, "-c", code, EXAMPLES / "triqs_script.py"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_plain_numpy():
    script = runpy.run_path(EXAMPLES / "plain_numpy.py")
    exact = script["self_energy"](script["omega"] + 0.01j)
    assert abs(script["result"].values - exact).max() < 0.1


def test_solid_dmft_to_plot(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["", str(shared / "archives/la2cuo4_solid_dmft.h5")])
    results = runpy.run_path(EXAMPLES / "solid_dmft_plot.py")["results"]
    _, stored = read_function("sigma_w.h5", "DMFT_results/last_iter/Sigma_Refreq_0/up_0")
    np.testing.assert_array_equal(stored, results["up_0"].values)
    assert Path("sigma_w.png").read_bytes().startswith(b"\x89PNG")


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


def test_a_call_on_the_master_alone_does_not_hang(tmp_path):
    assert "master got 2 blocks" in mpirun(2, MASTER_ALONE, tmp_path)
