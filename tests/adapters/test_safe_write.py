"""Whatever happens in the middle of a write, the archive keeps its old content."""

import os
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest

from triqs_avgpade import InputError
from triqs_avgpade.adapters.archive import continue_archive, read_function, write_matsubara, writing

VALUES = np.arange(100) * (1 - 1j)

# Stops in the middle of a write, until it is told to go on.
SLOW_WRITER = """
import sys, numpy
from triqs_avgpade.adapters.archive import write_matsubara, writing
with writing(sys.argv[1]) as archive:
    write_matsubara(archive, "old", numpy.ones(50_000), 1.0, force=True)
    archive.flush()
    print("writing", flush=True)
    input()
"""
# A limit on the size of files fails a write as a full disk does. Each one fails it at another stage.
WRITER_WITHOUT_SPACE = """
import os, resource, sys, numpy
from triqs_avgpade import InputError
from triqs_avgpade.adapters.archive import write_matsubara, writing
for room in (-100, 100, 5_000, 50_000, 150_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(sys.argv[1]) + room, resource.RLIM_INFINITY))
    try:
        with writing(sys.argv[1]) as archive:
            for key in "abcde":
                write_matsubara(archive, key, numpy.ones(1000), 1.0)
    except InputError as refusal:
        print(refusal)
"""


@pytest.fixture
def archive(tmp_path):
    write_matsubara(tmp_path / "a.h5", "old", VALUES, 10.0)
    return tmp_path / "a.h5"


def in_mid_write(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    process = subprocess.Popen([sys.executable, "-c", SLOW_WRITER, path], **pipes)
    assert process.stdout.readline() == "writing\n"
    return process


def test_a_kill_leaves_the_archive_whole_and_writable(archive):
    before = archive.read_bytes()
    with in_mid_write(archive) as writer:
        writer.kill()
    assert writer.returncode == -signal.SIGKILL
    assert archive.read_bytes() == before
    write_matsubara(archive, "new", VALUES, 10.0)
    np.testing.assert_array_equal(read_function(archive, "old")[1], VALUES)


def test_a_kill_leaves_no_new_file_that_looks_finished(tmp_path):
    with in_mid_write(tmp_path / "new.h5") as writer:
        writer.kill()
    assert [path.suffix for path in tmp_path.iterdir()] == [".partial"]


def test_a_full_disk_changes_nothing(archive):
    before = archive.read_bytes()
    done = subprocess.run(
        [sys.executable, "-c", WRITER_WITHOUT_SPACE, archive], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("Nothing was changed") == 5
    assert archive.read_bytes() == before
    assert list(archive.parent.iterdir()) == [archive]


def test_a_second_writer_is_refused_and_the_first_finishes(archive):
    with in_mid_write(archive) as writer:
        with pytest.raises(InputError, match="locked"):
            write_matsubara(archive, "second", VALUES, 10.0)
        with pytest.raises(OSError, match="lock"):  # the HDF5 library, as in TRIQS, sees our lock
            h5py.File(archive, "a")
        writer.communicate("\n")
    assert len(read_function(archive, "old")[1]) == 50_000


def test_an_archive_that_is_being_read_is_not_replaced(archive):
    with h5py.File(archive), pytest.raises(InputError, match="locked"):
        write_matsubara(archive, "new", VALUES, 10.0)


@pytest.mark.parametrize("name", ["a.h5", "new.h5"])
def test_a_writer_that_takes_no_lock_keeps_its_work(archive, name):
    path = archive.with_name(name)
    with pytest.raises(InputError, match="in the meantime"), writing(path) as ours:
        ours["ours"] = 1
        with h5py.File(path, "a", locking=False) as theirs:
            theirs["theirs"] = np.ones(1000)
    with h5py.File(path) as file:
        assert "theirs" in file and "ours" not in file


def test_permissions_and_symbolic_links_are_kept(archive):
    link = archive.with_name("link.h5")
    link.symlink_to(archive)
    archive.chmod(0o640)
    write_matsubara(link, "new", VALUES, 10.0)
    assert link.is_symlink() and os.stat(archive).st_mode & 0o777 == 0o640
    np.testing.assert_array_equal(read_function(archive, "new")[1], VALUES)


def test_force_replaces_another_file_but_not_a_damaged_archive(archive):
    other = archive.with_name("notes.h5")
    other.write_text("notes")
    with pytest.raises(InputError, match="--force"):
        write_matsubara(other, "g", VALUES, 10.0)
    write_matsubara(other, "g", VALUES, 10.0, force=True)
    assert h5py.is_hdf5(other)

    os.truncate(archive, 3000)
    with pytest.raises(InputError, match="truncated"):
        write_matsubara(archive, "g", VALUES, 10.0, force=True)
    assert archive.stat().st_size == 3000


FULL_DISK_PLOTTER = """
import resource, signal, sys
from triqs_avgpade.cli import main
import triqs_avgpade.show.plot
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY))
for option, name in (("-o", "a.png"), ("--data", "a.dat"), ("--data", "a.npz"), ("--table", "a.csv")):
    print(main(["plot", "a.h5", "--force", "--no-diagnostics", option, name]))
"""


def test_a_full_disk_leaves_the_figure_its_data_and_the_table_whole(tmp_path):
    z = 1j * np.pi / 10 * (2 * np.arange(100) + 1)
    write_matsubara(tmp_path / "a.h5", "G_iw", 1 / (z - 1), 10.0)
    continue_archive(tmp_path / "a.h5", "G_iw", tmp_path / "a.h5", n_w=201, eta=0.2)
    old = [tmp_path / f"a.{suffix}" for suffix in ("png", "dat", "npz", "csv")]
    for path in old:
        path.write_text("old")
    done = subprocess.run(
        [sys.executable, "-c", FULL_DISK_PLOTTER], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2"] * 4 and done.stderr.count("Free some space") == 4, done.stderr
    assert [path.read_text() for path in old] == ["old"] * 4 and len(list(tmp_path.iterdir())) == 5
