"""Starts the command, passes its messages on, and ends it on an interrupt."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import warnings
from collections.abc import Sequence
from pathlib import Path

from ._errors import CaseWarning, Error, InputError, SolveError

# The seconds that an interrupted run has for its checkpoint.
PATIENCE = 20
BAR = 30
# A dictionary goes through a temporary file, whose name tells the user nothing.
SCRATCH_FILE = re.compile(r"^\S*/case:1: ")


def program() -> str:
    """The command that was installed with this package, unless STDG_HPC names another."""
    schemes = [sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user")]
    places = [sysconfig.get_path("scripts", scheme) for scheme in schemes] + [str(Path(__file__).parent.parent / "bin")]
    found = os.environ.get("STDG_HPC") or shutil.which("stdg-hpc", path=os.pathsep.join(places + os.get_exec_path()))
    if found is None:
        raise Error("the command stdg-hpc is missing; install this package with pip, or set STDG_HPC to its path")
    return found


def launcher(ranks: int) -> list[str]:
    if ranks < 1:
        raise InputError(f"ranks must be at least 1, not {ranks}")
    if ranks > 1 and shutil.which("mpirun") is None:
        raise Error("several ranks need mpirun, which is not on the PATH")
    return ["mpirun", "-n", str(ranks)] if ranks > 1 else []


def stop(process: subprocess.Popen[str]) -> None:
    """Asks for a checkpoint first. `mpirun` passes that signal on, and ends its ranks itself on the next."""
    for number, patience in [(signal.SIGUSR1, PATIENCE), (signal.SIGTERM, 5), (signal.SIGKILL, 5)]:
        process.send_signal(number)
        with contextlib.suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            process.communicate(timeout=patience)
            return


def follow(process: subprocess.Popen[str], progress: bool, warn: bool) -> tuple[list[str], list[str]]:
    """Returns what the command has told, and its other lines."""
    told, others, width = [], [], 0
    for line in process.stdout or []:
        level, _, text = line.strip().partition(" ")
        text = SCRATCH_FILE.sub("", text)
        if level == "PROGRESS":
            share, _, status = text.partition(" ")
            bar = f"[{'#' * round(BAR * float(share)):{BAR}}] {status}".ljust(width)
            width = len(bar)
            print(f"\r{bar}" if progress else "", end="", file=sys.stdout, flush=True)
            continue
        if progress and width:
            print("\r" + " " * width, end="\r", flush=True)
        width = 0
        if level == "WARN" and warn:
            warnings.warn(text, CaseWarning, stacklevel=4)
        elif level == "INFO":
            told.append(text)
            print(f"{text}\n" if progress else "", end="", flush=True)
        else:
            others.append(line.rstrip())
    return told, others


def call(
    words: Sequence[object], ranks: int = 1, progress: bool = False, warn: bool = True
) -> tuple[list[str], list[str]]:
    """Runs the command with these words, and raises what it fails with."""
    # Notebooks often run as root in a container, which Open MPI otherwise refuses.
    defaults = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    process = subprocess.Popen(
        [*launcher(ranks), program(), *map(str, words)],
        env=defaults | dict(os.environ) | {"STDG_PROGRESS": "lines", "STDG_LOG": "info"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        # A terminal's interrupt then comes to Python alone.
        start_new_session=True,
    )
    with process:
        try:
            told, others = follow(process, progress, warn)
            status = process.wait()
        except BaseException:
            stop(process)
            raise
    if status != 0:
        causes = [line.removeprefix("error: ") for line in others if line.startswith("error")]
        message = "\n".join(causes[:1] or others or told[-1:]) or f"stdg-hpc has exited with {status}"
        raise {2: InputError, 3: SolveError}.get(status, Error)(message)
    return told, others
