"""What `read_continued` returns stands for the result that was stored."""

from dataclasses import fields

import h5py
import numpy as np
import pytest
from noisy import BETA, ETA, Z, coupled, metal, with_noise

from triqs_avgpade import (
    InputError,
    plot_results,
    quasiparticle,
    real_uncertainty,
    result_table,
    spectral_function,
)
from triqs_avgpade.adapters.archive import continue_archive, read_continued, read_diagnostics, write_matsubara

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")


def there_and_back(folder, values, n_w=901, **settings):
    write_matsubara(folder / "in.h5", "S_iw", values, BETA)
    live = continue_archive(
        folder / "in.h5", "S_iw", folder / "out.h5", window=(-9, 9), n_w=n_w, eta=ETA, **settings
    )
    return live["gf"], read_continued(folder / "out.h5", "S_w")["gf"]


def stored_bytes(group):
    sizes = []
    group.visititems(lambda _, node: sizes.append(getattr(node, "nbytes", 0)))
    return sum(sizes)


@pytest.mark.parametrize("function", [metal, coupled])
def test_a_stored_result_is_whole(tmp_path, function):
    live, stored = there_and_back(tmp_path, with_noise(function(Z)))
    assert (stored.result.verdict, stored.result.settings) == (live.verdict, live.settings)
    assert str(result_table(stored)) == str(result_table(live))
    for broadened in (True, False):
        np.testing.assert_equal(*(vars(quasiparticle(each, broadened=broadened)) for each in (live, stored)))
    np.testing.assert_allclose(real_uncertainty(stored), real_uncertainty(live), rtol=1e-6)
    np.testing.assert_array_equal(stored.result.members.family, live.members.family)
    np.testing.assert_array_equal(stored.result.data, live.data[np.isin(live.z, stored.result.z)])

    assert abs(stored.draws - live.draws).sum() < 1e-3 * abs(live.draws - live.values).sum()
    ours, theirs = (
        spectral_function(each, h_k=[-1, 0.5], mu=1.5, full_result=True) for each in (stored, live)
    )
    np.testing.assert_array_equal(ours.values, theirs.values)
    assert abs(ours.uncertainty - theirs.uncertainty).sum() < 1e-3 * theirs.uncertainty.sum()

    with h5py.File(tmp_path / "out.h5", "r+") as archive:  # what is left are the compressed draws
        del archive["S_w_avgpade/functions"]
        assert stored_bytes(archive["S_w_avgpade"]) < 3.5 * live.values.nbytes
    stored, draws = read_continued(tmp_path / "out.h5", "S_w")["gf"], live.draws
    if function is coupled:  # the reader centres those of a matrix on the answer
        draws = draws - draws.mean(axis=0) + live.values
    assert abs(stored.draws - draws).sum() < 0.05 * abs(draws - live.values).sum()
    with pytest.raises(InputError, match="stored omega"):
        stored.result.sampler(np.array([1j]))


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        (np.ones(len(Z)), {}),
        (metal(Z), {"n_w": 2}),
        (metal(Z), {"method": "nnls"}),
        (metal(Z), {"n0": 1, "poles": True}),
    ],
)
def test_odd_results_come_back_too(tmp_path, values, settings):
    live, stored = there_and_back(tmp_path, values, **{"n_w": 51} | settings)
    assert (stored.result.verdict, stored.result.settings) == (live.verdict, live.settings)
    np.testing.assert_allclose(stored.draws.mean(axis=0), live.draws.mean(axis=0), atol=1e-6)
    for field in fields(live.members):
        ours, theirs = (getattr(each.members, field.name) for each in (stored.result, live))
        assert (ours is None and theirs is None) or len(ours) == len(theirs)
    plot_results(stored)


def test_format_1_plots_what_it_has(shared):
    path = shared / "released/format_1.h5"
    for key in ("block2", "bosonic", "lattice", "matrix", "paper", "with_poles"):
        results = read_continued(path, key)
        assert all(str(each.result.verdict) == each.verdict for each in results.values())
        assert plot_results(results).axes and result_table(results).rows
    assert read_continued(path, "bosonic")["gf"].result.verdict.bosonic
    stored = read_continued(path, "matrix")["gf"]
    assert spectral_function(stored).shape == stored.values.shape
    for needs_draws in (quasiparticle, real_uncertainty, lambda result: result.draws):
        with pytest.raises(InputError, match="format 1"):
            needs_draws(stored)


@pytest.mark.triqs
def test_triqs_reads_every_entry_as_we_do(tmp_path):
    from h5 import HDFArchive

    there_and_back(tmp_path, with_noise(coupled(Z)), n_w=301)
    with HDFArchive(str(tmp_path / "out.h5"), "r") as archive:
        np.testing.assert_equal(archive["S_w_avgpade"], read_diagnostics(tmp_path / "out.h5", "S_w"))


def test_the_unit_is_stored_and_reaches_the_table_and_the_figure(tmp_path):
    write_matsubara(tmp_path / "in.h5", "S_iw", 2 + 1 / (Z - 1), BETA)
    for key, unit in (("named", "$Ry$"), ("bare", "")):
        options = {"output_key": key, "unit": unit, "n_w": 41, "preset": "paper"}
        continue_archive(tmp_path / "in.h5", "S_iw", tmp_path / "out.h5", **options)
    named, bare = (read_continued(tmp_path / "out.h5", key) for key in ("named", "bare"))
    assert (named["gf"].unit, bare["gf"].unit) == ("$Ry$", "")
    assert "Γ ($Ry$)" in result_table(named).headings and "Γ" in result_table(bare).headings
    assert "Γ (eV)" in result_table(named, unit="eV").headings
    assert "ω ($Ry$)" in [axes.get_xlabel() for axes in plot_results(named, diagnostics=False).axes]
