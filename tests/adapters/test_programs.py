"""Files in each program's layout, as its source writes them, and the programs' real output."""

import tempfile
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade import InputError
from triqs_avgpade.adapters.programs import PROGRAMS, InputFile, read_files

BETA = 20.0
WN = np.pi / BETA * (2 * np.arange(60) + 1)
BOTH = np.r_[-WN[::-1], WN]


def pole(level, wn=WN):
    return 1 / (1j * wn - level)


def columns(functions, wn=WN):
    return np.column_stack([wn, *(part for f in functions for part in (f.real, f.imag))])


def read(path, program, **options):
    found, contents = read_files([InputFile(Path(path), **options)])
    assert found is PROGRAMS[program]
    return contents


def blocks_of(contents):
    (container,) = contents.containers.values()
    return container.blocks


def read_rows(rows, program, header="", fmt="%.16e"):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "in"), rows, header=header, fmt=fmt)
        return read(Path(folder, "in"), program)


@given(
    s_oo=st.lists(st.floats(-60, 60), min_size=1, max_size=7),
    header=st.sampled_from(
        ["s_oo= {0}\nEdc= {0}", "nom,ncor_orb= 60 2\nT= 0.05\ns_oo-Vdc= 0.1 0.2\ns_oo= {0}\nVdc= {0}"]
    ),
    number=st.sampled_from(["{!r}", "np.float64({!r})"]),
    with_deviations=st.booleans(),
)
def test_edmft_gets_its_static_part_back(s_oo, header, number, with_deviations):
    functions = [pole(level) for level in range(len(s_oo))]
    deviations = 1e-4 * (1 + np.arange(2 * len(s_oo) * with_deviations)) + 0 * WN[:, None]
    header = header.format(f"[{', '.join(map(number.format, s_oo))}]")
    contents = read_rows(np.c_[columns(functions), deviations], "edmft", header)
    assert len(contents.carried_lines) == 2 and contents.carried_lines[0].startswith("s_oo= [")
    for count, (block, f, static) in enumerate(
        zip(blocks_of(contents).values(), functions, s_oo, strict=True)
    ):
        assert block.kind == "self_energy" and np.array_equal(block.data, f + static)
        if with_deviations:
            np.testing.assert_allclose(block.errors, 1e-4 * (2 * count + 1 + 1j * (2 * count + 2)))


def test_edmft_with_more_static_parts_than_columns_is_left_as_it_is():
    contents = read_rows(columns([pole(1)]), "edmft", "s_oo= [3.0, 4.0]\nEdc= [1.0, 1.0]")
    assert np.array_equal(blocks_of(contents)["gf"].data, pole(1)) and "Σ − s_oo" in contents.notes[-1]


def test_edmft_headers_are_never_run():
    with pytest.raises(InputError, match="no list of numbers"):
        read_rows(columns([pole(1)]), "edmft", "s_oo= [__import__('os').getpid()]")


@given(flavours=st.integers(1, 6), error=st.sampled_from([0, 1e-4]))
def test_iqist_flavours_are_functions_and_no_shift(flavours, error):
    errors = error + np.zeros((len(WN), 2))
    rows = np.vstack([np.c_[i + 1 + 0 * WN, columns([pole(i)]), errors] for i in range(flavours)])
    blocks = blocks_of(read_rows(rows, "iqist", fmt="%6d" + "%16.8f" * 5))
    assert len(blocks) == flavours
    for level, block in enumerate(blocks.values()):
        np.testing.assert_allclose([block.meshes[0].points, block.data], [1j * WN, pole(level)], atol=1e-8)
        assert (block.errors is None) == (error == 0)


def test_iqist_times():
    tau = np.linspace(0, BETA, 1024)
    g = -np.cosh(BETA / 2 - tau) / (2 * np.cosh(BETA / 2))
    rows = np.vstack([np.c_[i + 0 * tau, np.arange(1, 1025), tau, g, 1e-4 + 0 * g] for i in (1, 2)])
    block = blocks_of(read_rows(rows, "iqist", fmt="%6d%6d" + "%12.6f" * 3))["2"]
    np.testing.assert_allclose(block.meshes[0].points, tau, rtol=1e-14)
    np.testing.assert_allclose(block.data, g, atol=1e-6)


@given(
    sizes=st.lists(st.integers(1, 3), min_size=1, max_size=2),
    spins=st.sampled_from([("up", "down"), ("ud",)]),
)
def test_dcore_elements_become_matrices(sizes, spins):
    random, matrices, lines, elements = np.random.default_rng(1), {}, ["[1] Frequency"], []
    for (shell, size), spin in product(enumerate(sizes), spins):
        h = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
        matrices[f"{spin}_{shell}"] = g = np.linalg.inv(
            1j * BOTH[:, None, None] * np.eye(size) - h - h.T.conj()
        )
        for i, j in np.ndindex(size, size):
            elements.append(g[:, i, j])
            for part in ("Re", "Im"):
                lines.append(f"[{len(lines) + 1}] {part}(Sigma_{{shell={shell}, spin={spin}, {i}, {j}}})")
    blocks = blocks_of(read_rows(columns(elements, BOTH), "dcore", "\n".join(lines)))
    assert list(blocks) == list(matrices)
    assert all(np.array_equal(blocks[name].data, matrix) for name, matrix in matrices.items())
    with pytest.raises(InputError, match="--format text"):
        read_rows(columns([*elements, elements[0]], BOTH), "dcore", "\n".join(lines))


def test_dcore_npz_is_read_without_unpickling(tmp_path):
    path, sigma = tmp_path / "seed_sigma_iw.npz", pole(1, BOTH)[:, None, None]
    np.savez(path, data0=sigma, data1=2 * sigma, hartree_fock0=[[1]], beta=BETA, iwn=np.array([object()]))
    block = blocks_of(read(path, "dcore"))["data1"]
    np.testing.assert_allclose([block.meshes[0].points, block.data.ravel()], [1j * BOTH, 2 * pole(1, BOTH)])
    np.savez(path, data0=np.array([object()]), beta=BETA)
    with pytest.raises(InputError, match="not DCore's"):
        read(path, "dcore")


def test_omegamaxent_errors_come_from_the_second_file(tmp_path):
    data, errors = tmp_path / "data", tmp_path / "errors"
    np.savetxt(data, columns([pole(1)]))
    np.savetxt(errors, np.c_[0 * WN, 1e-3 / WN, 2e-3 / WN])
    block = blocks_of(read(data, "omegamaxent", error_file=errors))["gf"]
    np.testing.assert_array_equal([block.data, block.errors], [pole(1), 1e-3 / WN + 1j * (2e-3 / WN)])
    with pytest.raises(InputError, match="line 1: an error is negative"):
        read(data, "omegamaxent", error_file=data)
    np.savetxt(errors, np.ones((59, 3)))
    with pytest.raises(InputError, match="59 lines"):
        read(data, "omegamaxent", error_file=errors)


def test_the_format_settles_what_the_numbers_cannot(tmp_path):
    np.savetxt(tmp_path / "in", np.c_[WN, pole(1).imag, 0.2 + WN])
    with pytest.raises(InputError, match="wn,im,err"):
        read_files([InputFile(tmp_path / "in")])
    block = blocks_of(read_files([InputFile(tmp_path / "in")], "alps")[1])["gf"]
    np.testing.assert_array_equal(block.data, 1j * pole(1).imag)


@pytest.fixture
def w2dynamics(tmp_path):
    """Three iterations of two impurities with two bands. Σ = iteration + (band + 1) / (z − spin)."""
    with h5py.File(tmp_path / "run.hdf5", "w") as file:
        file.create_group(".config").attrs["general.beta"] = BETA
        file[".axes/iw"], file["dmft-last"] = BOTH, h5py.SoftLink("/dmft-003")
        for iteration, impurity in product((1, 2, 3), (1, 2)):
            group = file.create_group(f"dmft-{iteration:03d}/ineq-{impurity:03d}")
            siw = np.array([[iteration + (b + 1) * pole(s, BOTH) for s in (0, 1)] for b in (0, 1)])
            full = np.einsum("bsw,bc,st->bsctw", siw, np.eye(2), np.eye(2))
            group["siw/value"], group["siw-full/value"] = siw, full
            group["siw-full/error"] = 1e-3 * abs(full)
            moments = np.array([[[iteration, -(b + 1.0)]] * 2 for b in (0, 1)])
            group["smom/value"] = moments if impurity == 1 else siw[..., :2].real
            group["gtau/value"] = np.full((2, 2, 50), 0.5)
    return tmp_path / "run.hdf5"


def test_w2dynamics_gives_errors_and_moments(w2dynamics):
    first, second = read(w2dynamics, "w2dynamics").containers.values()
    block, exact = first.blocks["band2_spin2"], 3 + 2 * pole(1, BOTH)
    np.testing.assert_allclose([block.meshes[0].points, block.data], [1j * BOTH, exact])
    np.testing.assert_allclose(block.errors, 1e-3 * abs(exact) / np.sqrt(2))
    assert (block.static, list(block.moments), block.tail_is_measured) == (3, [2], True)
    assert second.blocks["band2_spin2"].moments is None  # copied from the data, and so no moments


def test_w2dynamics_keys_and_iterations(w2dynamics):
    def blocks(**options):
        return blocks_of(read(w2dynamics, "w2dynamics", **options))

    matrix = blocks(key="dmft-001/ineq-002/siw-full")["spin2"].data
    np.testing.assert_allclose(matrix, 1 * np.eye(2) + pole(1, BOTH)[:, None, None] * np.diag([1, 2]))
    assert len(blocks(key="dmft-*/ineq-001/siw")["band1_spin1"].runs) == 3
    assert blocks(key="ineq-001/siw", iteration="1:2")["band1_spin1"].static == 1.5
    binned = blocks(key="ineq-001/gtau")["band1_spin1"]
    assert binned.meshes[0].points[0] == pytest.approx(BETA / 100) and np.all(binned.data == -0.5)
    for options, message in [({"key": "giw"}, "gtau, siw, siw-full"), ({"iteration": "3:4"}, "1, 2, 3")]:
        with pytest.raises(InputError, match=message):
            blocks(**options)


@pytest.mark.parametrize(
    ("name", "program", "count", "domain", "beta", "options"),
    [
        ("edmft/Sig.average", "edmft", 5, "frequency", 100, {}),
        ("edmft/Sig.out_U_1.0", "edmft", 1, "frequency", 100, {}),
        ("edmft/lanio2/Sig.out.1.1", "edmft", 5, "frequency", 23.2, {}),
        ("edmft/lanio2/sig.inp1", "edmft", 5, "frequency", 23.2, {}),
        ("edmft/lanio2/Gf.out.7.1", "edmft", 5, "frequency", 23.2, {}),
        ("edmft/lanio2/Delta.inp.7.1", "edmft", 5, "frequency", 23.2, {}),
        ("spm/Gtau.in", "spm", 2, "tau", 100, {}),
        ("iqist/solver.grn.dat", "iqist", 2, "frequency", 10, {}),
        ("dcore/pomerol_sigma.dat", "dcore", 2, "frequency", 10, {}),
        ("dcore/square_sigma.dat", "dcore", 2, "frequency", 40, {}),
        ("dcore/ed_sigma_iw.npz", "dcore", 2, "frequency", 10, {}),
        ("alps/U2_Gomegain", "alps", 1, "frequency", 2, {}),
        ("alps/U10_Selfin", "alps", 1, "frequency", 2, {}),
        ("alps/Bosonic_G_re", "alps", 1, "frequency", 2, {}),
        ("alps/U2_G_tau", "alps", 1, "tau", 2, {}),
        ("alps/Legendre_Gl.dat", "alps", 1, "legendre", 2, {"beta": 2}),
        ("omegamaxent/greenUp_Kmean.dat", "text", 1, "frequency", 15, {}),
        ("w2dynamics/svo_siw_err.dat", "text", 1, "frequency", 38, {}),
    ],
)
def test_real_output(shared, name, program, count, domain, beta, options):
    blocks = blocks_of(read(shared / "codes" / name, program, **options))
    assert len(blocks) == count
    for block in blocks.values():
        mesh = block.meshes[0]
        assert (mesh.domain, mesh.bosonic) == (domain, "Bosonic" in name) and mesh.beta == pytest.approx(beta)
        assert (block.errors is not None) == (program in ("iqist", "alps") or "err" in name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("edmft/Sig.out", "real axis"),
        ("omegamaxent/greenUp_maxent_A.dat", "real axis"),
        ("omegamaxent/greenUp_Kmeanerr.dat", "--error-file"),
        ("alps/Legendre_Gl.dat", "--beta 2$"),
        ("w2dynamics/DMFT_1PG_template.hdf5", "only zeros"),
    ],
)
def test_real_output_that_is_no_input(shared, name, message):
    with pytest.raises(InputError, match=message):
        read_files([InputFile(shared / "codes" / name)])


SOLVER = "nf=1.0 mu=0.5 T=0.05 TrSigmaG=0.1 mom=[]"


@pytest.mark.parametrize(
    ("name", "header", "functions", "kind"),
    [
        ("Gf.out", SOLVER, [pole(1), pole(-1)], "green"),
        ("renamed", SOLVER, [pole(1), (pole(1) - pole(-1)) / 2], "green"),
        ("renamed", SOLVER, [2 + pole(1), 3 * pole(-1)], "self_energy"),
        ("Delta.inp.7.1", "", [pole(1), pole(-1)], "hybridisation"),
    ],
)
def test_edmft_tells_its_functions_apart(tmp_path, name, header, functions, kind):
    np.savetxt(tmp_path / name, columns(functions), header=header)
    blocks = blocks_of(read(tmp_path / name, "edmft"))
    assert {(block.kind, block.kind_is_certain) for block in blocks.values()} == {(kind, True)}


@pytest.mark.parametrize(
    ("name", "edc", "lacking"),
    [
        ("sig.out", [24.0, 27.0], "Edc"),
        ("renamed", [24.0, 27.0], "Edc"),
        ("sig.out", [24.0, 27.0], "s_oo"),
        ("sig.inp", [24.0, 27.0], "s_oo"),
        ("sig.out", [25.5001, 26.0], "Edc"),  # too near for the tail to tell
        ("sig.inp", [25.5001, 26.0], "s_oo"),
    ],
)
def test_edmft_finds_which_constant_the_columns_lack(tmp_path, name, edc, lacking):
    lists = {"s_oo": [25.5, 26.0], "Edc": edc}
    sigma = np.array([25.5 + pole(1), 26 + pole(-2)])
    header = "\n".join(f"{key}= {values}" for key, values in lists.items())
    np.savetxt(tmp_path / name, columns(sigma - np.c_[lists[lacking]]), header=header)
    blocks = blocks_of(read(tmp_path / name, "edmft"))
    np.testing.assert_allclose([block.data for block in blocks.values()], sigma, rtol=1e-14)


def test_files_of_different_kinds_are_no_runs(shared):
    files = [InputFile(shared / "codes/edmft/lanio2" / name) for name in ("Sig.out.7.1", "Gf.out.7.1")]
    with pytest.raises(InputError, match="different kinds"):
        read_files(files)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("name", "static", "kind"),
    [("sig.dat", 2, "self_energy"), ("gimp_3.dat", 0, "green"), ("delta.dat", 0, "hybridisation")],
)
def test_comdmft_has_the_headings_of_sigma_on_every_file(tmp_path, name, static, kind, count):
    functions = [static + pole(level) for level in range(count)]
    words = [f"{part} Sig_{{1,{n + 1}}}(eV)" for n in range(count) for part in ("Re", "Im")]
    np.savetxt(tmp_path / name, columns(functions), header="    ".join(["omega(eV)", *words]))
    blocks = blocks_of(read(tmp_path / name, "comdmft"))
    assert {block.kind for block in blocks.values()} == {kind}
    for found in (blocks, blocks_of(read_files([InputFile(tmp_path / name)], "text")[1])):
        np.testing.assert_array_equal([block.data for block in found.values()], functions)


def test_spm_takes_beta_from_the_header_or_the_parameters(tmp_path):
    x, path, parameters = np.linspace(0, 1, 101), tmp_path / "Gtau.in", tmp_path / "param.in"
    g = np.cosh(BETA * (x - 0.5) * 0.2) / np.sinh(BETA * 0.1)

    def mesh(**options):
        return blocks_of(read(path, "spm", **options))["gf"].meshes[0]

    np.savetxt(path, np.c_[x, g], header="#beta=20.000000", comments="")
    np.testing.assert_allclose(mesh(statistics="boson").points, BETA * x)
    parameters.write_text('statistics="boson"\nbeta=10\nfilein_G="Gtau.in"\n')
    with pytest.raises(InputError, match=r"--beta 10 or --beta 20$"):
        mesh()
    assert mesh(beta=20).points[-1] == 20
    np.savetxt(path, np.c_[x**2, g])
    np.testing.assert_allclose(mesh().points, 10 * x**2)
    assert (mesh().beta, mesh().points[-1], mesh().bosonic) == (10, 10, True)


@pytest.mark.parametrize("case", [str.upper, str.lower, str.title])
def test_spms_keywords_have_any_letter_case(tmp_path, case):
    x, path = np.linspace(0, 1, 101), tmp_path / "chi.dat"
    np.savetxt(path, np.c_[x, np.cosh(BETA * (x - 0.5) * 0.2)])
    lines = case('statistics="boson"\nbeta=10\nfilein_G=') + '"chi.dat"\n'
    (tmp_path / case("param.in")).write_text(lines, "utf-16")
    mesh = blocks_of(read(path, "spm"))["gf"].meshes[0]
    assert (mesh.beta, mesh.bosonic) == (10, True)
    (tmp_path / case("param.in")).unlink()
    np.savetxt(path, np.c_[x, np.cosh(BETA * (x - 0.5) * 0.2)], header=case("#beta=20.0"), comments="")
    assert blocks_of(read(path, "spm"))["gf"].meshes[0].beta == 20
