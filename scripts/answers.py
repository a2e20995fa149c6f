"""The time and memory to an accurate answer in 3D, beside Devito: the first table of docs/performance.md."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml

import rivals
import stdg
import theory
from stdg import AS_STEADY, CONFIGS, SKULL, STEADY, Array, Run
from timing import SCRATCH, publish, ratio, solve

BURST = stdg.ROOT / "benchmarks/skull_burst.yaml"
ALONG = np.linspace(0.04, 0.09, 11)


@dataclass
class Question:
    name: str
    case: Path
    # Of the ITRUSST comparison.
    benchmark: int
    # Devito's points a wavelength, order and Courant number.
    devito: tuple[float, int, float]
    # Those of a burst, or none for a long tone.
    cycles: int = 0
    turns: int = 1
    overrides: stdg.Overrides = field(default_factory=dict)


IN_WATER = {"regions": None}
QUESTIONS = [
    Question("a long tone in water", STEADY / "bowl_3d.yaml", 1, (4, 16, 0.25), turns=3),
    Question("a long tone through bone", SKULL / "itrusst_5.yaml", 5, (8, 8, 0.42)),
    Question("a burst in water", BURST, 1, (6, 16, 0.18), cycles=3, overrides=IN_WATER),
    Question("a burst through bone", BURST, 5, (12, 6, 0.43), cycles=3),
]


def on_axis(run: Run, question: Question) -> Array:
    """The amplitude of a tone, or the highest |p| of a burst."""
    if question.cycles:
        return np.array([np.abs(run.table("probes")[f"at_{1e3 * x:.0f}.p"]).max() for x in ALONG])
    return np.interp(ALONG, run.table("line_axis")["x"], run.table("line_axis")["p_1"])


def known(question: Question) -> Array:
    """O'Neil's formula, or else an axisymmetric solve on a fine mesh that follows the bone."""
    fitted = CONFIGS / f"itrusst_{question.benchmark}.yaml"
    if not question.cycles:
        if question.benchmark == 1:
            return 60e3 * theory.bowl_axis(ALONG, 3e-3, 64e-3, 64e-3)
        return on_axis(solve(AS_STEADY, fitted), question)
    case = yaml.safe_load(BURST.read_text())
    probes = {name: place[:2] for name, place in case["output"]["probes"].items()}
    burst = {
        "time": case["time"] | {"step": "0.25 us"},
        "solver.tolerance": 1e-5,
        "transducers.0.signal": case["transducers"][0]["signal"],
        "output": case["output"] | {"probes": probes},
    }
    bone = {"regions.0.medium": case["regions"][0]["medium"]} if question.benchmark == 5 else {}
    return on_axis(solve(burst | bone, fitted), question)


def by_devito(question: Question) -> tuple[float, float, Array]:
    """The seconds of its time steps, the gigabytes of its fields, and its values on the axis."""
    words = [sys.executable, rivals.BASELINES / "explicit_3d.py", question.benchmark, *question.devito, question.cycles]
    printed = subprocess.run([str(word) for word in words], capture_output=True, text=True, check=True).stdout
    gigabytes, seconds, values = re.findall(r"([\d.]+) GB, ([\d.]+) s; kPa:(.*)", printed)[0]
    return float(seconds), float(gigabytes), 1e3 * np.array(values.split(), float)


def row(question: Question) -> list[str]:
    exact = known(question)

    def error(values: Array) -> str:
        return f"{100 * np.abs(values - exact).max() / exact.max():.1f} %"

    turns = [(by_devito(question), solve(question.overrides, question.case)) for _ in range(question.turns)]
    (_, gigabytes, theirs), run = turns[-1]
    seconds, our_seconds = np.min([(devito[0], own.wall) for devito, own in turns], axis=0)
    ours = [error(on_axis(run, question)), f"{our_seconds:.0f}", f"{run.megabytes / 1e3:.1f}"]
    points, order, _ = question.devito
    its = [f"{points:g}, {order}", error(theirs), f"{seconds:.0f}", f"{gigabytes:.1f}"]
    return [question.name, *ours, *its, ratio(our_seconds / seconds)]


def answers() -> None:
    rivals.install("devito")
    header = ["case", "our error", "seconds", "GB", "Devito: points, order", "its error", "seconds", "GB"]
    publish("answers", [*header, "our time over its"], [row(question) for question in QUESTIONS])
    shutil.rmtree(SCRATCH / "run")
