"""Runs cases with known answers that a seed draws, and compares their errors with the estimates and the warnings.

It rewrites the table and the picture of docs/accuracy.md if it is run without options.
"""

import argparse
import json
import os
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import drawn
import report
import stdg


@dataclass
class Trial:
    seed: int
    kind: str
    error: float
    estimate: float
    warnings: list[str]

    @property
    def is_silently_wrong(self) -> bool:
        return self.error > 0.05 and not self.warnings

    @property
    def is_falsely_warned(self) -> bool:
        return self.error < 0.01 and bool(self.warnings)

    @property
    def is_misjudged(self) -> bool:
        return 1e-3 < self.error < 0.2 and not 1 / 3 < self.estimate / self.error < 3


def trial(seed: int) -> Trial:
    known = drawn.draw(seed)
    with tempfile.TemporaryDirectory() as directory:
        (path := Path(directory) / "case.yaml").write_text(json.dumps(known.case))
        run = stdg.run(path, Path(directory) / "run", timeout=600)
        return Trial(seed, known.kind, known.error(run), run.summary["estimated_error"], run.summary["warnings"])


def trials(seeds: Iterable[int]) -> list[Trial]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(trial, seeds))


def table(done: list[Trial]) -> str:
    wrong, good = [t for t in done if t.error > 0.05], [t for t in done if t.error < 0.01]
    judged = [t for t in done if 1e-3 < t.error < 0.2]
    rows = [
        ["over 5 %", len(wrong), f"{sum(t.is_silently_wrong for t in wrong)} without a warning"],
        ["under 1 %", len(good), f"{sum(t.is_falsely_warned for t in good)} with any warning"],
        ["0.1 to 20 %", len(judged), f"{sum(not t.is_misjudged for t in judged)} estimated within a factor of 3"],
    ]
    return report.table([f"true error, of {len(done)} cases", "cases", "of those"], rows)


def publish(done: list[Trial]) -> None:
    picture = report.figure(1, height=4.6)
    (axes,) = picture.axes
    axes.fill_between([1e-3, 100], [1e-3 / 3, 100 / 3], [3e-3, 300], color="0.9", label="within a factor of 3")
    for is_warned, label in [(False, "no warning"), (True, "warned")]:
        chosen = [t for t in done if bool(t.warnings) == is_warned]
        axes.loglog([100 * t.error for t in chosen], [100 * t.estimate for t in chosen], ".", label=label)
    axes.set(xlabel="true error (%)", ylabel="estimated error (%)", xlim=(1e-3, 110), ylim=(1e-3, 110))
    axes.legend(loc="lower right")
    report.save(picture, stdg.ROOT / "docs", "accuracy-study")
    report.publish(stdg.ROOT / "docs/accuracy.md", "study", table(done))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="that of the first case; the others follow it")
    parser.add_argument("--count", type=int, default=300)
    arguments = parser.parse_args()
    first = 3000 if arguments.seed is None else arguments.seed
    results = trials(range(first, first + arguments.count))
    for result in results:
        if result.is_silently_wrong or result.is_falsely_warned or result.is_misjudged:
            print(result)
    if arguments.seed is None and arguments.count == 300:
        publish(results)
    else:
        print(table(results))
