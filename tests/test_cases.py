"""The known answers, however the work is arranged."""

import os

import numpy as np
import pytest

import stdg
from support import assert_close, assert_expected, assert_same_tables, box, load, warned

NAMES = [
    "bump_p0",
    "bump_p1",
    "bump_p2_faces",
    "four_boundaries",
    "known_solution",
    "pressure_drive",
    "pulse_3d",
    "bump_adaptive",
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("space", "time"), [(1, 1), (2, 1), (3, 1), (5, 1), (1, 2), (2, 2), (2, 3)])
def test_any_layout_of_ranks(solve, name, space, time):
    run = solve(name, {"solver.time_ranks": time}, ranks=space * time)
    assert run.summary["layout"] == {"space": space, "time": time}
    assert_expected(run, name)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "solver",
    [{"window": 3}, {"window": "all"}, {"preconditioner": "jacobi"}, {"operator": "assembled", "window": 2}],
    ids=str,
)
def test_any_solver(solve, name, solver):
    if name == "pulse_3d" or name == "bump_adaptive":
        solver = solver | {"window": 1} if "operator" in solver else solver
    assert_expected(solve(name, {f"solver.{key}": value for key, value in solver.items()}, ranks=2), name)


@pytest.mark.parametrize("window", [5, "all"])
@pytest.mark.parametrize(("name", "operator"), [("bump_adaptive", "matrix_free"), ("four_boundaries", "assembled")])
def test_windows_that_ranks_do_not_divide(solve, name, operator, window):
    assert_expected(
        solve(name, {"solver.time_ranks": 3, "solver.window": window, "solver.operator": operator}, ranks=6), name
    )


@pytest.mark.parametrize("simd", ["avx2", "portable"])
def test_any_instruction_set(solve, monkeypatch, simd):
    if simd == "avx2" and os.uname().machine != "x86_64":
        pytest.skip("this machine has no AVX2")
    monkeypatch.setenv("STDG_SIMD", simd)
    run = solve("pulse_3d")
    assert run.summary["simd"] == simd
    assert_expected(run, "pulse_3d")


@pytest.mark.parametrize("operator", ["matrix_free", "assembled"])
def test_more_ranks_than_cells(solve, operator):
    small = {"mesh.box.cells": [2, 1], "solver.operator": operator}
    alone, automatic = solve("four_boundaries", small), solve("four_boundaries", small, ranks=4)
    assert automatic.summary["layout"] == {"space": 1, "time": 4}
    assert_same_tables(automatic, alone)
    assert_same_tables(solve("four_boundaries", small | {"solver.time_ranks": 1}, ranks=5), alone)


def test_petsc_options(solve):
    run = solve(
        "bump_p1",
        {"solver.operator": "assembled"},
        ranks=2,
        more=["--", "-pc_type", "asm", "-ksp_view", "-log_view", "-misspelt"],
    )
    assert_expected(run, "bump_p1")
    assert "type: asm" in run.stdout and "type: fgmres" in run.stdout and "MatMult" in run.stdout
    assert warned(run, "not used the option(s) -misspelt") == 1
    assert "solver.operator=assembled" in solve("bump_p1", more=["--", "-pc_type", "ilu"], status=2).stderr
    assert solve("bump_p1", more=["--", "-ksp_type", "nonsense"], ranks=2, status=2).stderr.count("nonsense") == 1


@pytest.mark.parametrize(
    ("name", "operator"), [("bump_p2_faces", "matrix_free"), ("bump_p1", "assembled"), ("bump_adaptive", "matrix_free")]
)
def test_si_units(solve, name, operator):
    """Lengths in units of 3 cm and pressures in units of ρc², with the sound speed and density of water."""
    length, c, rho = 0.03, 1500, 1000
    stiffness, period = rho * c * c, length / c
    case = load(name) | {
        "define": {"a": "exp(-1)", "r2": f"(x^2 + y^2) / {length}^2"},
        "mesh": box([length / 2] * 2, [8, 8], [-length / 2] * 2),
        "time": {"end": period, "steps": 32},
        "model": {
            "alpha": 1 / stiffness,
            "beta": 1e-4 * length * c / stiffness,
            "gamma": 6 / stiffness,
            "delta": 1 / stiffness,
            "epsilon": rho,
            "zeta": 1e-4 * length * c * rho,
            "eta": rho,
            "theta": 1 / stiffness,
        },
        "source": {"p": f"a / {period} * sin(6*pi*t / {period}) * if(r2 < 0.04, exp(1 - 1/(1 - r2/0.04)), 0)"},
        "output": {"probes": {"corner": [0.246094 * length] * 2}},
    }
    plain, si = (solve(case, {"solver.operator": operator}) for case in (name, case))
    assert_close(si.table("probes")["corner.p"] / stiffness, plain.table("probes")["corner.p"], 1e-8)
    assert_close(si.table("functionals")["E"] / (c * length) ** 2, plain.table("functionals")["E"], 1e-8)
    assert [solve["unknowns"] for solve in si.summary["adaptivity"]] == [
        s["unknowns"] for s in plain.summary["adaptivity"]
    ]
    for count in ("newton_iterations", "gmres_iterations"):
        assert si.summary[count] == pytest.approx(plain.summary[count], rel=0.15)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_beyond_single_precision(solve, unit):
    """Scaling all of a linear model and the time by one factor changes nothing."""

    def probe(unit):
        model = {"alpha": unit, "epsilon": unit, "beta": 1e-3, "zeta": 1e-3}
        case = {"model": model, "time": {"end": unit / 2, "steps": 8}, "source": None, "initial.p": "exp(-50 * r2)"}
        return solve("bump_p1", case).table("probes")["corner.p"]

    assert_close(probe(unit), probe(1), 1e-8)


def test_ranks_add_few_passes(solve):
    one, many = (solve(stdg.BUMP, stdg.paper_grid(32, 16), ranks=ranks) for ranks in (1, 16))
    assert many.passes < 1.3 * one.passes


def test_blow_up_is_named(solve):
    run = solve(
        "bump_p1", stdg.paper_grid(32) | stdg.degree(2) | {"define.a": 2, "solver.tolerance": 1e-8}, ranks=2, status=3
    )
    assert warned(run, "1 + γp has turned negative at t = 0.26") == 1
    assert run.stderr.count("the cause is that 1 + γp") == 1 and run.summary["status"] == "failed"
    rows = run.table("functionals")
    assert 0.265 < rows["t"][-1] < 0.5 and np.isfinite(rows["E"]).all()


def test_overflow_is_no_success(solve):
    assert (
        solve("plane_pulse", {"adaptivity": None, "initial.p": "1e200 * pulse"}, status=3).summary["status"] == "failed"
    )


def test_the_stored_case_repeats_the_run(solve):
    first = solve("four_boundaries", {"mesh.refine": 1, "output.probe_step": 0.03})
    stored = first.directory / "case.yaml"
    text = stored.read_text()
    assert "gauss_seidel" in text and str(first.directory) in text
    assert_same_tables(solve(stored), first, 1e-14)
    solve(stored, {"time.steps": 4}, output=first.directory)
    assert stored.read_text() == text


def test_probes_inside_slabs_and_on_edges(solve):
    exact = {"p": "x * y * t^2", "v": ["t", "x + y"], "manufacture": True}
    output = {"probes": {"corner": [0.5, 0.5], "wall": [1, 0.3]}, "probe_step": 0.07}
    case = {"mesh": box([1, 1], [2, 2]), "time": {"end": 1, "step": 0.3}, "model": {}, "exact": exact, "output": output}
    run = solve(case, {"solver.tolerance": 1e-13, "solver.time_ranks": 2}, ranks=4)
    rows = run.table("probes")
    assert run.summary["slabs"] == 4
    assert_close(rows["t"], 0.07 * np.arange(15), 1e-15)
    assert_close(rows["corner.p"], 0.25 * rows["t"] ** 2, 1e-11)
    assert_close(rows["wall.vy"], np.full(15, 1.3), 1e-11)
    step = solve(case | {"exact": {}, "initial": {"p": "if(x < 0.5, 1, 3)"}})
    assert step.table("probes")["corner.p"][0] == pytest.approx(2)
