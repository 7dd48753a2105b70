"""Archives without TRIQS: against files that TRIQS wrote, and dcorelib's independent reader."""

import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade import InputError, __version__
from triqs_avgpade.adapters.archive import (
    continue_archive,
    read_continued,
    read_diagnostics,
    read_function,
    write_matsubara,
    write_real_axis,
    writing,
)

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

BETA = 20.0
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)
SIGMA = 2 + 1 / (Z - 0.5)
AXIS = {"window": (-3, 3), "n_w": 61, "eta": 0.1}


@pytest.fixture
def archive(tmp_path):
    write_matsubara(tmp_path / "in.h5", "run/S_iw", SIGMA, BETA)
    return tmp_path / "in.h5"


def triqs_data(path, key):
    """The values of each block, with nothing but h5py."""
    with h5py.File(path) as file:
        groups = {"gf": file[key]} if "data" in file[key] else file[key]
        return {name: group["data"][()] @ [1, 1j] for name, group in groups.items() if "data" in group}


@pytest.mark.parametrize(
    ("name", "key", "beta", "shape"),
    [
        ("sr2ruo4_cthyb", "S_iw/up_0", 37.5, (1025, 1, 1)),
        ("two_band_raw_cthyb", "G-9/up-0", 10, (1025, 1, 1)),
        ("bethe_tail_fitted_cthyb", "Sigma_iw/up", 80, (1025, 1, 1)),
        ("d_shell_hubbard_i", "Sigma/down", 200, (1025, 5, 5)),
        ("la2cuo4_solid_dmft", "DMFT_results/it_2/Sigma_freq_0/up_0", 10, (251, 1, 1)),
        ("written_by_triqs_3.2", "matsubara/scalar", 40, (256,)),
    ],
)
def test_every_layout_is_read(shared, name, key, beta, shape):
    path = shared / f"archives/{name}.h5"
    z, values = read_function(path, key)
    np.testing.assert_allclose(z, 1j * np.pi / beta * (2 * np.arange(shape[0]) + 1), rtol=1e-15)
    np.testing.assert_array_equal(values, triqs_data(path, key)["gf"][-shape[0] :].reshape(shape))


@pytest.mark.parametrize(
    "key",
    [
        *("scalar", "sigma", "matrix", "diagonal_with_constant", "block", "block2", "bosonic", "lattice"),
        *("dlr_imfreq", "dlr_coefficients", "imaginary_time"),
    ],
)
def test_everything_triqs_wrote_gives_its_exact_answer(shared, tmp_path, key):
    source, output = shared / "archives/written_by_triqs_3.2.h5", tmp_path / "out.h5"
    results = continue_archive(
        source, f"matsubara/{key}", output, output_key="w", window=(-5, 5), n_w=501, eta=0.05
    )
    answer = "scalar" if key.startswith(("dlr", "imaginary")) else key
    ours, exact = triqs_data(output, "w"), triqs_data(source, f"exact/{answer}")
    assert ours.keys() == exact.keys()
    for name, values in exact.items():
        assert abs(ours[name].imag.reshape(values.shape) - values.imag).sum() <= 0.05 * abs(values.imag).sum()

    stored = read_continued(output, "w")
    assert list(stored) == list(results)
    for label, result in results.items():
        for attribute in ("omega", "eta", "values", "uncertainty", "static", "spectrum"):
            np.testing.assert_array_equal(getattr(stored[label], attribute), getattr(result, attribute))
        assert stored[label].verdict == str(result.verdict)


def test_an_automatic_window_keeps_only_what_the_user_gave(archive):
    def continued(**options):
        continue_archive(archive, "run/S_iw", archive, window="auto", force=True, **options)
        return read_continued(archive, "run/S_w")["gf"]

    free, held = continued(), continued(n_w=2001, eta=0.01)  # the defaults' own values
    assert (len(held.omega), held.eta) == (2001, 0.01) != (len(free.omega), free.eta)
    np.testing.assert_allclose(free.values, 2 + 1 / (free.omega + 1j * free.eta - 0.5), rtol=0.02)


def test_the_key_and_a_dict_by_block_give_the_kind(shared, tmp_path):
    def kinds(key, **options):
        source = shared / "archives/two_band_raw_cthyb.h5"
        results = continue_archive(source, key, tmp_path / "out.h5", force=True, **AXIS, **options)
        return [result.settings.kind for result in results.values()]

    assert kinds("G-9/up-0") == ["green"]
    assert kinds("G-9/up-0", kind={"gf": "self_energy"}) == ["self_energy"]


def test_diagnostics(archive, tmp_path):
    options = {"preset": "paper", "poles": True, **AXIS}
    result = continue_archive(archive, "run/S_iw", tmp_path / "out.h5", **options)["gf"]
    found = read_diagnostics(tmp_path / "out.h5", "run/S_w")
    assert (found["format_version"], found["eta"]) == (3, 0.1)
    assert found["source"] == {"file": "in.h5", "key": "run/S_iw"}
    assert found["versions"]["triqs_avgpade"] == __version__
    assert found["settings"]["n_points"] == list(range(50, 99, 4))
    block = found["blocks"]["gf"]
    assert (block["n_members"], block["kind"]) == (91, "self_energy")
    assert block["static"] == pytest.approx(2, abs=1e-4)
    members = block["members"]
    np.testing.assert_array_equal(
        np.split(members["poles"], members["n_poles"].cumsum())[5], result.members.poles[5]
    )

    with h5py.File(tmp_path / "out.h5", "a") as file:
        file["run/S_w_avgpade/format_version"][()] = 4
    with pytest.raises(InputError, match="format version 4"):
        read_continued(tmp_path / "out.h5", "run/S_w")


def test_only_the_one_key_is_read(archive, tmp_path):
    with h5py.File(archive, "a") as file:  # reading either of these would fail
        file.create_dataset("huge", shape=(2**50,), dtype="f8", chunks=(1024,))
        file.create_dataset("elsewhere", shape=(4,), dtype="f8", external=[("missing.bin", 0, 32)])
    result = continue_archive(archive, "run/S_iw", tmp_path / "out.h5", **AXIS)["gf"]
    np.testing.assert_allclose(result.values, 2 + 1 / (result.omega + 0.1j - 0.5), rtol=0.02)


@pytest.mark.parametrize(
    ("shape", "n_w", "message"),
    [((300, 5000, 5000, 2), 10, "orbitals"), ((300, 60, 60, 2), 900_000, "output values")],
)
def test_limits_are_refused_before_the_data_are_read(archive, tmp_path, shape, n_w, message):
    with h5py.File(archive, "a") as file:
        del file["run/S_iw/data"]
        external = [("missing.bin", 0, h5py.h5f.UNLIMITED)]
        file.create_dataset("run/S_iw/data", shape, "f8", external=external).attrs["__complex__"] = "1"
    with pytest.raises(InputError, match=f"Too many {message}"):
        continue_archive(archive, "run/S_iw", tmp_path / "out.h5", n_w=n_w)


@pytest.mark.parametrize(
    ("output_key", "message"),
    [
        ("run/S_iw", "replace the input"),
        ("/run/", "replace the input"),
        ("run/S_iw/data", "inside run/S_iw"),
        ("other", "group of other data"),
        ("/", "not a key"),
    ],
)
def test_force_cannot_destroy_the_input_or_other_data(archive, output_key, message):
    write_matsubara(archive, "other/G", SIGMA, BETA)
    before = archive.read_bytes()
    with pytest.raises(InputError, match=message):
        continue_archive(archive, "run/S_iw", archive, output_key=output_key, force=True)
    assert archive.read_bytes() == before


def test_a_replaced_function_takes_its_diagnostics_along(archive):
    continue_archive(archive, "run/S_iw", archive, **AXIS)
    with pytest.raises(InputError, match="--force"):
        write_real_axis(archive, "run/S_w", [0, 1], [5, 6])
    write_real_axis(archive, "run/S_w", [0, 1], [5, 6], force=True)
    with pytest.raises(InputError, match="no run/S_w_avgpade"):
        read_continued(archive, "run/S_w")


def test_the_oldest_block_names_are_parsed_and_never_run(tmp_path):
    path, marker = tmp_path / "old.h5", tmp_path / "ran"
    with writing(path) as file:
        for key, names in {"good": "['up']", "bad": f"[open({str(marker)!r}, 'w')]"}.items():
            write_matsubara(file, f"{key}/up", SIGMA, BETA)
            file[f"{key}/indices"] = names
            file[key].attrs["TRIQS_HDF5_data_scheme"] = "BlockGf"
    assert list(continue_archive(path, "good", tmp_path / "out.h5", **AXIS)) == ["up"]
    with pytest.raises(InputError, match="not a complete"):
        continue_archive(path, "bad", tmp_path / "out.h5")
    assert not marker.exists()


def test_bad_arrays_are_not_written(tmp_path):
    path = tmp_path / "out.h5"
    for write, message in [
        (lambda: write_real_axis(path, "g", [0, 1, 3], [1, 1, 1]), "equally spaced"),
        (lambda: write_real_axis(path, "g", [0, 1], [1, 1, 1]), "3 values"),
        (lambda: write_matsubara(path, "g", np.ones((4, 2)), BETA), "shape"),
        (lambda: write_matsubara(path, "g", SIGMA, -1), "beta"),
    ]:
        with pytest.raises(InputError, match=message):
            write()
    assert not path.exists()


@given(
    n=st.integers(2, 30),
    target=st.sampled_from([(), (1, 1), (3, 3)]),
    beta=st.floats(1e-3, 1e5),
    key=st.text("aβ -_'$(", min_size=1, max_size=6),
)
def test_what_is_written_is_read_back(n, target, beta, key):
    values = np.random.default_rng(n).normal(size=(n, *target, 2)) @ [1, 1j]
    omega = np.linspace(-beta, 1, n)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.h5")
        with writing(path) as archive:
            write_matsubara(archive, f"imaginary/{key}", values, beta)
            write_real_axis(archive, f"real/{key}", omega, values)
        for axis, points in {"imaginary": 1j * np.pi / beta * np.arange(1, 2 * n, 2), "real": omega}.items():
            found_points, found_values = read_function(path, f"{axis}/{key}")
            np.testing.assert_allclose(found_points, points, rtol=1e-14)
            np.testing.assert_array_equal(found_values, values)


@given(
    part=st.sampled_from(["data", "mesh", "mesh/size", "mesh/domain/beta", "mesh/domain/statistic"]),
    replacement=st.sampled_from([None, "text", -1, np.nan, np.arange(3), {}]),
)
def test_a_damaged_function_is_refused(part, replacement):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.h5")
        with writing(path) as archive:
            write_matsubara(archive, "g", SIGMA, BETA)
            del archive["g"][part]
            if isinstance(replacement, dict):
                archive["g"].create_group(part)
            elif replacement is not None:
                archive["g"][part] = replacement
        with pytest.raises(InputError, match="not a complete Green's function"):
            read_function(path, "g")
