"""The compiled sum over k, and the sum rules, against the formulas written out."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from crystals import (
    BETA,
    ETA,
    OMEGA,
    exact_result,
    hermitian,
    hubbard_atom,
    lattice_sum,
    random_matrices,
    random_self_energy,
    square_lattice,
)
from hypothesis import example, given
from hypothesis import strategies as st

from triqs_avgpade import lattice_spectra, spectral_function
from triqs_avgpade.adapters.archive.real_axis_input import result_without_errors
from triqs_avgpade.lattice.bands import Bands, Batch
from triqs_avgpade.lattice.k_sum import sum_over_k

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")


@given(
    st.sampled_from([1, 2, 4, 7]), st.integers(0, 5), st.integers(1, 19), st.booleans(), st.integers(0, 99)
)
@example(4, -2, 9, False, 0)  # fewer bands than orbitals
def test_the_sum_is_that_of_the_inverses_for_any_projectors(size, extra_bands, n_z, lacks_orbital, seed):
    rng, count, n_bands = np.random.default_rng(seed), 5, size + extra_bands
    h, projectors = (random_matrices(rng, count, rows, n_bands) for rows in (n_bands, size))
    projectors[2, 0] *= not lacks_orbital
    batch = Batch(rng.random(count), hermitian(h), projectors / 2)
    z = rng.normal(size=n_z) + 0.05j
    potential = np.array([random_self_energy(rng, size)(z) for _ in range(3)])
    by_k = np.zeros((2, count, n_z))
    local, trace = sum_over_k(Bands(count, lambda: iter([batch])), z, potential, by_k)

    exact = lattice_sum(z, batch.weights, batch.h, batch.projectors, potential)
    np.testing.assert_allclose(local, exact[0], atol=1e-9)
    np.testing.assert_allclose(trace, exact[1], atol=1e-9)
    for k in range(count):
        answer, *draws = -lattice_sum(z, [1], batch.h[[k]], batch.projectors[[k]], potential)[1].imag / np.pi
        distance = np.sqrt(np.mean((draws - answer) ** 2, axis=0))
        np.testing.assert_allclose(by_k[:, k], [answer, distance], atol=1e-9)


def test_the_memory_of_a_local_sum_does_not_grow_with_the_frequencies_at_each_k_point():
    sigma, peaks = exact_result(hubbard_atom), []
    for count in (2_000, 2_000, 100_000):  # the first call loads the kernel
        energies = np.cos(2 * np.pi * np.arange(count) / count)
        tracemalloc.start()
        spectrum = spectral_function(sigma, h_k=energies, mu=2)
        peaks.append(tracemalloc.get_traced_memory()[1] / count)
        tracemalloc.stop()
    assert peaks[-1] < 100 < 8 * len(OMEGA)  # bytes for each k-point: a few copies of H(k)
    inverse = OMEGA + 1j * ETA + 2 - sigma.values[:, 0, 0]
    chain = 1 / (np.sqrt(inverse - 1) * np.sqrt(inverse + 1))
    np.testing.assert_allclose(spectrum[:, 0, 0], -chain.imag / np.pi, atol=1e-10)


@given(st.floats(-1, 5))
def test_the_filling_is_that_of_the_two_hubbard_bands(mu):
    energies = square_lattice(6)[1]
    half = (energies.ravel() + 2 - mu) / 2
    poles = half + np.array([[-1], [1]]) * np.hypot(half, 2)
    occupied = poles**2 / (poles**2 + 4) / (np.exp(BETA * poles) + 1)
    spectra = lattice_spectra(exact_result(hubbard_atom), {"h_k": energies, "mu": mu})
    assert spectra.filling == pytest.approx(occupied.sum(axis=0).mean(), abs=2e-4)


def test_without_matsubara_frequencies_the_filling_is_the_weight_below_zero():
    sigma = replace(exact_result(hubbard_atom), z=np.zeros(0))
    spectra = lattice_spectra(sigma, {"h_k": square_lattice(6)[1], "mu": 2})
    assert spectra.filling == pytest.approx(0.5, abs=0.001)
    deep = lattice_spectra(result_without_errors("", OMEGA, 0j * OMEGA), {"h_k": [-20.0, 20.0]})
    assert deep.filling == pytest.approx(0.5, abs=1e-3)  # a band below the window counts too
    assert "the weight of A below ω = 0" in str(spectra)
