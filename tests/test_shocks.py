"""Shocks, against weak-shock theory and the two methods against each other."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest

import processes
import shocked
import stdg
import theory
from shocked import Duct
from support import assert_same_tables, warned

BOUNDS = [0.04] * 5 + [0.05] * 2 + [0.1]
COARSE = Duct(4e7, 3, cells=6)
BOWL = stdg.STEADY / "harmonics.yaml"


def assert_sawtooth(duct, run):
    for sigma in (2.5, 3):
        assert np.all(np.abs(duct.errors(run, sigma)) < BOUNDS), duct.errors(run, sigma)
    heating = [shocked.statistic(run, "heating", 0, x * duct.shock_distance).max() for x in (0.5, 3)]
    assert heating[0] <= 1e-4 * heating[1]
    assert run.summary["peak"]["pressure"] < 1.05 * duct.pressure
    assert not run.summary["warnings"]


def test_a_sawtooth_over_time(solve):
    duct = Duct(2e7, 3)
    assert_sawtooth(duct, solve(duct.march(), ranks=2))


def test_a_sawtooth_over_time_on_slanted_cells(solve, tmp_path):
    duct = Duct(2e7, 3)
    assert_sawtooth(duct, solve(duct.march() | duct.slanted_mesh(tmp_path / "a.msh"), ranks=2))


def test_a_front_does_not_ring_where_the_step_limits_the_resolution(solve):
    duct = Duct(4e7, 2, cells=40)
    case = duct.march()
    assert solve(case, {"time.steps": case["time"]["steps"] // 2}).summary["peak"]["pressure"] < 1.05 * duct.pressure


def test_a_loose_tolerance_does_not_change_a_captured_front(solve):
    duct = Duct(4e7, 3, cells=12)
    loose, tight = (solve(duct.march(), {"solver.tolerance": tolerance}) for tolerance in (3e-3, 1e-8))
    assert np.abs(duct.errors(loose, 3) - duct.errors(tight, 3)).max() < 2e-3


def test_a_steady_sawtooth(solve):
    duct = Duct(2e7, 3, cells=8)
    run = solve(duct.steady(), {"output.probes.a": [3 * duct.shock_distance, 0], "output.probe_step": "1 ns"})
    assert_sawtooth(duct, run)
    assert run.table("probes")["a.p"].max() == pytest.approx(2e7 * theory.weak_shock(3)[5], rel=0.05), "no ringing"


def test_a_steady_sawtooth_on_slanted_cells(solve, tmp_path):
    duct = Duct(3e7, 3, cells=6)
    run = solve(duct.steady(20) | duct.slanted_mesh(tmp_path / "a.msh"), {"solver.tolerance": 1e-3})
    assert_sawtooth(duct, run)
    assert run.summary["steady"]["rounds"] <= 8, "oblique faces hold no pass back"


def test_a_steady_shock_that_runs_obliquely_to_a_box(solve):
    def on_axis(angle):
        beam = np.array([np.cos(angle), np.sin(angle)])
        piston = {"center": [0, 0], "normal": beam.tolist(), "diameter": 5e-3}
        case = {
            "mesh": {"box": {"lower": [-4.8e-3, -7.2e-3], "upper": [13.2e-3, 9.6e-3], "size": 0.6e-3}},
            "steady": {"harmonics": 12},
            "degree": {"space": 5},
            "medium": shocked.WATER,
            "transducers": [{"piston": piston, "pressure": 3e7, "signal": {"frequency": 1e6}}],
            "boundary": {"default": {"type": "absorbing", "layer": 3e-3}},
            "output": {"lines": {"axis": {"from": [0, 0], "to": (9e-3 * beam).tolist(), "points": 2}}},
        }
        return shocked.at(solve(case), 1)

    straight = on_axis(0)
    assert straight[4] > 0.15 * straight[0], "a sawtooth"
    assert on_axis(np.pi / 6) == pytest.approx(straight, rel=0.02)


def test_a_shock_on_a_coarse_mesh_is_warned_of(solve):
    captured, ringing = (solve(COARSE.march(), {"scheme.shock_capturing": flag}) for flag in (True, False))
    assert warned(captured, "the estimated error is") == 1
    assert warned(ringing, "a shock has outgrown the resolution") == 1
    assert COARSE.errors(captured, 3)[5] < 0 < COARSE.errors(ringing, 3)[5]


def test_captured_shocks_on_any_ranks_and_across_a_restart(solve):
    case = COARSE.march() | {"solver": {"tolerance": 1e-9, "window": 2}, "checkpoint": {"every": 60}}
    whole = solve(case)
    assert_same_tables(solve(case, ranks=3), whole, 1e-6)
    assert_same_tables(solve(case, {"solver.time_ranks": 2}, ranks=2), whole, 1e-6)
    first = solve(case, {"time": {"end": 8e-6, "steps": 96}, "output.statistics.from": 7e-6})
    resumed = solve(case, {"output.statistics.from": 7e-6}, output=first.directory, ranks=2, more=["--resume"])
    assert_same_tables(resumed, solve(case, {"output.statistics.from": 7e-6}), 1e-6)


def test_a_smooth_wave_is_left_alone(solve):
    captured, plain = (solve(stdg.CONFIGS / "fubini.yaml", {"scheme.shock_capturing": flag}) for flag in (True, False))
    assert_same_tables(captured, plain, 0)


@pytest.mark.parametrize("power", [1.1, 2])
def test_a_steep_wave_in_tissue(solve, power):
    """24 harmonics are solved in passes, and 16 in rounds."""
    case = stdg.STEADY / "tissue.yaml"
    passes, rounds = (
        shocked.at(solve(case, {"medium.attenuation.power": power, "steady.harmonics": n}), 25e-3) for n in (24, 16)
    )
    assert passes[5:] == pytest.approx(theory.TISSUE_PEAKS[power], rel=0.03)
    assert passes[:5] == pytest.approx(rounds[:5], rel=0.01)


def test_a_bowl_with_a_shock_at_its_focus(solve):
    shorter = {"mesh.box.edges.0.1": "25.5 mm", "output.lines.axis.to.0": "22 mm", "output.lines.axis.points": 39}
    run = solve(BOWL, {"transducers.0.pressure": "2 MPa", "steady.harmonics": 16} | shorter, ranks=2)
    assert "slice by slice" in run.stderr
    assert np.delete(shocked.at(run, 19.5e-3), 5) == pytest.approx(theory.SHOCKED_BOWL, rel=0.05)
    assert warned(run, "raise `steady.harmonics`") == 1, "its positive peak needs more"


def test_both_methods_agree_through_a_layer_of_tissue(solve):
    steady, march = (solve(shocked.plane_through_tissue(is_steady), ranks=2) for is_steady in (True, False))
    assert shocked.at(march, 17e-3) == pytest.approx(shocked.at(steady, 17e-3), rel=0.05)


def test_a_steady_shock_on_any_ranks_and_across_a_restart(solve, tmp_path):
    case = shocked.through_tissue(0.75e-3, is_steady=True) | {"steady": {"harmonics": 10}}
    case["solver"] = {"tolerance": 1e-7}
    case["mesh"]["box"]["size"] = 0.75e-3
    whole = solve(case)
    assert "slice by slice" in whole.stderr
    assert shocked.at(solve(case, ranks=5), 8e-3) == pytest.approx(shocked.at(whole, 8e-3), rel=1e-4)
    path, output = tmp_path / "stopped.yaml", tmp_path / "stopped"
    path.write_text(json.dumps(case))
    environment = os.environ | stdg.LAUNCHER | {"STDG_LOG": "debug"}
    with subprocess.Popen(stdg.command(path, output, {}), env=environment, stderr=subprocess.PIPE, text=True) as run:
        assert any("rounds=2" in line for line in run.stderr)
        run.send_signal(signal.SIGUSR1)
        assert "stopped after" in processes.finish(run, 120).stderr
    resumed = solve(case, output=output, ranks=2, more=["--resume"])
    assert resumed.summary["steady"]["rounds"] < whole.summary["steady"]["rounds"]
    assert shocked.at(resumed, 8e-3) == pytest.approx(shocked.at(whole, 8e-3), rel=1e-4)


def test_a_steady_shock_without_capturing_fails_and_says_why(solve):
    duct = Duct(4e7, 4, cells=3)
    assert (
        "turn `scheme.shock_capturing` on" in solve(duct.steady(), {"scheme.shock_capturing": False}, status=3).stderr
    )


def test_the_end_of_the_quadratic_model_is_named(solve):
    duct = Duct(8e7, 3, cells=6)
    for case in (duct.march(), duct.steady()):
        assert warned(solve(case), "the quadratic model ends at 64 MPa") == 1
