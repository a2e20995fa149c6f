"""Shocks over time, against weak-shock theory."""

import h5py
import numpy as np
import pytest

import stdg
from support import WATER, assert_same_tables, box, warned

WAVELENGTH = 1.5e-3
MEDIUM = WATER | {"b_over_a": 5}


def weak_shock(sigma):
    """One period of a lossless plane wave over its first amplitude, at `sigma` shock distances."""
    phase = np.linspace(0, np.pi, 20001)
    time = phase - sigma * np.sin(phase)
    rising = slice(np.argmin(time), None)
    half = np.interp(np.pi * (np.arange(2000) + 0.5) / 2000, time[rising], np.sin(phase[rising]))
    return np.concatenate([half, -half[::-1]])


def sawtooth(pressure=4e7, distances=3, cells=20):
    """A duct with `cells` cells and twice as many slabs for each cycle."""
    distance, size = 1000 * 1500**3 / (3.5 * 2e6 * np.pi * pressure), WAVELENGTH / cells
    count = int(distances * distance / size) + 8
    periods = int(count * size / WAVELENGTH) + 3
    drive = {"type": "pressure", "p": f"{pressure} * sin(2*pi * 1 MHz * t)"}
    return {
        "mesh": box([count * size, size], [count, 1]),
        "time": {"end": periods * 1e-6, "steps": 2 * cells * periods},
        "medium": MEDIUM,
        "boundary": {"default": {"type": "wall"}, "x_min": drive, "x_max": {"type": "absorbing"}},
        "solver": {"tolerance": 1e-4},
        "output": {
            "statistics": {"from": (periods - 1) * 1e-6, "frequency": 1e6, "harmonics": 5},
            "lines": {"a": {"from": [2.5 * distance, 0], "to": [distances * distance, 0], "points": 2}},
        },
    } | stdg.degree(3, 4)


def heating(run, x, reach):
    with h5py.File(run.directory / "statistics.vtkhdf") as file:
        return file["VTKHDF/PointData/heating"][:][np.abs(file["VTKHDF/Points"][:, 0] - x) < reach]


def test_a_sawtooth_has_its_harmonics_peaks_and_heat(solve):
    pressure = 2e7
    run = solve(sawtooth(pressure), ranks=2)
    line = run.table("line_a")
    for row, sigma in enumerate([2.5, 3]):
        wave = pressure * weak_shock(sigma)
        harmonics = 2 * np.abs(np.fft.rfft(wave)[1:6]) / len(wave)
        assert [line[f"p_{n}"][row] for n in range(1, 6)] == pytest.approx(harmonics, rel=0.04)
        assert [line["p_max"][row], -line["p_min"][row]] == pytest.approx([wave.max()] * 2, rel=0.05)
    distance = line["x"][1] / 3
    assert heating(run, 3 * distance, 1e-4) == pytest.approx(0.0929 * pressure**2 / 1.5e6 / distance, rel=0.1)
    assert not heating(run, 0, distance / 2).any()
    assert run.summary["peak"]["pressure"] < 1.05 * pressure
    assert not run.summary["warnings"]


def test_a_shock_on_a_coarse_mesh_is_warned_of(solve):
    captured, ringing = (solve(sawtooth(cells=6), {"scheme.shock_capturing": flag}) for flag in (True, False))
    assert warned(captured, "the estimated error is") == 1
    assert warned(ringing, "a shock has outgrown the resolution") == 1
    assert captured.table("line_a")["p_max"][1] < 4e7 * weak_shock(3).max() < ringing.table("line_a")["p_max"][1]


def test_captured_shocks_on_any_ranks_and_across_a_restart(solve):
    case = sawtooth(cells=6) | {"solver": {"tolerance": 1e-9}, "checkpoint": {"every": 60}}
    whole = solve(case)
    assert_same_tables(solve(case, ranks=3), whole, 1e-6)
    assert_same_tables(solve(case, {"solver.time_ranks": 2}, ranks=2), whole, 1e-3)
    first = solve(case, {"time": {"end": 8e-6, "steps": 96}, "output.statistics.from": 7e-6})
    resumed = solve(case, {"output.statistics.from": 7e-6}, output=first.directory, ranks=2, more=["--resume"])
    assert_same_tables(resumed, solve(case, {"output.statistics.from": 7e-6}), 1e-6)


def test_a_smooth_wave_is_left_alone(solve):
    captured, plain = (
        solve(stdg.ROOT / "configs/ultrasound/fubini.yaml", {"scheme.shock_capturing": flag}) for flag in (True, False)
    )
    assert_same_tables(captured, plain, 0)


def test_the_end_of_the_quadratic_model_is_named(solve):
    assert warned(solve(sawtooth(8e7, cells=6)), "the quadratic model ends at 64 MPa") == 1
