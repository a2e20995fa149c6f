"""Draws cases with known answers at random: plane waves through layers, pistons and bowls, and Fubini's wave."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from stdg import Array, Run

Complex = NDArray[np.complex128]
PRESSURE, DENSITY = 1e5, 1000.0


@dataclass
class Drawn:
    kind: str
    case: dict[str, Any]
    # The largest error of the amplitudes on the case's lines, over their peak.
    error: Callable[[Run], float]


@dataclass
class Setting:
    """What all kinds have in common."""

    rng: Generator
    frequency: float
    speed: float
    loss: float
    is_steady: bool
    degree: int
    cell: float
    axis: int = 0
    sign: int = 1

    @classmethod
    def draw(cls, rng: Generator) -> "Setting":
        frequency, speed, degree = 10 ** rng.uniform(5.3, 6.3), rng.uniform(1450, 1600), int(rng.integers(2, 7))
        points = np.exp(rng.uniform(np.log(5), np.log(20)))
        loss = float(rng.choice([0, 0, rng.uniform(0.002, 0.03)])) * frequency / speed
        cell = speed / frequency * (degree + 1) / points
        return cls(rng, frequency, speed, loss, bool(rng.random() < 0.6), degree, cell)

    @property
    def wavelength(self) -> float:
        return self.speed / self.frequency

    @property
    def wavenumber(self) -> complex:
        return 2 * np.pi / self.wavelength - 1j * self.loss

    def turn(self, dimension: int) -> None:
        self.axis, self.sign = int(self.rng.integers(dimension)), int(self.rng.choice([-1, 1]))

    def turned(self, vector: list[float]) -> list[float]:
        """From coordinates whose first runs along the beam."""
        return [float(x) for x in np.roll([self.sign * vector[0], *vector[1:]], self.axis)]

    def side(self, is_far: bool) -> str:
        return f"{'xyz'[self.axis]}_{'max' if is_far == (self.sign > 0) else 'min'}"

    def box(self, lower: list[float], upper: list[float]) -> dict[str, Any]:
        ends = np.sort([self.turned(lower), self.turned(upper)], axis=0)
        return {"box": {"lower": ends[0].tolist(), "upper": ends[1].tolist(), "size": self.cell}}

    def medium(self, speed: float, density: float, loss: float) -> dict[str, Any]:
        law = {"value": f"{loss} Np/m", "at": self.frequency, "power": float(self.rng.choice([1, 1.3, 2]))}
        return {"sound_speed": speed, "density": density} | ({"attenuation": law} if loss else {})

    def case(self, path: float, lines: dict[str, Any], harmonics: int = 1) -> dict[str, Any]:
        """The method and the output, for a wave that has settled once it has come along `path`."""
        case: dict[str, Any] = {"medium": self.medium(self.speed, DENSITY, self.loss), "output": {"lines": lines}}
        if self.is_steady:
            return case | {
                "steady": {"harmonics": harmonics, "frequency": self.frequency},
                "degree": {"space": self.degree},
            }
        degree, points = int(self.rng.integers(2, 5)), np.exp(self.rng.uniform(np.log(7), np.log(40)))
        periods = np.ceil(path / self.wavelength) + 5
        case["output"]["statistics"] = {"from": (periods - 1) / self.frequency, "frequency": self.frequency}
        case["output"]["statistics"]["harmonics"] = min(harmonics, 3)
        return case | {
            "time": {"end": periods / self.frequency, "steps": int(periods * points / (degree + 1))},
            "degree": {"time": degree, "space": self.degree},
            "solver": {"tolerance": 1e-4},
        }

    def duct(self, length: float, pressure: float, harmonics: int, path: float) -> dict[str, Any]:
        """A plane wave, from a piston or from a side's data."""
        dimension = int(self.rng.choice([2, 2, 3]))
        self.turn(dimension)
        rest = [0.0] * (dimension - 1)
        line = {"from": self.turned([self.cell, *rest]), "to": self.turned([0.999 * length, *rest]), "points": 200}
        case = self.case(path, {"axis": line}, harmonics)
        case["mesh"] = self.box([0.0, *rest], [length] + [self.cell] * (dimension - 1))
        case["boundary"] = {"default": {"type": "wall"}, self.side(True): {"type": "absorbing"}}
        if self.rng.random() < 0.5:
            place: dict[str, object] = {
                "center": self.turned([0.0] + [self.cell / 2] * (dimension - 1)),
                "normal": self.turned([1.0, *rest]),
            }
            shape: dict[str, object] = {"piston": place | {"diameter": self.cell}}
            shape = shape if dimension == 2 else {"rectangle": place | {"size": [self.cell] * 2}}
            case["transducers"] = [shape | {"pressure": pressure, "signal": {"frequency": self.frequency}}]
            case["boundary"][self.side(False)] = {"type": str(self.rng.choice(["absorbing", "dirichlet"]))}
        else:
            cycle = f"t * {self.frequency}"
            wave = f"sin(2*pi * {cycle})" + ("" if self.is_steady else f" * sin(pi/2 * min({cycle} / 3, 1))^2")
            velocity = self.turned([pressure / (DENSITY * self.speed), *rest])
            data = {"p": f"{pressure} * {wave}", "v": [f"{v} * {wave}" for v in velocity]}
            case["boundary"][self.side(False)] = {"type": "dirichlet"} | data
        return case

    def along(self, line: dict[str, Array]) -> Array:
        return self.sign * line["xyz"[self.axis]]


def layers(setting: Setting) -> Drawn:
    rng, omega = setting.rng, 2 * np.pi * setting.frequency
    cells = int(np.ceil(rng.uniform(6, 30) * setting.wavelength / setting.cell))
    length = cells * setting.cell
    edges = np.sort(rng.uniform(0.2, 0.2 + 3 * setting.wavelength / length, 2)) * length
    if rng.random() < 0.5:
        edges = (np.ceil(edges / setting.cell) + [0, 1]) * setting.cell
    speed, density = [(1620.0, 1090.0), (1440.0, 920.0), (2300.0, 1700.0), (2800.0, 1850.0)][rng.integers(4)]
    loss = rng.uniform(0, 0.1) * setting.frequency / speed
    case = setting.duct(length, PRESSURE, 1, 1.2 * length + 8 * np.ptp(edges))
    where = f"{edges[0]} < {setting.sign} * {'xyz'[setting.axis]} < {edges[1]}"
    case["regions"] = [{"where": where, "medium": setting.medium(speed, density, loss)}]

    def error(run: Run) -> float:
        line = run.table("line_axis")
        x, outer, inner = setting.along(line), setting.wavenumber, omega / speed - 1j * loss
        ratio = density / inner / (DENSITY / outer)

        def back(state: tuple[Any, Any], k: complex, impedance: complex, distance: Any) -> tuple[Any, Any]:
            cos, sin = np.cos(k * distance), 1j * np.sin(k * distance)
            return cos * state[0] + impedance * sin * state[1], sin * state[0] / impedance + cos * state[1]

        front = back((1, 1), inner, ratio, np.ptp(edges))
        pieces = [back(front, outer, 1, edges[0] - x)[0], back((1, 1), inner, ratio, edges[1] - x)[0]]
        known = np.select([x < edges[0], x < edges[1]], pieces, np.exp(-1j * outer * (x - edges[1])))
        known = np.abs(known * 2 * PRESSURE / sum(back(front, outer, 1, edges[0])))
        return float(np.abs(line["p_1"] - known).max() / known.max())

    return Drawn("layers", case, error)


def fubini(setting: Setting) -> Drawn:
    setting.loss = 0
    length = np.ceil(setting.rng.uniform(6, 25) * setting.wavelength / setting.cell) * setting.cell
    shock = length / setting.rng.uniform(0.1, 0.7)
    pressure = DENSITY * setting.speed**3 / (3.5 * 2 * np.pi * setting.frequency * shock)
    case = setting.duct(length, pressure, int(setting.rng.choice([3, 6, 10])), length)
    case["medium"]["b_over_a"] = 5

    def error(run: Run) -> float:
        line, angles = run.table("line_axis"), (np.arange(64) + 0.5) * np.pi / 64
        sigma = setting.along(line) / shock
        bessel = [np.cos(n * (angles - np.outer(sigma, np.sin(angles)))).mean(axis=1) for n in (1, 2, 3)]
        known = {f"p_{n}": 2 * bessel[n - 1] / (n * sigma) for n in (1, 2, 3)} | {"p_max": 1}
        return float(max(np.abs(line[name] / pressure - values).max() for name, values in known.items()))

    return Drawn("Fubini", case, error)


def rayleigh(k: complex, points: Array, spots: Array, areas: Array) -> Complex:
    """The pressure of a sheet of unit pressure, in two dimensions or in three."""
    distances = np.linalg.norm(points[:, None] - spots, axis=2)
    if spots.shape[1] == 3:
        return np.asarray(1j * k.real / (2 * np.pi) * np.exp(-1j * k * distances) / distances @ areas)
    # Hankel's function by the first terms of its expansion, which serve from half a wavelength on.
    z = k * distances
    hankel = np.sqrt(2 / (np.pi * z)) * np.exp(-1j * (z - np.pi / 4)) * (1 + 1j / (8 * z) - 9 / (128 * z * z))
    return np.asarray(k.real / 2 * hankel @ areas)


def cap(radius: float, curvature: float, dimension: int) -> tuple[Array, Array]:
    """Points on a bowl that faces along x from the origin, and their areas."""
    curvature = max(curvature, 1e-6 / radius)
    nodes, weights = np.polynomial.legendre.leggauss(40)
    angles, weights = (nodes + 1) / 2 * np.arcsin(radius * curvature), weights / 2 * np.arcsin(radius * curvature)
    x, r, arcs = 2 * np.sin(angles / 2) ** 2 / curvature, np.sin(angles) / curvature, weights / curvature
    if dimension == 2:
        return np.column_stack([np.tile(x, 2), np.concatenate([r, -r])]), np.tile(arcs, 2)
    turns = np.repeat(np.arange(96) * 2 * np.pi / 96, len(r))
    x, r, arcs = np.tile([x, r, arcs], 96)
    return np.column_stack([x, r * np.cos(turns), r * np.sin(turns)]), arcs * r * 2 * np.pi / 96


def beam(setting: Setting) -> Drawn:
    rng, wavelength = setting.rng, setting.wavelength
    geometry = str(rng.choice(["plane", "axisymmetric", "3D" if setting.is_steady else "axisymmetric"]))
    dimension, is_bowl = 3 if geometry == "3D" else 2, rng.random() < 0.5
    radius = rng.uniform(1, 2 if dimension == 3 else 3.5) * wavelength
    focus = rng.uniform(1.6, 3) * radius
    length, width = focus + rng.uniform(2, 4) * wavelength, radius + rng.uniform(1, 2) * wavelength
    layer = float(rng.choice([0, 0.5, 1, 2, 2, 2, 2, 3 if dimension == 2 else 2])) * wavelength
    is_baffled = not is_bowl and rng.random() < 0.6
    if geometry != "axisymmetric":
        setting.turn(dimension)
    rest, start = [0.0] * (dimension - 1), max(2 * wavelength, 0.8 * radius)
    ends = {"axis": ([start, *rest], [length, *rest]), "across": ([focus, *rest], [focus, width, *rest[1:]])}
    lines = {name: {"from": setting.turned(a), "to": setting.turned(b), "points": 60} for name, (a, b) in ends.items()}
    case = setting.case(np.hypot(length, width + radius) + 2 * layer, lines)
    behind = 0.0 if is_baffled else -layer - setting.cell * rng.uniform(1, 2)
    below = 0.0 if geometry == "axisymmetric" else -width - layer
    case["mesh"] = setting.box(
        [behind] + [below] * (dimension - 1), [length + layer] + [width + layer] * (dimension - 1)
    )
    case["mesh"]["axisymmetric"] = geometry == "axisymmetric"
    case["boundary"] = {"default": {"type": "absorbing"} | ({"layer": layer} if layer else {})}
    if is_baffled:
        case["boundary"][setting.side(False)] = {"type": str(rng.choice(["wall", "wall", "wall", "absorbing"]))}
    origin, size = [0.0] * dimension, {"diameter": 2 * radius}
    shape = {"piston": {"center": origin, "normal": setting.turned([1.0, *rest])} | size}
    shape = {"bowl": {"apex": origin, "focus": setting.turned([focus, *rest])} | size} if is_bowl else shape
    case["transducers"] = [shape | {"pressure": PRESSURE, "signal": {"frequency": setting.frequency}}]

    def error(run: Run) -> float:
        spots, areas = cap(radius, 1 / focus if is_bowl else 0, 2 if geometry == "plane" else 3)
        points = np.concatenate([np.linspace(a, b, 60) for a, b in ends.values()])
        points = np.pad(points, [(0, 0), (0, spots.shape[1] - dimension)])
        known = PRESSURE * np.abs(rayleigh(setting.wavenumber, points, spots, areas))
        ours = np.concatenate([run.table(f"line_{name}")["p_1"] for name in ends])
        return float(np.abs(ours - known).max() / known.max())

    return Drawn(f"{'bowl' if is_bowl else 'piston'}, {geometry}", case, error)


def draw(seed: int) -> Drawn:
    rng = np.random.default_rng(seed)
    return [layers, fubini, beam, beam][rng.integers(4)](Setting.draw(rng))
