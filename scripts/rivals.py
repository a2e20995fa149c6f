"""The benchmarks against other programs."""

import io
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import stdg
from stdg import Run
from timing import SCRATCH, fastest, publish, ratio, solve

BASELINES = stdg.ROOT / "benchmarks/baselines"


def compile_c(source: Path, *flags: str) -> Path:
    program = SCRATCH / source.stem
    subprocess.run(
        ["cc", "-O3", "-march=native", "-ffp-contract=fast", *flags, source, "-lm", "-o", program], check=True
    )
    return program


def install(package: str) -> None:
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", package], check=True)


def baseline(words: Sequence[object], ours: Run) -> tuple[float, float]:
    """A baseline's solving time, and how far its P, E and probe are from ours. Fails if they disagree."""
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, check=True)
    theirs = np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1)[:, 1:]
    functionals = ours.table("functionals")
    columns = np.column_stack([functionals["P"], functionals["E"], ours.table("probes")["corner.p"]])
    difference = float((np.abs(columns - theirs).max(axis=0) / np.abs(theirs).max(axis=0)).max())
    if not difference < 1e-5:
        sys.exit(f"{words} disagrees with stdg-hpc by {difference:.1e}")
    return float(re.findall(r"unknowns in ([\d.]+) s", done.stderr)[0]), difference


def yardstick() -> None:
    rows, both = [], [0.2, 0.7]
    for degree, cells, amplitudes in [(1, 128, [float(np.exp(-1))]), (1, 64, both), (2, 32, both), (3, 32, both)]:
        program = compile_c(BASELINES / "yardstick.c", f"-DP={degree}", f"-DQ={degree}")
        for amplitude in amplitudes:
            times = []
            for _ in range(2 if cells == 128 else 3):
                run = solve(stdg.paper_grid(cells) | stdg.degree(degree) | {"define.a": amplitude})
                seconds, difference = baseline([program, cells, amplitude, 1e-8, 8], run)
                times.append([run.seconds, seconds])
            ours, theirs = np.min(times, axis=0)
            timed = [f"{ours:.2f}", f"{theirs:.2f}", ratio(ours / theirs)]
            rows.append([degree, f"{cells}²", f"{amplitude:.2f}", *timed, f"{difference:.0e}", f"{run.megabytes:.0f}"])
    header = ["degree", "cells", "amplitude", "our seconds", "the yardstick's", "ratio", "difference", "our MB"]
    publish("yardstick", header, rows)


def peers() -> None:
    install("ngsolve")
    rows = []

    def add(name: str, cells: int, ours: Run, seconds: float, difference: str) -> None:
        rows.append(
            [name, f"{cells}²", f"{ours.seconds:.3f}", f"{seconds:.2f}", ratio(seconds / ours.seconds), difference]
        )

    for name, cells, more in [("at its fastest", 32, []), ("solving as the paper does", 16, ["newton"])]:
        (ours,) = fastest([stdg.paper_grid(cells) | {"scheme.data_points": 20}])
        seconds, difference = baseline([sys.executable, BASELINES / "ngsolve_bump.py", cells, 1, 1, *more], ours)
        add(f"NGSolve, {name}", cells, ours, seconds, f"{difference:.0e}")
    ours, assembled = fastest([stdg.paper_grid(16), stdg.paper_grid(16) | {"solver.operator": "assembled"}], 2)
    add("our `operator: assembled`", 16, ours, assembled.seconds, "–")
    publish("peers", ["other program", "cells", "our seconds", "its seconds", "its time over ours", "difference"], rows)
