"""Accuracy on request, and the balance of work."""

import json

import h5py
import numpy as np
import pytest

import stdg
from stdg import CASES
from support import MODEL, assert_same_tables, box, load, warned

PROBLEMS = {
    "plane": load("plane_pulse"),
    "oblique": load("oblique_pulse"),
    "nonlinear": {
        "define": {"blob": "0.05 * exp(-((x - t - 0.5)^2 + (y - 0.3*t - 0.4)^2) / 0.03)"},
        "mesh": box([2, 1], [16, 8]),
        "time": {"end": 1, "steps": 24},
        "model": MODEL,
        "exact": {"p": "blob", "v": ["blob", "0.3 * blob"], "manufacture": True},
    },
    "3d": {
        "define": {"pulse": "exp(-(((2*x + 2*y + z) / 3 - t - 0.4) / 0.3)^2)"},
        "mesh": box([1.2, 1, 0.6], [6, 5, 3]),
        "time": {"end": 0.8, "steps": 10},
        "model": {},
        "exact": {"p": "pulse", "v": ["2/3 * pulse", "2/3 * pulse", "pulse / 3"], "manufacture": True},
    },
    "standing": {
        "mesh": box([1, 1], [6, 6]),
        "time": {"end": 6, "steps": 96},
        "model": {},
        "boundary": {"default": {"type": "wall"}},
        "exact": {"p": "cos(2*pi*x) * cos(2*pi*t)", "v": ["sin(2*pi*x) * sin(2*pi*t)", 0], "manufacture": True},
    },
    "switched on": {
        "define": {"flash": "exp(-((x - 0.5)^2 + (y - 0.5)^2) / 0.02 - ((t - 0.6) / 0.1)^2)"},
        "mesh": box([1, 1], [10, 10]),
        "time": {"end": 1, "steps": 30},
        "model": {"beta": 0.02, "zeta": 0.01},
        "exact": {"p": "flash", "v": ["x * flash", 0], "manufacture": True},
    },
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_error_is_within_twice_the_tolerance(solve, tmp_path, name):
    (tmp_path / "norm.yaml").write_text(json.dumps(PROBLEMS[name]))
    norm = stdg.exact_norm(tmp_path / "norm.yaml", tmp_path / "norm")
    for tolerance in (1e-2, 1e-3, 1e-4, 1e-5):
        run = solve(PROBLEMS[name], {"adaptivity.tolerance": tolerance}, ranks=2)
        assert run.summary["errors"]["l2"] < 2 * tolerance * norm, tolerance
        assert not run.summary["warnings"], tolerance


def test_quiet_cells_cost_little(solve):
    """Degree 3 is the lowest uniform one that meets the tolerance."""
    assert solve("plane_pulse", {"adaptivity": None} | stdg.degree(2)).summary["errors"]["l2"] > 1e-3 * 0.6132
    assert solve("plane_pulse").summary["unknowns"] < 64 * 8 * 192 * 192 / 3


@pytest.mark.parametrize(("ranks", "solver"), [(3, {}), (4, {"time_ranks": 2, "window": 5})])
def test_tolerance_on_any_ranks(solve, ranks, solver):
    short = {"time": {"end": 1, "steps": 64}, "solver": {"window": solver.get("window", 1), "tolerance": 1e-11}}
    alone, together = (
        solve("plane_pulse", short),
        solve("plane_pulse", short | {"solver.time_ranks": solver.get("time_ranks", 1)}, ranks=ranks),
    )
    assert together.summary["unknowns"] == alone.summary["unknowns"]
    assert together.summary["errors"]["l2"] < 2e-3 * 0.6132 / 3**0.5
    assert_same_tables(together, alone)


@pytest.mark.parametrize(("limit", "remedy"), [({"space": 1}, "mesh.refine"), ({"time": 0}, "time.steps")])
def test_a_low_max_degree_is_named(solve, limit, remedy):
    run = solve("plane_pulse", {"adaptivity.max_degree": limit, "degree": {}, "time": {"end": 0.5, "steps": 32}})
    assert warned(run, "max_degree keeps the run from its tolerance") == warned(run, remedy) == 1


@pytest.mark.parametrize(("name", "ranks"), [("plane_pulse", 4), ("bump_adaptive", 3)])
def test_ranks_share_the_work(solve, name, ranks):
    run = solve(CASES / f"{name}.yaml", {"output.fields.every": 4}, ranks=ranks)
    assert run.summary["repartitions"] > 0
    with h5py.File(run.directory / "fields.vtkhdf") as file:
        rank, p, q = (
            file[f"VTKHDF/CellData/{name}"][:].reshape(-1, run.summary["mesh"]["cells"])
            for name in ("rank", "degree_time", "degree_space")
        )
    for owners, work in zip(rank, 3 * (p + 1) * (q + 1) ** 2, strict=True):
        assert np.bincount(owners, work).max() <= 1.2 * work.sum() / ranks + work.max()


def test_refinements_in_3d_on_any_arrangement(solve):
    adaptive = {"adaptivity": {"steps": 1, "coarsen": 0.05}, "degree.space": 1}
    alone, together = solve("pulse_3d", adaptive), solve("pulse_3d", adaptive | {"solver.window": 3}, ranks=3)
    first, second = alone.summary["adaptivity"]
    assert second["indicator"] < first["indicator"]
    assert together.summary["adaptivity"] == [pytest.approx(first), pytest.approx(second)]
    assert_same_tables(together, alone)


def test_the_marking_as_printed_counts_the_sides(solve):
    """The wave is still inside; the only large indicator is the jump against data that it does not fit."""
    wall = {"boundary.x_min": {"type": "dirichlet", "p": "0.01 * sin(40 * pi * y)"}, "time": {"end": 0.25, "steps": 8}}
    wall |= {"source.p": "0.01 * sin(6*pi*t) * exp(-100 * (x^2 + y^2))", "adaptivity.steps": 1}
    printed, ours = (solve("bump_adaptive", wall | {"adaptivity.marking": way}) for way in ("printed", "guarded"))
    assert printed.summary["adaptivity"][-1]["unknowns"] < ours.summary["adaptivity"][-1]["unknowns"]
