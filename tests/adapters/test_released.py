"""Released names keep their import paths, and released archives open."""

import subprocess
import sys


def test_both_promises_hold(shared):
    check = subprocess.run([sys.executable, shared / "released/check.py"], capture_output=True, text=True)
    assert check.returncode == 0, check.stdout + check.stderr


def test_workflows_that_users_copied_find_their_imports():
    from triqs_avgpade.adapters.hdf5 import read_value, reading, write_value

    assert all(map(callable, (read_value, reading, write_value)))
