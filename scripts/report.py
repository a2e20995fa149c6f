"""Writes measured tables and pictures into the docs."""

import argparse
import os
import platform
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure


def chosen(description: str | None, studies: Sequence[Callable[[], None]]) -> list[Callable[[], None]]:
    """The studies that the command line names."""
    named, parser = {study.__name__: study for study in studies}, argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(named)}; all by default")
    names = parser.parse_args().studies or list(named)
    if unknown := [name for name in names if name not in named]:
        parser.error(f"there is no study {unknown[0]}; choose from {', '.join(named)}")
    return [named[name] for name in names]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(cell) for cell in line) + " |" for line in lines)


def publish(page: Path, name: str, text: str) -> None:
    """Prints `text`, and puts it between `<!-- name -->` and `<!-- /name -->` in the page, or else at its end."""
    print(f"\n{name}\n{text}", flush=True)
    block, old = f"<!-- {name} -->\n{text}\n<!-- /{name} -->", page.read_text() if page.exists() else ""
    new, found = re.subn(f"<!-- {name} -->.*?<!-- /{name} -->", lambda _: block, old, flags=re.DOTALL)
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(new if found else f"{old}\n{block}\n")


def figure(columns: int, rows: int = 1, height: float = 3.4) -> Figure:
    picture = Figure(figsize=(min(12.0, 4.8 * columns), height * rows), layout="constrained")
    picture.subplots(rows, columns)
    return picture


def save(picture: Figure, directory: Path, name: str) -> None:
    (directory / "images").mkdir(parents=True, exist_ok=True)
    picture.savefig(directory / "images" / f"{name}.png", dpi=90)


def machine() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{found.group(1) if found else platform.machine()}, {os.cpu_count()} cores"
