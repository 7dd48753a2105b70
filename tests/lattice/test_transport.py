"""Transport against closed forms, a plain NumPy sum, its invariances, DFTTools and NRG."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from crystals import (
    dft_input,
    exact_result,
    hermitian,
    hubbard_atom,
    random_matrices,
    random_self_energy,
    unitary,
    write_archive,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants
from scipy.integrate import quad_vec
from scipy.optimize import brentq
from scipy.special import expit

from triqs_avgpade import ContinuationWarning, InputError, continue_data, read_lattice, transport
from triqs_avgpade.adapters.archive.real_axis_input import read_real_axis_input, result_without_errors
from triqs_avgpade.lattice.description import Lattice
from triqs_avgpade.lattice.tight_binding import TightBinding

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

PER_CHARGE = constants.k / constants.e
IN_SIEMENS_PER_CM = constants.e**2 / constants.hbar * 1e8  # of e² / ħ Å
TENSORS = ("conductivity", "seebeck", "thermal_conductivity")


def known(function, beta, draws=()):
    """The result of a perfect continuation, which can be evaluated anywhere."""
    z = 1j * np.pi / beta * (2 * np.arange(200) + 1)
    found = replace(exact_result(function), z=z, fit=function(z), beta=beta, mean=lambda z: function(z)[None])
    if not draws:
        return found
    return replace(
        found, uncertainty=found.uncertainty + 1, sampler=lambda z: np.array([f(z) for f in draws])
    )


def constant_rate(rate, size=1):
    return lambda z: np.tile(-1j * rate * np.eye(size), (len(z), 1, 1))


def fermi_liquid(beta, rate):
    """−Im Σ = rate · (ω² + π²T²) / (1 + ω²)²."""
    t = np.pi / beta
    return lambda z: (rate * ((1 + t**2) / 2 / (z + 1j) + 1j * (t**2 - 1) / 2 / (z + 1j) ** 2))[:, None, None]


def model_of(steps, hoppings, **more):
    """With the hoppings back."""
    steps, hoppings = np.array(steps), np.array(hoppings, dtype=complex)
    return TightBinding(np.r_[steps, -steps], np.r_[hoppings, hoppings.conj().swapaxes(1, 2)], **more)


def random_crystal(rng, size):
    steps = np.r_[np.eye(3, dtype=int), [[0, 0, 0], [1, -1, 0]]]
    model = model_of(steps, random_matrices(rng, 5, size, size) / 5, positions=rng.random((size, 3)))
    return Lattice(models=(model,), cell=3 * np.eye(3) + rng.normal(size=(3, 3)) / 2, mu=0.2)


def assert_alike(first, second, share):
    for name in TENSORS:
        values = getattr(second, name).value
        scale = 100 if name == "seebeck" else abs(values).max()
        np.testing.assert_allclose(getattr(first, name).value, values, atol=share * scale, err_msg=name)


@pytest.mark.parametrize("rate", [1e-3, 1e-6])
def test_drude_mott_and_wiedemann_franz_at_a_constant_rate_and_50_kelvin(rate):
    """Chains along y with ε = −2 cos k, so that the density over the mass is 2 v_F / πa²c."""
    beta, mu, (a, b, c) = 1 / (50 * PER_CHARGE), 0.7, (3.0, 4.0, 5.0)
    lattice = Lattice(models=(model_of([(0, 1, 0)], [[[-1]]]),), mu=mu, cell=np.diag([a, b, c]))
    omega = 2 * rate * np.array([0, 0.5, 1, 3])
    found = transport(known(constant_rate(rate), beta), lattice, unit="eV", optical=omega)

    drude = IN_SIEMENS_PER_CM * 2 * b * np.sqrt(4 - mu**2) / (np.pi * a * c) / (2 * rate)
    np.testing.assert_allclose(found.conductivity.value, np.diag([0, drude, 0]), rtol=2e-3)
    np.testing.assert_allclose(found.resistivity.value.diagonal(), [np.inf, 1e6 / drude, np.inf], rtol=2e-3)
    np.testing.assert_allclose(
        found.optical.conductivity.value[:, 1, 1], drude / (1 + (omega / 2 / rate) ** 2), rtol=0.01
    )
    lorenz = np.pi**2 / 3 * PER_CHARGE**2
    assert found.lorenz_number.value[1, 1] == pytest.approx(lorenz, rel=5e-3)
    assert found.thermal_conductivity.value[1, 1] == pytest.approx(lorenz * 50 * 100 * drude, rel=5e-3)
    mott = 1e6 * PER_CHARGE * np.pi**2 / 3 / beta * mu / (4 - mu**2)
    assert found.seebeck.value[1, 1] == pytest.approx(mott, abs=0.1)
    assert (found.temperature, found.axes, found.doubts) == (pytest.approx(50), {"yy": 1}, [])


@pytest.mark.parametrize(("beta", "rate"), [(10, 3.0), (300, 0.5)])
def test_the_bethe_lattices_closed_form_and_the_same_from_a_table(beta, rate):
    """∫ dε Φ A² = (Re F′ − Im F / Im ζ) / 2π², with F(ζ) = ∫ dε Φ / (ζ − ε) = [(1 − ζ²) G + ζ] / 3."""
    sigma, mu = fermi_liquid(beta, rate), 0.4

    def integrand(x):
        zeta = x / beta + mu - sigma(np.array([x / beta + 0j]))[0, 0, 0]
        green = 2 * (zeta - np.sqrt(zeta - 1) * np.sqrt(zeta + 1))
        of_energy = (1 - zeta * green).real - ((1 - zeta**2) * green + zeta).imag / 3 / zeta.imag
        return of_energy / (2 * np.pi**2) * expit(x) * expit(-x) * x ** np.arange(3)

    first, second, third = 2 * np.pi * quad_vec(integrand, -30, 30)[0]
    energies = np.linspace(-1, 1, 401)
    table = energies, 2 / (3 * np.pi) * (1 - energies**2) ** 1.5
    for lattice in ({"bethe": 1}, {"transport_function": table}):
        found = transport(known(sigma, beta), Lattice(mu=mu), **lattice)
        np.testing.assert_allclose(found.conductivity.value, first * np.eye(3), rtol=2e-3)
        assert found.seebeck.value[0, 0] == pytest.approx(-1e6 * PER_CHARGE * second / first, abs=0.1)
        assert found.thermal_conductivity.value[0, 0] == pytest.approx(
            (third - second**2 / first) / beta, rel=5e-3
        )
    assert found.conductivity.unit == "e²/ħa" and "model units" in str(found)


@settings(max_examples=4)
@given(st.integers(0, 99), st.sampled_from([None, [[2, 0]]]))
def test_a_complex_model_against_a_plain_sum(seed, orbitals):
    """The positions are in the phases of H here, and the velocities are differences."""
    rng, beta, step, shift = np.random.default_rng(seed), 8.0, 0.01, 70
    lattice = replace(random_crystal(rng, 3), k_mesh=(2, 3, 2), orbitals=orbitals and np.array(orbitals))
    sigma, (model,) = random_self_energy(rng, 2 if orbitals else 3), lattice.models
    found = transport(known(sigma, beta), lattice, eta=0.05, optical=[shift * step])

    def h(k):
        distances = (model.vectors[:, None, None] + model.positions - model.positions[:, None]) @ lattice.cell
        return np.einsum(
            "krmn,rmn->kmn", np.exp(1j * np.einsum("ka,rmna->krmn", k, distances)), model.hoppings
        )

    k = np.indices((2, 3, 2)).reshape(3, -1).T / (2, 3, 2) @ (2 * np.pi * np.linalg.inv(lattice.cell).T)
    omega, velocities = (
        step * np.arange(-400, 401),
        np.array([h(k + d) - h(k - d) for d in 1e-5 * np.eye(3)]) / 2e-5,
    )
    projectors = (
        np.eye(3)[orbitals[0] if orbitals else slice(None)]
        * np.exp(1j * k @ (model.positions @ lattice.cell).T)[:, None]
    )
    upfolded = np.einsum("kam,wab,kbn->wkmn", projectors.conj(), sigma(omega + 0j), projectors)
    green = np.linalg.inv((omega + 0.2 + 0.05j)[:, None, None, None] * np.eye(3) - h(k) - upfolded)
    parts = velocities[:, None] @ hermitian(1j * green / np.pi)
    factor = 2 * np.pi * IN_SIEMENS_PER_CM / abs(np.linalg.det(lattice.cell)) * step / len(k)
    x, fermi = beta * omega, expit(-beta * omega)
    weights = beta * fermi * (1 - fermi) * x ** np.arange(2)[:, None]
    first, second = factor * np.einsum("nw,awkij,bwkji->nab", weights, parts, parts, optimize=True).real
    window = (fermi[:-shift] - fermi[shift:]) / (shift * step)
    optical = factor * hermitian(
        np.einsum("w,awkij,bwkji->ab", window, parts[:, :-shift], parts[:, shift:], optimize=True).real
    )

    np.testing.assert_allclose(found.conductivity.value, first, atol=1e-3 * first.max())
    np.testing.assert_allclose(
        found.seebeck.value, -1e6 * PER_CHARGE * np.linalg.solve(first, second), atol=0.3
    )
    np.testing.assert_allclose(found.optical.conductivity.value[0], optical, atol=5e-3 * optical.max())


def test_the_same_crystal_in_a_doubled_cell():
    """The two sites along x are not at one place, and without their positions σ is another."""
    sigma, hoppings = known(fermi_liquid(10, 2.0), 10), [-0.4, -0.3, -0.2]
    single = Lattice(
        models=(model_of(np.eye(3, dtype=int), np.reshape(hoppings, (3, 1, 1))),), mu=0.5, cell=3 * np.eye(3)
    )
    inside, onward = np.array([[0, hoppings[0]], [0, 0]]), np.array([[0, 0], [hoppings[0], 0]])
    steps = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    model = model_of(steps, [inside, onward, *(each * np.eye(2) for each in hoppings[1:])])
    doubled = Lattice(mu=0.5, cell=np.diag([6.0, 3, 3]), orbitals=np.array([[0], [1]]))
    placed = replace(model, positions=np.array([[0, 0, 0], [0.5, 0, 0]]))
    right, with_positions, without = (
        transport(sigma, each)
        for each in (single, replace(doubled, models=(placed,)), replace(doubled, models=(model,)))
    )
    assert_alike(with_positions, right, 5e-3)
    assert without.conductivity.value[0, 0] > 1.01 * right.conductivity.value[0, 0] and "not known" in str(
        without
    )


def test_the_same_crystal_in_a_rotated_basis_and_with_rotated_axes():
    rng = np.random.default_rng(1)
    lattice, sigma, basis = random_crystal(rng, 2), random_self_energy(rng, 2), unitary(rng, 2)
    model, axes = replace(lattice.models[0], positions=None), np.linalg.qr(rng.normal(size=(3, 3)))[0]
    first = transport(known(sigma, 5), replace(lattice, models=(model,)))
    turned = replace(model, hoppings=basis @ model.hoppings @ basis.conj().T)
    second = transport(
        known(lambda z: basis @ sigma(z) @ basis.conj().T, 5),
        replace(lattice, models=(turned,), cell=lattice.cell @ axes),
    )
    back = {
        name: replace(getattr(second, name), value=axes @ getattr(second, name).value @ axes.T)
        for name in TENSORS
    }
    assert_alike(replace(second, **back), first, 5e-3)


def test_one_block_two_blocks_and_spinors_count_two_spins():
    chain, spinors = model_of([(1, 0, 0)], [[[-1]]]), model_of([(1, 0, 0)], [-np.eye(2)], spin="ud")
    slow, fast = (known(constant_rate(rate), 20) for rate in (0.01, 0.02))

    def counted(results, model=chain):
        found = transport(results, Lattice(models=(model,)))
        return pytest.approx(found.conductivity.value[0, 0] * np.pi * 0.01, rel=0.01), str(found)

    for results, model, expected, words in [
        (slow, chain, 2, "twice"),
        ({"up": slow}, chain, 2, "twice"),
        ({"up": slow, "down": slow}, chain, 2, "down once"),
        ({"up": slow, "down": fast}, chain, 1.5, "down once"),
        ({"up": slow, "down": fast}, spinors, 1.5, "holds both spins"),
        ({"ud": known(constant_rate(0.01, 2), 20)}, spinors, 2, "holds both spins"),
    ]:
        value, text = counted(results, model)
        assert value == expected and words in text
    with pytest.raises(InputError, match="not named as spins"):
        counted({"Sigma-1": slow, "Sigma-2": fast})


def test_the_optical_sum_rule_is_the_kinetic_energy():
    """On the Bethe lattice ∫ dΩ σ = (π/2) Σ_spin ⟨−ε n(ε)⟩, here summed over the Matsubara frequencies."""
    beta, sigma = 20, fermi_liquid(20, 1.0)
    found = transport(known(sigma, beta), Lattice(mu=0.3), bethe=1, optical=30)
    z = 1j * np.pi / beta * (2 * np.arange(100_000) + 1)
    zeta = z + 0.3 - sigma(z)[:, 0, 0]
    kinetic = 2 / beta * np.sum((2 / (zeta + np.sqrt(zeta - 1) * np.sqrt(zeta + 1))) ** 2 / 4).real
    values, omega = found.optical.conductivity.value[:, 0, 0], found.optical.frequencies
    assert np.diff(omega) @ (values[1:] + values[:-1]) / 2 == pytest.approx(-np.pi * kinetic, rel=0.03)
    np.testing.assert_allclose(found.optical.sum_rule, 1, atol=0.01)
    assert (
        0.5 < transport(known(sigma, beta), Lattice(mu=0.3), bethe=1, optical=0.3).optical.sum_rule[0] < 0.9
    )


def test_the_errors_are_those_of_the_draws_and_a_wide_spread_gives_a_bound():
    def with_spread(spread):
        rates = 1e-3 * np.exp(spread * np.random.default_rng(0).normal(size=32))
        found = transport(
            known(constant_rate(1e-3), 100, list(map(constant_rate, rates))), bethe=1, optical=[2e-4]
        )
        return found, rates / 1e-3

    found, ratios = with_spread(0.1)
    for each in (found.resistivity, found.conductivity, found.optical.conductivity):
        assert each.error.max() / each.value.max() == pytest.approx(
            np.sqrt(np.mean((ratios - 1) ** 2)), rel=0.3
        )
    assert not found.bounds and found.seebeck.error.max() < 0.1
    found, ratios = with_spread(1.5)
    assert found.bounds[0] == (
        "<",
        pytest.approx(found.resistivity.value[0, 0] * np.quantile(ratios, 0.95), rel=0.3),
    )
    assert "upper bound" in str(found)


def test_an_insulator_has_a_lower_bound_and_its_gap_in_the_optical_conductivity():
    with pytest.warns(ContinuationWarning, match="insulator"):
        found = transport(known(hubbard_atom, 100), Lattice(mu=2), bethe=1, optical=6)
    assert found.bounds[0].side == ">" and found.bounds[0].value > 1e6
    omega, values = found.optical.frequencies, found.optical.conductivity.value[:, 0, 0]
    assert (
        omega[values.argmax()] == pytest.approx(4, abs=0.15) and values[omega < 3].max() < 0.01 * values.max()
    )
    assert found.optical.sum_rule[0] == pytest.approx(1, abs=0.1)
    assert "no width" in str(found) and "not converged" not in str(found)


def test_a_mott_pole_of_uncertain_width_gives_a_lower_bound():
    def with_width(width):
        return lambda z: (3 / (z + 1j * width))[:, None, None]

    widths = 1e-2 * np.exp(np.random.default_rng(0).normal(size=32))
    found = transport(known(with_width(1e-2), 30, list(map(with_width, widths))), bethe=1)
    assert found.bounds[0].side == ">" and 100 < found.bounds[0].value < found.resistivity.value[0, 0]


def test_a_band_without_sigma_is_not_scattered_until_it_gets_a_rate():
    lattice = Lattice(models=(model_of([(1, 0, 0)], [-np.eye(2)]),), orbitals=np.array([[0]]))
    sigma = known(constant_rate(0.01), 20)
    assert "not scattered" in str(transport(sigma, lattice))
    found = transport(sigma, lattice, eta=0.01)
    assert found.conductivity.value[0, 0] == pytest.approx(2 / np.pi * (1 / 0.02 + 1 / 0.01), rel=5e-3)
    assert not found.doubts


def test_a_coarse_mesh_is_kept_and_its_error_is_the_miss():
    square = Lattice(models=(model_of(np.eye(3, dtype=int)[:2], [[[-0.25]]] * 2),), mu=0.3)
    sigma = known(constant_rate(0.005), 100)
    right, coarse = transport(sigma, square), transport(sigma, replace(square, k_mesh=(10, 10, 1)))
    miss = abs(coarse.conductivity.value - right.conductivity.value)[0, 0]
    assert coarse.conductivity.sum_error[0, 0] == pytest.approx(miss, rel=0.05)
    assert "100 k-points is not converged" in str(coarse) and right.axes == {"xx = yy": 0}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bethe": None}, "needs velocities"),
        ({"bethe": -1}, "half bandwidth"),
        ({"lattice": Lattice(h_k=np.zeros(3)), "bethe": None}, "has none"),
        ({"lattice": Lattice(cell=np.eye(3))}, "no cell"),
        ({"bethe": None, "transport_function": ([1, 0], [1, 1])}, "rising"),
        ({"bethe": None, "lattice": Lattice(models=(model_of([(0, 0, 0)], [[[1]]]),))}, "no hopping"),
        ({"beta": None}, "Give --beta"),
        ({"beta": 0}, "above 0"),
        ({"beta": 1}, "wider window"),
        ({"optical": 5}, "wider window"),
        ({"optical": -1}, "highest Ω"),
        ({"optical": np.nan}, "NaN"),
        ({"eta": -1}, "not negative"),
        ({"window": (1, 2)}, "one below 0"),
    ],
)
def test_refusals(options, words):
    omega = np.linspace(-2, 2, 41)
    with pytest.raises(InputError, match=words):
        transport(result_without_errors("", omega, 0 * omega - 0.1j), **{"bethe": 1, "beta": 20} | options)


@pytest.mark.parametrize("rotation", [np.roll(np.eye(3), 1, axis=0), [[1, -1, 0], [1, 0, 0], [0, 0, 1]]])
def test_elks_velocities_of_two_spins_against_drudes_formula(tmp_path, rotation):
    """Chains along x with ε = −2t cos k, and a t for each spin. The symmetries turn them into y and z."""
    k, hoppings, bohr = (
        2 * np.pi * (np.arange(60) + 0.5) / 60,
        (0.5, 1.0),
        constants.value("Bohr radius") * 1e10,
    )
    bands = np.stack([-2 * t * np.cos(k) for t in hoppings], axis=1)[..., None, None] + 0j
    model = dft_input(bands[:, 0], [1], SP=1, n_orbitals=np.ones((60, 2), int), dft_code="elk")
    model |= {"hopping": bands, "proj_mat": np.ones((60, 2, 1, 1, 1), complex)}
    in_atomic_units = 4 / bohr / constants.value("Hartree energy in eV")  # the chain's constant is 4 Å
    speeds = 2 * in_atomic_units * np.outer(hoppings, np.sin(k))
    velocities = [[np.array([[[each, 0, 0j]]]) for each in of_spin] for of_spin in speeds]
    windows = [np.full((60, 2), 7)] * 2
    entries = {
        "dft_input": model,
        "dft_transp_input": {"velocities_k": velocities, "band_window_optics": windows},
        "dft_misc_input": {
            "band_window": windows,
            "cell_vol": 64 / bohr**3,
            "rot_symmetries": [np.linalg.matrix_power(rotation, n) for n in range(3)],
        },
    }
    lattice = read_lattice(archive=write_archive(tmp_path / "elk.h5", entries), mu=0, double_counting=0)
    found = transport(known(constant_rate(0.01), 10), lattice)
    drude = IN_SIEMENS_PER_CM * sum(hoppings) / (np.pi * 0.01) / 4
    np.testing.assert_allclose(found.conductivity.value / drude, np.eye(3) / 3, atol=0.01)
    assert ("not Cartesian" in str(found)) == bool(rotation[0][0])


def test_dft_tools_stored_result_for_wien2ks_velocities(shared):
    """It is a plain sum over Σ's grid. That is coarser than a peak, and the integral lies 6 % higher."""
    stored, run = shared / "lattice/svo_wien2k_transport.h5", shared / "lattice/svo_wien2k_sigma.h5"
    with h5py.File(stored) as archive, h5py.File(run) as state:
        sigma, seebeck, kappa = (
            archive[f"transp_output/{name}/xx"][()] for name in ("optic_cond", "seebeck", "kappa")
        )
        mu, counted = (
            state[f"dmft_transp_input/{key}"][()] for key in ("chemical_potential", "dc_imp/0000000000/up")
        )
    results = read_real_axis_input(run, "dmft_transp_input/Sigma_w")
    lattice = read_lattice(archive=stored, mu=mu, double_counting=counted.diagonal())
    found = transport(results, lattice, beta=40, optical=[0, 0.02], window=(-0.3, 0.3))
    np.testing.assert_allclose(
        found.optical.conductivity.value, 1e4 * sigma[:, None, None] * np.eye(3), atol=0.1
    )
    assert found.seebeck.value[0, 0] == pytest.approx(seebeck, rel=1e-3)
    assert found.thermal_conductivity.value[0, 0] == pytest.approx(kappa, rel=0.01)
    assert "10 k-points is not converged" in str(found)
    assert transport(results, lattice, beta=40).conductivity.value[0, 0] == pytest.approx(
        1e4 * sigma[0], rel=0.07
    )


@pytest.mark.parametrize("beta", [20, 50])
def test_the_doped_hubbard_model_lies_within_two_bars_of_nrg(shared, beta):
    """μ gives the filling 0.8. NRG's Re Σ is from Kramers-Kronig, with the constant that fits Σ(iω₀)."""
    y, real, imag = np.loadtxt(shared / f"real/doped_beta{beta}_cthyb.dat").T
    nodes, rates = np.loadtxt(shared / f"real/doped_beta{beta}_nrg.dat").T

    def excess(mu):
        zeta = 1j * y + mu - real - 1j * imag
        return 0.2 + 4 / beta * (2 / (zeta + np.sqrt(zeta - 1) * np.sqrt(zeta + 1))).real.sum()

    def of_nrg(z):
        """Exact for an Im Σ that is linear between the nodes."""
        logarithms = np.diff(np.log(z[:, None] - nodes))
        lines = rates[:-1] + np.diff(rates) / np.diff(nodes) * (z[:, None] - nodes[:-1])
        return (lines * logarithms + np.diff(rates)).sum(axis=1) / np.pi

    omega, lattice = np.linspace(-15, 15, 301) / beta, Lattice(mu=brentq(excess, -5, 5))
    values = of_nrg(omega + 1e-9j) + real[0] - of_nrg(1j * y[:1]).real
    nrg = transport(result_without_errors("", omega, values), lattice, bethe=1, beta=beta).conductivity
    continued = continue_data(1j * y, real + 1j * imag, np.linspace(-8, 8, 161), eta=0.1, kind="self_energy")
    ours = transport(continued, lattice, bethe=1).conductivity
    assert abs(ours.value - nrg.value).max() < 2 * ours.error.max() < 0.5 * nrg.value.max()
