"""The two ways by which an approximant that is only roughly causal becomes so."""

from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import Z
from scipy import optimize

from triqs_avgpade.auto.ensemble import task_for
from triqs_avgpade.auto.families.causal import made_causal
from triqs_avgpade.auto.families.stand_in import Probe
from triqs_avgpade.numerics.non_negative import non_negative_fit
from triqs_avgpade.numerics.rational import Rational
from triqs_avgpade.preparation.channel import Channel
from triqs_avgpade.preparation.noise import noise_of
from triqs_avgpade.settings import Settings

AXIS = np.sinh(np.linspace(-12, 12, 40001)) / 10 + 0j


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 1000))
def test_filling_leaves_no_dip_and_keeps_the_weight(seed):
    rng = np.random.default_rng(seed)
    twist = rng.normal(0, 0.01, 4)
    function = Rational(rng.normal(size=4) - 1j * rng.lognormal(-5, 1, 4), 1 + 1j * (twist - twist.mean()))
    filled = made_causal(function, 0.5)
    assert np.max(filled(AXIS).imag / abs(filled(AXIS))) < 1e-6  # between the points that are checked
    assert filled.total_weight == pytest.approx(4)


def test_a_deep_dip_is_not_filled():
    assert made_causal(Rational(np.array([-1 - 0.1j, 1 - 0.1j]), np.array([1, -0.2 + 0j])), 0.05) is None


def test_the_non_negative_fit_goes_on_where_its_first_method_gives_up(monkeypatch):
    columns = np.random.default_rng(0).normal(size=(30, 12))
    target = columns @ np.linspace(-1, 2, 12)
    expected = optimize.nnls(columns, target)[0]
    monkeypatch.setattr(optimize, "nnls", Mock(side_effect=RuntimeError))
    np.testing.assert_allclose(non_negative_fit(columns, target), expected, atol=1e-9)


@pytest.mark.parametrize(("width", "share_in_lines"), [(1e-4, 1), (0.5, 0)])
def test_a_stand_in_keeps_the_widths_of_the_peaks(width, share_in_lines):
    exact = Rational(np.array([-1.0, 0.3, 2.0]) - 1j * width, np.array([0.3, 0.2, 0.5 + 0j]))
    channel = Channel(Z, exact(Z), np.full(len(Z), 1e-12 + 1e-12j), None, 0.0, np.zeros(0))
    task, units, _ = task_for(channel, noise_of(channel), Settings(kind="green"))
    exact = Rational(exact.poles / units.energy_unit, exact.residues / units.energy_unit / units.value_unit)
    probe, z = Probe(task.data), np.linspace(-3, 3, 601) + 0.01j
    with_a_spurious_one = np.r_[exact.poles, 0.7 + 1e-3j]
    found = probe.stand_in(exact(probe.z), with_a_spurious_one, task.data.target)
    assert abs(found.function(z) - exact(z)).sum() < 0.01 * abs(exact(z)).sum()
    assert found.function(AXIS).imag.max() <= 0
    assert found.share_in_lines == pytest.approx(share_in_lines, abs=0.01)
