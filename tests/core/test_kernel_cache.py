"""The kernels' cache is renewed when it must be, and its failure does not end a run."""

import os
import subprocess
import sys

from triqs_avgpade.numerics.jit import fingerprint

# A limit on the size of files fails a write as a full quota does.
SCRIPT = """
import resource, numpy as np
from triqs_avgpade.numerics.rational import Rational

resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
print(Rational(np.array([1 + 0j]), np.array([2 + 0j]))(np.array([1 + 1j]))[0])
"""


def test_a_full_quota_is_named_once_and_the_run_goes_on(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert complex(done.stdout) == -2j
    assert done.stderr.count("NUMBA_CACHE_DIR") == 1


def test_the_fingerprint_follows_the_imports_and_nothing_else(tmp_path):
    sources = {
        "fit/kernel.py": "from . import (\n    shapes,\n)\n",
        "fit/shapes.py": "from ..numbers.sizes import WIDTH\nfrom .kernel import loop\n",
        "numbers/sizes.py": "WIDTH = 4\n",
        "numbers/unrelated.py": "",
    }

    def after_editing(edited):
        package = tmp_path / edited.replace("/", "_")
        for name, text in sources.items():
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / name).write_text(text + "# edited\n" * (name == edited))
        return fingerprint(package / "fit/kernel.py")

    original = after_editing("nothing")
    assert [after_editing(name) != original for name in sources] == [True, True, True, False]
