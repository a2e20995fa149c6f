"""Scaling of the bump and of a steady solve over a list of rank counts: writes tables and a plot."""

import argparse
import math
import os
from pathlib import Path

import numpy as np

import report
import stdg
from stdg import Run

# The model's network, which is assumed and not measured.
LATENCY = 2e-6
BANDWIDTH = 1e10
MODEL_RANKS = [256, 4096, 100_000]


def solve(study: str, ranks: int, cells: int, slabs: int, scratch: Path) -> Run:
    """Strong scaling keeps cells × cells in all; weak scaling keeps about that many on each rank."""
    side = round(cells * math.sqrt(ranks))
    weak = stdg.tiled_bumps([side, side], 1 / cells, 1) if study == "weak" else {}
    return stdg.run_afresh(stdg.BUMP, scratch / f"{study} {ranks}", stdg.paper_grid(cells, slabs) | weak, ranks)


def measured_table(study: str, runs: dict[int, Run], cores: int) -> str:
    first, rows = next(iter(runs.values())), []
    for ranks, run in runs.items():
        summary, most, slabs = run.summary, run.summary["most_per_rank"], run.summary["slabs"]
        efficiency = first.nanoseconds_per_unknown * first.summary["ranks"] / (run.nanoseconds_per_unknown * ranks)
        timed = [f"{run.seconds:.2f}", f"{efficiency:.2f}"] if ranks <= cores else ["–", "–"]
        counts = [f"{run.per_slab(name):.1f}" for name in ("gmres_iterations", "operator_applications", "sweeps")]
        traffic = [
            f"{most['messages'] / slabs:.0f}",
            f"{most['bytes'] / slabs / 1e3:.0f}",
            f"{most['memory_bytes'] / 1e6:.0f}",
        ]
        rows.append([ranks, summary["mesh"]["cells"], *timed, *counts, most["neighbors"], *traffic])
        if study == "strong":
            ours, theirs = run.table("functionals")["E"], first.table("functionals")["E"]
            rows[-1].append(f"{np.abs(ours - theirs).max() / theirs.max():.0e}")
    header = [
        "ranks",
        "cells",
        "seconds",
        "efficiency",
        "GMRES iterations",
        "applications",
        "sweeps",
        "neighbors",
        "messages",
        "kB sent",
        "MB held",
    ]
    return report.table(header + ["E against the first row"] * (study == "strong"), rows)


def modelled_efficiency(runs: dict[int, Run], ranks: int, cells_per_rank: float) -> float:
    """Computing time from the first run; iterations, messages and bytes as counted in the last."""
    first, last = runs[min(runs)], runs[max(runs)]
    most, slabs = last.summary["most_per_rank"], last.summary["slabs"]
    ideal = first.seconds * min(runs) / first.summary["slabs"] / first.summary["mesh"]["cells"] * cells_per_rank
    border = math.sqrt(cells_per_rank * max(runs) / last.summary["mesh"]["cells"])
    # PETSc adds a reduction for each solve and two for each iteration.
    reductions = (
        most["collectives"] / slabs + last.per_slab("newton_iterations") + 2 * last.per_slab("gmres_iterations")
    )
    waiting = (
        LATENCY * (most["messages"] / slabs + 2 * math.log2(ranks) * reductions)
        + most["bytes"] / slabs * border / BANDWIDTH
    )
    return float(ideal / (ideal * last.passes / first.passes + waiting))


def steady_efficiency(runs: dict[int, Run], ranks: int, cells_per_rank: float) -> float:
    """Computing time from the first run; messages, bytes and the idle share of a sweep as counted in the last."""
    first, last = runs[min(runs)].summary, runs[max(runs)].summary
    most, sweeps = last["most_per_rank"], last["sweeps"]
    computing = first["seconds"]["sweeps"] + first["seconds"]["gmres"]
    ideal = computing * min(runs) / first["sweeps"] / first["mesh"]["cells"] * cells_per_rank
    border = (cells_per_rank * max(runs) / last["mesh"]["cells"]) ** (2 / 3)
    # PETSc adds two reductions for each iteration.
    reductions = most["collectives"] + 2 * last["gmres_iterations"]
    waiting = LATENCY * (most["messages"] + 2 * math.log2(ranks) * reductions) + most["bytes"] * border / BANDWIDTH
    return float(ideal / (ideal / last["steady"]["occupancy"] * sweeps / first["sweeps"] + waiting / first["sweeps"]))


def steady(page: Path, counts: list[int], cores: int, cells: int, scratch: Path) -> None:
    """The 3D bowl with this many cells along its beam, at the frequency that they carry."""
    scale = cells / 51
    overrides = {
        "mesh.box.size": f"{2.65 / scale} mm",
        "transducers.0.signal.frequency": f"{500 * scale} kHz",
        "output.statistics.harmonics": 0,
    }
    runs, rows = {}, []
    for ranks in counts:
        run = runs[ranks] = stdg.run_afresh(stdg.STEADY / "bowl_3d.yaml", scratch / "steady", overrides, ranks)
        summary, most = run.summary, run.summary["most_per_rank"]
        timed = f"{run.seconds:.2f}" if ranks <= cores else "–"
        traffic = [f"{most['messages'] / summary['sweeps']:.0f}", f"{most['bytes'] / summary['sweeps'] / 1e3:.0f}"]
        peak = f"{summary['peak']['pressure'] / runs[counts[0]].summary['peak']['pressure'] - 1:.0e}"
        busy = f"{100 * summary['steady']['occupancy']:.0f} %"
        rows.append([ranks, summary["mesh"]["cells"] // ranks, timed, summary["sweeps"], busy, *traffic, peak])
    header = ["ranks", "cells a rank", "seconds", "sweeps", "busy", "messages", "kB sent", "peak against the first row"]
    report.publish(page, "steady", report.table(header, rows))
    rows = [[load, *(f"{steady_efficiency(runs, n, load):.2f}" for n in MODEL_RANKS)] for load in (200, 2000, 20000)]
    header = ["cells a rank", *(f"modelled efficiency on {n} ranks" for n in MODEL_RANKS)]
    report.publish(page, "steady model", report.table(header, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=["strong", "weak", "steady"], action="append", help="all by default")
    parser.add_argument("--ranks", type=int, nargs="+", help="the rank counts")
    parser.add_argument("--up-to", type=int, default=os.cpu_count(), help="or else 1, 2, 4, … up to this")
    parser.add_argument("--cells", type=int, default=128, help="a side, for strong scaling")
    parser.add_argument("--cells-per-rank", type=int, default=16, help="a side, for weak scaling")
    parser.add_argument("--steady-cells", type=int, default=51, help="along the beam of the steady solve")
    parser.add_argument("--slabs", type=int, default=16)
    parser.add_argument("--rounds", type=int, default=1, help="of the timed runs, of which the fastest counts")
    parser.add_argument("--output", type=Path, default=stdg.ROOT / "docs", help="where scaling.md and images/ go")
    arguments = parser.parse_args()
    counts = sorted(arguments.ranks or [2**i for i in range(arguments.up_to.bit_length())])
    cores, page = int(os.environ.get("SLURM_NTASKS", os.cpu_count() or 1)), arguments.output / "scaling.md"
    real = [ranks for ranks in counts if ranks <= cores]
    scratch = stdg.TARGET / "scaling" if arguments.output == stdg.ROOT / "docs" else arguments.output / "runs"

    studies = arguments.study or ["strong", "weak", "steady"]
    if "steady" in studies:
        steady(page, counts, cores, arguments.steady_cells, scratch)
    if studies == ["steady"]:
        return

    picture = report.figure(3, height=3.6)
    timed, counted, model = picture.axes
    for study in (study for study in studies if study != "steady"):
        cells = arguments.cells if study == "strong" else arguments.cells_per_rank
        runs: dict[int, Run] = {}
        # Runs that are timed take turns, and count with their fastest.
        for turn, ranks in enumerate(counts + real * (arguments.rounds - 1)):
            run = solve(study, ranks, cells, arguments.slabs, scratch / str(turn))
            runs[ranks] = min(runs.get(ranks, run), run, key=lambda run: run.seconds)
        report.publish(page, study, measured_table(study, runs, cores))
        timed.plot(
            real,
            [runs[counts[0]].nanoseconds_per_unknown / runs[n].nanoseconds_per_unknown for n in real],
            "o-",
            label=study,
        )
        counted.semilogx(
            counts,
            [runs[n].passes for n in counts],
            "o-",
            label=study,
        )
        if study == "strong":
            loads = [256, 1024, 16384]
            rows = [[load, *(f"{modelled_efficiency(runs, n, load):.2f}" for n in MODEL_RANKS)] for load in loads]
            report.publish(
                page,
                "model",
                report.table(["cells a rank", *(f"modelled efficiency on {n} ranks" for n in MODEL_RANKS)], rows),
            )
            many = np.geomspace(16, 1e5, 30)
            for load in loads:
                model.semilogx(
                    many, [modelled_efficiency(runs, int(n), load) for n in many], "--", label=f"{load} cells a rank"
                )
            model.legend()
    timed.set(title="measured", xlabel="ranks", ylabel="speed-up in unknowns a second", xticks=real)
    counted.set(
        title="counted", xlabel="ranks", ylabel="applications and sweeps a slab", ylim=(0, 1.3 * counted.get_ylim()[1])
    )
    model.set(title="a model, not a measurement", xlabel="ranks", ylabel="efficiency", ylim=(0, 1))
    timed.legend()
    report.save(picture, arguments.output, "scaling")


if __name__ == "__main__":
    main()
