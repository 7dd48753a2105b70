"""What goes wrong on a cluster: no locks, unseen writers, ended jobs, full quotas, too little memory."""

import errno
import fcntl
import os
import resource
import shutil
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest

from triqs_avgpade import InputError
from triqs_avgpade.adapters.archive import continue_archive, read_function, write_matsubara, writing
from triqs_avgpade.adapters.safe_write import other_writers
from triqs_avgpade.jobs import batch
from triqs_avgpade.numerics import memory
from triqs_avgpade.preparation import limits

pytestmark = [
    pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning"),
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc"),
]

Z = 1j * np.pi / 20 * (2 * np.arange(100) + 1)
SIGMA = 2 + 1 / (Z - 0.5)
AXIS = {"window": (-3, 3), "n_w": 31, "eta": 0.1}
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}

UNLOCKED_HOLDER = """
import sys, h5py
with h5py.File(sys.argv[1], sys.argv[2], locking=False) as file:
    print("open", flush=True)
    input()
    if file.mode != "r":
        file["later"] = 1
"""
SLOW_WRITER = """
import sys
from triqs_avgpade.adapters.archive import writing
with writing(sys.argv[1]):
    print("open", flush=True)
    input()
"""
COMMAND = "import sys; from triqs_avgpade.cli import main; sys.exit(main(sys.argv[1:]))"
DVS = "#include <errno.h>\nint flock(int file, int operation) { errno = 524; return -1; }\n"


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    write_matsubara(tmp_path / "a.h5", "S_iw", SIGMA, 20.0)
    return tmp_path / "a.h5"


@pytest.fixture
def no_computing(monkeypatch):
    monkeypatch.setattr(batch, "continue_many", lambda *_, **__: pytest.fail("the work was begun"))


@pytest.fixture
def mounted_as(tmp_path_factory, monkeypatch):
    """The real processes, under a mount table that gives the file system another type."""

    def mount(file_system):
        proc = tmp_path_factory.mktemp("proc")
        (proc / "mounts").write_text(f"server:/ / {file_system} rw 0 0\n")
        (proc / str(os.getpid())).symlink_to(f"/proc/{os.getpid()}")
        monkeypatch.setattr(other_writers, "PROC", proc)

    return mount


def started(script, *arguments):
    process = subprocess.Popen([sys.executable, "-c", script, *arguments], **PIPES)
    assert process.stdout.readline() == "open\n"
    return process


def test_a_writer_without_a_lock_is_found_before_the_work_and_loses_nothing(archive, no_computing):
    with started(UNLOCKED_HOLDER, archive, "a") as holder:
        with pytest.raises(InputError, match=f"Process {holder.pid} has .* open for writing"):
            continue_archive(archive, "S_iw", archive, **AXIS)
        holder.communicate("\n")
    with h5py.File(archive) as file:
        assert set(file) == {"S_iw", "later"}


def test_a_writer_that_comes_while_we_write_is_found_too(archive):
    with pytest.raises(InputError, match="This script has"), writing(archive):
        late = archive.open("rb+")
    late.close()


def test_a_reader_without_a_lock_is_no_obstacle(archive):
    with started(UNLOCKED_HOLDER, archive, "r") as holder:
        write_matsubara(archive, "new", SIGMA, 20.0)
        holder.communicate("\n")
    np.testing.assert_array_equal(read_function(archive, "new")[1], SIGMA)


@pytest.mark.parametrize(("file_system", "n_notices"), [("lustre", 1), ("ext4", 0)])
def test_what_cannot_be_known_is_said_once(archive, mounted_as, caplog, file_system, n_notices):
    mounted_as(file_system)
    continue_archive(archive, "S_iw", archive, **AXIS)
    assert caplog.text.count("cannot be known") == n_notices


@pytest.mark.parametrize("value", ["FALSE", "0"])
def test_no_lock_is_taken_when_locks_are_turned_off(archive, monkeypatch, caplog, value):
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", value)
    monkeypatch.setattr(fcntl, "flock", lambda *_: pytest.fail("a lock was taken"))
    write_matsubara(archive, "new", SIGMA, 20.0)
    assert "without file locks" in caplog.text


def test_a_file_system_that_answers_524_is_read_and_written_unless_locks_are_demanded(archive):
    if shutil.which("cc") is None:
        pytest.skip("there is no C compiler for a flock that fails")
    library = archive.with_name("dvs.so")
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], input=DVS, text=True, check=True)

    def write(**variables):
        environment = os.environ | {"LD_PRELOAD": str(library)} | variables
        command = [sys.executable, "-c", SLOW_WRITER, archive]
        return subprocess.run(command, env=environment, input="\n", capture_output=True, text=True)

    demanded, free = write(HDF5_USE_FILE_LOCKING="TRUE"), write()
    assert demanded.stdout == "" and "HDF5_USE_FILE_LOCKING=TRUE asks for a lock" in demanded.stderr
    assert free.returncode == 0 and "without file locks" in free.stderr


def test_a_locked_output_is_refused_before_the_work(archive, no_computing):
    output = shutil.copy(archive, archive.with_name("out.h5"))
    with open(output) as file, pytest.raises(InputError, match="locked"):
        fcntl.flock(file, fcntl.LOCK_SH)
        continue_archive(archive, "S_iw", output)


def test_too_little_room_is_refused_before_the_work(archive, no_computing):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, before[1]))  # fails a write as a quota does
    try:
        with pytest.raises(InputError, match=f"{os.strerror(errno.EFBIG)}.*Free some space"):
            continue_archive(archive, "S_iw", archive, n_w=900_000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert list(archive.parent.iterdir()) == [archive]


def test_the_end_of_a_job_leaves_no_copy_and_a_kill_one_that_the_next_run_clears(archive, caplog, mounted_as):
    before = archive.read_bytes()
    for number, n_files in ((signal.SIGTERM, 1), (signal.SIGKILL, 2)):
        with started(SLOW_WRITER, archive) as writer:
            writer.send_signal(number)
            assert writer.wait() == -number
        assert (len(list(archive.parent.iterdir())), archive.read_bytes()) == (n_files, before)
    (stale,) = archive.parent.glob("*.partial")

    mounted_as("nfs")  # there its writer may be alive, on another node
    write_matsubara(archive, "first", SIGMA, 20.0)
    assert stale.exists() and f"delete {stale}" in caplog.text
    mounted_as("ext4")
    write_matsubara(archive, "second", SIGMA, 20.0)
    assert not stale.exists() and f"removed {stale}" in caplog.text
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_the_copy_of_a_run_that_is_writing_and_the_users_files_are_not_cleared(tmp_path):
    (tmp_path / "new.h5.mine.partial").touch()
    with pytest.raises(InputError, match="in the meantime"), writing(tmp_path / "new.h5"):
        write_matsubara(tmp_path / "new.h5", "g", SIGMA, 20.0)
        assert len(list(tmp_path.glob("*.partial"))) == 2


def with_unreadable_data(path, shape):
    """Give S_iw the shape, with data that would fail if they were read."""
    with h5py.File(path, "a") as file:
        del file["S_iw/data"]
        external = [("missing.bin", 0, h5py.h5f.UNLIMITED)]
        file.create_dataset("S_iw/data", (*shape, 2), "f8", external=external).attrs["__complex__"] = "1"
        file["S_iw/mesh/size"][()] = shape[-1]
        if len(shape) == 2:
            file.move("S_iw/mesh", "frequencies")
            file.create_group("S_iw/mesh/MeshComponent0").attrs["Format"] = "MeshBrZone"
            file.move("frequencies", "S_iw/mesh/MeshComponent1")


def test_300_by_300_k_points_are_refused_at_once_in_4_gb(archive):
    with_unreadable_data(archive, (300 * 300, 200))
    script = f"import resource; resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)); {COMMAND}"
    command = [sys.executable, "-c", script, "continue", archive, "-o", archive.with_name("out.h5")]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
    assert done.returncode == 2 and "GB of memory" in done.stderr


@pytest.mark.parametrize(
    ("line", "limit_file"),
    [
        ("0::/slurm/job_1/step_0", "slurm/job_1/memory.max"),
        ("7:memory:/job", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_memory_of_a_batch_job_counts(tmp_path, monkeypatch, line, limit_file):
    files = {
        "proc/self/cgroup": f"3:cpu:/other\n{line}\n",
        "proc/self/status": "VmRSS:\t    1000 kB\n",
        "proc/meminfo": "MemAvailable:   90000000 kB\n",
        f"groups/{limit_file}": "4000000000\n",
        "groups/memory.max": "max\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "CONTROL_GROUPS", tmp_path / "groups")
    assert memory.free_memory() == 4_000_000_000 - 1_024_000


def test_the_limit_counts_positive_frequencies(archive, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "input frequencies", len(Z))  # the archive holds twice as many
    assert continue_archive(archive, "S_iw", archive, **AXIS)["gf"].verdict.n_given == 100
    monkeypatch.setitem(limits.LIMITS, "input frequencies", len(Z) - 1)
    with pytest.raises(InputError, match="Too many input frequencies: 100,"):
        continue_archive(archive, "S_iw", archive.with_name("other.h5"))
