"""Measures media within cells, power laws and real skulls, and rewrites the tables and the picture of docs/skull.md.

The study `real` needs the ITRUSST masks: set SKULLS to the directory that holds them.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import h5py
import nibabel
import numpy as np

import media
import report
import stdg
import theory
from stdg import AS_STEADY, CONFIGS, SKULL, STEADY, Array, Run
from timing import SCRATCH

DOCS = stdg.ROOT / "docs"
CORES = os.cpu_count() or 1


def solve(case: Path | media.Case, overrides: stdg.Overrides | None = None, ranks: int = 1) -> Run:
    if isinstance(case, dict):
        (SCRATCH / "case.yaml").write_text(json.dumps(case))
        case = SCRATCH / "case.yaml"
    run = stdg.run_afresh(case, SCRATCH / "skull", overrides, ranks)
    assert run.summary["status"] == "done"
    return run


def publish(name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    report.publish(DOCS / "skull.md", name, report.table(header, rows))


def plates() -> None:
    rows = []
    for size, degree in [(1.5e-3, 5), (1.5e-3, 4), (2.4e-3, 6), (3e-3, 6), (1.5e-3, 3)]:
        starts = 8.01e-3 + size * np.arange(8) / 8
        row: list[object] = [f"{1e3 * size:g} mm, degree {degree}"]
        for is_steady in (True, False):
            errors = [media.plate_error(run := solve(media.plate(start, is_steady, size, degree))) for start in starts]
            row.append(f"{100 * max(errors):.1f} %")
        rows.append([*row, "yes" if run.summary["warnings"] else "no"])
    publish("plates", ["cells", "steady", "over time", "warned"], rows)


def laws() -> None:
    powers = [0, 0.5, 1, 1.1, 1.5, 1.9, 2]
    errors = np.array([media.pulse_errors(solve(media.pulse(power)), power) for power in powers])
    rows = [
        ["loss", *(f"{100 * x:.2f} %" for x in errors[:, 0])],
        ["speed", *(f"{100 * x:.3f} %" for x in errors[:, 1])],
    ]
    publish("laws", ["largest error for the power", *map(str, powers)], rows)
    rows = []
    for name in ("tissue, power 1.1", "tissue, power 2"):
        overrides, _, known = theory.PLANE_WAVES[name]
        line = solve(STEADY / "tissue.yaml", overrides | media.TISSUE_OVER_TIME, CORES).table("line_axis")
        rows.append([name, ", ".join(f"{100 * (line[f'p_{n + 1}'][-1] / known[n] - 1):+.2f}" for n in range(5))])
    publish("tissue", ["case", "errors of harmonics 1 to 5 (%)"], rows)


def curved() -> None:
    def error(x: Array, amplitude: Array, fitted: dict[str, Array]) -> str:
        known, within = np.interp(x, fitted["x"], fitted["p_1"]), x > 0.0399
        return f"{100 * np.abs(amplitude - known)[within].max() / fitted['p_1'][fitted['x'] > 0.04].max():.1f} %"

    rows = []
    for number in (5, 6):
        fitted = solve(CONFIGS / f"itrusst_{number}.yaml", AS_STEADY, CORES).table("line_axis")
        run = solve(SKULL / f"itrusst_{number}.yaml")
        line = run.table("line_axis")
        rows.append([number, error(line["x"], line["p_1"], fitted), run.summary["sweeps"]])
    publish("curved", ["benchmark", "error", "sweeps"], rows)


def plane(run: Run, axis: int, name: str = "p_1") -> tuple[Array, Array, Array]:
    """The lattice points nearest to the plane where this coordinate is 0: their other two in mm, and their values."""
    with h5py.File(run.directory / "statistics.vtkhdf") as file:
        points = file["VTKHDF/Points"][:]
        near = np.abs(points[:, axis]) <= np.abs(points[:, axis]).min() + 1e-9
        first, second = np.delete(1e3 * points[near], axis, axis=1).T
        return first, second, file[f"VTKHDF/PointData/{name}"][:][near]


def real() -> None:
    rows, picture = [], report.figure(2)
    for axes, number in zip(list(picture.axes), (7, 8), strict=True):
        path = str(Path(os.environ["SKULLS"]).resolve() / f"skull_mask_bm{number}_dx_0.5mm.mat")
        for size, degree in [(2.65, 5), (2.65, 6), (2.0, 6)]:
            overrides = {"volumes.skull.file": path, "volumes.inside.file": path}
            run = solve(
                SKULL / f"itrusst_{number}.yaml",
                overrides | {"mesh.box.size": f"{size} mm", "degree.space": degree},
                CORES,
            )
            peak = run.summary["peak"]
            place = ", ".join(f"{1e3 * x:.1f}" for x in peak["position"])
            sizes = f"{1e3 * peak['length_6db']:.1f} × {1e3 * peak['width_6db']:.2f}"
            cost = [run.summary["sweeps"], f"{run.wall:.0f}", f"{run.megabytes / 1e3:.1f}"]
            rows.append([number, f"{size} mm, degree {degree}", f"{peak['pressure'] / 1e3:.1f}", place, sizes, *cost])
        x, y, amplitude = plane(run, 2)
        picture.colorbar(axes.tricontourf(x, y, amplitude / 1e3, 60), label="amplitude (kPa)")
        axes.set(title=f"benchmark {number}", xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
    publish("real", ["benchmark", "cells", "peak (kPa)", "at (mm)", "−6 dB size (mm)", "sweeps", "seconds", "GB"], rows)
    report.save(picture, SCRATCH, "real-skulls")


def tutorial() -> None:
    subprocess.run([sys.executable, stdg.ROOT / "examples/make_head.py", SCRATCH / "head.nii.gz"], check=True)
    run = solve(Path(shutil.copy(SKULL / "ct.yaml", SCRATCH)), ranks=CORES)
    scan = nibabel.nifti1.Nifti1Image.from_filename(SCRATCH / "head.nii.gz").get_fdata()[:, 75].T
    picture = report.figure(2, height=4.6)
    left, right = picture.axes
    extent = (-45.3, 44.7, -0.3, 110.1)
    picture.colorbar(left.imshow(scan, origin="lower", extent=extent, cmap="gray"), label="Hounsfield units")
    x, z, amplitude = plane(run, 1)
    picture.colorbar(right.tricontourf(x, z, amplitude / 1e3, 60), label="amplitude (kPa)", format="%.0f")
    right.contour(scan, [300], origin="lower", extent=extent, colors="white", linewidths=0.7)
    for axes, title in [(left, "the scan"), (right, "the pressure")]:
        axes.set(title=title, xlabel="x (mm)", ylabel="z (mm)", aspect="equal", xlim=(-33, 33), ylim=(10, 104))
    report.save(picture, DOCS, "skull-tutorial")
    peak = run.summary["peak"]
    place = ", ".join(f"{1e3 * x:.1f}" for x in peak["position"])
    row = [
        f"{peak['pressure'] / 1e3:.0f}",
        place,
        f"{run.wall:.0f}",
        f"{run.megabytes / 1e3:.1f}",
        len(run.summary["warnings"]),
    ]
    publish("tutorial", ["peak (kPa)", "at (mm)", "seconds on two cores", "GB", "warnings"], [row])


def blocks(dimension: int, count: int, width: float) -> list[object]:
    """This many regions of different tissues, which tile a cube of `width`."""
    side, rng, regions = round(count ** (1 / dimension)), np.random.default_rng(1), list[object]()
    for index in np.ndindex(*[side] * dimension):
        where = " and ".join(
            f"{i * width / side} <= {x} < {(i + 1) * width / side}" for i, x in zip(index, "xyz", strict=False)
        )
        regions.append(
            {"where": where, "medium": {"sound_speed": rng.uniform(1450, 1600), "density": rng.uniform(950, 1100)}}
        )
    return regions


def cost() -> None:
    def case(dimension: int, is_steady: bool) -> media.Case:
        cells, rest = {2: 100, 3: 20}[dimension], [0.0] * (dimension - 1)
        width = 1.5e-3 * cells
        piston = {"center": [0] + [width / 2] * (dimension - 1), "normal": [1, *rest], "diameter": width / 2}
        marched = {"time": {"end": 8e-6 if dimension == 3 else 20e-6, "step": 0.5e-6}, "solver": {"tolerance": 1e-4}}
        return (
            {"steady": {}, "degree": {"space": 5}} if is_steady else marched | {"degree": {"time": 2, "space": 3}}
        ) | {
            "mesh": {"box": {"lower": [0, *rest], "upper": [width] * dimension, "cells": [cells] * dimension}},
            "medium": {"sound_speed": 1500, "density": 1000},
            "transducers": [{"piston": piston, "pressure": 1e3, "signal": {"frequency": 5e5}}],
            "boundary": {"default": {"type": "absorbing"}},
        }

    wave = "sin(x / 7 mm) * cos(y / 5 mm + {})"
    rows = []
    for dimension in (2, 3):
        ripple, width = wave.format("z / 9 mm" if dimension == 3 else 0), {2: 0.15, 3: 0.03}[dimension]
        variants: dict[str, media.Case] = {
            "c varies": {"medium": {"sound_speed": f"1500 + 60 * {ripple}", "density": 1000}},
            "c and ρ vary": {"medium": {"sound_speed": f"1500 + 60 * {ripple}", "density": f"1000 + 50 * {ripple}"}},
            "1,000 regions": {"regions": blocks(dimension, 1000, width)},
            "10,000 regions": {"regions": blocks(dimension, 10000, width)},
        }
        runs: dict[str, list[str]] = {name: [] for name in variants}
        for is_steady in (False, True):
            turns = [[solve(case(dimension, is_steady) | more) for more in [{}, *variants.values()]] for _ in range(2)]
            water, *others = ((min(run.wall for run in same), same[0].megabytes) for same in zip(*turns, strict=True))
            for name, (seconds, megabytes) in zip(variants, others, strict=True):
                runs[name] += [f"{seconds / water[0]:.2f}", f"{megabytes / water[1]:.2f}"]
        rows += [[f"{dimension}D, {name}", *ratios] for name, ratios in runs.items()]
    publish("cost", ["over water", "march: time", "memory", "steady: time", "memory"], rows)


if __name__ == "__main__":
    SCRATCH.mkdir(parents=True, exist_ok=True)
    for study in report.chosen(__doc__, [tutorial, plates, laws, curved, real, cost]):
        study()
    shutil.rmtree(SCRATCH / "skull")
