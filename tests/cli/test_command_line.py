import os
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import h5py
import numpy as np
import pytest

from triqs_avgpade import __version__
from triqs_avgpade.adapters.archive import (
    read_continued,
    read_diagnostics,
    read_function,
    write_matsubara,
    write_real_axis,
    writing,
)
from triqs_avgpade.cli import main
from triqs_avgpade.cli.arguments import make_parser
from triqs_avgpade.settings import Settings

BETA = 20.0
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)
AXIS = "--window -3 3 --n-w 61 --eta 0.1"
REAL_Z = np.linspace(-3, 3, 61) + 0.1j


def sigma(z, static=2):
    return static + 1 / (z - 0.5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_matsubara("one.h5", "S_iw", sigma(Z), BETA)
    np.savetxt("in.dat", np.c_[Z.imag, sigma(Z).real, sigma(Z).imag])
    return tmp_path


def contents(path):
    """Every group, dataset and attribute."""
    found = {}

    def record(name, node):
        data = np.asarray(node[()]) if isinstance(node, h5py.Dataset) else np.empty(0)
        found[name] = (repr(dict(node.attrs)), data.tolist() if data.dtype == object else data.tobytes())

    with h5py.File(path) as file:
        file.visititems(record)
    return found


def test_sr2ruo4_gives_six_causal_blocks_that_another_reader_opens(run, shared):
    line = "continue {} --key S_iw --window -6 6 --n-w 1201 --eta 0.02 -o out.h5 --output-key S_w"
    report = run(line, shared / "archives/sr2ruo4_cthyb.h5")
    stored = read_continued("out.h5", "S_w")
    assert list(stored) == ["down_0", "down_1", "down_2", "up_0", "up_1", "up_2"]
    assert stored["up_0"].static == pytest.approx(5.012, abs=0.02)
    assert all(result.values.imag.max() <= 0 for result in stored.values())
    assert report.count("  Σ  ") == 2 and "\nS_iw/down_0, up_0  " in report

    reader = pytest.importorskip("dcorelib.triqs_compat.h5", reason="dcorelib is not installed")
    pytest.importorskip("dcorelib.triqs_compat.gf")
    with reader.HDFArchive("out.h5", "r") as archive:
        for name, result in stored.items():
            np.testing.assert_array_equal(archive["S_w"][name].data, result.values)


def test_solid_dmft_in_place_matches_the_solver_and_changes_nothing_else(run, shared):
    original, key = shared / "archives/la2cuo4_solid_dmft.h5", "DMFT_results/last_iter/Sigma_Refreq_0"
    shutil.copyfile(original, "lco.h5")
    run("continue lco.h5 --in-place --force --preset paper --window -10 10 --n-w 5001 --eta 0.001")
    for block, result in read_continued("lco.h5", key).items():
        exact = read_function(original, f"{key}/{block}")[1]
        assert abs(result.values - exact).max() <= 1e-5 * abs(exact).max()
    before, after = ({k: v for k, v in contents(f).items() if key not in k} for f in (original, "lco.h5"))
    assert before == after


def test_solid_dmft_takes_every_impurity_of_the_iteration(run, capsys):
    with writing("dmft.h5") as archive:
        for key, static in {
            "it_1/Sigma_freq_0": 1,
            "it_1/Sigma_freq_1": 2,
            "last_iter/Sigma_freq_0": 3,
        }.items():
            write_matsubara(archive, f"DMFT_results/{key}", sigma(Z, static), BETA)
        write_real_axis(archive, "DMFT_results/it_1/Sigma_maxent_1", [0, 1], [0, 0])
    assert "Sigma_maxent_1 in preference" in run(f"continue dmft.h5 --iteration 1 --in-place {AXIS}")
    for impurity in (0, 1):
        values = read_function("dmft.h5", f"DMFT_results/it_1/Sigma_Refreq_{impurity}")[1]
        np.testing.assert_allclose(values, sigma(REAL_Z, impurity + 1), rtol=0.02)
    assert main(["continue", "dmft.h5", "--iteration", "7"]) == 2
    assert "it_1, last_iter" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["in.dat", "one.h5"])
def test_either_input_goes_to_either_output(run, source):
    run(f"continue {source} {AXIS} -o out.dat")
    run(f"continue {source} {AXIS} -o out.h5 --output-key w")
    omega, real, imaginary, uncertainty = np.loadtxt("out.dat").T
    stored = read_continued("out.h5", "w")["gf"]
    np.testing.assert_allclose(stored.values, sigma(REAL_Z), rtol=0.02)
    np.testing.assert_array_equal([omega, real + 1j * imaginary], [stored.omega, stored.values])
    np.testing.assert_array_equal(uncertainty, stored.uncertainty)


def test_several_functions_with_what_is_known_about_each(run):
    first, second = sigma(Z, 1), sigma(Z, -4)
    name = "two\n1 2 3.dat"  # which must stay within the header
    np.savetxt(name, np.c_[Z.imag, first.real, first.imag, second.real, second.imag])
    report = run(
        f"continue {{}} {AXIS} --static 1=1 2=-4 --moments 1 0.5 --errors 1e-9 -o out.dat --verdicts", name
    )
    assert "wn,re,im,re,im" in report and "static part -4\n" in report
    columns = np.loadtxt("out.dat").T
    assert len(columns) == 7
    np.testing.assert_allclose(columns[4] + 1j * columns[5], sigma(REAL_Z, -4), rtol=0.02)


def test_default_names_the_plot_and_force(run):
    assert "S_w in one_continued.h5" in run(f"continue one.h5 {AXIS} --plot")
    assert Path("one_continued.png").read_bytes().startswith(b"\x89PNG")
    assert main(["continue", "one.h5"]) == 2
    run("continue one.h5 --n-w 7 --force")
    assert len(read_function("one_continued.h5", "S_w")[0]) == 7


def test_every_setting_has_a_flag(run):
    flags = vars(make_parser().parse_args(["continue", "one.h5"]))
    assert {field.name for field in fields(Settings)} <= flags.keys()
    ensemble = "--n0 -2:0 --n-points 20:28:4 --n-coefficients 4,8 --keep-fraction 0.9 --max-distance 2"
    run(f"continue one.h5 -o out.h5 --window -1e0 1e0 {ensemble} --weighting least-squares --precision 128")
    settings = read_diagnostics("out.h5", "S_w")["settings"]
    expected = {"n0": [-2, -1, 0], "n_points": [20, 24, 28], "n_coefficients": [4, 8], "precision": 128}
    expected |= {"keep_fraction": 0.9, "max_distance": 2, "weighting": "least_squares"}
    assert {name: settings[name] for name in expected} == expected


def test_doubts_are_printed_once_and_equal_functions_share_a_row(run, recwarn):
    assert run("continue in.dat --window 2 3 --n-w 11").count("widen the window") == 1
    assert not recwarn.list
    np.savetxt("many.dat", np.column_stack([Z.imag, *[sigma(Z).real, sigma(Z).imag] * 25]))
    report = run(f"continue many.dat {AXIS}")
    assert "1, 2, 3 and 22 more" in report and report.count("  Σ  ") == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("continue missing.h5", "no file"),
        ("continue .", "not a regular file"),
        ("continue text.h5", "not an HDF5 file"),
        ("inspect truncated.h5", "truncated"),
        ("continue truncated.h5", "truncated"),
        ("continue two.h5", "--key: A, B"),
        ("continue two.h5 --key C", "A, B, real"),
        ("continue two.h5 --key real", "already on the real axis"),
        ("continue two.h5 --key A --in-place", "read-only"),
        ("continue two.h5 --key B", "NaN"),
        ("continue one.h5 -o nowhere/out.h5", "does not exist"),
        ("continue one.h5 -o in.dat", "--force"),
        ("continue one.h5 --in-place --output-key S_iw --force", "replace the input"),
        ("continue one.h5 --iteration 2", "solid_dmft"),
        ("continue one.h5 --plot x.doc", ".png"),
        ("continue one.h5 --window 1 -1", "lower to a higher"),
        ("continue one.h5 --n-w 1000000000000", "limit"),
        ("continue one.h5 --eta -1", "eta"),
        ("continue one.h5 --preset best", "'paper'"),
        ("continue one.h5 --n-points 50:4:98", "the step comes last"),
        ("continue one.h5 --n-points 160", "frequencies"),
        ("continue one.h5 --static up=1", "names the block 'up'"),
        ("continue one.h5 --static 1,5", "one number"),
        ("continue in.dat -o in.dat --force", "replace the input"),
        ("continue in.dat --in-place", "not an HDF5 file"),
        ("continue in.dat --poles", "needs an archive"),
        ("continue in.dat --write-back", "eDMFT and DCore"),
        ("continue in.dat -o out.npz", "DCore's input only"),
        ("continue in.dat --format best", "edmft, iqist"),
        ("continue in.dat --format w2dynamics", "not an HDF5 file"),
        ("continue in.dat --format iqist", "none of iQIST's"),
        ("continue in.dat --format dcore", "--format text"),
        ("continue in.dat --key S_iw", "--key is not for"),
        ("continue in.dat --beta 3", "do not belong"),
        ("continue in.dat --statistics boson", "no frequency 0"),
        ("continue in.dat --kind odd", "'signed'"),
        ("continue in.dat --window auto 3", "unrecognized"),
        ("continue in.dat --window 3 auto", "two numbers"),
        ("continue in.dat one.h5", "one format"),
        ("continue one.h5 in.dat", "not an HDF5 file"),
        ("continue one.h5 one.h5 --in-place", "one archive"),
        ("continue one.h5 --beta 20", "for text"),
        ("continue one.h5 --format w2dynamics", "w2dynamics"),
        ("continue one.h5 --equivalent up,down", "names the block 'up'"),
        ("continue opposite.dat", "convention"),
    ],
)
def test_a_refusal_is_one_message_and_changes_no_file(folder, capsys, line, message):
    with writing("two.h5") as archive:
        write_matsubara(archive, "A", sigma(Z), BETA)
        write_matsubara(archive, "B", sigma(Z) * np.nan, BETA)
        write_real_axis(archive, "real", [0, 1], [0, 0])
    os.chmod("two.h5", 0o444)
    Path("text.h5").write_text("1 2 3")
    Path("truncated.h5").write_bytes(Path("one.h5").read_bytes()[:4000])
    np.savetxt("opposite.dat", np.loadtxt("in.dat") * [1, 1, -1])
    before = {path: path.read_bytes() for path in folder.iterdir()}

    assert main(line.split()) == 2
    output = capsys.readouterr()
    assert message in output.err and output.err.count("\n") == 1 and not output.out
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_locked_archive_exits_with_2_and_no_traceback():
    with h5py.File("one.h5", "a"):
        command = [sys.executable, "-m", "triqs_avgpade", "continue", "one.h5"]
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "is locked" in done.stderr and "Traceback" not in done.stderr


def test_inspect(run, shared):
    listing = run("inspect {}", shared / "archives/written_by_triqs_3.2.h5")
    assert (
        "block: BlockGf on MeshImFreq (512 points, beta = 40, fermionic)\n  blocks: up 3×3, down 2×2"
        in listing
    )
    assert "MeshBrillouinZone (9 points) × MeshReFreq (501 points, from -5 to 5)" in listing
    assert "150 fermionic frequencies at β = 20" in run("inspect in.dat")


@pytest.mark.parametrize(
    ("line", "output"),
    [("continue --help", "--window"), ("--version", __version__), ("inspect one.h5", "S_iw")],
)
def test_quick_commands_load_nothing_heavy(line, output):
    command = [sys.executable, "-X", "importtime", "-m", "triqs_avgpade", *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert output in done.stdout
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "argparse" in imported and not imported & {"numba", "scipy", "matplotlib"}


def test_init_workflow(run):
    assert "new" in run("init-workflow new")
    assert list(Path("new").rglob("Snakefile"))
