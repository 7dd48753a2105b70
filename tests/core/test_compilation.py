import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from triqs_avgpade.numerics.rational import Rational
print(Rational(np.array([1 + 0j]), np.array([2 + 0j]))(np.array([1 + 1j]))[0])
"""


def test_jobs_that_start_at_once_say_that_they_compile_and_leave_a_cache(tmp_path):
    def start():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, text=True, **pipes)

    first = [job.communicate() for job in [start() for _ in range(3)]]
    later = start().communicate()
    assert {complex(output) for output, _ in [*first, later]} == {-2j}
    assert any("compiling" in message for _, message in first)
    assert later[1] == ""
