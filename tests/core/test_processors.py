"""Kernels that are compiled for another processor than this one."""

import os
import platform
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from llvmlite import binding

from triqs_avgpade.numerics.jit import has_fma

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")

QUOTIENTS_AND_PRODUCTS = """
import numba, numpy as np
from triqs_avgpade.numerics.formulas import formula
from triqs_avgpade.pade import double_double as dd

@formula
def both(a: dd.Real, b: dd.Real) -> dd.Complex:
    return *dd.divide(a, b), *dd.times(a, b)

compiled = numba.njit(lambda a, b: both((a, 1e-17 * a), (b, -2e-17 * b)))
for a, b in np.random.default_rng(0).lognormal(0, 30, (100, 2)):
    print(a, b, *compiled(a, b))
assert "fma" not in compiled.inspect_asm(compiled.signatures[0])
"""


def run(script, **settings):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CPU")}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, env=environment | settings, capture_output=True, text=True, check=True)


@pytest.mark.parametrize(
    ("name", "features", "expected"),
    [("generic", "", False), ("sandybridge", "", False), ("x86-64-v3", "", True), ("haswell", "-fma", False)],
)
def test_which_processors_have_a_fused_multiply_add(name, features, expected):
    assert has_fma(binding.get_process_triple(), name, features) == expected


def test_double_double_keeps_its_digits_without_a_fused_multiply_add():
    rows = np.loadtxt(run(QUOTIENTS_AND_PRODUCTS, NUMBA_CPU_NAME="generic").stdout.splitlines())
    assert len(rows) == 100
    for a, b, *parts in rows:
        a, b = Fraction(a) + Fraction(1e-17 * a), Fraction(b) + Fraction(-2e-17 * b)
        assert abs(sum(map(Fraction, parts[:2])) / (a / b) - 1) < 1e-31
        assert abs(sum(map(Fraction, parts[2:])) / (a * b) - 1) < 1e-31


def test_a_slow_target_is_reported_once_and_the_remedy_ends_that():
    if not binding.get_host_cpu_features().get("fma"):
        pytest.skip("this processor has no fused multiply-add to miss")
    script = "import triqs_avgpade.pade.ensemble"
    assert run(script, NUMBA_CPU_NAME="generic").stderr.count("NUMBA_CPU_NAME=x86-64-v3") == 1
    assert run(script, NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="").stderr == ""
