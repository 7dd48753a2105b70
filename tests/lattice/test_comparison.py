"""The lattice of an archive against what its run computed: a band with a weak, constant Σ."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
from crystals import BETA, LAST, Z, dft_input, exact_result, square_lattice, write_archive

from triqs_avgpade import read_lattice
from triqs_avgpade.adapters.archive import write_matsubara
from triqs_avgpade.adapters.hdf5 import write_value, writing
from triqs_avgpade.lattice.checks import filling

ENERGIES, MU = square_lattice(6)[1].ravel(), -0.1
SIGMA = dict.fromkeys(("up", "down"), exact_result(lambda z: 0 * z[:, None, None]))


def local_green(level):
    return np.mean(1 / (Z[:, None] + level - ENERGIES), axis=1)[:, None, None]


def occupation(level):
    return np.mean(1 / (np.exp(BETA * (ENERGIES - level)) + 1)).reshape(1, 1)


def equations(path, entries, functions=(), **parameters):
    """`functions` has, by key, the levels of the two spins for a G_loc."""
    for key, levels in dict(functions).items():
        with writing(path) as archive:
            for spin, level in zip(SIGMA, levels, strict=True):
                write_matsubara(archive, f"{key}/{spin}", local_green(level), BETA)
            write_value(archive[key], "block_names", list(SIGMA))
            archive[key].attrs["Format"] = "BlockGf"
    model = {"dft_input": dft_input(ENERGIES[:, None, None], [1]), "DMFT_input/general_params": parameters}
    counted = [dict.fromkeys(SIGMA, np.zeros((1, 1)))]
    write_archive(path, model | {"user_data": {"chemical_potential": MU, "dc_imp": counted}} | entries)
    return read_lattice(archive=path).equations(SIGMA)


def field_of(found):
    return found.equations[0].mu - MU


@pytest.mark.parametrize(
    ("version", "last", "field"),
    [
        ("3.3.5", 0, 0),
        ("3.3.5", -1, 0.2),
        ("3.3.5", 4, 0),
        ("3.3.5", 5, 0.2),
        ("3.2.1", 0, 0.2),
        ("4.0.0", 0, 0),
    ],
)
def test_the_field_ends_as_that_version_of_solid_dmft_ends_it(tmp_path, version, last, field):
    entries = {"DMFT_input/version/solid_dmft_version": version, "DMFT_results/iteration_count": 5}
    assert field_of(equations(tmp_path / "a.h5", entries, h_field=0.2, h_field_it=last)) == pytest.approx(
        field
    )


@pytest.mark.parametrize(("stated", "true"), [(0.2, 0), (0, 0.05), (0.2, 0.2), (0, 0)])
def test_the_weiss_field_tells_the_field_of_a_restarted_run(tmp_path, stated, true):
    weiss = {f"{LAST}/G0_freq_0": (0.3 + true, 0.3 - true)}  # at the μ before the solver
    found = equations(tmp_path / "a.h5", {}, weiss, h_field=stated, h_field_it=-1, magnetic=True)
    assert field_of(found) == pytest.approx(true)
    assert any("as after a restart" in doubt for doubt in found.doubts) == (stated != true)


@pytest.mark.parametrize("stored", ["occupations", "G_loc"])
@pytest.mark.parametrize(
    ("up", "down", "cause"), [(0, 0, None), (0.1, -0.1, "magnetic field"), (0.1, 0.1, "a μ or")]
)
def test_other_occupations_than_the_runs_get_a_warning_with_the_cause(tmp_path, stored, up, down, cause):
    matrices = {f"{LAST}/dens_mat_pre": [{"up": occupation(MU + up), "down": occupation(MU + down)}]}
    given = (matrices, {}) if stored == "occupations" else ({}, {"dmft_output/G_loc": (MU + up, MU + down)})
    doubts = equations(tmp_path / "a.h5", *given).doubts
    assert len(doubts) == bool(cause)
    for doubt in doubts:
        stated = float(re.search(r"for up, where the run has (\d.\d+)", doubt)[1])
        assert cause in doubt and stated == pytest.approx(occupation(MU + up).item(), abs=0.003)


def test_a_run_that_was_restarted_without_its_field_has_the_occupations_of_dft_tools(shared):
    path = shared / "archives/restarted_without_field.h5"
    with h5py.File(path) as archive:
        raw = {name: archive[f"{LAST}/Sigma_freq_0/{name}/data"][()] @ [1, 1j] for name in ("up_0", "down_0")}
    z = 1j * np.pi / 10 * (2 * np.arange(len(raw["up_0"]) // 2) + 1)
    results = {}
    for name, sigma in raw.items():
        fit, values = sigma[len(sigma) // 2 :], SIGMA["up"].values + sigma[-1].real
        results[name] = replace(SIGMA["up"], values=values, z=z, fit=fit, static=np.array([[0.6]]))
    found = read_lattice(archive=path).equations(results)
    assert [filling(each) for each in found.equations] == pytest.approx([0.431, 0.369], abs=0.01)
    assert len(found.doubts) == 1 and "shows h = 0," in found.doubts[0]
