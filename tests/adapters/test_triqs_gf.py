"""Live objects, and our archives as TRIQS reads them. All but the first two tests need TRIQS itself."""

import importlib.util
from importlib import import_module

import numpy as np
import pytest

from triqs_avgpade import InputError, continue_gf, draws_as_gf
from triqs_avgpade.adapters.archive import continue_archive, read_continued, read_function, write_matsubara
from triqs_avgpade.adapters.triqs_gf.objects import _read_mesh

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

BETA = 20.0
AXIS = {"window": (-4, 4), "n_w": 161, "eta": 0.1}
REAL_Z = np.linspace(-4, 4, 161) + 0.1j
HOPPING = np.array([[0.5, 0.3j], [-0.3j, -0.7]])


@pytest.fixture
def gf():
    pytest.importorskip("triqs", reason="TRIQS is not installed")
    return import_module("triqs.gfs" if importlib.util.find_spec("triqs.gfs") else "triqs.gf")


@pytest.fixture
def open_archive(gf):
    return lambda path, mode="r": import_module("h5").HDFArchive(str(path), mode)


def pole(z, energy=0.5):
    return 1 / (z - energy)


def resolvent(z):
    return np.linalg.inv(z[:, None, None] * np.eye(2) - HOPPING)


def sampled(gf, function, mesh=None):
    mesh = gf.MeshImFreq(BETA, "Fermion", 150) if mesh is None else mesh
    return gf.Gf(mesh=mesh, data=function(np.array([complex(z) for z in mesh.values()])))


def assert_close(values, exact):
    assert values.shape == exact.shape
    assert abs(values - exact).sum() < 0.02 * abs(exact).sum()


@pytest.mark.skipif(importlib.util.find_spec("triqs") is not None, reason="TRIQS is installed")
def test_without_triqs_the_message_names_what_works():
    with pytest.raises(ImportError, match=r"needs TRIQS.*continue_data"):
        continue_gf(object())


@pytest.mark.parametrize("flag", [lambda self: True, property(lambda self: True)], ids=["3", "4"])
def test_positive_only_is_a_method_in_triqs_3_and_a_property_in_4(flag):
    members = {"beta": BETA, "statistic": "Fermion", "positive_only": flag, "__len__": lambda self: 2}
    mesh = _read_mesh(type("MeshImFreq", (), members)(), triqs=None)
    np.testing.assert_allclose(mesh.points, [1j * np.pi / BETA, 3j * np.pi / BETA])


def test_blocks_keep_names_and_order_and_the_input_is_untouched(gf):
    blocks = [sampled(gf, resolvent), sampled(gf, lambda z: pole(z)[:, None, None])]
    g = gf.BlockGf(name_list=["up", "down"], block_list=blocks, name="G")
    before = g.copy()
    g_w, results = continue_gf(g, **AXIS, full_result=True)
    assert (list(g_w.indices), list(results), g_w.name) == (["up", "down"], ["up", "down"], "G")
    assert g_w.mesh == gf.MeshReFreq(-4, 4, 161)
    assert_close(g_w["up"].data, resolvent(REAL_Z))
    np.testing.assert_array_equal(g_w["down"].data, results["down"].values)
    for name, block in g:
        np.testing.assert_array_equal(block.data, before[name].data)


def test_nn_tau_gives_the_same_as_an_object_and_from_its_archive(gf, open_archive, shared, tmp_path):
    path, output = shared / "archives/anderson_ctseg.h5", tmp_path / "out.h5"
    with open_archive(path) as archive:
        nn_tau = archive["nn_tau"]
    for response in (None, ["spin", "charge"]):
        continue_archive(path, "nn_tau", output, output_key="w", force=True, response=response, **AXIS)
        live, results = continue_gf(nn_tau, response=response, full_result=True, **AXIS)
        with open_archive(output) as archive:
            stored = archive["w"]
        assert type(live) is type(stored) is (gf.BlockGf if response else gf.Block2Gf)
        for index, block in stored:
            np.testing.assert_array_equal(live[index].data, block.data)
            np.testing.assert_array_equal(results[index].values, block.data)
            np.testing.assert_array_equal(draws_as_gf(live, results)[3][index].data, results[index].draws[3])
    np.testing.assert_array_equal(continue_gf(nn_tau, response="spin", **AXIS).data, live["spin"].data)


def test_block2_gf_with_a_static_part_for_each_block(gf):
    shifts = {("a", "up"): 1.0, ("a", "down"): 2.0, ("b", "up"): 3.0, ("b", "down"): 4.0}
    g = gf.Block2Gf("ab", ["up", "down"], lambda *index: sampled(gf, lambda z: shifts[index] + pole(z)))
    g_w, results = continue_gf(g, **AXIS, static=shifts, full_result=True)
    for index, shift in shifts.items():
        assert results[index].static == shift
        assert_close(g_w[index].data, shift + pole(REAL_Z))


def test_moments_as_cthyb_gives_them_and_errors_as_a_container(gf):
    block = sampled(gf, lambda z: (2 + 3 * pole(z))[:, None, None])
    sigma = gf.BlockGf(name_list=["up"], block_list=[block])
    errors = sigma.copy()
    errors["up"].data[:] = 1e-7
    moments = {"up": np.array([[[2]], [[3]]], dtype=complex)}
    sigma_w, results = continue_gf(sigma, **AXIS, moments=moments, errors=errors, full_result=True)
    assert results["up"].static == 2
    np.testing.assert_allclose(results["up"].noise.real, 1e-7, rtol=0.1)
    assert_close(sigma_w["up"].data[:, 0, 0], 2 + 3 * pole(REAL_Z))


def test_ready_mesh(gf):
    mesh = gf.MeshReFreq(-4, 4, 161)
    g_w = continue_gf(sampled(gf, pole), mesh=mesh, eta=0.1)
    assert g_w.mesh == mesh
    assert_close(g_w.data, pole(REAL_Z))


def susceptibility(z):
    return pole(z, 1) - pole(z, -1)


@pytest.mark.parametrize("representation", ["matsubara", "dlr_values", "dlr_coefficients"])
@pytest.mark.parametrize(("statistic", "function"), [("Fermion", resolvent), ("Boson", susceptibility)])
def test_meshes_live_and_from_an_archive(gf, open_archive, tmp_path, representation, statistic, function):
    if representation == "matsubara":
        g = sampled(gf, function, gf.MeshImFreq(BETA, statistic, 150))
    else:
        g = sampled(gf, function, gf.MeshDLRImFreq(BETA, statistic, 4.0, 1e-12))
        g = gf.make_gf_dlr(g) if representation == "dlr_coefficients" else g
    g_w = continue_gf(g, **AXIS)
    assert_close(g_w.data, function(REAL_Z))

    with open_archive(tmp_path / "g.h5", "w") as archive:
        archive["g"] = g
    continue_archive(tmp_path / "g.h5", "g", tmp_path / "out.h5", **AXIS)
    np.testing.assert_array_equal(read_function(tmp_path / "out.h5", "g_w")[1], g_w.data)


def test_a_static_part_on_dlr_nodes_survives(gf):
    sigma = sampled(gf, lambda z: 3 + pole(z), gf.MeshDLRImFreq(BETA, "Fermion", 4.0, 1e-10))
    assert_close(continue_gf(sigma, **AXIS).data, 3 + pole(REAL_Z))


@pytest.mark.parametrize("frequency_axis", [0, 1])
def test_product_mesh(gf, capsys, frequency_axis):
    lattice = import_module("triqs.lattice")
    k_mesh = gf.MeshBrZone(lattice.BrillouinZone(lattice.BravaisLattice(np.eye(3)[:2, :2])), 2)
    energies = np.array([-1.0, 0.0, 0.4, 1.5])
    blocks = [sampled(gf, lambda z, energy=energy: pole(z, energy)) for energy in energies]
    meshes = [k_mesh, blocks[0].mesh] if frequency_axis else [blocks[0].mesh, k_mesh]
    g = gf.Gf(mesh=gf.MeshProduct(*meshes), data=np.stack([b.data for b in blocks], axis=1 - frequency_axis))
    g_w, results = continue_gf(g, **AXIS, full_result=True)
    assert g_w.mesh.components[1 - frequency_axis] == k_mesh
    assert_close(np.moveaxis(g_w.data, frequency_axis, 1), pole(REAL_Z, energies[:, None]))
    assert_close(results[3].values, pole(REAL_Z, 1.5))
    assert "4 functions" in capsys.readouterr().err
    draw = np.moveaxis(draws_as_gf(g_w, results)[5].data, frequency_axis, 1)
    np.testing.assert_array_equal(draw, [result.draws[5] for result in results])


def test_the_draws_come_as_green_functions(gf, open_archive, tmp_path):
    noisy = sampled(gf, lambda z: resolvent(z + 0.3j))
    noisy.data[150:] += 1e-4 * np.random.default_rng(0).normal(size=(150, 2, 2))
    g = gf.BlockGf(name_list=["eg", "empty"], block_list=[noisy, 0 * noisy])
    g_w, results = continue_gf(g, **AXIS, full_result=True)
    draws = draws_as_gf(g_w, results)
    np.testing.assert_array_equal([draw["eg"].data for draw in draws], results["eg"].draws)
    np.testing.assert_array_equal(g_w["eg"].data, results["eg"].values)
    assert not draws[-1]["empty"].data.any()
    with pytest.raises(InputError, match="do not belong"):
        draws_as_gf(2 * g_w, results)

    with open_archive(tmp_path / "in.h5", "w") as archive:
        archive["G_iw"] = noisy
    continue_archive(tmp_path / "in.h5", "G_iw", tmp_path / "out.h5", **AXIS)
    stored = read_continued(tmp_path / "out.h5", "G_w")
    with open_archive(tmp_path / "out.h5") as archive:
        np.testing.assert_array_equal(draws_as_gf(archive["G_w"], stored)[7].data, stored["gf"].draws[7])


def in_time(gf, function, statistic, domain):
    """TRIQS's own transforms make these, so its signs and normalisations are tested too."""
    g_dlr = gf.make_gf_dlr(sampled(gf, function, gf.MeshDLRImFreq(BETA, statistic, 4.0, 1e-12)))
    if domain == "dlr_time":
        return gf.make_gf_dlr_imtime(g_dlr)
    g_tau = gf.make_gf_imtime(g_dlr, 1001 if domain == "time" else 100_001)
    if domain == "time":
        return g_tau
    g_l = gf.Gf(mesh=gf.MeshLegendre(BETA, statistic, 30), target_shape=g_tau.target_shape)
    g_l.set_from_imtime(g_tau)
    return g_l


@pytest.mark.parametrize("domain", ["time", "legendre", "dlr_time"])
@pytest.mark.parametrize(
    ("statistic", "function"),
    [("Fermion", resolvent), ("Boson", susceptibility), ("Boson", lambda z: -susceptibility(z))],
)
def test_imaginary_time_live_and_from_an_archive(gf, open_archive, tmp_path, domain, statistic, function):
    g = in_time(gf, function, statistic, domain)
    g_w = continue_gf(g, **AXIS)
    assert_close(g_w.data, function(REAL_Z))

    with open_archive(tmp_path / "g.h5", "w") as archive:
        archive["g"] = g
    continue_archive(tmp_path / "g.h5", "g", tmp_path / "out.h5", **AXIS)
    np.testing.assert_array_equal(open_archive(tmp_path / "out.h5")["g_w"].data, g_w.data)


@pytest.mark.parametrize("name", ["G_tau", "G_l", "Sigma_iw"])
def test_a_list_gives_what_a_key_with_a_star_gives(open_archive, shared, tmp_path, name):
    source = shared / "archives/falicov_kimball_cthyb.h5"
    continue_archive(source, f"run_*/{name}", tmp_path / "out.h5", output_key="w", **AXIS)
    runs = [open_archive(source)[f"run_{n}"][name] for n in range(6)]
    live, stored = continue_gf(runs, **AXIS), open_archive(tmp_path / "out.h5")["w"]
    assert live.mesh == stored.mesh
    np.testing.assert_array_equal(live.data, stored.data)

    mean = runs[0].copy()
    mean.data[:] = np.mean([run.data for run in runs], axis=0)
    np.testing.assert_array_equal(continue_gf(mean, runs=runs, **AXIS).data, live.data)


def test_an_automatic_window_is_one_mesh_for_all_blocks(gf):
    g = gf.BlockGf(block_list=[sampled(gf, pole), sampled(gf, lambda z: pole(z, -3))])
    g_w, results = continue_gf(g, "auto", full_result=True)
    assert g_w["0"].mesh == g_w["1"].mesh
    np.testing.assert_allclose(list(g_w.mesh.values()), results["0"].omega, atol=1e-12)
    assert_close(g_w["1"].data, pole(results["1"].omega + 1j * results["1"].eta, -3))


def test_the_constant_alone_is_a_tail(gf):
    sigma = sampled(gf, lambda z: 2 + pole(z)[:, None, None])
    assert continue_gf(sigma, **AXIS, moments=np.array([[[2.0]]]), full_result=True)[1].static == 2


def test_refusals(gf):
    g = sampled(gf, pole)
    for arguments, options, message in [
        (gf.Gf(mesh=gf.MeshReFreq(-1, 1, 5), target_shape=[]), {}, "already on the real axis"),
        (gf.Gf(mesh=g.mesh, target_shape=[2, 3]), {}, "square"),
        (gf.Gf(mesh=gf.MeshProduct(g.mesh, g.mesh), target_shape=[]), {}, "exactly one Matsubara"),
        (g.data, {}, "not a ndarray"),
        ([g, g + 1, sampled(gf, pole, gf.MeshImFreq(7.0, "Fermion", 150))], {}, r"g\[2\] cannot .* β = 7,"),
        ([], {}, "no runs"),
        (g, {"mesh": g.mesh}, "must be a MeshReFreq"),
        (g, {"moments": 1.0}, "the constant and then"),
        (g, {"moments": [0, 1], "static": 0}, "Leave out static"),
        (g, {"static": {"up": 1}}, "names the block 'up'"),
    ]:
        with pytest.raises(InputError, match=message):
            continue_gf(arguments, **options)


def test_triqs_reads_the_matsubara_function_that_we_write(gf, open_archive, tmp_path):
    g = sampled(gf, resolvent)
    write_matsubara(tmp_path / "g.h5", "G", g.data[150:], BETA)
    stored = open_archive(tmp_path / "g.h5")["G"]
    assert stored.mesh == g.mesh
    np.testing.assert_allclose(stored.data, g.data, atol=1e-14)


def test_sr2ruo4_live_and_from_the_archive_agree(open_archive, shared, tmp_path):
    source, axis = shared / "archives/sr2ruo4_cthyb.h5", {"window": (-6, 6), "n_w": 1201, "eta": 0.02}
    results = continue_archive(source, "S_iw", tmp_path / "out.h5", **axis)
    written = dict(open_archive(tmp_path / "out.h5").items())
    live = continue_gf(open_archive(source)["S_iw"], **axis)
    assert set(written) == {"S_w", "S_w_avgpade"}
    assert list(written["S_w"].indices) == list(live.indices)
    for name, block in live:
        assert block.mesh == written["S_w"].mesh
        np.testing.assert_array_equal(block.data, written["S_w"][name].data)
        diagnostics = written["S_w_avgpade"]["blocks"][name]
        assert diagnostics["verdict"] == str(results[name].verdict)
        np.testing.assert_array_equal(diagnostics["uncertainty"], results[name].uncertainty)


@pytest.mark.parametrize("key", ["scalar", "matrix", "block", "block2", "bosonic", "lattice"])
def test_triqs_opens_each_kind_of_output(open_archive, shared, tmp_path, key):
    source, output = shared / "archives/written_by_triqs_3.2.h5", tmp_path / "out.h5"
    continue_archive(source, f"matsubara/{key}", output, output_key="w", window=(-5, 5), n_w=501, poles=True)
    ours, exact = open_archive(output)["w"], open_archive(source)[f"exact/{key}"]
    assert type(ours) is type(exact)
    pairs = zip(ours, exact, strict=True) if key.startswith("block") else [(("", ours), ("", exact))]
    for (name, block), (exact_name, exact_block) in pairs:
        assert (name, block.mesh, block.data.shape) == (exact_name, exact_block.mesh, exact_block.data.shape)
    assert open_archive(output)["w_avgpade"]["format_version"] == 3
