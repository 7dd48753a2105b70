"""An archive holds the answer and the draws as functions, which the manual's lines of NumPy evaluate."""

import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from triqs_avgpade import InputError
from triqs_avgpade.adapters.archive import continue_archive, read_continued, read_diagnostics, writing
from triqs_avgpade.adapters.archive.gf_layout import write_container
from triqs_avgpade.errors import topic_of
from triqs_avgpade.jobs.container import Block, Container, matsubara_mesh, time_mesh
from triqs_avgpade.outcome.reevaluation import reevaluate

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

BETA = 20.0
FERMIONS, BOSONS = (matsubara_mesh(120, BETA, bosonic, True) for bosonic in (False, True))
Z, NU, TAU = FERMIONS.points, BOSONS.points, np.linspace(0, BETA, 201)
POINTS = np.r_[np.linspace(-4, 4.1, 23) + 0.004j, 0.2j, 30 + 3j]


def band(z):
    return 2 * (z - np.sqrt(z - 1) * np.sqrt(z + 1))


def noisy(values, level=1e-4):
    return values + level * np.random.default_rng(1).normal(size=(*values.shape, 2)) @ [1, 1j]


def matrix(z, coupling=0.4):
    turned = np.array([[1, coupling], [np.conj(coupling), 0.5]])
    return band(z - 0.5)[:, None, None] * turned + band(z + 1)[:, None, None] * np.diag([0.3, 1]) + turned


def plain(values, mesh=FERMIONS):
    return Container("f", (), {"gf": Block((mesh,), values)})


def in_blocks(values):
    blocks = {f"{'ab'[i]}_{'ab'[j]}": Block((FERMIONS,), values[:, i, j]) for i, j in np.ndindex(2, 2)}
    return Container("f", (("a", "b"),) * 2, blocks)


CURIE = 0.3 * BETA * (NU == 0)
CASES = {
    "continuum": (plain(noisy(1.5 + band(Z - 0.3))), {}),
    "clean continuum": (plain(band(Z - 0.3)), {}),
    "levels": (plain(noisy(0.3 / (Z - 1) + 0.7 / (Z + 2), 1e-7)), {}),
    "Mott": (plain(noisy(2 + 4 / (Z - 0.2 * band(Z - 2) - 0.2 * band(Z + 2)))), {}),
    "symmetric": (plain(1j * noisy(band(Z)).imag), {}),
    "signed": (plain(noisy(band(Z - 1) - band(Z + 0.5))), {"kind": "signed"}),
    "constant": (plain(np.ones(len(Z))), {}),
    "matrix": (plain(noisy(matrix(Z))), {}),
    "complex matrix": (plain(noisy(matrix(Z, 0.3 + 0.3j))), {}),
    "matrix of levels": (plain(np.linalg.inv(Z[:, None, None] * np.eye(2) - [[1, 0.5], [0.5, -1]])), {}),
    "blocks of a matrix": (in_blocks(noisy(matrix(Z))), {}),
    "boson": (plain(noisy(1 - NU * band(NU + 1e-30j) / 2).real + CURIE, BOSONS), {}),
    "time": (plain(-np.exp(-0.5 * TAU) / (1 + np.exp(-10)), time_mesh(TAU, BETA)), {}),
    "paper": (plain(noisy(band(Z), 1e-8)), {"preset": "paper", "poles": True}),
    "cross-check": (plain(noisy(band(Z))), {"method": "nnls"}),
}


def stored(folder, container, **options):
    source = folder / "in.h5"
    with writing(source) as archive:
        write_container(archive, "f", container)
    options = {"window": (-6, 6), "n_w": 401, "eta": 0.05} | options
    return continue_archive(source, "f", folder / "out.h5", **options), read_continued(
        folder / "out.h5", "f_w"
    )


def manual_lines():
    page = (Path(__file__).parents[2] / "doc/formats.md").read_text("utf-8")
    names = {}
    exec(re.search(r"```python\n(import numpy as np\n+def evaluate.*?)```", page, re.DOTALL)[1], names)
    return names["evaluate"]


@pytest.mark.parametrize("name", CASES)
def test_the_stored_functions_are_the_fitted_ones(tmp_path, name):
    container, options = CASES[name]
    live, back = stored(tmp_path, container, **options)
    functions = read_diagnostics(tmp_path / "out.h5", "f_w")["functions"]
    for block, result in live.items():
        answer, draws = result.at(POINTS), result.draws_at(POINTS)
        by_hand = manual_lines()(functions, block, POINTS).reshape(-1, *answer.shape)
        size = abs(answer).max()
        for found in (by_hand, np.concatenate([back[block].at(POINTS)[None], back[block].draws_at(POINTS)])):
            np.testing.assert_allclose(found[0], answer, rtol=0, atol=1e-7 * size)
            assert abs(found[1:] - draws).max() <= 1e-3 * abs(draws - answer).max() + 1e-7 * size
        assert back[block].beta == pytest.approx(BETA) and back[block].result.verdict == result.verdict
        np.testing.assert_equal(back[block].result.delta, result.delta)


def test_the_functions_at_most_double_the_file(tmp_path):
    for name in ("continuum", "clean continuum", "complex matrix"):
        (folder := tmp_path / name).mkdir()
        stored(folder, CASES[name][0])
        with h5py.File(folder / "out.h5", "r+") as archive, h5py.File(folder / "without.h5", "w") as without:
            del archive["f_w_avgpade/functions"]
            for key in archive:
                archive.copy(key, without)
        assert (folder / "out.h5").stat().st_size < 2 * (folder / "without.h5").stat().st_size


def test_remarks_keep_their_topic_and_numbers(tmp_path):
    live, back = stored(tmp_path, CASES["continuum"][0], window=(0, 0.5))
    ((ours,), (theirs,)) = (each.verdict.doubts for each in (back["gf"].result, live["gf"]))
    assert (ours.topic, ours.numbers) == ("window", theirs.numbers) and len(ours.numbers) == 3
    assert reevaluate(back["gf"], np.linspace(-3, 3, 301)).verdict.doubts == ()

    with h5py.File(tmp_path / "out.h5", "r+") as archive:  # as in format 2, which has the text alone
        del archive["f_w_avgpade/blocks/gf/remarks"]
    (old,) = read_continued(tmp_path / "out.h5", "f_w")["gf"].result.verdict.doubts
    assert topic_of(old) == "window" and old.numbers == pytest.approx(theirs.numbers, abs=0.005)


def test_each_k_point_has_its_own_functions(tmp_path, shared):
    source = shared / "archives/written_by_triqs_3.2.h5"
    live = continue_archive(source, "matsubara/lattice", tmp_path / "out.h5", output_key="g", n_w=51, eta=0.2)
    for label, back in read_continued(tmp_path / "out.h5", "g").items():
        np.testing.assert_allclose(back.at(POINTS), live[label].at(POINTS), 1e-6, 1e-8)
        np.testing.assert_allclose(back.draws_at(POINTS), live[label].draws_at(POINTS), 1e-4, 1e-5)


def test_the_impurity_and_the_iteration_are_stored(tmp_path, shared):
    source = shared / "archives/restarted_without_field.h5"
    with h5py.File(source) as archive:
        last = archive["DMFT_results/iteration_count"][()]
    continue_archive(source, None, tmp_path / "out.h5", output_key="S", n_w=51, eta=0.2)
    found = read_diagnostics(tmp_path / "out.h5", "S")["source"]
    assert (found["impurity"], found["iteration"]) == (0, last)


def test_too_many_of_the_papers_members_stay_a_table(tmp_path):
    _, back = stored(tmp_path, CASES["paper"][0], preset="paper-mirror")
    assert back["gf"].draws.shape == (32, 401)
    with pytest.raises(InputError, match="--poles"):
        back["gf"].at(1j)


@pytest.mark.parametrize("version", [1, 2])
def test_older_formats_say_what_they_cannot_do(shared, version):
    (old,) = read_continued(shared / f"released/format_{version}.h5", "matrix").values()
    assert not old.has_functions and reevaluate(old) is old.result
    with pytest.raises(InputError, match=r"format 1 or 2.*continue the input again"):
        reevaluate(old, eta=0)


def test_evaluating_a_stored_result_compiles_nothing(tmp_path):
    stored(tmp_path, CASES["continuum"][0])
    script = (
        "import sys; from triqs_avgpade.adapters.archive import read_continued;"
        "read_continued(sys.argv[1], 'f_w')['gf'].draws_at([0.0]); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out.h5"]).returncode == 0


@pytest.mark.parametrize("entry", ["weights", "blocks/gf/factors"])
def test_damaged_functions_are_refused(tmp_path, entry):
    stored(tmp_path, CASES["continuum"][0])
    with h5py.File(tmp_path / "out.h5", "r+") as archive:
        group = archive["f_w_avgpade/functions"]
        group[entry] = group.pop(entry)[:5]
    with pytest.raises(InputError, match="damaged"):
        read_continued(tmp_path / "out.h5", "f_w")
