"""Transducers, layers and statistics, on small versions of the validation cases."""

import numpy as np
import pytest

import meshes
import stdg
import theory
from support import WATER, assert_close, assert_same_tables, box, warned
from validate import layer_echo

CONFIGS = stdg.ROOT / "configs/ultrasound"


def harmonics(run):
    return [run.table("line_axis")[f"p_{n}"][-1] / 1e7 for n in range(1, 6)]


def test_fubini(solve):
    run = solve(CONFIGS / "fubini.yaml")
    assert harmonics(run) == pytest.approx(theory.FUBINI, rel=0.01)
    assert not run.summary["warnings"]


def test_mendousse(solve):
    run = solve(CONFIGS / "mendousse.yaml", ranks=2)
    assert harmonics(run) == pytest.approx(theory.MENDOUSSE, rel=0.01)
    assert run.table("line_axis")["p_max"][-1] == pytest.approx(1e7 * theory.MENDOUSSE_PEAK, rel=0.03)
    assert not run.summary["warnings"]


def test_a_front_that_the_medium_only_just_holds_is_warned_of(solve):
    run = solve(CONFIGS / "mendousse.yaml", {"mesh.box.cells": [384, 1], "time.step": "25 ns"})
    assert run.table("line_axis")["p_max"][-1] > 1.03e7 * theory.MENDOUSSE_PEAK
    assert warned(run, "the width of captured shocks") == 1


@pytest.mark.parametrize(
    ("change", "remedy", "cause"),
    [
        ({"mesh.box.size": "6 mm"}, "refine the mesh", "mesh"),
        ({"time.step": "2 us"}, "shorten `time.step`", "time step"),
    ],
)
def test_too_coarse_for_the_frequency(solve, change, remedy, cause):
    run = solve("small_bowl", change)
    assert warned(run, remedy) and warned(run, f"mostly from the {cause}") == 1


@pytest.mark.parametrize("apex", [None, -9, -9.4])
def test_a_piston(solve, apex):
    """In a wall, on the faces between cells and ranks, and through cells."""
    run = solve("piston", apex and {"mesh.box.lower": [f"{apex} mm", 0], "boundary.x_min": None}, ranks=2)
    line = run.table("line_axis")
    assert_close(line["p_1"], 1e5 * theory.piston_axis(line["x"], 3e-3, 12e-3), 0.02)
    assert not run.summary["warnings"]


@pytest.mark.parametrize("hole", [0, 3])
def test_a_bowl_and_its_focus(solve, hole):
    bowl = {"apex": [0, 0], "focus": ["12 mm", 0], "diameter": "16 mm", "hole": f"{hole} mm"}
    run = solve(
        "piston",
        {
            "mesh.box.lower": ["-9 mm", 0],
            "boundary.x_min": None,
            "transducers.0.piston": None,
            "transducers.0.bowl": bowl,
            "output.lines.axis.from": ["5 mm", 0],
        },
        ranks=2,
    )
    line, peak, x = run.table("line_axis"), run.summary["peak"], np.linspace(3e-3, 24e-3, 2101)
    assert_close(line["p_1"], 1e5 * theory.bowl_axis(line["x"], 3e-3, 12e-3, 16e-3, hole * 1e-3), 0.02)
    known = 1e5 * theory.bowl_axis(x, 3e-3, 12e-3, 16e-3, hole * 1e-3)
    assert peak["pressure"] == pytest.approx(known.max(), rel=0.01)
    assert peak["position"] == pytest.approx([x[known.argmax()], 0], abs=5e-4)
    assert peak["length_6db"] == pytest.approx(np.ptp(x[(known > known.max() / 2) & (x > 5e-3)]), rel=0.03)
    assert 2.5e-3 < peak["width_6db"] < 3.3e-3
    assert peak["mechanical_index"] == pytest.approx(known.max() / 1e6 / 0.5**0.5, rel=0.01)


def test_a_tilted_bowl_in_3d(solve):
    assert_close(
        solve("tilted_bowl", ranks=2).table("line_axis")["p_1"], solve("small_bowl").table("line_axis")["p_1"], 0.02
    )


def test_a_bowl_in_an_unstructured_mesh(solve, tmp_path):
    shake = np.random.default_rng(1).uniform(-0.25, 0.25, (28 * 13, 2))
    path = meshes.write_grid(
        tmp_path / "a.msh", [27, 12], lambda x: x * [27, 12] - [9, 0] + shake * (x > 0) * (x < 1), seed=1
    )
    run = solve("small_bowl", {"mesh": {"file": str(path), "scale": "1 mm", "axisymmetric": True}}, ranks=2)
    assert_close(run.table("line_axis")["p_1"], solve("small_bowl").table("line_axis")["p_1"], 0.005)


def test_a_curved_skull(solve):
    """Benchmark 5 at a quarter of the frequency and on a coarse mesh converges with the degree."""
    slow = {
        "transducers.0.signal.frequency": "125 kHz",
        "time": {"end": "96 us", "step": "2 us"},
        "output.statistics.from": "88 us",
    }
    runs = [solve(CONFIGS / "itrusst_5.yaml", slow | {"mesh.refine": 0} | stdg.degree(3, q), ranks=2) for q in (3, 4)]
    assert runs[0].summary["peak"]["pressure"] == pytest.approx(runs[1].summary["peak"]["pressure"], rel=0.01)


def test_thin_bone_and_sheared_cells_converge_quickly(solve):
    start = {"time.end": "2 us", "output": None, "transducers": None, "initial.p": "sin(2000*x) * cos(300*y)"}
    assert solve(CONFIGS / "itrusst_6.yaml", start | stdg.degree(3, 4)).per_slab("gmres_iterations") <= 3


@pytest.mark.parametrize("angle", [0, 30, 60])
def test_layers_return_under_one_percent(solve, angle):
    assert layer_echo(solve("layer", {"define.angle": f"{angle} deg"})) < 0.01


def test_layers_across_media_stay_quiet(solve):
    case = {
        "mesh": box([8, 8], [12, 12]),
        "time": {"end": 300, "steps": 300},
        "model": {},
        **stdg.degree(1, 2),
        "solver": {"tolerance": 1e-5},
    }
    case |= {
        "regions": [{"where": "y > 4", "model": {"alpha": 0.15, "epsilon": 1.85}}],
        "boundary": {"default": {"type": "absorbing", "layer": 2}},
    }
    energy = solve(case | {"initial": {"p": "(x - 4) * exp(-((x - 4)^2 + (y - 3.5)^2) * 2)"}}).table("functionals")["E"]
    assert energy[20] < 1e-3 * energy.max() and (np.diff(energy[20::20]) < 0).all()


def strip(signal, **more):
    """A strip across a channel, which sends its signal unchanged both ways."""
    transducer = {
        "piston": {"center": [1.03, 0.05], "normal": [1, 0], "diameter": 0.1},
        "pressure": 2,
        "signal": signal,
        **more,
    }
    case = {
        "mesh": box([3, 0.1], [30, 1]),
        "time": {"end": 4, "steps": 80},
        "model": {"epsilon": 4, "alpha": 0.25},
        **stdg.degree(3, 5),
    }
    sides = {"default": {"type": "absorbing"}, "y_min": {"type": "wall"}, "y_max": {"type": "wall"}}
    return case | {"transducers": [transducer], "boundary": sides, "output": {"probes": {"a": [2.03, 0.05]}}}


def test_signals(solve, tmp_path):
    times = np.linspace(0, 2, 2001)
    np.savetxt(tmp_path / "wave.csv", np.column_stack([times, np.sin(np.pi * times) ** 3]), delimiter=",")
    for signal, delay, course in [
        (
            {"frequency": 1, "ramp_cycles": 2},
            0,
            lambda t: np.sin(2 * np.pi * t) * np.sin(np.pi * np.minimum(t, 2) / 4) ** 2,
        ),
        (
            {"frequency": 1, "ramp_cycles": 1, "cycles": 2},
            0.3,
            lambda t: np.sin(2 * np.pi * t) * np.sin(np.pi * t / 2) ** 2 * (t < 2),
        ),
        ({"formula": "t^4 * exp(-2*t)"}, 0.5, lambda t: t**4 * np.exp(-2 * t)),
        ({"file": "wave.csv"}, 0, lambda t: np.sin(np.pi * t) ** 3 * (t < 2)),
    ]:
        rows = solve(strip(signal, delay=delay)).table("probes")
        assert_close(rows["a.p"], 2 * course(np.maximum(rows["t"] - 1 - delay, 0)), 1e-3, signal)


def test_a_steered_array_equals_its_elements(solve):
    case = {
        "mesh": box(["15 mm", "9 mm"], [10, 12], [0, "-9 mm"]),
        "time": {"end": "16 us", "step": "0.5 us"},
        "medium": WATER,
        **stdg.degree(3),
    }
    case |= {
        "boundary": {"x_min": {"type": "wall"}},
        "output": {"probes": {"target": ["8 mm", "3 mm"], "mirror": ["8 mm", "-3 mm"]}},
    }

    def element(y, **more):
        return {
            "piston": {"center": [0, y], "normal": [1, 0], "diameter": 1e-3},
            "pressure": 1,
            "signal": {"frequency": 5e5},
            **more,
        }

    steered = solve(
        case | {"transducers": [element(0, array={"counts": [1, 8], "pitch": "1.5 mm"}, steer=["8 mm", "3 mm"])]}
    )
    places = 1.5e-3 * (np.arange(8) - 3.5)
    flights = np.hypot(8e-3, places - 3e-3) / 1500
    assert_same_tables(
        solve(
            case
            | {
                "transducers": [
                    element(float(y), delay=float(d)) for y, d in zip(places, flights.max() - flights, strict=True)
                ]
            }
        ),
        steered,
        1e-6,
    )
    assert steered.table("probes")["target.p"].max() > 3 * steered.table("probes")["mirror.p"].max()


def test_a_broken_period_does_not_smear(solve):
    output = {
        "statistics": {"from": 2.27, "harmonics": 2},
        "lines": {"a": {"from": [1.5, 0], "to": [2, 0], "points": 3}},
    }
    run = solve(strip({"frequency": 1, "ramp_cycles": 1}) | {"output": output})
    line = run.table("line_a")
    assert list(line) == ["x", "y", "p_max", "p_min", "p_rms", "p_1", "phase_1", "p_2", "phase_2"]
    assert warned(run, "1.730 periods") == 1
    assert_close(line["p_1"] * np.exp(1j * line["phase_1"]), -2j * np.exp(-2j * np.pi * (line["x"] - 1.03)), 1e-4)
    assert line["p_2"].max() < 1e-4 and line["p_rms"] == pytest.approx(2**0.5, rel=1e-4)


def test_misplaced_transducers(solve):
    assert "radiate nothing" in solve("piston", {"boundary.x_min": {"type": "pressure"}}, ranks=2, status=2).stderr
    assert "outside the mesh" in solve("piston", {"transducers.0.piston.center": [-1, 0]}, status=2).stderr
    half = solve(strip({"frequency": 1}), {"transducers.0.piston.diameter": 0.2, "time.steps": 8})
    assert warned(half, "only 50 %") == 1


PISTON = {
    "mesh": box(["12 mm", "6 mm"], [8, 4]),
    "time": {"end": "16 us", "steps": 32},
    "medium": WATER,
    "transducers": [
        {
            "piston": {"center": ["2 mm", "3 mm"], "normal": [1, 0], "diameter": "3 mm"},
            "pressure": "60 kPa",
            "signal": {"frequency": "250 kHz", "ramp_cycles": 1},
        }
    ],
    "boundary": {"default": {"type": "absorbing"}},
    "output": {"probes": {"a": ["5 mm", "3 mm"]}, "statistics": {"from": "12 us"}},
}


def test_the_peak_avoids_the_transducer_and_its_index_is_the_drives(solve):
    run = solve(PISTON, {"output.statistics.frequency": "500 kHz"})
    peak = run.summary["peak"]
    assert not 1.5e-3 < peak["position"][0] < 3e-3
    assert peak["mechanical_index"] == pytest.approx(peak["negative_pressure"] / 1e6 / 0.25**0.5)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("output.statistics.from", 0, "has not reached its amplitude"),
        ("output.probe_step", 10, "longer than the run"),
        ("transducers.0.delay", 2, "stays silent"),
        ("transducers.0.signal", {"frequency": "250 kHz", "cycles": 1, "ramp_cycles": 3}, "never reaches"),
        ("transducers.0.signal", {"formula": "60 kPa * sin(2*pi * 250 kHz * t)"}, "`pressure` multiplies"),
        ("transducers.0.signal", {"formula": "sin(2*pi * 250 kHz)"}, "but no t"),
        ("transducers.0.signal", {"formula": "sin(2*pi * 5 MHz * t)"}, "mesh is too coarse"),
        ("regions", [{"where": "6 mm", "medium": "skin"}], "no comparison"),
    ],
)
def test_likely_slips_get_a_warning(solve, key, value, words):
    assert warned(solve(PISTON, {key: value}), words) == 1
