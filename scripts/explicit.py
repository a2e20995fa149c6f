"""ITRUSST benchmark 1 by explicit finite differences of high order, generated with Devito.

It solves (∂t + s)² p = c² (p_xx + p_rr + p_r/r) + 2 c p₀ g′(t) δ_bowl by leapfrog in single precision, on the domain of
configs/ultrasound/itrusst_1.yaml, with its signal g and its layers s. The points lie half a spacing off the axis.
"""

import time

import devito
import numpy as np

from stdg import Array

SPEED, FREQUENCY, DRIVE, RAMP = 1500.0, 5e5, 60e3, 6e-6
LOWER, UPPER, TOP, LAYER, RADIUS = -9e-3, 126e-3, 42e-3, 6e-3, 64e-3
END, PERIODS = 96e-6, 2


def spread(grid: Array, points: Array) -> Array:
    """Weights from grid values to those at `points`, by a windowed sinc."""
    distance = (points[:, None] - grid) / (grid[1] - grid[0])
    weights: Array = np.sinc(distance) * np.i0(6 * np.sqrt(np.maximum(1 - (distance / 8) ** 2, 0))) / np.i0(6)
    weights[np.abs(distance) >= 8] = 0
    return weights


def damping(depth: Array) -> Array:
    rate: Array = SPEED / LAYER * np.polyval([0.5, 1.3, 2.1, 0.6, 0], np.maximum(depth / LAYER, 0))
    return rate


def signal(t: Array) -> Array:
    values: Array = np.sin(2 * np.pi * FREQUENCY * t) * np.sin(np.pi / 2 * np.clip(t / RAMP, 0, 1)) ** 2
    return values


def solve(along: Array, points_per_wavelength: float, order: int, steps_per_period: int) -> tuple[Array, float]:
    """The amplitude at `along` on the axis, and the seconds of the time steps without compiling."""
    h, step = SPEED / FREQUENCY / points_per_wavelength, 1 / FREQUENCY / steps_per_period
    x, r, steps = np.arange(LOWER, UPPER, h), np.arange(h / 2, TOP, h), round(END / step)
    grid = devito.Grid(shape=(len(x), len(r)), extent=(x[-1] - x[0], r[-1] - r[0]))
    (i, j), now = grid.dimensions, grid.stepping_dim
    p = devito.TimeFunction(name="p", grid=grid, time_order=2, space_order=order)
    sheet, s = (devito.Function(name=name, grid=grid) for name in ("sheet", "s"))
    inverse_r = devito.Function(name="inverse_r", grid=grid, dimensions=(j,), shape=(len(r),))
    rate = devito.TimeFunction(name="rate", grid=grid, dimensions=(grid.time_dim,), shape=(steps + 1,), save=steps + 1)

    angles = np.pi / 6 * ((np.arange(2000) + 0.5) / 1000 - 1)
    length = RADIUS * (angles[1] - angles[0])
    arc = spread(x, RADIUS * (1 - np.cos(angles))).T @ spread(r, RADIUS * np.sin(angles)) * length / h**2
    sheet.data[:], inverse_r.data[:] = 2 * SPEED * DRIVE * arc * step**2, 1 / r
    s.data[:] = step * (damping(np.maximum(LOWER + LAYER - x, x - UPPER + LAYER))[:, None] + damping(r - TOP + LAYER))
    times = step * np.arange(steps + 1)
    rate.data[:] = (signal(times + step / 100) - signal(times - step / 100)) / (step / 50)

    wave = (SPEED * step) ** 2 * (p.laplace + inverse_r * p.dyc) + sheet * rate
    update = devito.Eq(p.forward, ((2 - s * s) * p - (1 - s) * p.backward + wave) / (1 + s))
    mirror = [devito.Eq(p[now + 1, i, -1 - k], p[now + 1, i, k]) for k in range(order // 2)]
    operator = devito.Operator([update, *mirror], language="C")
    assert operator.cfunction
    first, start = steps - PERIODS * steps_per_period, time.perf_counter()
    operator.apply(time_m=0, time_M=first - 1)
    seconds, phasor = (time.perf_counter() - start) * steps / first, np.zeros(len(x), complex)
    to_axis = 2 * spread(r, np.zeros(1))[0]
    for n in range(first, steps):
        phasor += np.array(p.data[n % 3]) @ to_axis * np.exp(-2j * np.pi * FREQUENCY * times[n])
        operator.apply(time_m=n, time_M=n)
    return np.abs(spread(x, along) @ phasor) * 2 / (steps - first), seconds
