"""Compares the ultrasound cases with known answers, and rewrites the tables and pictures of docs/validation.md."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import fields
import report
import stdg
import theory
from stdg import CASES, CONFIGS, Array, Run

DOCS = stdg.ROOT / "docs"


def solve(case: Path, variant: str = "", overrides: stdg.Overrides | None = None) -> Run:
    return stdg.run_afresh(case, stdg.TARGET / "validation" / f"{case.stem}{variant}", overrides, os.cpu_count() or 1)


def publish(name: str, header: list[str], rows: list[list[object]]) -> None:
    report.publish(
        DOCS / "validation.md", name, report.table([*header, "million unknowns", "seconds", "not solving"], rows)
    )


def cost(run: Run) -> list[object]:
    seconds = run.summary["seconds"]
    share = (seconds["setup"] + seconds["data"] + seconds["output"]) / seconds["total"]
    return [f"{run.summary['unknowns'] / 1e6:.0f}", f"{run.wall:.1f}", f"{100 * share:.0f} %"]


def plane_waves() -> None:
    picture, rows = report.figure(2, 2, 2.8), []
    for column, (name, known) in enumerate([("fubini", theory.FUBINI), ("mendousse", theory.MENDOUSSE)]):
        run = solve(CONFIGS / f"{name}.yaml")
        line, (t, p, *_) = run.table("line_axis"), run.table("probes").values()
        harmonics = np.array([line[f"p_{n}"] for n in range(1, 6)]) / 1e7
        last = t > t[-1] - 2e-6
        picture.axes[column].plot(1e6 * t[last], p[last] / 1e6)
        picture.axes[column].set(title=name.title(), xlabel="t (µs)", ylabel="p (MPa)")
        axes = picture.axes[2 + column]
        axes.plot(1e3 * line["x"], harmonics.T)
        axes.plot([1e3 * line["x"][-1]] * 5, known, "ko", fillstyle="none", label="theory")
        axes.set(xlabel="x (mm)", ylabel="harmonics 1 to 5 over the drive")
        axes.legend(loc="center left")
        rows.append(
            [name.title(), ", ".join(f"{error:+.2f}" for error in 100 * (harmonics[:, -1] / known - 1)), *cost(run)]
        )
    report.save(picture, DOCS, "validation-plane")
    publish("plane waves", ["solution", "errors of harmonics 1 to 5 (%)"], rows)


def focus(run: Run) -> tuple[float, float]:
    """The highest amplitude on the axis behind the skull, and its place."""
    line = run.table("line_axis")
    best = np.argmax(np.where(line["x"] > 0.04, line["p_1"], 0))
    return float(line["p_1"][best]), float(line["x"][best])


def bowls(name: str, numbers: Sequence[int]) -> None:
    maps, lines, rows = report.figure(2, len(numbers) // 2, 2.2), report.figure(2, len(numbers) // 2, 2.6), []
    for number, axes, along in zip(numbers, list(maps.axes), lines.axes, strict=True):
        run = solve(CONFIGS / f"itrusst_{number}.yaml")
        line, (peak, place), remark = run.table("line_axis"), focus(run), "plane-wave expansion"
        along.plot(1e3 * line["x"], line["p_1"] / 1e3, label="stdg-hpc")
        if number in theory.ITRUSST:
            known = theory.ITRUSST[number]
            along.plot(1e3 * known[1], known[0] / 1e3, "ko", fillstyle="none", label="known peak")
        else:
            finer = solve(CONFIGS / f"itrusst_{number}.yaml", "_finer", stdg.degree(4, 6))
            known, remark = focus(finer), "a run at degrees 4 and 6"
            along.plot(1e3 * line["x"], finer.table("line_axis")["p_1"] / 1e3, "k:", label="finer run")
        if number == 1:
            oneil = 60e3 * theory.bowl_axis(line["x"], 3e-3, 64e-3, 64e-3)
            along.plot(1e3 * line["x"], oneil / 1e3, "k:", label="O'Neil")
            worst = np.abs(line["p_1"] - oneil)[line["x"] > 0.01].max() / oneil.max()
            remark = f"O'Neil; the axis beyond 10 mm is within {100 * worst:.2f} % of the peak"
        along.set(title=f"benchmark {number}", xlabel="x (mm)", ylabel="amplitude (kPa)")
        along.legend(fontsize=8, loc="upper right")
        mesh, amplitude = fields.read(run.directory / "statistics.vtkhdf", "p_1", scale=1e3)
        maps.colorbar(axes.tripcolor(mesh, amplitude / 1e3, shading="gouraud", vmin=0), label="amplitude (kPa)")
        axes.set(title=f"benchmark {number}", xlabel="x (mm)", ylabel="r (mm)", xlim=(0, 120), ylim=(0, 35))
        errors = f"{100 * (peak / known[0] - 1):+.2f} %, {1e3 * (place - known[1]):+.1f} mm"
        rows.append([number, f"{peak / 1e3:.1f} kPa at {1e3 * place:.1f} mm", errors, remark, *cost(run)])
    report.save(maps, DOCS, f"validation-{name}-maps")
    report.save(lines, DOCS, f"validation-{name}-axes")
    publish(name, ["benchmark", "peak", "error", "against"], rows)


def itrusst() -> None:
    bowls("itrusst", [1, 2, 3, 4])


def skull() -> None:
    bowls("skull", [5, 6])


def sources() -> None:
    picture, rows = report.figure(2), []

    def compare(column: int, name: str, run: Run, along: Array, known: Array) -> None:
        amplitude = run.table("line_axis")["p_1"]
        picture.axes[column].plot(1e3 * along, amplitude / 1e3, label=name)
        rows.append([name, f"{100 * np.abs(amplitude - known).max() / known.max():.2f} %", *cost(run)])

    inside = {"mesh.box.lower": ["-9.4 mm", 0], "boundary.x_min": None}
    for name, overrides in [("piston in a wall", {}), ("piston inside the mesh", inside)]:
        run = solve(CASES / "piston.yaml", name, overrides)
        x = run.table("line_axis")["x"]
        compare(0, name, run, x, 1e5 * theory.piston_axis(x, 3e-3, 12e-3))
    picture.axes[0].plot(1e3 * x, 100 * theory.piston_axis(x, 3e-3, 12e-3), "k:", label="theory")
    round_bowl = solve(CASES / "small_bowl.yaml").table("line_axis")
    compare(1, "bowl tilted in 3D", solve(CASES / "tilted_bowl.yaml"), round_bowl["x"], round_bowl["p_1"])
    picture.axes[1].plot(1e3 * round_bowl["x"], round_bowl["p_1"] / 1e3, "k:", label="axisymmetric")
    for axes in picture.axes:
        axes.set(xlabel="distance along the axis (mm)", ylabel="amplitude (kPa)")
        axes.legend(fontsize=8)
    report.save(picture, DOCS, "validation-sources")
    publish("sources", ["case", "largest error on the axis, of the peak"], rows)


def layer_echo(run: Run) -> float:
    """The amplitude that comes back, from the standing wave in front of the layer."""
    amplitude = run.table("line_axis")["p_1"]
    return float((amplitude.max() - amplitude.min()) / (amplitude.max() + amplitude.min()))


def layers() -> None:
    angles = [0, 15, 30, 45, 60]
    runs = [solve(CASES / "layer.yaml", str(angle), {"define.angle": f"{angle} deg"}) for angle in angles]
    picture = report.figure(1)
    picture.axes[0].plot(angles, [100 * layer_echo(run) for run in runs], "o-")
    picture.axes[0].set(xlabel="angle of incidence (degrees)", ylabel="amplitude returned (%)", ylim=(0, 1))
    report.save(picture, DOCS, "validation-layers")
    publish(
        "layers",
        ["angle", "amplitude returned"],
        [[f"{a}°", f"{100 * layer_echo(run):.2f} %", *cost(run)] for a, run in zip(angles, runs, strict=True)],
    )


def examples() -> None:
    rows: list[list[object]] = []
    for name, degrees in {"nonlinear_bowl": stdg.degree(4, 6), "steered_array": stdg.degree(4, 5)}.items():
        finer = solve(CONFIGS / f"{name}.yaml", "_finer", degrees).summary["peak"]["pressure"]
        run = solve(CONFIGS / f"{name}.yaml")
        peak = run.summary["peak"]["pressure"]
        rows.append([f"`{name}.yaml`", f"{peak / 1e3:.0f} kPa", f"{100 * (peak / finer - 1):+.1f} %", *cost(run)])
    publish("examples", ["case", "peak", "against both degrees raised by 1"], rows)


if __name__ == "__main__":
    for study in report.chosen(__doc__, [plane_waves, sources, layers, itrusst, skull, examples]):
        study()
