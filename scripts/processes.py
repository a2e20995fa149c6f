"""Child processes with a time limit, so that a hang fails and says where."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def family(pid: int) -> list[int]:
    """A process and all that it has started."""
    children = []
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += task.read_text().split()
    return [pid, *(member for child in children for member in family(int(child)))]


def whereabouts(pid: int) -> str:
    try:
        name, waits_in = (Path(f"/proc/{pid}/{entry}").read_text().strip() for entry in ("comm", "wchan"))
    except OSError:
        return f"{pid} has ended"
    return f"{name} ({pid}) " + ("is running" if waits_in == "0" else f"waits in {waits_in}")


def kill(process: subprocess.Popen[str]) -> None:
    """Kills `mpirun`'s ranks too, which would outlive it."""
    for pid in reversed(family(process.pid) if process.poll() is None else []):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def finish(process: subprocess.Popen[str], timeout: float | None) -> subprocess.CompletedProcess[str]:
    """Waits for `process`. After `timeout` seconds it kills it, and fails with what each process was doing."""
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        states = "; ".join(map(whereabouts, family(process.pid)))
        kill(process)
        stderr = process.communicate(timeout=10)[1]
        raise TimeoutError(f"{process.args!r} did not end in {timeout} s: {states}. It printed:\n{stderr}") from None
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(words: Sequence[object], timeout: float | None, **options: Any) -> subprocess.CompletedProcess[str]:
    """Like `subprocess.run`, with the output captured as text."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return finish(subprocess.Popen([str(word) for word in words], **options), timeout)
