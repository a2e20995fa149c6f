"""Cases and comparisons that several tests share."""

import itertools
import json
import re
import time

import numpy as np
import pytest
import yaml

import stdg
from stdg import CASES

MODEL = {"alpha": 1.2, "beta": 1e-3, "gamma": 3, "delta": 0.9, "epsilon": 0.8, "zeta": 2e-3, "eta": 1.1, "theta": 0.7}
WATER = {"sound_speed": 1500, "density": 1000}


def load(name):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text())


def box(upper, cells, lower=None):
    return {"box": {"lower": lower or [0] * len(cells), "upper": upper, "cells": cells}}


def assert_close(ours, theirs, tolerance, what=""):
    """To `tolerance` of the largest entry."""
    assert np.shape(ours) == np.shape(theirs), what
    assert np.abs(np.subtract(ours, theirs)).max() <= tolerance * np.abs(theirs).max(), what


def assert_same_tables(ours, theirs, tolerance=1e-8):
    for name in (file.removesuffix(".csv") for file in theirs.summary["files"] if file.endswith(".csv")):
        a, b = ours.table(name), theirs.table(name)
        assert list(a) == list(b)
        # A velocity is compared as a whole, since one component may be zero.
        for quantity, columns in itertools.groupby(b, lambda column: re.sub(r"\.v[xyz]$", ".v", column)):
            if not quantity.startswith("phase"):
                assert_close(
                    *np.array([(a[c], b[c]) for c in columns]).swapaxes(0, 1), tolerance, f"{name}: {quantity}"
                )


def assert_expected(run, name):
    expected = json.loads((CASES / f"{name}.expected.json").read_text())
    assert (run.summary["status"], run.summary["unknowns"]) == ("done", expected["unknowns"])
    for table in ("functionals", "probes"):
        assert len(run.table(table)["t"]) == run.summary["slabs"] + 1
        for column, values in expected[table].items():
            assert_close(run.table(table)[column][expected["rows"]], values, 1e-7, column)
    assert run.summary.get("errors", {}) == pytest.approx(expected.get("errors", {}), rel=1e-5)
    assert run.summary["adaptivity"] == [pytest.approx(solve, rel=1e-5) for solve in expected.get("adaptivity", [])]
    assert [solve["unknowns"] for solve in run.summary["adaptivity"]] == [
        s["unknowns"] for s in expected.get("adaptivity", [])
    ]


def order(coarse, fine, norm="l2"):
    return np.log2(coarse.summary["errors"][norm] / fine.summary["errors"][norm])


def manufactured(mesh, dimension=2, degree=2, steps=4, **more):
    exact = {"p": "0.05 * sin(2*x + y - 3*t)", "v": ["0.03 * cos(x - 2*y + t)", "0.04 * sin(x*y + 2*t)"]}
    if dimension == 3:
        exact = {
            "p": "0.05 * sin(2*x + y - z - 3*t)",
            "v": ["0.03 * cos(x - 2*y + z + t)", "0.04 * sin(x*y + 2*t)", "0.02 * cos(2*z + x - t)"],
        }
    return {
        "mesh": mesh,
        "time": {"end": 0.25, "steps": steps},
        **stdg.degree(degree),
        "model": MODEL,
        "exact": exact | {"manufacture": True},
        "solver": {"tolerance": 1e-10},
        **more,
    }


def warned(run, words):
    """How many of the run's warnings have these words; each was also printed, once."""
    warnings = [warning for warning in run.summary["warnings"] if words in warning]
    assert all(run.stderr.count(warning) == 1 for warning in warnings)
    return len(warnings)


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, "the run ended too soon, or hangs"
        time.sleep(0.001)


def rows(output):
    path = output / "functionals.csv"
    return path.read_text().count("\n") if path.exists() else 0


def half_of_bump(solve, **options):
    """The directory of a run that has come half way."""
    half = {"checkpoint.every": 4, "time": {"end": 0.5, "steps": 16}, "output.fields.every": 8}
    return solve("bump_p1", half, **options).directory


def resume_bump(solve, output, overrides=None, **options):
    whole = {"checkpoint.every": 4, "output.fields.every": 8} | (overrides or {})
    return solve("bump_p1", whole, output=output, more=["--resume"], **options)
