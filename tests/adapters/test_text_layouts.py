"""Whatever the spectrum, β and the noise, a layout is read as it was written, or refused with a way out."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ive

from triqs_avgpade import InputError
from triqs_avgpade.adapters.text import read_text

BETAS = st.sampled_from([2.0, 10.0, 37.5, 1 / 0.025852, 100.0])
LEVELS = st.lists(st.floats(0.1, 3) | st.floats(-3, -0.1), min_size=2, max_size=4).map(np.array)
NOISE = st.sampled_from([1e-7, 1e-5, 3e-4])
FORMATS = st.sampled_from(["%.16e", "%.8f"])


def read(columns, header="", name="in.dat", fmt="%.16e", **options):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, name), np.column_stack(columns), header=header, fmt=fmt, encoding="utf-8")
        return read_text(Path(folder, name), **options).container.blocks


def suggestions(refusal):
    """Each option that the message offers, as a keyword."""
    found = re.findall(
        r"--(columns|beta|statistics) ([a-z_]+,[a-z_,]+|[\d.]+\d|\d|boson|fermion)", str(refusal)
    )
    return [{name: float(value) if name == "beta" else value} for name, value in found]


def read_or_settle(columns, right, **options):
    """A refusal is allowed only if it offers the `right` columns."""
    try:
        return read(columns, **options)
    except InputError as refusal:
        assert {"columns": right} in suggestions(refusal), refusal
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(Path(folder, "in.dat"), np.column_stack(columns))
            return read_text(Path(folder, "in.dat"), right).container.blocks


def green(z, levels):
    return np.mean(1 / (z[:, None] - levels), axis=1)


def green_of_time(tau, beta, levels):
    return -np.mean(np.exp(-tau[:, None] * levels - np.logaddexp(0, -beta * levels)), axis=1)


def green_of_order(order, beta, levels):
    x, order = beta * abs(levels) / 2, order[:, None]
    bessel = np.sqrt(np.pi / (2 * x)) * ive(order + 0.5, x) / (1 + np.exp(-2 * x))
    return np.mean(-beta * np.sqrt(2 * order + 1) * (-np.sign(levels)) ** order * bessel, axis=1)


def noisy(values, noise):
    normal = np.random.default_rng(0).normal(size=(2, len(values)))
    return values + noise * (normal[0] + 1j * normal[1] if np.iscomplexobj(values) else normal[0])


def matsubara(beta, bosonic=False):
    return np.pi / beta * (2 * np.arange(int(10 * beta) + 40) + (not bosonic))


@settings(max_examples=60)
@given(
    layout=st.sampled_from(
        [
            "re,im",
            "re,im,err",
            "re,im,err,err",
            "re,err,im,err",
            "im,err",
            "re,im,re,im",
            "re,im,err,re,im,err",
        ]
    ),
    beta=BETAS,
    levels=LEVELS,
    static=st.sampled_from([0, -2.0, 50.0]),
    noise=NOISE,
    both_signs=st.booleans(),
    fmt=FORMATS,
)
def test_fermionic_layouts(layout, beta, levels, static, noise, both_signs, fmt):
    wn = matsubara(beta)
    f, error = noisy(static + green(1j * wn, levels), noise), noise * (1 + 1 / (1 + wn))
    if both_signs:
        wn, f, error = np.r_[-wn[::-1], wn], np.r_[f[::-1].conj(), f], np.r_[error[::-1], error]
    parts = {"re": f.real, "im": f.imag, "err": error}
    blocks = read([wn, *map(parts.get, layout.split(","))], fmt=fmt)
    assert len(blocks) == layout.count("im")
    for block in blocks.values():
        assert block.meshes[0].beta == pytest.approx(beta, rel=1e-8) and not block.meshes[0].bosonic
        np.testing.assert_allclose(block.data, f if "re" in layout else 1j * f.imag, rtol=0, atol=1e-8)
        np.testing.assert_allclose(
            block.errors if "err" in layout else error * (1 + 1j), error * (1 + 1j), atol=1e-8
        )
        assert (block.errors is None) == ("err" not in layout)


@settings(max_examples=40)
@given(
    layout=st.sampled_from(["re", "re,im", "re,err", "re,err,im,err", "re,im,err"]),
    beta=BETAS,
    levels=LEVELS,
    scale=st.sampled_from([1, -1, 7.3]),
    noise=NOISE,
)
def test_bosonic_layouts(layout, beta, levels, scale, noise):
    nu = matsubara(beta, bosonic=True)
    chi = scale * noisy(np.mean(levels**2 / (nu[:, None] ** 2 + levels**2), axis=1), noise)
    parts = {"re": chi, "im": 0 * nu, "err": noise + 0 * nu}
    (block,) = read_or_settle([nu, *map(parts.get, layout.split(","))], f"wn,{layout}").values()
    assert (block.meshes[0].domain, block.meshes[0].bosonic) == ("frequency", True)
    np.testing.assert_array_equal(block.data, chi)
    assert (block.errors is None) == ("err" not in layout)


@settings(max_examples=60)
@given(
    layout=st.sampled_from(["re", "re,err", "re,err,re,err", "re,re"]),
    beta=BETAS,
    levels=LEVELS,
    size=st.sampled_from([41, 201, 2001]),
    noise=NOISE,
    sign=st.sampled_from([1, -1]),
    fmt=FORMATS,
)
def test_times(layout, beta, levels, size, noise, sign, fmt):
    tau = np.linspace(0, beta, size)
    g = noisy(green_of_time(tau, beta, levels), noise)
    parts = {"re": sign * g, "err": noise + 0 * tau}
    blocks = read_or_settle([tau, *map(parts.get, layout.split(","))], f"tau,{layout}", fmt=fmt)
    assert len(blocks) == layout.count("re")
    for block in blocks.values():
        mesh = block.meshes[0]
        assert (mesh.domain, mesh.bosonic) == ("tau", False) and mesh.beta == pytest.approx(beta)
        np.testing.assert_allclose(mesh.points, tau, atol=1e-8)
        np.testing.assert_allclose(block.data, g, rtol=0, atol=1e-8)


def test_times_that_do_not_end_at_beta():
    levels, centres, short = np.array([-1.0, 0.5]), (np.arange(200) + 0.5) / 20, np.arange(80) / 8
    (block,) = read([centres, green_of_time(centres, 10, levels), 1e-4 + 0 * centres]).values()
    assert (block.meshes[0].domain, block.meshes[0].beta) == ("tau", 10)
    with pytest.raises(InputError, match=r"--beta 10 or --beta 9\.875"):
        read([short, green_of_time(short, 10, levels)])
    (block,) = read([short, green_of_time(short, 10, levels)], beta=10).values()
    assert block.meshes[0].beta == 10 and np.array_equal(block.meshes[0].points, short)


def test_a_positive_function_of_time_needs_its_statistics():
    tau = np.linspace(0, 10, 101)
    chi = np.cosh(5 - tau) / np.sinh(5)
    with pytest.raises(InputError, match="--statistics boson or --statistics fermion"):
        read([tau, chi])
    for options in ({"statistics": "boson"}, {"name": "chi_sz.dat"}):
        (block,) = read([tau, chi], **options).values()
        assert block.meshes[0].bosonic and np.array_equal(block.data, chi)
    assert np.array_equal(read([tau, chi], statistics="fermion")["gf"].data, -chi)


@given(beta=st.sampled_from([2.0, 10.0, 40.0]), levels=LEVELS)
def test_legendre_coefficients_ask_for_the_beta_that_the_sum_rule_gives(beta, levels):
    order = np.arange(60)
    g = green_of_order(order, beta, np.r_[levels, -1.1 * levels])
    with pytest.raises(InputError) as refusal:
        read([order, g, 1e-6 + 0 * g])
    assert suggestions(refusal.value) == [{"beta": beta}]
    (block,) = read([order, g, 1e-6 + 0 * g], beta=beta).values()
    assert (block.meshes[0].domain, block.meshes[0].beta) == ("legendre", beta)
    np.testing.assert_array_equal(block.data, g)


WN = matsubara(10.0)
F, ERROR = 2 + green(1j * WN, np.array([-1, 0.5])), 1e-4 * (1 + WN)
PARTS = {"wn": WN, "re": F.real, "im": F.imag, "err_re": ERROR, "err_im": 2 * ERROR}


@given(
    order=st.permutations(list(PARTS)),
    words=st.sampled_from(
        [
            ("wn", "Re", "Im", "errRe", "errIm"),
            ("omega_n", "Re(Sigma)", "Im(Sigma)", "dRe", "dIm"),
            ("iw [eV]", "Re Σ(iw)", "Im Σ(iw)", "error of Re", "error of Im"),
            ("freq", "sigma_real", "sigma_imag", "real_err", "imag_err"),
        ]
    ),
    separator=st.sampled_from(["   ", "\t", ", "]),
    below=st.sampled_from(["", "\neV eV eV eV eV", "\n-----"]),
)
def test_headings_give_any_order(order, words, separator, below):
    names = dict(zip(PARTS, words, strict=True))
    (block,) = read([PARTS[role] for role in order], separator.join(map(names.get, order)) + below).values()
    np.testing.assert_array_equal([block.data, block.errors], [F, ERROR * (1 + 2j)])


@pytest.mark.parametrize(
    ("header", "name", "kind"),
    [
        ("", "Sig.dat", "self_energy"),
        ("", "greenUp.dat", "green"),
        ("wn ReSigma ImSigma", "g.dat", "self_energy"),
        ("wn Re G Im G", "in.dat", "green"),
        ("The self-energy of run 3", "in.dat", "self_energy"),
        ("wn Re Im", "in.dat", None),
    ],
)
def test_words_are_evidence_of_the_kind(header, name, kind):
    assert read([WN, F.real, F.imag], header, name)["gf"].kind == kind


@given(labels=st.sampled_from([(1, 2), (0, 1, 2), (3, 7)]), interleaved=st.booleans())
def test_stacked_functions(labels, interleaved):
    rows = np.vstack([np.c_[label + 0 * WN, WN, label + F.real, F.imag] for label in labels])
    blocks = read(rows[np.argsort(rows[:, 1], kind="stable")].T if interleaved else rows.T)
    assert list(blocks) == list(map(str, labels))
    for label in labels:
        np.testing.assert_array_equal(blocks[str(label)].data, label + F)
        np.testing.assert_allclose(blocks[str(label)].meshes[0].points, 1j * WN)


@pytest.mark.parametrize(
    "columns",
    [
        (WN, F.imag),
        (WN, F.imag, F.real),
        (WN, F.real, F.imag, -ERROR),
        (WN, F.real, F.imag, 0 * WN, 0 * WN),
        (1 + 0 * WN, WN, F.real, F.imag),
        (WN**1.1, F.real, F.imag, ERROR),
    ],
)
def test_each_suggested_reading_works_and_one_is_right(tmp_path, columns):
    np.savetxt(tmp_path / "in.dat", np.column_stack(columns))
    with pytest.raises(InputError) as refusal:
        read_text(tmp_path / "in.dat")
    readings = [read_text(tmp_path / "in.dat", **option).container for option in suggestions(refusal.value)]
    assert all(block.data.imag.max() <= 0 for each in readings for block in each.blocks.values())
    assert any(np.array_equal(block.data.imag, F.imag) for each in readings for block in each.blocks.values())


@pytest.mark.parametrize("static", [2, 0, -2])
def test_the_opposite_sign_convention_is_not_taken_for_errors(static):
    f = static + green(1j * WN, np.array([0.3, 2])).conj()
    np.testing.assert_array_equal(read([WN, f.real, f.imag])["gf"].data, f)
    if static > 0:  # then the last two columns could be errors too
        with pytest.raises(InputError, match="opposite sign convention"):
            read([WN, *(f.real, f.imag) * 2])
    else:
        np.testing.assert_array_equal(read([WN, *(f.real, f.imag) * 2])["2"].data, f)
