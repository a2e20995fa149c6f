"""Runs stdg-hpc and reads its results, for the scripts and the tests."""

import csv
import json
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import processes

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
BINARY = Path(os.environ.get("STDG_HPC", TARGET / "release/stdg-hpc"))
CASES = ROOT / "tests/cases"
CONFIGS = ROOT / "configs/ultrasound"
STEADY = ROOT / "configs/steady"
SKULL = ROOT / "configs/skull"
BUMP = ROOT / "benchmarks/baselines/bump.yaml"
LAUNCHER = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}

Array = NDArray[np.float64]
Overrides = Mapping[str, object]

# Turns the march of a long tone into a steady solve.
AS_STEADY: dict[str, object] = {
    "time": None,
    "steady": {},
    "degree.time": None,
    "solver": None,
    "output.statistics": None,
}


def read_table(path: Path) -> dict[str, Array]:
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


@dataclass
class Run:
    directory: Path
    status: int
    stdout: str
    stderr: str
    wall: float

    @cached_property
    def summary(self) -> Any:
        return json.loads((self.directory / "summary.json").read_text())

    def table(self, name: str) -> dict[str, Array]:
        return read_table(self.directory / f"{name}.csv")

    @property
    def seconds(self) -> float:
        return float(self.summary["seconds"]["solve"])

    @property
    def nanoseconds_per_unknown(self) -> float:
        return 1e9 * self.seconds / int(self.summary["unknowns"])

    def per_slab(self, count: str) -> float:
        return float(self.summary[count] / self.summary["slabs"])

    @property
    def passes(self) -> float:
        """Applications of the operator and sweeps, for one slab."""
        return self.per_slab("operator_applications") + self.per_slab("sweeps")

    @property
    def megabytes(self) -> float:
        return float(self.summary["peak_memory_bytes"] / 1e6)


def sets(overrides: Overrides) -> list[str]:
    """An override of None removes its key."""
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def command(case: Path, output: Path, overrides: Overrides, ranks: int = 1, more: Sequence[str] = ()) -> list[str]:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(BINARY), str(case), "--output", str(output), *sets(overrides), *more]


def run(
    case: Path,
    output: Path,
    overrides: Overrides | None = None,
    ranks: int = 1,
    more: Sequence[str] = (),
    status: int = 0,
    timeout: float | None = None,
) -> Run:
    """Fails unless the run exits with `status`."""
    words, start = command(case, output, overrides or {}, ranks, more), time.perf_counter()
    done = processes.run(words, timeout, env=os.environ | LAUNCHER)
    if done.returncode != status:
        raise RuntimeError(f"{' '.join(words)} exited with {done.returncode}, not {status}:\n{done.stderr}")
    return Run(output, done.returncode, done.stdout, done.stderr, time.perf_counter() - start)


def run_afresh(case: Path, output: Path, overrides: Overrides | None = None, ranks: int = 1) -> Run:
    """Empties `output` first, since the checkpoint of an interrupted run would stop this one."""
    shutil.rmtree(output, ignore_errors=True)
    return run(case, output, overrides, ranks)


def degree(time: int, space: int | None = None) -> dict[str, object]:
    return {"degree": {"time": time, "space": time if space is None else space}}


def paper_grid(cells: int, slabs: int | None = None) -> dict[str, object]:
    """cells × cells with the paper's step τ = h/4, up to T = 1 or for the first `slabs`."""
    slabs = slabs or 4 * cells
    return {"mesh.box.cells": [cells, cells], "time": {"end": slabs / (4 * cells), "steps": slabs}}


def tiled_bumps(cells: Sequence[int], width: float, period: float) -> dict[str, object]:
    """Cells of this width with a bump at every `period`, the first as close to their middle as it can be."""
    lower = [-min(period, count * width) / 2 for count in cells]
    box = {"lower": lower, "upper": [x + count * width for x, count in zip(lower, cells, strict=True)], "cells": cells}
    r2 = " + ".join(f"(mod({x} + {period / 2}, {period}) - {period / 2})^2" for x in "xyz"[: len(cells)])
    return {"mesh.box": box, "define.r2": r2, "output": None}


def exact_norm(case: Path, output: Path, overrides: Overrides | None = None) -> float:
    """The L² norm of a case's exact solution: the error of a run without data."""
    no_data = {"initial": {}, "boundary": {}, "exact.manufacture": False, "adaptivity": {"steps": 0}}
    return float(
        run(case, output, {**(overrides or {}), **no_data, **degree(0), "scheme.data_points": 4}).summary["errors"][
            "l2"
        ]
    )
