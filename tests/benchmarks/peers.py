"""Time and error of our presets, a NumPy loop and the peers that are installed, side by side on one thread.

    python tests/benchmarks/peers.py

The peers and the loop are handed the exact static part and, where they take it, the noise level.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time
import warnings
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from families import HELD_OUT, SMOOTH_SELF_ENERGIES, draw

from triqs_avgpade import continue_data
from triqs_avgpade.models import error_measure

POINTS = 100


def preset(name):
    return lambda case: continue_data(case.z, case.values, case.omega, case.eta, case.kind, name).values


def numpy_loop(case):
    """The 546 members of `paper-mirror` in double precision, and the mean of the physical ones, if any."""
    f, members = case.values - case.static, []
    for mirrored in range(1, 7):
        z, data = (np.r_[array[mirrored - 1 :: -1].conj(), array] for array in (case.z, f))
        for m in range(50, 99, 4):
            for degree in range(25, m // 2 + 1, 2):
                powers = z[:m, None] ** np.arange(degree + 1)
                rows = np.hstack([powers[:, :-1], -data[:m, None] * powers[:, :-1]])
                a, b = np.split(np.linalg.lstsq(rows, data[:m] * powers[:, -1], rcond=None)[0], 2)
                at = case.omega + 1j * case.eta
                members.append(np.polyval(a[::-1], at) / np.polyval(np.r_[b, 1][::-1], at))
    return np.mean([member for member in members if np.all(member.imag <= 0)] or members, axis=0)


def gftool(case):
    pade = import_module("gftool.pade")
    z, f, at = case.z[:POINTS], case.values[:POINTS] - case.static, case.omega + 1j * case.eta
    return pade.averaged(at, z, fct_z=f, valid_z=at, kind=pade.KindGf(10, POINTS)).x


def scipy_aaa(case):
    f = case.values - case.static
    tolerance = max(3 * abs(case.errors[:POINTS]).max() / abs(f[:POINTS]).max(), 1e-13)
    aaa = import_module("scipy.interpolate").AAA
    return aaa(case.z[:POINTS], f[:POINTS], rtol=tolerance)(case.omega + 1j * case.eta)


def mini_pole(case):
    f, noise = case.values[:POINTS] - case.static, max(3 * abs(case.errors[:POINTS]).max(), 1e-13)
    fit = import_module("mini_pole").MiniPole(f, case.z[:POINTS].imag, err=noise)
    return 1 / ((case.omega + 1j * case.eta)[:, None] - fit.pole_location) @ fit.pole_weight.ravel()


def triqs(case):
    gf = import_module("triqs.gfs" if find_spec("triqs.gfs") else "triqs.gf")
    f = case.values - case.static
    g_iw = gf.Gf(mesh=gf.MeshImFreq(np.pi / case.z[0].imag, "Fermion", len(f)), target_shape=[1, 1])
    g_iw.data[:, 0, 0] = np.r_[f[::-1].conj(), f]
    g_w = gf.Gf(mesh=gf.MeshReFreq(case.omega[0], case.omega[-1], len(case.omega)), target_shape=[1, 1])
    g_w.set_from_pade(g_iw, n_points=POINTS, freq_offset=case.eta)
    return g_w.data[:, 0, 0]


def run(method, case):
    """Seconds and error. A failure counts as an error of 2."""
    start = time.process_time()
    try:
        error = error_measure(method(case), case.exact)
    except ImportError:
        raise
    except Exception:
        error = 2.0
    return time.process_time() - start, np.clip(np.nan_to_num(error, nan=2.0), 1e-3, 2)


def main():
    warnings.simplefilter("ignore")
    relative = [draw(family, 0, "relative", noise) for family in HELD_OUT for noise in (1e-4, 1e-6, 1e-8)]
    smooth = [family for family in HELD_OUT if family in SMOOTH_SELF_ENERGIES]
    qmc = [draw(family, seed, "qmc", noise) for family in smooth for noise in (1e-4, 1e-5) for seed in (0, 1)]
    methods = {"NumPy loop": numpy_loop} | {name: preset(name) for name in ("auto", "paper", "paper-mirror")}
    peers = {"gftool": gftool, "scipy": scipy_aaa, "mini_pole": mini_pole, "triqs": triqs}
    methods |= {package: method for package, method in peers.items() if find_spec(package)}
    print("| method | ms | speed against the loop | error, relative noise | error, QMC noise |")
    loop_seconds = None
    for name, method in methods.items():
        run(method, relative[0])  # loads and compiles
        runs = [np.array([run(method, case) for case in cases]) for cases in (relative, qmc)]
        seconds = np.median(runs[0][:, 0])
        loop_seconds = loop_seconds or seconds
        errors = " | ".join(f"{np.exp(np.log(part[:, 1]).mean()):.3f}" for part in runs)
        print(f"| {name} | {1e3 * seconds:.0f} | {loop_seconds / seconds:.1f} | {errors} |", flush=True)


if __name__ == "__main__":
    main()
