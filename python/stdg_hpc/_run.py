"""`run` and `check`."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import _case
from ._command import call
from ._errors import InputError
from ._results import Result, load

Case = Mapping[str, Any] | str | os.PathLike[str]
RESULTS_ARE_IN = "; the results are in "


def run(
    case: Case,
    output: str | os.PathLike[str] | None = None,
    ranks: int = 1,
    *,
    resume: bool = False,
    progress: bool = True,
) -> Result:
    """Solves a case: a dictionary with the keys of a case file, or the path of one.

    The results go into the directory `output`. Without it a file's go where the command puts them, and a dictionary's
    into a new temporary directory. `resume` goes on from the checkpoint that an interrupt has left there.
    """
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(case, Mapping):
            section = case.get("output")
            named = section.get("directory") if isinstance(section, Mapping) else None
            output = output or named or tempfile.mkdtemp(prefix="stdg-hpc-")
            case = _case.write(case, Path(scratch) / "case", Path(output) / "inputs")
        words = [os.path.abspath(case), *([f"--output={os.fspath(output)}"] if output else []), *["--resume"] * resume]
        try:
            told, _ = call(words, int(ranks), progress)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{scratch}/case:1: ")) from None
    return load(output or next(line.partition(RESULTS_ARE_IN)[2] for line in told if RESULTS_ARE_IN in line))


def check(case: Case) -> str:
    """Validates a case without solving it. Returns its size, and its physics as they were understood."""
    with tempfile.TemporaryDirectory() as scratch:
        if isinstance(case, Mapping):
            case = _case.write(case, Path(scratch) / "case", Path(scratch))
        try:
            return "\n".join(call(["check", os.path.abspath(case)])[1])
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{scratch}/case:1: ")) from None
