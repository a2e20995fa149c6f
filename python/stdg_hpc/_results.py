"""The files of a run, as arrays."""

import csv
import gzip
import html
import json
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._command import call
from ._errors import InputError

Array = NDArray[np.float64]
Table = dict[str, Array]
NIFTI_HEADER = 352


def read_table(path: Path) -> Table:
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    columns = np.array(rows, dtype=float).reshape(-1, len(header)).T
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    names = [name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name for name in header]
    return dict(zip(names, columns, strict=True))


class Grid(Mapping[str, NDArray[np.float32]]):
    """The maps of `output.grid` by name, each indexed [i, j, k] like its NIfTI file, or [i, j] for a plane."""

    def __init__(self, paths: dict[str, Path]) -> None:
        self._paths = paths

    def _read(self, name: str, count: int = -1) -> bytes:
        if name not in self._paths:
            known = (
                f"it has {', '.join(self)}" if self else "add `output.grid` to the case, as in {'spacing': '0.5 mm'}"
            )
            raise KeyError(f"the run has no map {name!r}; {known}")
        with gzip.open(self._paths[name]) as file:
            return file.read(count)

    @cached_property
    def _header(self) -> bytes:
        return self._read(next(iter(self), "p_max"), NIFTI_HEADER)

    @property
    def shape(self) -> tuple[int, ...]:
        shape = tuple(np.frombuffer(self._header, "<i2", 3, 42).tolist())
        return shape[:2] if shape[2] == 1 else shape

    @property
    def affine(self) -> Array:
        """From (i, j, k, 1) to the centre of that voxel in metres."""
        return np.vstack([np.frombuffer(self._header, "<f4", 12, 280).astype(float).reshape(3, 4) / 1e3, [0, 0, 0, 1]])

    @property
    def axes(self) -> list[Array]:
        """The x, y and z of the voxels in metres, unless the grid is oblique."""
        affine = self.affine
        if np.abs(affine[:3, :3] - np.diag(affine.diagonal()[:3])).max() > 1e-6 * np.abs(affine[:3, :3]).max():
            raise ValueError("the grid does not follow the axes; use `affine`")
        return [affine[k, 3] + affine[k, k] * np.arange(count) for k, count in enumerate(self.shape)]

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        return np.frombuffer(bytearray(self._read(name)), "<f4", offset=NIFTI_HEADER).reshape(self.shape, order="F")

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"Grid({', '.join(self)})"


class Result:
    """A run's directory. Tables are dictionaries of columns, and are empty if the run has not written them."""

    def __init__(self, directory: Path, summary: dict[str, Any]) -> None:
        self.directory = directory
        self.summary = summary

    def _named(self, start: str, end: str) -> dict[str, Path]:
        files = (file for file in self.summary["files"] if file.startswith(start) and file.endswith(end))
        return {file.removeprefix(start).removesuffix(end): self.directory / file for file in files}

    def _table(self, name: str) -> Table:
        return read_table(self.directory / name) if name in self.summary["files"] else {}

    @cached_property
    def probes(self) -> Table:
        """`t`, and `NAME.p`, `NAME.vx`, … for each probe."""
        return self._table("probes.csv")

    @cached_property
    def lines(self) -> dict[str, Table]:
        """For each line, its coordinates and `p_max`, `p_min`, `p_rms`, `p_1`, `phase_1`, …"""
        return {name: read_table(path) for name, path in self._named("line_", ".csv").items()}

    @cached_property
    def grid(self) -> Grid:
        return Grid(self._named("grid_", ".nii.gz"))

    @cached_property
    def heat(self) -> Table:
        """`t`, `temperature_max`, and `NAME.temperature` and `NAME.dose` for each probe."""
        return self._table("heat.csv")

    @cached_property
    def elements(self) -> Table:
        """`t`, and `0.p`, `1.p`, … for each element."""
        return self._table("elements.csv")

    @cached_property
    def delays(self) -> Table:
        """What `correct` has found, with a row for each element."""
        return self._table("delays.csv")

    def page(self) -> Path:
        """Draws the results on one HTML page, unless that is done, and returns its path."""
        if not (self.directory / "plots.html").exists():
            call(["plot", self.directory])
        return self.directory / "plots.html"

    def _repr_html_(self) -> str:
        page = html.escape(self.page().read_text(encoding="utf-8"))
        return f'<iframe srcdoc="{page}" style="width:100%;height:800px;border:0"></iframe>'

    def __repr__(self) -> str:
        return f"Result({str(self.directory)!r}, status={self.summary['status']!r})"


def load(directory: str | os.PathLike[str]) -> Result:
    """The results that a run has left in `directory`."""
    path = Path(directory).absolute()
    try:
        return Result(path, json.loads((path / "summary.json").read_text(encoding="utf-8")))
    except (OSError, ValueError) as cause:
        raise InputError(
            f"cannot read {path / 'summary.json'}: {cause}; is this the directory of a finished run?"
        ) from None
