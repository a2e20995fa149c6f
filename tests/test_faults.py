"""Inputs that are easy to get wrong. Each has its right value, or a warning that names the cause."""

import json
import signal
import subprocess

import h5py
import numpy as np
import pytest

import processes
import stdg
import study
from stdg import AS_STEADY
from support import WATER, assert_same_tables, box, warned

FAULTS = stdg.ROOT / "tests/faults"
BOTH = pytest.mark.parametrize("method", [{}, AS_STEADY | {"solver": {}}], ids=["march", "steady"])


@pytest.fixture
def fault(solve):
    """Overrides that remove a key do nothing if the case lacks it."""

    def fault(name, overrides=None, **options):
        text = (FAULTS / f"{name}.yaml").read_text()
        has = lambda key, value: value is not None or f"{key.split('.')[-1]}:" in text  # noqa: E731
        return solve(FAULTS / f"{name}.yaml", {k: v for k, v in (overrides or {}).items() if has(k, v)}, **options)

    return fault


def statistics(run, *names):
    with h5py.File(run.directory / "statistics.vtkhdf") as file:
        return file["VTKHDF/Points"][:], *(file[f"VTKHDF/PointData/{name}"][:] for name in names)


def highest(run):
    return run.table("probes")["a.p"].max()


@BOTH
@pytest.mark.parametrize("x", [1e-10, -1e-9, 3e-7])
@pytest.mark.parametrize("side", ["wall", "absorbing"])
def test_a_piston_a_rounding_error_off_a_side_lies_on_it(fault, method, x, side):
    run = fault("piston_just_off_wall", method | {"transducers.0.piston.center.0": x, "boundary.x_min": {"type": side}})
    assert highest(run) == pytest.approx(1e5, rel=0.01) and not run.summary["warnings"]


def test_a_piston_near_a_wall_or_on_an_open_side_is_warned_of(fault):
    assert (
        warned(fault("piston_just_off_wall", {"transducers.0.piston.center.0": 1e-4}), "off a side that reflects") == 1
    )
    assert warned(fault("piston_on_open_side_directivity", AS_STEADY), "no rigid baffle") == 1
    run = fault("piston_on_open_side_directivity", AS_STEADY | {"boundary.x_min": {"type": "wall"}})
    assert run.table("line_a")["p_1"] == pytest.approx([19.53e3, 21.79e3, 13.93e3, 5.82e3], rel=0.02)


@BOTH
def test_a_piston_on_a_default_side_in_a_lossy_medium(fault, method):
    run = fault("piston_on_default_side_lossy", method | {"mesh.refine": 1})
    assert run.table("line_a")["p_1"][0] == pytest.approx(92.7e3, rel=0.005) and not run.summary["warnings"]


def test_a_disc_and_rings_arrive_together(fault):
    assert fault("annular_steering", AS_STEADY).table("line_a")["p_1"][0] == pytest.approx(1745e3, rel=0.015)


def test_overlapping_elements_are_named_and_touching_ones_are_not(fault):
    assert warned(fault("array_overlap"), "overlap") == 1
    touching = fault("array_overlap", {"transducers.0.array": {"counts": [1, 2], "pitch": 5e-4}})
    assert highest(touching) == pytest.approx(1e5, rel=0.01) and not touching.summary["warnings"]


@pytest.mark.parametrize("width", [5e-9, 1e-11])
def test_a_pulse_shorter_than_a_slab_is_all_there(fault, width):
    run = fault("short_pulse_lost", {"transducers.0.signal.formula": f"exp(-((t - 2.25e-6) / {width})^2)"})
    assert run.table("functionals")["P"][-1] == pytest.approx(1e5 * 1.5 * np.sqrt(np.pi) * width, rel=0.01)
    assert warned(run, "time step") == 1


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"define.X": 0},
        {"define.R": 2e-4},
        {"define.R": 1e-3},
        {"initial": {}, "source.p": "exp(-(hypot(x - X, y) / 20 um)^2) * sin(2*pi * 500 kHz * t)"},
        {"initial": {}, "boundary.x_min": {"type": "pressure", "p": "exp(-((t - 1.1 us) / 2 ns)^2)"}},
    ],
)
def test_data_smaller_than_a_cell_or_a_slab_are_warned_of(fault, overrides):
    run = fault("small_absorber_lost", overrides)
    assert warned(run, "may miss or distort") or warned(run, "estimated error")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no_warning_boundary_drive", "too coarse for the frequency"),
        ("no_warning_harmonics", "too coarse for harmonic 2"),
        ("no_warning_long_run", "the estimated error is"),
        ("no_warning_steep_focus", "too coarse for harmonic"),
        ("probes_undersampled", "`output.probe_step`"),
        ("statistics_miss_the_wave", "have missed it"),
    ],
)
def test_a_result_that_is_far_off_has_its_warning(fault, name, words):
    assert warned(fault(name, ranks=2), words) == 1


def test_statistics_that_come_too_early(fault):
    early = {"time.end": 8e-6, "output.statistics.from": 6e-6}
    assert warned(fault("heating_at_transducer", early), "is at its focus only at") == 1
    assert warned(
        fault("peak_overshoots_standing_wave", {"time.end": 12e-6, "output.statistics.from": 1e-5}), "not settled"
    )
    assert not fault("statistics_miss_the_wave", {"output.statistics.from": 0}).summary["warnings"]


def test_thin_layers_and_probes_in_layers(fault):
    run = fault("heating_at_transducer", AS_STEADY | {"boundary.default.layer": 1e-3, "output.probes.a": [0.0355, 0]})
    assert warned(run, "wavelengths thick") == warned(run, "output.probes.a: lies in an absorbing layer") == 1


@BOTH
@pytest.mark.parametrize("degree", [4, 5])
def test_the_peak_of_a_standing_wave(fault, method, degree):
    peak = fault("peak_overshoots_standing_wave", method | {"degree.space": degree, "mesh.box.size.0": 1.3e-3}).summary[
        "peak"
    ]
    assert [peak["pressure"], peak["negative_pressure"], peak["length_6db"]] == pytest.approx(
        [2e5, 2e5, 1e-3], rel=0.01
    )
    assert abs(np.cos(np.pi * peak["position"][0] / 1.5e-3)) > 0.998


@pytest.mark.parametrize("angle", [0, 0.5, np.pi / 2])
def test_the_size_between_facing_bowls_however_they_are_turned(fault, angle):
    turned = {"define.ux": np.cos(angle), "define.uy": np.sin(angle)}
    peak = fault("focal_size_facing_bowls", AS_STEADY | turned).summary["peak"]
    assert [peak["length_6db"], peak["width_6db"]] == pytest.approx([1.05e-3, 3.57e-3], rel=0.02)


def test_the_widths_do_not_depend_on_the_rotation(fault):
    runs = [
        fault("width_depends_on_rotation", AS_STEADY | {"transducers.0.array.counts": c})
        for c in ([1, 8, 3], [1, 3, 8])
    ]
    first, second = (run.summary["peak"] for run in runs)
    assert first["widths_6db"] == pytest.approx(second["widths_6db"], rel=0.02)
    assert first["width_6db"] == first["widths_6db"][0] > 1.5 * first["widths_6db"][1]


def test_a_size_that_runs_into_a_layer_is_null(fault):
    peak = fault("length_into_layer", AS_STEADY).summary["peak"]
    assert peak["length_6db"] is peak["volume_6db"] is None and peak["width_6db"] == pytest.approx(4.1e-3, rel=0.02)


def test_each_region_has_its_peak(solve):
    peak = solve(stdg.CONFIGS / "itrusst_4.yaml", AS_STEADY, ranks=2).summary["peak"]
    assert peak["regions"][-1]["pressure"] == pytest.approx(313.8e3, rel=0.01)
    assert peak["background"]["pressure"] == pytest.approx(peak["pressure"]) and peak["pressure"] > 7e5


@BOTH
@pytest.mark.parametrize(
    ("name", "factor"),
    [("heating_at_transducer", 3.454 / 1040 / 1560), ("heating_in_standing_wave", 5.756 / 1064 / 1570)],
)
def test_heating_follows_the_square_of_the_pressure(fault, method, name, factor):
    more = {"steady.frequency": 1e6} if method and "standing" in name else {}
    _, heating, amplitude = statistics(fault(name, method | more), "heating", "p_1")
    assert np.abs(heating - factor * amplitude**2).max() < 0.03 * heating.max()


def test_the_estimate_with_a_transducer(fault):
    plane, bowl = fault("adaptive_transducer"), fault("adaptive_bowl", ranks=2)
    assert 1 / 3 < plane.summary["estimated_error"] / (plane.summary["errors"]["l2"] / 0.997) < 3
    assert 2e-3 < bowl.summary["estimated_error"] < 2e-2 and not plane.summary["warnings"] + bowl.summary["warnings"]


def test_drawn_cases_are_right_or_warned_of():
    for trial in study.trials(range(2000, 2024)):
        assert not trial.is_silently_wrong, trial
        assert trial.error > 0.01 or trial.estimate < 0.05, trial


@pytest.mark.parametrize(
    ("file", "outcome"),
    [
        ("waveform_title_unit", 1.0),
        ("waveforms/five_columns", 1.0),
        ("waveforms/start_and_increment", 1.0),
        ("waveforms/unit_of_the_value", 1.0),
        ("waveforms/unit_without_brackets", 1.0),
        ("waveforms/thousands", "line 3: the comma in `1,200` may group thousands"),
        ("waveforms/spreadsheet_error", "line 3: `#N/A` is not a number"),
    ],
)
def test_waveforms_as_instruments_save_them(fault, file, outcome):
    overrides = {"transducers.0.signal.file": f"{file}.csv"}
    if isinstance(outcome, str):
        assert outcome in fault("waveform_title_unit", overrides, status=2).stderr
    else:
        probes = fault("waveform_title_unit", overrides).table("probes")
        assert np.interp(2e-6 + 3.7e-3 / 1500, probes["t"], probes["a.p"]) == pytest.approx(1e5 * outcome, rel=0.04)


def test_columns_units_and_early_samples_of_a_waveform(fault, tmp_path):
    (path := tmp_path / "scope.csv").write_text("Time (us);CH1 (V);CH2 (V)\n-2;0;0\n0;1;0,5\n2;1;0,5\n4;0;0\n")
    run = lambda signal, more={}, **options: fault(  # noqa: B006, E731
        "waveform_title_unit", {"transducers.0.signal": {"file": str(path)} | signal} | more, **options
    )
    assert "`column`, which may be 2 (`CH1 (V)`), 3 (`CH2 (V)`)" in run({}, status=2).stderr
    assert warned(run({"column": 2}), "before the run") == 1
    second = run({"column": "ch2"}, {"transducers.0.delay": 2e-6})
    assert highest(second) == pytest.approx(5e4, rel=0.02) and "unit `V` is not applied" in second.stderr
    assert not warned(second, "before the run")


def test_bare_numbers_in_other_units(fault):
    for at in (1, 500):
        assert (
            "medium.attenuation.at"
            in fault("attenuation_bare_frequency", {"medium.attenuation.at": at}, status=2).stderr
        )
    assert warned(fault("attenuation_bare_frequency", {"medium.attenuation": {"value": 5, "at": 5e5}}), "Np/m") == 0
    assert warned(
        fault("attenuation_bare_frequency", {"medium.attenuation": {"value": 0.5, "at": 1e6, "power": 1}}), "Np/m"
    )
    assert warned(
        fault("piston_just_off_wall", AS_STEADY | {"transducers.0.signal.frequency": 500}), "a bare frequency"
    )


def test_a_thin_cell_does_not_stall_the_set_up(cli):
    assert "cells:" in cli("check", FAULTS / "thin_cell_stalls.yaml").stdout


def test_a_signal_ends_a_set_up_that_is_stuck(tmp_path):
    """The case never comes out of its pipe."""
    subprocess.run(["mkfifo", path := tmp_path / "case.yaml"], check=True)
    process = subprocess.Popen([stdg.BINARY, path], stderr=subprocess.PIPE, text=True, cwd=tmp_path)
    with path.open("w"):
        process.send_signal(signal.SIGTERM)
        done = processes.finish(process, 60)
    assert done.returncode == 4 and "during the set-up" in done.stderr


def long_run(slabs):
    return {
        "mesh": box([1, 1], [3, 3]),
        "time": {"end": slabs / 20, "steps": slabs},
        "degree": {"time": 1, "space": 1},
        "medium": WATER | {"sound_speed": 1},
        "initial": {"p": "1 + cos(pi * x)"},
        "boundary": {"default": {"type": "wall"}},
        "checkpoint": {"every": 10},
        "output": {"probes": {"a": [0.1, 0.2]}},
    }


@pytest.mark.parametrize("adaptivity", [{}, {"adaptivity": {"steps": 1}}])
def test_checkpoints_append_what_grows(solve, adaptivity):
    short, long = (solve(long_run(slabs) | adaptivity).directory for slabs in (100, 1000))
    assert (long / "checkpoint.stdg").stat().st_size < 1.2 * (short / "checkpoint.stdg").stat().st_size
    assert len(list(long.glob("*.journal"))) <= 6


@pytest.mark.parametrize("adaptivity", [{}, {"adaptivity": {"steps": 1}}])
def test_a_checkpoint_with_journals_resumes(solve, adaptivity):
    whole, stopped = (solve(long_run(200) | adaptivity, ranks=2) for _ in range(2))
    (stopped.directory / "checkpoint.stdg").unlink()
    (stopped.directory / "probes.csv").unlink()
    resumed = solve(long_run(200) | adaptivity, output=stopped.directory, more=["--resume"], ranks=3)
    assert resumed.summary["resumed_from"] == pytest.approx(9.5)
    assert_same_tables(resumed, whole, 1e-6)
    assert json.dumps(resumed.summary["warnings"]) == json.dumps(whole.summary["warnings"])
    max(stopped.directory.glob("checkpoint.probes.*.journal")).write_text("damaged")
    assert (
        "is damaged" in solve(long_run(200) | adaptivity, output=stopped.directory, more=["--resume"], status=2).stderr
    )
