"""Marches on a box, whose slabs are solved for the waves on their faces."""

import re

import h5py
import pytest
import yaml

import stdg
from support import WATER, assert_close, assert_same_tables, box

# Any option of PETSc's solvers asks for Newton's method and GMRES.
BY_NEWTON = ["--", "-ksp_type", "fgmres"]
BONE = {"sound_speed": 2800, "density": 1850, "attenuation": {"value": "4 dB/cm", "at": "500 kHz", "power": 1.2}}
MEDIA = {
    "water": {},
    "bone within cells": {"regions": [{"where": "7.3 mm < x + 0.2 * y < 10 mm", "medium": BONE}]},
    "nonlinear": {"medium.b_over_a": 5, "transducers.0.pressure": "1 MPa"},
    "diffusion": {"medium.attenuation": {"value": "0.01 dB/cm", "at": "500 kHz", "power": 2}},
}


def burst(dimension=3, tolerance=1e-4):
    def point(*millimetres):
        return [1e-3 * x for x in millimetres[:dimension]]

    bowl = {"apex": point(3, 0, 0), "focus": point(9, 0, 0), "diameter": "5 mm"}
    signal = {"frequency": "500 kHz", "cycles": 2, "ramp_cycles": 1}
    return {
        "mesh": box(point(14, 5, 5), [7, 5, 5][:dimension], point(0, -5, -5)),
        "time": {"end": "8 us", "step": "0.5 us"},
        "degree": {"time": 3, "space": 5},
        "solver": {"tolerance": tolerance},
        "medium": WATER,
        "transducers": [{"bowl": bowl, "pressure": "100 kPa", "signal": signal}],
        "boundary": {"default": {"type": "absorbing", "layer": "2 mm"}},
        "output": {
            "probes": {"focus": point(8.9, 0.1, 0.2), "aside": point(6.5, 2.1, -1.3)},
            "statistics": {"from": 0},
            "fields": {"every": 8},
        },
    }


def by_waves(run):
    return run.summary["gmres_iterations"] == 0 and run.summary["sweeps"] > 0


def assert_same_run(ours, theirs, tolerance):
    assert_same_tables(ours, theirs, tolerance)
    for name, array in [("fields.vtkhdf", "pressure"), ("statistics.vtkhdf", "p_max"), ("statistics.vtkhdf", "p_rms")]:
        with h5py.File(ours.directory / name) as a, h5py.File(theirs.directory / name) as b:
            assert_close(*(file[f"VTKHDF/PointData/{array}"][:] for file in (a, b)), max(tolerance, 1e-6), array)


@pytest.mark.parametrize("medium", MEDIA)
def test_the_waves_give_what_newtons_method_gives(solve, medium):
    newton = solve(burst(3, 1e-8), MEDIA[medium], more=BY_NEWTON)
    for tolerance in (1e-4, 1e-8):
        waves = solve(burst(3, tolerance), MEDIA[medium])
        assert by_waves(waves) and not by_waves(newton)
        # Each of the 16 slabs may add its tolerance.
        assert_same_run(waves, newton, 16 * tolerance)
        assert waves.summary["estimated_error"] == pytest.approx(newton.summary["estimated_error"], rel=0.01)


@pytest.mark.parametrize(("dimension", "ranks"), [(2, 5), (3, 2), (3, 3)])
def test_any_number_of_ranks(solve, dimension, ranks):
    case = burst(dimension, 1e-9) | MEDIA["bone within cells"]
    several = solve(case, ranks=ranks)
    assert by_waves(several)
    assert_same_run(several, solve(case), 1e-7)


def test_a_resumed_run_wakes_the_cells_that_have_a_wave(solve):
    case = burst(3, 1e-9) | MEDIA["bone within cells"] | {"checkpoint": {"every": 4}}
    half = solve(case, {"time.end": "4 us"}, ranks=2)
    resumed = solve(case, output=half.directory, ranks=3, more=["--resume"])
    assert by_waves(resumed) and resumed.summary["resumed_from"] == pytest.approx(4e-6)
    assert_same_run(resumed, solve(case), 1e-7)


def test_cells_out_of_reach_change_nothing(solve):
    early = {
        "time.end": "4 us",
        "boundary.default": {"type": "absorbing"},
        "output": {"probes": {"a": [5e-3, 1e-4, 0]}},
    }
    near = solve(burst(), early)
    far = solve(burst(), early | {"mesh.box.upper.0": 0.056, "mesh.box.cells.0": 28, "output.probes.b": [0.05, 0, 0]})
    assert_close(far.table("probes")["a.p"], near.table("probes")["a.p"], 1e-3)
    assert not far.table("probes")["b.p"].any()


def test_a_weak_pulse_after_a_silence_is_solved_as_well_as_a_strong_one(solve):
    common = {"output.statistics": None, "output.fields": None}
    strong = solve(burst(2), common)
    late = {"transducers.0.pressure": 1e-25, "transducers.0.delay": "4 us", "time.end": "12 us"}
    weak = solve(burst(2), common | late).table("probes")["focus.p"]
    assert not weak[:9].any()
    assert_close(1e30 * weak[8:], strong.table("probes")["focus.p"], 1e-3)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
def test_a_pulse_may_rise_through_the_whole_range_of_numbers(solve, tolerance):
    signal = {"formula": "exp(-((t - 60 us) / (2 us))^2)", "frequency": "200 kHz"}
    gaussian = {"transducers.0.signal": signal, "time.end": "68 us", "output.statistics": None, "output.fields": None}
    run = solve(burst(2, tolerance), gaussian)
    assert by_waves(run)
    assert_same_tables(run, solve(burst(2, 1e-9), gaussian, more=BY_NEWTON), 16 * tolerance)


@pytest.mark.parametrize("ranks", [1, 2])
def test_newtons_method_takes_over_at_a_shock(solve, ranks):
    piston = {"center": [0, 2.5e-4], "normal": [1, 0], "diameter": 5e-4}
    duct = {
        "mesh": box([0.02, 5e-4], [40, 1]),
        "time": {"end": "14 us", "step": "0.1 us"},
        "degree": {"time": 3, "space": 5},
        "medium": WATER | {"b_over_a": 5},
        "transducers": [{"piston": piston, "pressure": "15 MPa", "signal": {"frequency": "1 MHz"}}],
        "boundary": {"default": {"type": "wall"}, "x_max": {"type": "absorbing"}},
        "output": {"probes": {"far": [0.0151, 0]}},
    }
    run = solve(duct, ranks=ranks)
    start = re.search(r"from t = (\S+) on, the slabs need Newton's method", run.stderr)
    assert float(start.group(1)) > 4e-6 and run.summary["gmres_iterations"] > 0
    assert_same_tables(run, solve(duct, more=BY_NEWTON), 1e-4)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"solver.tolerance": 1e-8},
        MEDIA["nonlinear"],
        MEDIA["bone within cells"],
        {"output.statistics": {"from": 0}},
    ],
)
def test_check_foresees_the_memory(solve, cli, tmp_path, overrides):
    larger = {"mesh.box.cells": [12, 9, 9], "time": {"end": "10 us", "step": "0.25 us"}, "output": None} | overrides
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(burst()))
    report = cli("check", "case.yaml", *stdg.sets(larger)).stdout
    foreseen = 1e6 * float(re.search(r"memory: ([\d.]+) MB", report).group(1))
    assert foreseen == pytest.approx(solve(burst(), larger).summary["peak_memory_bytes"], rel=0.3)
