"""What is taken from an archive of solid_dmft, which is laid out here as its source does it."""

import shutil

import h5py
import numpy as np
import pytest
from archive_tools import AXIS, Z, error, noisy, sigma, write_blocks

from triqs_avgpade.adapters.archive import continue_archive, read_function, writing
from triqs_avgpade.adapters.archive.selection import select
from triqs_avgpade.adapters.hdf5 import write_value
from triqs_avgpade.cli import main
from triqs_avgpade.jobs.real_axis import real_axis

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

LAST = "DMFT_results/last_iter"
KEY = f"{LAST}/Sigma_freq_0"


def block(static, seed=0):
    return noisy(sigma(Z, static), 1e-4, seed)[:, None, None]


def archive_with(path, functions, **entries):
    with writing(path) as archive:
        for impurity, blocks in enumerate(functions):
            write_blocks(archive, f"{LAST}/Sigma_freq_{impurity}", blocks)
        for name, value in entries.items():
            write_value(archive, f"DMFT_input/{name}" if name == "deg_shells" else f"{LAST}/{name}", value)
    return path


def containers(path, key=None):
    return list(select(path, key, None, real_axis()).containers.values())


@pytest.mark.parametrize(
    ("entries", "static", "moments"),
    [
        ({"Sigma_moments_0": {"up": np.array([[[2j]], [[1j]]]) / 1j}}, 2, [1]),  # CT-HYB
        ({"Sigma_moments_0": {"up": np.array([[[2.0]]])}}, 2, None),  # CT-SEG
        ({"Sigma_Hartree_0": {"up": np.array([[2.0]])}}, 2, None),
        ({"Sigma_Hartree_0": "None", "Sigma_moments_0": {"up": np.ones((2, 3, 3))}}, None, None),
    ],
)
@pytest.mark.parametrize("key", [None, f"{KEY}/up"])
def test_the_measured_tail_is_read(tmp_path, entries, static, moments, key):
    (container,) = containers(archive_with(tmp_path / "a.h5", [{"up": block(2)}], **entries), key)
    (found,) = container.blocks.values()
    assert (found.static, found.moments, found.tail_is_measured) == (static, moments, static is not None)


@pytest.mark.parametrize(("magnetic", "statics"), [(True, [2, None]), (False, [2, 2])])
def test_the_hartree_term_of_ctseg_is_left_out_in_a_magnetic_run(tmp_path, magnetic, statics):
    hartree, functions = {"up": np.array([[2.0]])}, [{"up": block(2, seed)} for seed in range(2)]
    path = archive_with(tmp_path / "a.h5", functions, Sigma_Hartree_0=hartree, Sigma_Hartree_1=hartree)
    solvers = [{"type": name, "idx_impurities": [number]} for number, name in enumerate(("cthyb", "ctseg"))]
    with writing(path) as archive:
        write_value(
            archive, "DMFT_input", {"solver_params": solvers, "general_params": {"magnetic": magnetic}}
        )
    assert [each.blocks["up"].static for each in containers(path)] == statics


def test_the_users_static_part_overrules_the_measured_one(tmp_path):
    path = archive_with(tmp_path / "a.h5", [{"up": block(2)}], Sigma_Hartree_0={"up": np.array([[2.01]])})
    assert continue_archive(path, KEY, path, static=2.0, **AXIS)["up"].static == 2


def test_the_first_moment_is_left_out_where_cthyb_has_it_wrong(tmp_path):
    tail = np.array([[[2, 0.1], [0.1, 2]], np.eye(2)])
    path = archive_with(tmp_path / "a.h5", [{"ud": block(2) * np.eye(2)}], Sigma_moments_0={"ud": tail})
    found = containers(path)[0].blocks["ud"]
    assert np.array_equal(found.static, tail[0]) and found.moments is None


def test_the_tail_of_an_antiferromagnets_copy_has_its_spins_swapped(tmp_path):
    up, down, hartree = block(1), block(3), {"up_0": np.array([[1.0]]), "down_0": np.array([[3.0]])}
    functions = [{"up_0": up, "down_0": down}, {"up_0": down, "down_0": up}]
    path = archive_with(tmp_path / "a.h5", functions, Sigma_Hartree_0=hartree, Sigma_Hartree_1=hartree)
    assert [[b.static.item() for b in each.blocks.values()] for each in containers(path)] == [[1, 3], [3, 1]]


@pytest.mark.parametrize(
    "group", [["up", "down"], {"up": (np.eye(1), False), "down": (1j * np.eye(1), True)}]
)
def test_deg_shells_are_offered_and_taken(tmp_path, group):
    path = archive_with(tmp_path / "a.h5", [{"up": block(2, 1), "down": block(2, 2)}], deg_shells=[[group]])
    assert "--equivalent deg_shells" in select(path, None, None, real_axis()).notes[0]
    results = continue_archive(path, KEY, path, equivalent="deg_shells", **AXIS)
    np.testing.assert_array_equal(results["up"].values, results["down"].values)


def test_blocks_that_are_equal_only_after_a_rotation_stay_apart(tmp_path):
    blocks = {"a": block(2, 1) * np.eye(2), "b": block(2, 2) * np.eye(2)}
    group = {"a": (np.eye(2), False), "b": (np.eye(2)[::-1], False)}
    assert containers(archive_with(tmp_path / "a.h5", [blocks], deg_shells=[[group]]))[0].deg_shells == ()


@pytest.mark.parametrize(
    ("key", "iteration", "n_runs", "output"),
    [
        (None, "3:5", 3, "last_iter/Sigma_Refreq_0"),
        (None, "1:2", 2, "it_2/Sigma_Refreq_0"),
        ("Gimp_time_0", "4:", 2, "last_iter/Gimp_Refreq_0"),
        (KEY, "2:4", 3, "it_4/Sigma_Refreq_0"),
        ("DMFT_results/it_*/Gimp_freq_0", None, 5, "last_iter/Gimp_Refreq_0"),
    ],
)
def test_iterations_are_runs(shared, key, iteration, n_runs, output):
    selection = select(shared / "archives/la2cuo4_solid_dmft.h5", key, iteration, real_axis())
    assert list(selection.output_keys.values()) == [f"DMFT_results/{output}"]
    assert selection.notes[0].startswith(f"{n_runs} runs")


def test_the_last_iteration_counts_where_it_has_no_group_of_its_own(shared, tmp_path):
    path = shutil.copyfile(shared / "archives/la2cuo4_solid_dmft.h5", tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        del file["DMFT_results/it_5"]
    assert select(path, None, "4:5", real_axis()).notes == [f"2 runs: DMFT_results/it_4/Sigma_freq_0, {KEY}"]


def test_mixed_solvers_run_in_place_on_the_solvers_mesh(shared, tmp_path):
    """The second impurity is the first again, as if a solver without a real axis had solved it."""
    path = shutil.copyfile(shared / "archives/la2cuo4_solid_dmft.h5", tmp_path / "a.h5")
    with h5py.File(path, "a") as file:
        file.copy(KEY, f"{LAST}/Sigma_freq_1")
    omega, own = read_function(path, f"{LAST}/Sigma_Refreq_0/up_0")
    command = ["continue", str(path), "--in-place", "--eta", "0.001"]
    assert [main(command), main(command), main([*command, "--force"])] == [0, 2, 0]
    np.testing.assert_array_equal(read_function(path, f"{LAST}/Sigma_Refreq_0/up_0")[1], own)
    our_omega, ours = read_function(path, f"{LAST}/Sigma_Refreq_1/up_0")
    np.testing.assert_array_equal(our_omega, omega)
    assert error(1 / (omega + 0.1j - ours.ravel()), 1 / (omega + 0.1j - own.ravel())) < 0.05
