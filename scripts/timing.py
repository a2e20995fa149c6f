"""Runs for the benchmarks. A shared machine slows down for seconds at a time, so rivals take turns and each counts
with its fastest run."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import report
import stdg
from stdg import Run

SCRATCH = stdg.TARGET / "benchmark"


def solve(overrides: stdg.Overrides, case: Path = stdg.BUMP, ranks: int = 1) -> Run:
    """Its files last until the next run, and its summary for good."""
    run = stdg.run_afresh(case, SCRATCH / "run", overrides, ranks)
    assert run.summary["status"] == "done"
    return run


def fastest(rivals: Sequence[stdg.Overrides], rounds: int = 3, case: Path = stdg.BUMP) -> list[Run]:
    runs = [[solve(overrides, case) for overrides in rivals] for _ in range(rounds)]
    return [min(own, key=lambda run: run.seconds) for own in zip(*runs, strict=True)]


def side_by_side(overrides: stdg.Overrides) -> float:
    """The seconds of the slower of two separate runs at once: what two cores give without any messages."""
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda name: stdg.run_afresh(stdg.BUMP, SCRATCH / name, overrides), ["left", "right"])
        return max(run.seconds for run in runs)


def publish(name: str, header: Sequence[str], rows: Sequence[Sequence[object]], page: str = "performance.md") -> None:
    report.publish(stdg.ROOT / "docs" / page, name, report.table(header, rows))


def ratio(value: float) -> str:
    return f"**{value:.2f}**" if value < 10 else f"**{value:.0f}**"
