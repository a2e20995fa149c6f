"""Measures the steady solve against known answers, marches and Devito, and rewrites the tables of docs/steady.md."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import fields
import report
import rivals
import stdg
import theory
from stdg import AS_STEADY, CONFIGS, STEADY, Array, Run
from timing import SCRATCH, ratio

DOCS = stdg.ROOT / "docs"


def solve(case: Path, overrides: stdg.Overrides | None = None, ranks: int = 1, name: str = "steady") -> Run:
    run = stdg.run_afresh(case, SCRATCH / name, overrides, ranks)
    assert run.summary["status"] == "done"
    return run


def publish(name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    report.publish(DOCS / "steady.md", name, report.table(header, rows))


def peak_behind_skull(run: Run) -> float:
    line = run.table("line_axis")
    return float(line["p_1"][line["x"] > 0.04].max())


def axis_error(x: Array, amplitude: Array) -> str:
    """The largest error from 40 to 90 mm, over O'Neil's peak."""
    known = 60e3 * theory.bowl_axis(x, 3e-3, 64e-3, 64e-3)
    within = (x > 0.0399) & (x < 0.0901)
    return f"{100 * np.abs(amplitude - known)[within].max() / theory.ITRUSST[1][0]:.2f} %"


def linear() -> None:
    rows = []
    for number in range(1, 7):
        case = CONFIGS / f"itrusst_{number}.yaml"
        run, march = solve(case, AS_STEADY), solve(case, ranks=os.cpu_count() or 1, name="march")
        ours, theirs = run.table("line_axis"), march.table("line_axis")
        strong = (ours["x"] > 0.04) & (ours["p_1"] > 0.25 * peak_behind_skull(run))
        phases = np.abs(np.angle(np.exp(1j * (ours["phase_1"] - theirs["phase_1"]))))[strong]
        known = [theory.ITRUSST[number][0] if number in theory.ITRUSST else None, peak_behind_skull(march)]
        errors = [f"{100 * (peak_behind_skull(run) / peak - 1):+.2f} %" if peak else "–" for peak in known]
        cost = [run.summary["sweeps"], f"{run.wall:.1f}", f"{run.megabytes:.0f}"]
        rows.append([number, f"{peak_behind_skull(run) / 1e3:.1f} kPa", *errors, f"{phases.max():.3f}", *cost])
    header = ["benchmark", "peak", "from theory", "from the march", "phases from the march (rad)"]
    publish("itrusst", [*header, "sweeps", "seconds", "MB"], rows)


def nonlinear() -> None:
    cases = {name: (STEADY / "tissue.yaml", *wave) for name, wave in theory.PLANE_WAVES.items()}
    cases["bowl, 1 MPa"] = (STEADY / "harmonics.yaml", {}, 19.5e-3, theory.NONLINEAR_BOWL)
    rows = []
    for name, (case, overrides, x, known) in cases.items():
        run = solve(case, overrides)
        line, steady = run.table("line_axis"), run.summary["steady"]
        harmonics = np.array([line[f"p_{n}"][np.abs(line["x"] - x).argmin()] for n in range(1, 6)])
        errors = ", ".join(f"{error:+.2f}" for error in 100 * (harmonics / known - 1))
        rows.append([name, errors, steady["harmonics"], steady["rounds"], f"{run.wall:.1f}"])
    publish("harmonics", ["case", "errors of harmonics 1 to 5 (%)", "harmonics", "rounds", "seconds"], rows)

    picture = report.figure(3, height=2.6)
    for axes, harmonic in zip(list(picture.axes), (1, 4), strict=False):
        mesh, amplitude = fields.read(run.directory / "statistics.vtkhdf", f"p_{harmonic}", scale=1e3)
        picture.colorbar(axes.tripcolor(mesh, amplitude / 1e6, shading="gouraud", vmin=0), label="amplitude (MPa)")
        axes.set(title=f"harmonic {harmonic}", xlabel="x (mm)", ylabel="r (mm)", xlim=(0, 30), ylim=(0, 10))
    picture.axes[2].plot(1e6 * run.table("probes")["t"], run.table("probes")["focus.p"] / 1e6)
    picture.axes[2].set(title="at the focus", xlabel="t (µs)", ylabel="p (MPa)")
    report.save(picture, DOCS, "steady-harmonics")


def speed() -> None:
    rivals.install("devito")
    os.environ["DEVITO_LOGGING"] = "WARNING"
    import explicit

    along = np.linspace(0.04, 0.09, 11)
    turns = [(explicit.solve(along, 4, 16, 16), solve(STEADY / "bowl.yaml")) for _ in range(3)]
    (amplitude, _), run = turns[-1]
    ours, theirs = np.min([(own.wall, rival[1]) for rival, own in turns], axis=0)
    line = run.table("line_axis")
    row = [f"{ours:.3g}", axis_error(line["x"], line["p_1"]), f"{run.megabytes:.0f}", f"{theirs:.3g}"]
    header = ["our seconds", "our error", "our MB", "Devito's seconds", "its error", "ratio"]
    publish("speed", header, [[*row, axis_error(along, amplitude), ratio(ours / theirs)]])

    runs = [[solve(STEADY / "bowl_3d.yaml", ranks=ranks) for ranks in (1, 2)] for _ in range(3)]
    one, two = (min(same, key=lambda run: run.wall) for same in zip(*runs, strict=True))
    clock = one.summary["seconds"]
    shares = [f"{100 * clock[part] / clock['total']:.0f} %" for part in ("setup", "sweeps", "gmres", "output")]
    row = [one.summary["sweeps"], *shares, f"{clock['total'] / two.summary['seconds']['total']:.2f}"]
    publish("parts", ["sweeps", "set-up", "sweeping", "GMRES", "output", "speed-up on two ranks"], [row])
    shutil.rmtree(SCRATCH / "steady")


def sweeps() -> None:
    def count(case: Path, overrides: stdg.Overrides, ranks: int) -> int:
        return int(solve(case, overrides, ranks).summary["sweeps"])

    rows = []
    for scale in (1, 2, 4):
        finer = {"mesh.box.size": f"{2.65 / scale} mm", "transducers.0.signal.frequency": f"{500 * scale} kHz"}
        counts = [count(STEADY / "bowl.yaml", finer, ranks) for ranks in (1, 16, 64)]
        rows.append([f"the bowl at {0.5 * scale:g} MHz, {51 * scale} cells along", *counts])
    rows.append(["benchmark 5, from a file", *(count(CONFIGS / "itrusst_5.yaml", AS_STEADY, n) for n in (1, 16, 64))])
    publish("sweeps", ["case", "on 1 rank", "on 16", "on 64"], rows)


if __name__ == "__main__":
    SCRATCH.mkdir(parents=True, exist_ok=True)
    for study in report.chosen(__doc__, [linear, nonlinear, speed, sweeps]):
        study()
