"""Cases with shocks, for the tests and for shocks.py."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import meshes
import stdg
import theory
from stdg import Array, Run

WATER = {"sound_speed": 1500, "density": 1000, "b_over_a": 5}
WAVELENGTH = 1.5e-3
TISSUE = {
    "sound_speed": 1600,
    "density": 1200,
    "b_over_a": 7,
    "attenuation": {"value": "0.5 dB/cm", "at": "1 MHz", "power": 1.1},
}
COLUMNS = ["p_1", "p_2", "p_3", "p_4", "p_5", "p_max", "p_min"]


def at(run: Run, x: float) -> Array:
    """Harmonics 1 to 5 and both peaks at one point of the line `axis`."""
    line = run.table("line_axis")
    return np.array([line[column][np.abs(line["x"] - x).argmin()] for column in COLUMNS])


def statistic(run: Run, name: str, start: float, end: float) -> Array:
    """Its values between two places along x."""
    with h5py.File(run.directory / "statistics.vtkhdf") as file:
        x = file["VTKHDF/Points"][:, 0]
        return np.array(file[f"VTKHDF/PointData/{name}"][:][(x > start) & (x < end)])


@dataclass(frozen=True)
class Duct:
    """A lossless plane wave of 1 MHz, followed for some shock `distances` on `cells` in each wavelength."""

    pressure: float
    distances: float
    cells: int = 20

    @property
    def shock_distance(self) -> float:
        return 1000 * 1500**3 / (3.5 * 2e6 * np.pi * self.pressure)

    @property
    def size(self) -> float:
        return WAVELENGTH / self.cells

    @property
    def count(self) -> int:
        return int(self.distances * self.shock_distance / self.size) + 12

    def steady(self, harmonics: int = 32) -> dict[str, Any]:
        drive = {"type": "pressure", "p": f"{self.pressure} * sin(2*pi * 1 MHz * t)"}
        ends = {"from": [0, self.size / 2], "to": [self.distances * self.shock_distance, self.size / 2]}
        return {
            "mesh": {"box": {"lower": [0, 0], "upper": [self.count * self.size, self.size], "cells": [self.count, 1]}},
            "steady": {"frequency": 1e6, "harmonics": harmonics, "beam": [1, 0]},
            "degree": {"space": 4},
            "medium": WATER,
            "boundary": {"default": {"type": "wall"}, "x_min": drive, "x_max": {"type": "absorbing"}},
            "solver": {"tolerance": 1e-4},
            "output": {"lines": {"axis": ends | {"points": round(2 * self.distances) + 1}}},
        }

    def march(self) -> dict[str, Any]:
        """With twice as many slabs as cells for each cycle."""
        case, periods = self.steady(), int(self.count / self.cells) + 3
        del case["steady"]
        case["output"]["statistics"] = {"from": (periods - 1) * 1e-6, "frequency": 1e6, "harmonics": 5}
        return case | {"time": {"end": periods * 1e-6, "steps": 2 * self.cells * periods}} | stdg.degree(3, 4)

    def slanted_mesh(self, path: Path) -> dict[str, Any]:
        """Two rows of cells whose faces meet the front at 30°, but at the ends of the duct."""

        def place(unit: Array) -> Array:
            # At a round width some harmonic would resonate between the walls.
            along, across = unit[:, 0] * self.count, 1.83 * unit[:, 1]
            slant = np.tan(np.pi / 6) * np.minimum(1, np.minimum(along, self.count - along) / 5)
            return self.size * np.column_stack([along + slant * (across - 1), across])

        return {"mesh": {"file": str(meshes.write_grid(path, [self.count, 2], place))}}

    def errors(self, run: Run, sigma: float) -> Array:
        """Those of `theory.weak_shock`'s numbers."""
        x = sigma * self.shock_distance
        heat = statistic(run, "heating", x - 2 * self.size, x + 2 * self.size).mean()
        ours = [*at(run, x) / self.pressure, heat * 1.5e6 * self.shock_distance / self.pressure**2]
        return np.array(ours / theory.weak_shock(sigma) - 1)


def plane_through_tissue(is_steady: bool) -> dict[str, Any]:
    """A sawtooth meets a layer of tissue, from 12 to 15 mm."""
    duct = Duct(2.5e7, 3)
    case = duct.steady() if is_steady else duct.march()
    if not is_steady:
        # The echoes within the layer need some periods to settle.
        case["time"] = {"end": "22 us", "steps": 22 * 2 * duct.cells}
        case["output"]["statistics"]["from"] = "21 us"
    case["boundary"]["x_min"] = {"type": "absorbing"}
    piston = {"center": [0, duct.size / 2], "normal": [1, 0], "diameter": duct.size}
    case["transducers"] = [
        {"piston": piston, "pressure": duct.pressure, "signal": {"frequency": 1e6, "ramp_cycles": 1}}
    ]
    case["output"]["lines"]["axis"] = {"from": ["9 mm", 0], "to": ["18 mm", 0], "points": 19}
    return case | {"regions": [{"where": "x > 12 mm and x < 15 mm", "medium": TISSUE}]}


def widening(start: float, end: float, first: float, growth: float) -> list[float]:
    """The edges of cells that grow from `start` to `end`, up to a seventh of a wavelength. Both ends are left out."""
    sizes = [first]
    while sum(sizes) < abs(end - start):
        sizes.append(min(sizes[-1] * growth, WAVELENGTH / 7))
    return sorted(start + (end - start) * np.cumsum(sizes[:-1]) / sum(sizes))


def through_tissue(size: float, is_steady: bool) -> dict[str, Any]:
    """A small bowl whose beam has a shock before it meets a layer of tissue, from 7 to 9 mm.

    A march has cells of this `size` only along the shock's way on the axis.
    """
    bowl = {"apex": [0, 0], "focus": ["12 mm", 0], "diameter": "6 mm"}
    line = {"from": ["5 mm", 0], "to": ["10 mm", 0], "points": 51}
    start, end, radius = -3.2e-3, 14.5e-3, 7.5e-3
    box = {"edges": [[start, 7e-3, 9e-3, end], [0, radius]], "size": [size, 2 * size]}
    case: dict[str, Any] = {
        "mesh": {"box": box, "axisymmetric": True},
        "medium": WATER,
        "regions": [{"where": "x > 7 mm and x < 9 mm", "medium": TISSUE}],
        "transducers": [{"bowl": bowl, "pressure": "10 MPa", "signal": {"frequency": 1e6, "ramp_cycles": 1}}],
        "boundary": {"default": {"type": "absorbing", "layer": "3 mm"}},
        "output": {"lines": {"axis": line}},
    }
    if is_steady:
        return case | {"steady": {"harmonics": 64}, "degree": {"space": 4}}
    fine = [np.linspace(a, b, round((b - a) / size), endpoint=False) for a, b in pairwise([4e-3, 7e-3, 9e-3, 10.5e-3])]
    along = [start, *widening(4e-3, start, size, 1.03), *np.concatenate(fine), 10.5e-3]
    along += [*widening(10.5e-3, end, size, 1.1), end]
    case["mesh"]["box"] = {"edges": [along, [0, *widening(0, radius, WAVELENGTH / 16, 1.04), radius]]}
    case["solver"] = {"tolerance": 1e-5}
    case["output"]["statistics"] = {"from": "11 us", "frequency": 1e6, "harmonics": 5}
    return case | {"time": {"end": "12 us", "steps": 12 * round(2 * WAVELENGTH / size)}} | stdg.degree(3, 4)
