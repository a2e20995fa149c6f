"""The steady state: known answers, the laws that it must obey, and what it refuses."""

import os
import re
import shutil
import signal
import subprocess

import h5py
import numpy as np
import pytest

import meshes
import processes
import stdg
import theory
from stdg import AS_STEADY, CASES, CONFIGS, STEADY
from support import MODEL, WATER, assert_close, assert_same_tables, box, order, warned

TONE = {"frequency": "500 kHz"}
CHANNEL = {
    "mesh": box([3, 0.5], [6, 1]),
    "steady": {"frequency": 1},
    "degree": {"space": 5},
    "model": {},
    "boundary": {"default": {"type": "wall"}, "x_min": {"type": "pressure", "p": "sin(2*pi*t)"}},
    "output": {"lines": {"axis": {"from": [0, 0], "to": [3, 0], "points": 25}}},
}
OPEN = {"boundary.x_max": {"type": "absorbing"}}


def phasor(table, harmonic=1):
    return table[f"p_{harmonic}"] * np.exp(1j * table[f"phase_{harmonic}"])


def harmonics_at(run, x):
    line = run.table("line_axis")
    return np.array([line[f"p_{n}"][np.abs(line["x"] - x).argmin()] for n in range(1, 6)])


def test_a_bowl_in_water(solve):
    run = solve(STEADY / "bowl.yaml")
    line = run.table("line_axis")
    known = 60e3 * theory.bowl_axis(line["x"], 3e-3, 64e-3, 64e-3)
    assert_close(line["p_1"][line["x"] > 0.01], known[line["x"] > 0.01], 0.005)
    assert run.summary["peak"]["pressure"] == pytest.approx(known.max(), rel=0.005)
    assert run.summary["warnings"] == []


@pytest.mark.parametrize("number", theory.ITRUSST)
def test_itrusst(solve, number):
    run = solve(CONFIGS / f"itrusst_{number}.yaml", AS_STEADY)
    line = run.table("line_axis")
    assert line["p_1"][line["x"] > 0.04].max() == pytest.approx(theory.ITRUSST[number][0], rel=0.002)
    assert run.summary["warnings"] == []


def test_it_is_what_a_march_settles_into(solve):
    common = {"transducers.0.delay": "0.3 us", "regions": [{"where": "x > 4 mm", "medium": "brain"}]}
    common |= {"output.probes": {"a": ["5 mm", "1 mm"]}, "output.probe_step": "0.125 us"}
    march = solve("small_bowl", common | {"time.end": "24 us", "output.statistics.from": "22 us"})
    steady = solve("small_bowl", common | AS_STEADY)
    assert "`steady`" in march.stderr and march.summary["warnings"] == []
    assert_close(phasor(steady.table("line_axis")), phasor(march.table("line_axis")), 0.01)
    assert steady.table("probes")["t"] == pytest.approx(np.linspace(0, 2e-6, 17))
    for column in ("a.p", "a.vx"):
        assert_close(steady.table("probes")[column], march.table("probes")[column][-17:], 0.01)
    with (
        h5py.File(steady.directory / "statistics.vtkhdf") as ours,
        h5py.File(march.directory / "statistics.vtkhdf") as theirs,
    ):
        assert list(ours["VTKHDF/PointData"]) == list(theirs["VTKHDF/PointData"])
        x, y, _ = ours["VTKHDF/Points"][:].T
        inside = (x > 4.5e-3) & (x < 10e-3) & (y < 4e-3)
        for name in ("p_max", "p_min", "p_rms", "intensity"):
            assert_close(*(file[f"VTKHDF/PointData/{name}"][:][inside] for file in (ours, theirs)), 0.015, name)


def test_a_tilted_bowl_in_3d(solve):
    tilted, round_bowl = (solve(name, AS_STEADY).table("line_axis") for name in ("tilted_bowl", "small_bowl"))
    assert_close(phasor(tilted), phasor(round_bowl), 0.02)


@pytest.mark.parametrize("angle", [0, 30, 60])
def test_a_layer(solve, angle):
    tone = {"define.angle": f"{angle} deg", "define.rise": "sin(2*pi*t) * cos(k*y)", "steady.frequency": 1}
    amplitude = solve("layer", AS_STEADY | tone).table("line_axis")["p_1"]
    assert np.ptp(amplitude) / (amplitude.max() + amplitude.min()) < 0.006


@pytest.mark.parametrize("name", theory.PLANE_WAVES)
def test_plane_nonlinear_waves(solve, name):
    overrides, x, known = theory.PLANE_WAVES[name]
    run = solve(STEADY / "tissue.yaml", overrides)
    assert harmonics_at(run, x) == pytest.approx(known, rel=0.012)
    assert run.summary["warnings"] == [] and run.summary["steady"]["beam"] == [1, 0]
    line, probe = run.table("line_axis"), run.table("probes")["deep.p"]
    assert [line["p_max"][-1], line["p_min"][-1]] == pytest.approx([probe.max(), probe.min()], rel=2e-4)


def test_a_nonlinear_bowl(solve):
    run = solve(STEADY / "harmonics.yaml", {"steady.harmonics": 8}, ranks=2)
    assert harmonics_at(run, 19.5e-3) == pytest.approx(theory.NONLINEAR_BOWL, rel=0.05)
    assert run.summary["warnings"] == []


@pytest.mark.parametrize("loss", [{}, {"beta": 1e-4, "zeta": 2e-4}])
def test_the_carrier_changes_no_answer(solve, tmp_path, loss):
    """A faint second harmonic in the data turns the carrier off. The layer takes the echo, which a carrier loses."""
    common = {"boundary.x_max": {"type": "absorbing", "layer": 2}, "mesh.box": box([5, 0.5], [10, 1])["box"]}
    common |= {"model": MODEL | {"beta": 0, "zeta": 0} | loss, "steady.harmonics": 4}
    plain = {"boundary.x_min.p": "0.004 * (sin(2*pi*t) + 2e-5 * sin(4*pi*t))", "mesh.refine": 2}
    fine = solve(CHANNEL, common | plain)
    assert fine.summary["steady"]["beam"] is None
    turned = meshes.write_grid(tmp_path / "a.msh", [10, 1], lambda x: x * [5, 0.5], seed=1)
    for mesh in ({}, {"mesh": {"file": str(turned)}, "steady.beam": [2, 0]}):
        run = solve(CHANNEL, common | {"boundary.x_min.p": "0.004 * sin(2*pi*t)"} | mesh)
        for n in (1, 2, 3):
            assert_close(phasor(run.table("line_axis"), n), phasor(fine.table("line_axis"), n), 0.01, n)


@pytest.mark.parametrize("power", [0, 1, 1.1, 2])
def test_a_power_law_with_its_dispersion(solve, power):
    medium = {"sound_speed": 1, "density": 1, "attenuation": {"value": 0.05, "at": 0.4, "power": power}}
    shape = -2 / np.pi * np.log(2.5) if power == 1 else np.tan(np.pi * power / 2) * (2.5 ** (power - 1) - 1)
    k = 2 * np.pi + 0.05 / 0.4 * shape - 0.05j * 2.5**power
    line = solve(CHANNEL, {"model": None, "medium": medium, "mesh.refine": 1}).table("line_axis")
    assert_close(phasor(line), -1j * np.cos(k * (line["x"] - 3)) / np.cos(3 * k), 1e-3)


@pytest.mark.parametrize("kind", ["box", "axisymmetric", "curved", "3d"])
@pytest.mark.parametrize("lossy", [False, True])
def test_order_of_convergence(solve, tmp_path, kind, lossy):
    """Nonlinear, with two harmonics and every type of boundary."""
    d = 3 if kind == "3d" else 2
    exact = {
        "p": "0.02 * cos(y) * sin(2*x - 3*t) + 0.005 * cos(x + 6*t)",
        "v": ["0.01 * cos(y) * cos(x + 3*t)", "0.02 * sin(y) * sin(x - 3*t)", "0.01 * sin(z + 6*t)"][:d],
        "manufacture": True,
    }
    sides = {"default": "dirichlet", "x_min": "wall", "x_max": "absorbing", "y_max": "pressure"}

    def run(cells):
        mesh = box([1] * d, [cells] * d) | {"axisymmetric": kind == "axisymmetric"}
        if kind == "curved":
            place = lambda x: x + 0.05 * np.sin(3 * x[:, ::-1])  # noqa: E731
            mesh = {"file": str(meshes.write_grid(tmp_path / "a.msh", [cells] * 2, place, seed=2))}
        case = {
            "mesh": mesh,
            "steady": {"frequency": "3 / (2*pi)", "harmonics": 2},
            "degree": {"space": 2},
            "model": MODEL if lossy else MODEL | {"beta": 0, "zeta": 0},
            "exact": exact,
            "boundary": {side: {"type": kind} for side, kind in sides.items()},
            "solver": {"tolerance": 1e-8},
        }
        return solve(case, ranks=2 if kind == "curved" else 1)

    assert order(*(run(cells) for cells in ((2, 4) if d == 3 else (4, 8)))) > 2.4


def with_bone(source):
    """A lossy plate of bone at an angle, and a point-like source."""
    blob = f"exp(-((x - {source[0]} mm)^2 + (y - {source[1]} mm)^2) / (0.5 mm)^2)"
    return {
        "mesh": box(["24 mm", "18 mm"], [24, 18]),
        "steady": TONE,
        "degree": {"space": 6},
        "medium": WATER,
        "regions": [{"where": "abs(x - 0.3 * y - 9 mm) < 2 mm", "medium": "cortical_bone"}],
        "source": {"p": f"1000 * {blob} * cos(2*pi * 500 kHz * t)"},
        "boundary": {"default": {"type": "absorbing"}, "y_min": {"type": "wall"}},
        "solver": {"tolerance": 1e-7},
    }


def test_reciprocity_through_bone(solve):
    def heard(source, point):
        line = {"from": [f"{x} mm" for x in point], "to": [0, 0], "points": 2}
        return phasor(solve(with_bone(source), {"output.lines.a": line}).table("line_a"))[0]

    a, b = (4.3, 6.6), (19.4, 11.5)
    assert heard(a, b) == pytest.approx(heard(b, a), rel=1e-3)


@pytest.mark.parametrize("medium", [{"medium": "cortical_bone"}, {"model": {"beta": 2e-12, "zeta": 3}}])
def test_the_power_put_in_is_lost_or_let_out(solve, medium):
    case = with_bone((4.3, 6.6))
    case["regions"] = [{"where": "abs(x - 12 mm) < 3 mm"} | medium]
    with h5py.File(solve(case).directory / "statistics.vtkhdf") as file:
        data = {name: values[:].reshape(-1, 7, 7) for name, values in file["VTKHDF/PointData"].items()}
        x, y, _ = file["VTKHDF/Points"][:].T.reshape(3, -1, 7, 7)
    line = 1e-3 * np.array([41, 216, 27, 272, 27, 216, 41]) / 840
    source = 1000 * np.exp(-((x - 4.3e-3) ** 2 + (y - 6.6e-3) ** 2) / 0.5e-3**2)
    put_in, lost = (np.sum(f * np.outer(line, line)) for f in (source * phasor(data).real / 2, data["heating"]))
    impedance = np.where((np.abs(x.mean(axis=(1, 2)) - 12e-3) < 3e-3) & ("medium" in medium), 1850 * 2800, 1.5e6)
    flux = data["p_rms"] ** 2 / impedance[:, None, None]
    ends = np.isclose(x, 0) | np.isclose(x, 24e-3)
    let_out = np.sum(flux * ends * line[:, None]) + np.sum(flux * np.isclose(y, 18e-3) * line)
    assert min(lost, let_out) > 0.02 * put_in
    assert lost + let_out == pytest.approx(put_in, rel=0.003)


@pytest.mark.parametrize("ranks", [2, 5])
def test_a_box_takes_the_same_sweeps_on_any_ranks(solve, ranks):
    alone, shared = (solve(STEADY / "bowl.yaml", ranks=count) for count in (1, ranks))
    assert shared.summary["sweeps"] == alone.summary["sweeps"]
    assert_same_tables(shared, alone, 1e-5)


def test_ranks_with_few_cells_take_fewer_stages(solve):
    alone, shared = (solve(STEADY / "bowl.yaml", {"mesh.box.size": "3 mm"}, ranks=count) for count in (1, 32))
    assert shared.summary["sweeps"] <= 1.5 * alone.summary["sweeps"] and shared.summary["steady"]["occupancy"] > 0.5
    assert_same_tables(shared, alone, 1e-3)


def test_a_file_on_several_ranks(solve):
    coarse = AS_STEADY | {"mesh.refine": 0, "degree.space": 3, "transducers.0.signal.frequency": "150 kHz"}
    coarse |= {"solver.tolerance": 1e-7}
    alone, shared = (solve(CONFIGS / "itrusst_5.yaml", coarse, ranks=count) for count in (1, 7))
    assert shared.summary["sweeps"] <= 1.5 * alone.summary["sweeps"]
    assert_same_tables(shared, alone, 1e-5)


def test_more_ranks_than_cells(solve):
    overrides = OPEN | {"mesh.box.cells": [3, 1], "model.gamma": 0.01, "steady.harmonics": 2, "output.fields.every": 8}
    assert_same_tables(solve(CHANNEL, overrides, ranks=5), solve(CHANNEL, overrides), 1e-4)


def test_sweeps_grow_with_the_cells_across(solve):
    def sweeps(scale):
        overrides = {"mesh.box.size": f"{2.65 / scale} mm", "transducers.0.signal.frequency": f"{500 * scale} kHz"}
        return solve(STEADY / "bowl.yaml", overrides).summary["sweeps"]

    assert sweeps(3) <= 3 * sweeps(1)


@pytest.mark.parametrize(("tolerance", "uniform"), [(1e-2, 4), (1e-3, 5)])
def test_adaptivity_meets_its_tolerance(solve, tolerance, uniform):
    """`uniform` is the lowest degree that meets the tolerance in all cells alike."""
    wave = "exp(-x / 2) * sin(2*pi * (t - x))"
    case = CHANNEL | {"mesh": box([12, 0.5], [24, 1]), "degree": {"space": 1}, "output": {}}
    case |= {"exact": {"p": wave, "v": [wave, 0], "manufacture": True}, "boundary": {}}
    run = solve(case, {"adaptivity.tolerance": tolerance, "solver.tolerance": 1e-6}, ranks=2)
    assert 0.02 * tolerance < run.summary["errors"]["l2"] / np.sqrt(0.5) < tolerance
    assert run.summary["unknowns"] < 24 * 6 * (uniform + 1) ** 2 and len(run.summary["adaptivity"]) > 1
    assert run.summary["warnings"] == []
    capped = solve(case, {"adaptivity": {"tolerance": tolerance, "max_degree": {"space": 1}}})
    assert warned(capped, "max_degree keeps the run from its tolerance")


def test_a_cavity(solve):
    """The channel resonates where it holds an odd number of quarter wavelengths."""

    def driven(frequency, **options):
        return solve(
            CHANNEL, {"steady.frequency": frequency, "boundary.x_min.p": f"sin(2*pi * {frequency} * t)"}, **options
        )

    assert driven(1).summary["warnings"] == []
    assert warned(driven(0.7503), "near a resonance")
    failed = driven(0.75, status=3, ranks=2)
    assert "at a resonance there is no steady state" in failed.stderr and failed.summary["status"] == "failed"


def test_a_tolerance_below_rounding(solve):
    assert "level of rounding" in solve(CHANNEL, OPEN | {"solver.tolerance": 1e-20}, status=3).stderr


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"steady.harmonics": 4}, "the top harmonic, number 4"),
        ({"steady.harmonics": 1}, "`steady.harmonics` is 1"),
        ({"boundary.x_max.type": "wall", "steady.harmonics": 8}, "strong echo"),
        ({"steady.beam": [-1, 0], "steady.harmonics": 4}, "strong echo"),
        ({"boundary.x_max": {"type": "dirichlet", "p": "sin(2*pi * 1 MHz * t)", "v": [0, 0]}}, "have no carrier"),
        ({"boundary.x_min.p": "1 kPa * (1 + sin(2*pi * 1 MHz * t))"}, "constant in time"),
        ({"boundary.x_min.p": 0}, "nothing drives it"),
    ],
)
def test_warnings(solve, overrides, words):
    assert warned(solve(STEADY / "tissue.yaml", overrides), words) == 1


def test_a_weak_wave_in_water_needs_one_harmonic(solve):
    assert (
        solve(STEADY / "bowl.yaml", {"medium": "water", "transducers.0.pressure": "30 kPa"}).summary["warnings"] == []
    )


PISTON = {"piston": {"center": ["9 mm", 0], "normal": [1, 0], "diameter": "2 mm"}, "pressure": 1}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"transducers.0.signal.cycles": 5}, "signal.cycles: a burst"),
        ({"transducers.0.signal.file": "none.csv"}, "signal.file: a waveform file"),
        ({"transducers": [PISTON | {"signal": {"frequency": f}} for f in (1e5, 2e5)]}, "different frequencies"),
        ({"steady.frequency": "400 kHz"}, "different frequencies"),
        ({"transducers.0.signal.formula": "exp(-t / 1 ms) * sin(2*pi * 500 kHz * t)"}, "formula: is not periodic"),
        ({"source.p": "sin(2*pi * 600 kHz * t - x / 1 mm)"}, "source: is not periodic"),
        ({"transducers": None}, "needs a `frequency`"),
        ({"time": {"end": 1, "steps": 1}}, "not both"),
        ({"steady": None}, "one of `time`, `steady`"),
        ({"initial.p": 1}, "initial: a `steady` state has no start"),
        ({"degree.time": 3}, "degree.time"),
        ({"steady.beam": [1, 1]}, "along x"),
        ({"steady.beam": [0, 0]}, "no direction"),
        ({"steady.harmonics": 0}, "steady.harmonics"),
        ({"solver.window": 2}, "solver.window"),
        ({"solver.operator": "assembled"}, "solver.operator"),
        ({"adaptivity.steps": 1}, "needs a `tolerance`"),
        ({"output.statistics.from": "1 us"}, "statistics.from"),
        ({"output.statistics.harmonics": 2}, "more than the 1"),
        ({"output.statistics.frequency": "1 MHz"}, "must be that of"),
        ({"medium.attenuation": {"value": 1, "at": 1, "power": 3}}, "between 0 and 2"),
    ],
)
def test_refusals(solve, overrides, words):
    run = solve(STEADY / "bowl.yaml", overrides, status=2)
    assert words in run.stderr and not run.directory.exists()


def test_a_preconditioner_of_petsc_is_refused(solve):
    assert "-pc_type" in solve(STEADY / "bowl.yaml", more=["--", "-pc_type", "ilu"], status=2).stderr


def test_another_krylov_solver(solve):
    other = solve(STEADY / "bowl.yaml", more=["--", "-ksp_type", "bcgs"])
    assert_same_tables(other, solve(STEADY / "bowl.yaml"), 1e-3)


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        (STEADY / "bowl.yaml", {"mesh.box.size": "0.7 mm", "solver.tolerance": 1e-7}),
        (STEADY / "harmonics.yaml", {"steady.harmonics": 5, "solver.tolerance": 1e-7}),
    ],
)
def test_a_signal_and_a_resume_on_other_ranks(solve, tmp_path, case, overrides):
    output = tmp_path / "stopped"
    environment = os.environ | stdg.LAUNCHER | {"STDG_LOG": "debug"}
    with subprocess.Popen(
        stdg.command(case, output, overrides), env=environment, stderr=subprocess.PIPE, text=True
    ) as run:
        assert any("residual=" in line for line in run.stderr)
        run.send_signal(signal.SIGUSR1)
        assert re.search(r"stopped after \d+ sweeps", processes.finish(run, 120).stderr)
    assert "unfinished run at sweep" in solve(case, overrides, output, status=2).stderr
    changed = solve(case, overrides | {"steady.harmonics": 3}, output, more=["--resume"], status=2)
    assert "steady: has changed" in changed.stderr
    resumed, unbroken = solve(case, overrides, output, ranks=3, more=["--resume"]), solve(case, overrides)
    assert resumed.summary["resumed_from"] is not None and resumed.summary["status"] == "done"
    assert_same_tables(resumed, unbroken, 1e-4)
    assert resumed.summary["sweeps"] < 1.4 * unbroken.summary["sweeps"]


def test_the_stored_sample_still_opens(solve, cli, tmp_path):
    """formats/steady is what `stdg-hpc formats/steady.yaml` stored. Never remake it."""
    formats = stdg.ROOT / "tests/formats"
    output = shutil.copytree(formats / "steady", tmp_path / "stored")
    cli("plot", output)
    march = solve(CASES / "bump_p0.yaml", output=output, more=["--resume"], status=2)
    assert "of a `steady` solve" in march.stderr
    stored_sweeps = stdg.Run(formats / "steady", 0, "", "", 0).summary["sweeps"]
    resumed = solve(formats / "steady.yaml", output=output, ranks=2, more=["--resume"])
    assert resumed.summary["steady"]["rounds"] == 1 and resumed.summary["sweeps"] < 1.3 * stored_sweeps
    assert_same_tables(resumed, solve(formats / "steady.yaml"), 1e-6)


@pytest.mark.parametrize(
    ("case", "overrides"),
    [
        (STEADY / "bowl.yaml", {"mesh.box.size": "0.6 mm", "transducers.0.signal.frequency": "2 MHz"}),
        (STEADY / "bowl_3d.yaml", {"mesh.box.size": "6 mm", "transducers.0.signal.frequency": "220 kHz"}),
        (STEADY / "harmonics.yaml", {}),
        (CONFIGS / "itrusst_5.yaml", AS_STEADY),
    ],
)
def test_check_foresees_the_memory(solve, cli, tmp_path, case, overrides):
    report = cli("check", *stdg.command(case, tmp_path, overrides)[1:]).stdout
    number, unit = re.search(r"memory: ([\d.]+) (.)B", report).groups()
    foreseen = float(number) * {"M": 1e6, "G": 1e9}[unit]
    assert foreseen == pytest.approx(solve(case, overrides).summary["peak_memory_bytes"], rel=0.3)
