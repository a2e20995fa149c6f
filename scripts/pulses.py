"""What a pulse in 3D costs for each unknown, and what changes that."""

import os
import re
import subprocess
from unittest import mock

import rivals
import stdg
from stdg import Run
from timing import publish, ratio, solve

PULSE = stdg.ROOT / "benchmarks/pulse.yaml"
PLAIN = "linear and lossless"
TISSUE = {"medium.attenuation": {"value": "0.5 dB/cm", "at": "1 MHz", "power": 1.1}}
NONLINEAR = {"medium.b_over_a": 5}
EARLY = {"time.end": "10 us"}
KINDS: dict[str, stdg.Overrides] = {
    PLAIN: {},
    "with power-law loss": TISSUE,
    "nonlinear, 0.2 MPa": NONLINEAR,
    "nonlinear, 1 MPa": NONLINEAR | {"transducers.0.pressure": "1 MPa"},
    "to a tolerance of 1e-8": {"solver.tolerance": 1e-8},
}
# The first three also run with AVX2 alone.
WITH_AVX2 = list(KINDS)[:3]


def yardstick_nanoseconds(program: object) -> float:
    done = subprocess.run([str(program), "32", "0.2", "1e-8", "8"], capture_output=True, text=True, check=True)
    unknowns, seconds = re.findall(r"([\d.e+]+) unknowns in ([\d.]+) s", done.stderr)[0]
    return 1e9 * float(seconds) / float(unknowns)


def with_avx2(overrides: stdg.Overrides) -> Run:
    with mock.patch.dict(os.environ, STDG_SIMD="avx2"):
        return solve(overrides, PULSE)


def pulse() -> None:
    program = rivals.compile_c(rivals.BASELINES / "yardstick.c", "-DP=3", "-DQ=3")
    yardsticks: list[float] = []
    runs: dict[str, list[Run]] = {name: [] for name in KINDS}
    narrow: dict[str, list[float]] = {name: [] for name in WITH_AVX2}
    for turn in range(3):
        yardsticks.append(yardstick_nanoseconds(program))
        for name in KINDS if turn == 0 else WITH_AVX2:
            runs[name].append(solve(KINDS[name], PULSE))
            if name in WITH_AVX2 and turn < 2:
                narrow[name].append(with_avx2(KINDS[name]).seconds)
    best = {name: min(own, key=lambda run: run.seconds) for name, own in runs.items()}
    rows = []
    for name, run in best.items():
        cost = run.nanoseconds_per_unknown
        memory = run.summary["peak_memory_bytes"] * run.summary["slabs"] / run.summary["unknowns"]
        ratios = [ratio(cost / min(yardsticks)), f"{run.seconds / best[PLAIN].seconds:.2f}"]
        slower = f"{min(narrow[name]) / run.seconds:.2f}" if name in narrow else "–"
        rows.append([name, f"{cost:.1f}", *ratios, slower, f"{memory:.0f}"])
    header = ["pulse", "ns an unknown", "over the yardstick", "over the first row", "with AVX2 over AVX-512"]
    publish("pulse", [*header, "bytes an unknown of a slab"], rows)


def unreached() -> None:
    rows = []
    for times in (1, 2, 8):
        longer = {"mesh.box.upper.0": f"{42.4 * times:.1f} mm", "mesh.box.cells.0": 16 * times}
        run = min((solve(EARLY | longer, PULSE) for _ in range(3)), key=lambda run: run.wall)
        rows.append([f"{16 * times} × 16 × 16", f"{run.seconds:.2f}", f"{run.wall:.2f}", f"{run.megabytes:.0f}"])
    publish("unreached", ["cells", "seconds of solving", "of the whole command", "MB"], rows)
