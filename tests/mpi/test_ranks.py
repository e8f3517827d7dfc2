"""Two real MPI processes, on this machine's shared memory. The assertions are in cases.py."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import opsplit as ops

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
SETTINGS = {
    "UCX_TLS": "self,sm",
    "FI_PROVIDER": "shm",
    "MPIR_CVAR_POLLS_BEFORE_YIELD": "10",  # a waiting rank leaves the core to other tests
    "OPENBLAS_NUM_THREADS": "1",
    "OPSPLIT_THREADS": "1",
}
needs_mpi = pytest.mark.skipif(
    not (find_spec("mpi4py") and MPIEXEC),
    reason="needs mpiexec and mpi4py: pip install mpi4py mpich",
)


def launch(folder, seconds, *arguments):
    """The exit code and the output. A launch that hangs is ended, and has no exit code."""
    command = [MPIEXEC, "-host", "127.0.0.1:2", "-n", "2", sys.executable, "-m", "mpi4py"]
    with subprocess.Popen(
        [*command, *map(str, arguments)],
        cwd=folder,
        env=os.environ | SETTINGS,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            output = process.communicate(timeout=seconds)[0]
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike a kill, this lets mpiexec end its ranks
            return None, process.communicate()[0]
    return process.returncode, output


@needs_mpi
def test_two_ranks_agree_with_one_process(tmp_path):
    code, output = launch(tmp_path, 240, Path(__file__).with_name("cases.py"), tmp_path)
    reports = [
        dict(map(json.loads, path.read_text().splitlines())) for path in tmp_path.glob("rank*")
    ]
    failures = [f"{name}\n{text}" for report in reports for name, text in report.items() if text]
    assert not failures, "\n".join(failures)
    assert code == 0, f"the last to end were {[list(report)[-1:] for report in reports]}\n{output}"
    assert len(reports) == 2 and reports[0] and reports[0] == reports[1]


@needs_mpi
def test_a_rank_that_fails_before_solve_ends_the_job(tmp_path):
    script = (
        "from mpi4py import MPI; import opsplit as ops\n"
        "if MPI.COMM_WORLD.rank: open('absent.npy')\n"
        "ops.solve(ops.sets.Box(0, 1), [2.0], comm=MPI.COMM_WORLD)"
    )
    code, output = launch(tmp_path, 60, "-c", script)
    assert code not in (0, None) and "absent.npy" in output


def test_comm_must_be_a_communicator():
    with pytest.raises(TypeError, match="mpi4py communicator, not int"):
        ops.solve(ops.sets.Box(0, 1), [2.0], comm=2)
