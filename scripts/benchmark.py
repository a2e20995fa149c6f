"""Times stdg-hpc beside the baselines and beside itself, and rewrites the tables of docs/performance.md."""

from collections import Counter

import h5py
import numpy as np

import answers
import meshes
import pulses
import report
import rivals
import stdg
from stdg import CASES
from timing import SCRATCH, fastest, publish, ratio, side_by_side, solve


def bumps(cells: list[int], degree: int, slabs: int = 24) -> dict[str, object]:
    """Equally hard at any size and in any dimension: h = 1/16, the paper's step, and a bump every eight cells."""
    return stdg.paper_grid(16, slabs) | stdg.tiled_bumps(cells, 1 / 16, 0.5) | stdg.degree(degree) | {"scheme": None}


def degrees() -> None:
    sizes = {(2, 1): 144, (2, 2): 80, (2, 3): 48, (2, 6): 24, (3, 1): 16, (3, 2): 12, (3, 3): 8, (3, 6): 4}
    runs = dict(
        zip(sizes, fastest([bumps([cells] * d, degree) for (d, degree), cells in sizes.items()], 5), strict=True)
    )
    costs = []
    for (d, degree), run in runs.items():
        cost, references = run.nanoseconds_per_unknown, (runs[2, degree], runs[d, 3])
        counts = [f"{run.per_slab(count):.1f}" for count in ("operator_applications", "sweeps")]
        costs.append(
            [d, degree, *counts, f"{cost:.0f}", *(f"{cost / r.nanoseconds_per_unknown:.2f}" for r in references)]
        )
    header = ["dimension", "degree", "applications", "sweeps", "ns an unknown", "over 2D", "over degree 3"]
    publish("degrees", header, costs)


def sizes() -> None:
    shapes = [([side] * 2, 2, 24, 0.37) for side in (32, 104, 328)] + [([16] * 3, 3, 12, 0.37)]
    # Weak enough not to steepen, so that every slab is as hard as the first.
    shapes += [([104] * 2, 2, slabs, 0.02) for slabs in (24, 240)]
    runs, rows = fastest([bumps(*shape[:3]) | {"define.a": shape[3]} for shape in shapes], 2), []
    for (cells, degree, slabs, amplitude), run in zip(shapes, runs, strict=True):
        memory = [f"{run.megabytes:.0f}", f"{run.summary['peak_memory_bytes'] * slabs / run.summary['unknowns']:.0f}"]
        rows.append(
            [" × ".join(map(str, cells)), degree, slabs, amplitude, f"{run.nanoseconds_per_unknown:.0f}", *memory]
        )
    publish(
        "sizes", ["cells", "degree", "slabs", "amplitude", "ns an unknown", "MB", "bytes an unknown of a slab"], rows
    )


def accuracy() -> None:
    case, picture = stdg.ROOT / "configs/paper/known_solution.yaml", report.figure(1, height=3.8)
    axes = picture.axes[0]
    for degree, counts in {
        1: [8, 16, 32, 64],
        2: [4, 8, 16, 32],
        3: [4, 8, 16],
        4: [2, 4, 8, 16],
        6: [2, 4, 8],
    }.items():
        common = stdg.degree(degree) | {"scheme": None, "solver.tolerance": 1e-10}
        runs = fastest([stdg.paper_grid(cells) | common for cells in counts], 2, case)
        seconds = [run.seconds - run.summary["seconds"]["output"] for run in runs]
        axes.loglog(seconds, [run.summary["errors"]["l2"] for run in runs], "o-", label=f"degree {degree}")
    axes.set(xlabel="seconds, without measuring the error", ylabel="L² error")
    axes.legend()
    report.save(picture, stdg.ROOT / "docs", "performance-accuracy")


def mixed() -> None:
    rows = []
    for name, case, common, adaptivity in [
        ("the bump, two refinements", stdg.BUMP, stdg.paper_grid(32), {"steps": 2}),
        ("the bump, tolerance 1e-3", stdg.BUMP, stdg.paper_grid(32), {"tolerance": 1e-3}),
        (
            "the plane pulse, tolerance 1e-4",
            CASES / "plane_pulse.yaml",
            stdg.degree(1) | {"exact": None},
            {"tolerance": 1e-4},
        ),
    ]:
        adaptive, uniformly = common | {"adaptivity": adaptivity}, {} if case == stdg.BUMP else {"adaptivity": None}
        with h5py.File(solve(adaptive | {"output.fields.every": 16}, case).directory / "fields.vtkhdf") as file:
            cells = Counter(
                zip(*(file[f"VTKHDF/CellData/degree_{axis}"][:].tolist() for axis in ("time", "space")), strict=True)
            )
        time, space = max(cells, key=lambda d: cells[d] * (d[0] + 1) * (d[1] + 1) ** 2)
        run, uniform = fastest([adaptive, common | stdg.degree(time, space) | uniformly], 5, case)
        cost = 1e9 * run.seconds / sum(solve["unknowns"] for solve in run.summary["adaptivity"])
        ratios = [ratio(cost / uniform.nanoseconds_per_unknown), f"{run.seconds / uniform.seconds:.2f}"]
        rows.append([name, f"{time}, {space}", f"{cost:.0f}", *ratios])
    publish(
        "mixed",
        ["adaptive run", "degrees of most unknowns", "ns an unknown", "over uniform", "whole run over uniform"],
        rows,
    )


def ranks() -> None:
    rows = []
    for cells, rounds in [(64, 21), (128, 5)]:
        grid = stdg.paper_grid(cells)
        turns = [[solve(grid).seconds, solve(grid, ranks=2).seconds, side_by_side(grid)] for _ in range(rounds)]
        for name, (one, two, both) in {"median": np.median(turns, axis=0), "fastest": np.min(turns, axis=0)}.items():
            times = [f"{one:.2f}", f"{two:.2f}", ratio(one / two), f"{2 * one / both:.2f}"]
            rows.append([f"{cells}²", f"{name} of {rounds}", *times])
    publish("ranks", ["cells", "turn", "seconds on one rank", "on two", "speed-up", "that of two separate runs"], rows)
    rows = []
    for space, time in [(1, 1), (2, 1), (1, 2), (1, 4), (1, 8)]:
        run = solve(stdg.paper_grid(32) | {"solver.time_ranks": time}, ranks=space * time)
        counts = [f"{time * run.per_slab(count):.1f}" for count in ("newton_iterations", "gmres_iterations", "sweeps")]
        rows.append([f"{space} × {time}", *counts, f"{run.seconds:.2f}" if space * time <= 2 else "–"])
    publish("time ranks", ["space × time", "Newton steps", "GMRES iterations", "sweeps", "seconds"], rows, "cluster.md")


def adaptivity() -> None:
    rows = []
    for name, tolerances in [("plane_pulse", [1e-2, 1e-3, 1e-4, 1e-5]), ("oblique_pulse", [1e-2, 1e-4])]:
        case, degree, uniform = CASES / f"{name}.yaml", 0, None
        norm = stdg.exact_norm(case, SCRATCH / "run")
        for tolerance in tolerances:
            while uniform is None or uniform.summary["errors"]["l2"] > tolerance * norm:
                degree += 1
                uniform = solve({"adaptivity": None} | stdg.degree(degree), case)
            run = solve({"adaptivity.tolerance": tolerance}, case)
            ratios = [
                run.summary["errors"]["l2"] / norm / tolerance,
                run.summary["unknowns"] / uniform.summary["unknowns"],
                run.wall / uniform.wall,
            ]
            rows.append([name.replace("_", " "), f"{tolerance:.0e}", degree, *(f"{ratio:.2f}" for ratio in ratios)])
    header = [
        "case",
        "tolerance",
        "lowest uniform degree that meets it",
        "error over tolerance",
        "unknowns over uniform",
        "wall time over uniform",
    ]
    publish("adaptivity", header, rows, "adaptivity.md")


def geometry() -> None:
    quads, rows = {"RecombineAll": 1, "ElementOrder": 2}, []
    disc = meshes.write_disc(SCRATCH / "disc.msh", 0.564, 1 / 32, quads)
    for degree in (1, 2, 3):
        common = stdg.paper_grid(32, 64) | stdg.degree(degree) | {"scheme": None}
        box, curved = fastest([common, common | {"mesh": {"file": str(disc)}}], 5)
        costs = [run.nanoseconds_per_unknown for run in (box, curved)]
        rows.append(
            [
                degree,
                *(f"{cost:.0f}" for cost in costs),
                ratio(costs[1] / costs[0]),
                *(f"{run.per_slab('sweeps'):.1f}" for run in (box, curved)),
            ]
        )
    publish(
        "curved", ["degree", "box: ns an unknown", "disc: ns an unknown", "ratio", "box: sweeps", "disc: sweeps"], rows
    )

    rows = []
    for name, finest in [("even", None), ("a few 20 times smaller", 1 / 320)]:
        mesh = meshes.write_disc(SCRATCH / "graded.msh", 0.564, 1 / 16, quads, finest)
        run = solve(stdg.paper_grid(16) | stdg.degree(2, 3) | {"mesh": {"file": str(mesh)}, "scheme": None})
        rows.append(
            [
                name,
                run.summary["mesh"]["cells"],
                *(f"{run.per_slab(c):.1f}" for c in ("newton_iterations", "gmres_iterations", "sweeps")),
                f"{run.nanoseconds_per_unknown:.0f}",
            ]
        )
    publish("small cells", ["cells", "count", "Newton steps", "GMRES iterations", "sweeps", "ns an unknown"], rows)


def main() -> None:
    own = [degrees, sizes, accuracy, mixed, ranks, adaptivity, geometry]
    studies = report.chosen(
        __doc__, [answers.answers, pulses.pulse, pulses.unreached, rivals.yardstick, rivals.peers, *own]
    )
    SCRATCH.mkdir(parents=True, exist_ok=True)
    simd = solve(stdg.paper_grid(8)).summary["simd"]
    report.publish(stdg.ROOT / "docs/performance.md", "machine", f"The machine: {report.machine()}, with {simd}.")
    for study in studies:
        study()


if __name__ == "__main__":
    main()
