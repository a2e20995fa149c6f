"""Measures shocks against known answers, and rewrites the tables and the picture of docs/shocks.md."""

import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

import fields
import report
import shocked
import stdg
import theory
from shocked import WAVELENGTH, Duct
from stdg import STEADY, Array, Run
from timing import SCRATCH

DOCS = stdg.ROOT / "docs"
RANKS = min(2, os.cpu_count() or 1)


def solve(case: dict[str, Any], ranks: int = 1) -> Run:
    path = SCRATCH / "shock.yaml"
    path.write_text(json.dumps(case))
    return stdg.run_afresh(path, SCRATCH / "shock", ranks=ranks)


def publish(name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    report.publish(DOCS / "shocks.md", name, report.table(header, rows))


def percent(errors: Array) -> str:
    return ", ".join(f"{100 * error:+.1f}" for error in errors)


def plane() -> None:
    rows = []
    ducts: list[tuple[Duct, list[float], bool]]
    for is_steady in (True, False):
        slanted = Duct(2e7, 3, cells=6 if is_steady else 20)
        ducts = [(Duct(1e7, 3), [2.5, 3], False), (Duct(2e7, 10), [10], False), (slanted, [3], True)]
        for duct, sigmas, is_slanted in ducts:
            case = duct.steady() if is_steady else duct.march()
            run = solve(case | (duct.slanted_mesh(SCRATCH / "slanted.msh") if is_slanted else {}), RANKS)
            highest = max(shocked.statistic(run, "p_max", -1, 1).max(), -shocked.statistic(run, "p_min", -1, 1).min())
            name = ("steady" if is_steady else "march") + (", slanted cells" if is_slanted else "")
            for sigma in sigmas:
                errors = [percent(part) for part in np.split(duct.errors(run, sigma), [5, 7])]
                excess = percent(np.array([highest / duct.pressure - 1]))

                rows.append([name, f"{duct.pressure / 1e6:.0f}", sigma, *errors, excess, len(run.summary["warnings"])])
    header = [
        "method",
        "MPa",
        "shock distances",
        "harmonics 1 to 5",
        "peaks",
        "heat",
        "largest pressure, over the drive",
    ]
    publish("plane", [*header, "warnings"], rows)


def bowl() -> None:
    def run(pressure: str, harmonics: int) -> Run:
        overrides = {"transducers.0.pressure": pressure, "steady.harmonics": harmonics}
        return stdg.run_afresh(STEADY / "harmonics.yaml", SCRATCH / "shock", overrides)

    def seconds(solved: Run) -> Array:
        return np.array([solved.wall, solved.summary["seconds"]["total"]])

    linear, rows = np.min([seconds(run("2 MPa", 1)) for _ in range(5)], axis=0), []
    for pressure, harmonics in [("2 MPa", 48), ("2 MPa", 96), ("1.5 MPa", 24), ("1.5 MPa", 96)]:
        times = [seconds(run(pressure, harmonics)) for _ in range(4)]
        solved = run(pressure, harmonics)
        ours = shocked.at(solved, 19.5e-3)
        errors = percent(np.delete(ours, 5) / theory.SHOCKED_BOWL - 1) if pressure == "2 MPa" else "–"
        peaks = [f"{peak / 1e6:.1f}" for peak in (ours[5], solved.summary["peak"]["pressure"])]
        best = np.min([*times, seconds(solved)], axis=0)
        cost = [solved.summary["steady"]["rounds"], f"{best[0]:.1f}", *(f"{ratio:.0f}" for ratio in best / linear)]
        rows.append([pressure, harmonics, errors, *peaks, f"{100 * solved.summary['estimated_error']:.1f} %", *cost])
    header = [
        "drive",
        "harmonics",
        "errors of harmonics 1 to 5 and of p− (%)",
        "p+ (MPa)",
        "largest p+",
        "estimated error",
    ]
    publish("bowl", [*header, "passes", "seconds", "over a linear solve", "without the start"], rows)


def hitu() -> None:
    run = stdg.run_afresh(STEADY / "shock.yaml", SCRATCH / "hitu", ranks=RANKS)
    errors = [percent(part) for part in np.split(shocked.at(run, 0.15) / theory.HITU_BOWL - 1, [5])]
    cost = [run.summary["steady"]["rounds"], f"{run.wall:.0f}", f"{run.megabytes / 1e3:.1f}"]
    header = ["errors of harmonics 1 to 5 (%)", "of the peaks", "passes", f"seconds on {RANKS} cores", "GB"]
    publish("hitu", header, [[*errors, *cost]])

    picture, line, probes = report.figure(3, height=2.8), run.table("line_axis"), run.table("probes")
    over_time, along, across = picture.axes
    over_time.plot(1e6 * probes["t"], probes["focus.p"] / 1e6)
    over_time.set(title="at the focus", xlabel="t (µs)", ylabel="p (MPa)")
    for column, label in [("p_max", "p+"), ("p_1", "fundamental"), ("p_min", "p−")]:
        along.plot(1e3 * line["x"], line[column] / 1e6, label=label)
    along.set(title="on the axis", xlabel="x (mm)", ylabel="p (MPa)")
    along.legend(loc="upper left")
    mesh, heating = fields.read(run.directory / "statistics.vtkhdf", "heating", scale=1e3)
    mesh.set_mask((mesh.x[mesh.triangles[:, 0]] < 129) | (mesh.y[mesh.triangles[:, 0]] > 2))
    picture.colorbar(across.tripcolor(mesh, heating / 1e6, shading="gouraud", vmin=0), label="W/cm³")
    across.set(title="heating", xlabel="x (mm)", ylabel="r (mm)", xlim=(130, 162), ylim=(0, 1.5))
    report.save(picture, DOCS, "shock")


def tissue() -> None:
    def compare(name: str, steady: dict[str, Any], marches: dict[int, dict[str, Any]], places: list[float]) -> None:
        def at_places(case: dict[str, Any]) -> list[Array]:
            run = solve(case, RANKS)
            return [shocked.at(run, x) for x in places]

        expected = at_places(steady)
        for cells, march in marches.items():
            for where, theirs, ours in zip(["before", "within", "behind"], expected, at_places(march), strict=True):
                peaks = f"{theirs[5] / 1e6:.1f}, {theirs[6] / 1e6:.1f}"
                rows.append([name, cells, where, peaks, *map(percent, np.split(ours / theirs - 1, [5]))])

    rows: list[list[object]] = []
    plane, beam = shocked.plane_through_tissue, shocked.through_tissue
    compare("plane", plane(True), {20: plane(False)}, [11e-3, 13.5e-3, 17e-3])
    marches = {cells: beam(WAVELENGTH / cells, False) for cells in (16, 56)}
    compare("beam", beam(WAVELENGTH / 12, True), marches, [6.5e-3, 8e-3, 10e-3])
    header = ["wave", "cells", "place", "steady peaks (MPa)", "the march's harmonics 1 to 5 (%)", "its peaks (%)"]
    publish("tissue", header, rows)


if __name__ == "__main__":
    SCRATCH.mkdir(parents=True, exist_ok=True)
    for study in report.chosen(__doc__, [plane, bowl, hitu, tissue]):
        study()
