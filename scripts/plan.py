"""Measures the planning of a treatment, and rewrites the tables and the picture of docs/plan.md.

The study `skull` needs the ITRUSST masks: set SKULLS to the directory that holds them.
"""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import nibabel
import numpy as np

import report
import stdg
from stdg import SKULL, STEADY, Array, Run
from timing import SCRATCH

DOCS = stdg.ROOT / "docs"
PLAN = stdg.ROOT / "configs/plan"
CORES = os.cpu_count() or 1


def solve(case: Path, overrides: stdg.Overrides) -> Run:
    run = stdg.run_afresh(case, SCRATCH / "plan", overrides, CORES)
    assert run.summary["status"] == "done"
    return run


def publish(name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    report.publish(DOCS / "plan.md", name, report.table(header, rows))


def at_target(run: Run) -> float:
    return float(run.table("probes")["target.p"].max() / 1e3)


def example() -> None:
    def plane(name: str) -> Array:
        image = nibabel.nifti1.Nifti1Image.from_filename(SCRATCH / f"plan/grid_{name}.nii.gz")
        return np.asarray(image.dataobj, np.float64)[:, 0].T

    grid = {"output.grid": {"spacing": 2e-4, "lower": [-0.03, 0, 0.026], "upper": [0.03, 0, 0.0956]}}
    straight = solve(PLAN / "head.yaml", grid | {"transducers.0.correct": False, "heat": None})
    pressures, maps = [at_target(straight)], [plane("p_max") / 1e3]
    run = solve(PLAN / "head.yaml", grid)
    pressures, maps = [*pressures, at_target(run)], [*maps, plane("p_max") / 1e3, plane("temperature")]
    picture, peak, heat = report.figure(3, height=4.2), run.summary["peak"]["pressure"] / 1e3, run.summary["heat"]
    x, z = np.meshgrid(np.linspace(-30, 30, 301), np.linspace(26, 95.6, 349))
    depth = 78 * (1 - np.hypot(x / 70, z / 78))
    bowl = np.linspace(-27.5, 27.5)
    titles = ["straight delays", "corrected delays", "after 10 s at 20 W"]
    for axes, title, values in zip(list(picture.axes), titles, maps, strict=True):
        is_heat = values is maps[2]
        limits = (37, heat["temperature"]) if is_heat else (0, peak)
        shown = axes.imshow(
            values, "inferno" if is_heat else "viridis", origin="lower", extent=(-30, 30, 26, 95.6), clim=limits
        )
        axes.contour(x, z, (depth - 4) / (6.5 + 2.5 * np.sin(x / 6 + 1)), [0, 1], colors="white", linewidths=0.9)
        axes.plot(bowl, 47 + np.sqrt(45**2 - bowl**2), color="#ff5a3c", linewidth=3)
        axes.text(21, 62.5, "bone", color="white", rotation=-25)
        axes.set(title=title, xlabel="x (mm)", ylabel="z (mm)")
        picture.colorbar(shown, label="temperature (°C)" if is_heat else "amplitude (kPa)", shrink=0.85)
    report.save(picture, DOCS, "plan")
    acoustics = run.summary["seconds"]["solve"]
    row = [*(f"{p:.0f}" for p in pressures), f"{heat['temperature']:.1f}", f"{run.wall:.0f}", f"{acoustics:.0f}"]
    row += [f"{heat['seconds']:.0f}", f"{run.megabytes / 1e3:.1f}", f"{100 * run.summary['estimated_error']:.1f} %"]
    header = [
        "kPa at the target, straight",
        "corrected",
        "highest °C",
        "seconds in all",
        "of the main solve",
        "of the heat",
    ]
    publish("example", [*header, "GB", "estimated error"], [row])


def skull() -> None:
    path = str(Path(os.environ["SKULLS"]).resolve() / "skull_mask_bm7_dx_0.5mm.mat")
    elements = {"file": str(PLAN / "array.csv"), "axis": [1, 0, 0], "diameter": 3.6e-3, "origin": [0.005, 0, 0]}
    array = {"elements": elements | {"towards": [0.05, 0, 0]}, "steer": [0.05, 0, 0], "power": 20}
    overrides: dict[str, object] = {
        "volumes.skull.file": path,
        "volumes.inside.file": path,
        "output.probes.target": [0.05, 0, 0],
    }
    overrides |= {
        "transducers": [array | {"signal": {"frequency": 5e5}}],
        "mesh.box.edges.0.1": 0.081,
        "output.lines": None,
    }
    changes: list[stdg.Overrides] = [{"regions": []}, {}, {"transducers.0.correct": True}]
    water, straight, corrected = (
        at_target(solve(SKULL / "itrusst_7.yaml", {**overrides, **change})) for change in changes
    )
    row = [f"{water:.0f}", f"{straight:.0f}", f"{corrected:.0f}", f"{corrected / straight:.2f}"]
    publish("skull", ["kPa at the target in water", "through the skull, straight", "corrected", "gain"], [row])


def sizes() -> None:
    index, rng = np.arange(1000), np.random.default_rng(1)
    depth = 0.008 * (index + 1) / 1000
    radius, turn = np.sqrt(0.128 * depth - depth**2), index * np.pi * (3 - np.sqrt(5))
    np.savetxt(SCRATCH / "elements.csv", np.column_stack([depth, radius * np.cos(turn), radius * np.sin(turn)]))
    np.savetxt(SCRATCH / "probes.csv", rng.uniform([0.02, -0.03, -0.03], [0.1, 0.03, 0.03], (10000, 3)))
    elements = {"file": str(SCRATCH / "elements.csv"), "diameter": 1.4e-3, "towards": [0.064, 0, 0]}
    changes: list[dict[str, object]] = [
        {},
        {"transducers.0.bowl": None, "transducers.0.elements": elements},
        {"output.probes": {"file": str(SCRATCH / "probes.csv")}},
    ]
    turns = [
        [solve(STEADY / "bowl_3d.yaml", change | {"degree.space": 5}).wall for change in changes] for _ in range(4)
    ]
    bowl, *others = np.min(turns, axis=0)
    publish("sizes", ["1,000 elements", "10,000 probes"], [[f"{seconds / bowl:.2f}" for seconds in others]])


if __name__ == "__main__":
    SCRATCH.mkdir(parents=True, exist_ok=True)
    for study in report.chosen(__doc__, [example, skull, sizes]):
        study()
    shutil.rmtree(SCRATCH / "plan")
