"""Known answers in ultrasound."""

import numpy as np

from stdg import Array

# The amplitudes of harmonics 1 to 5 over the drive, at the ends of the lines in fubini.yaml and mendousse.yaml.
FUBINI = np.array([0.96907, 0.22981, 0.08129, 0.03400, 0.01560])
MENDOUSSE = np.array([0.63872, 0.30314, 0.19671, 0.14425, 0.11279])
# The second's peak, from a spectral solver of Burgers' equation that gives those amplitudes.
MENDOUSSE_PEAK = 0.8791

# Overrides for configs/steady/tissue.yaml, a depth, and the amplitudes of harmonics 1 to 5 there. Those in tissue are
# from a spectral solver of Burgers' equation.
PLANE_WAVES: dict[str, tuple[dict[str, object], float, Array]] = {
    "Fubini": (
        {
            "define.half_wavelength": "0.75 mm",
            "mesh.box.upper.0": "9 mm",
            "medium": {"sound_speed": 1500, "density": 1000, "b_over_a": 7.5493},
            "boundary.x_min.p": "10 MPa * sin(2*pi * 1 MHz * t)",
            "output.lines.axis.to.0": "5.625 mm",
            "output.probes.deep.0": "5.625 mm",
        },
        5.625e-3,
        10e6 * FUBINI,
    ),
    "tissue, power 1.1": ({}, 25e-3, 5e6 * np.array([0.79444, 0.26968, 0.13469, 0.07901, 0.05066])),
    "tissue, power 2": (
        {"medium.attenuation.power": 2},
        25e-3,
        5e6 * np.array([0.80104, 0.24526, 0.10293, 0.04809, 0.02354]),
    ),
}

# Harmonics 1 to 5 at x = 19.5 mm in configs/steady/harmonics.yaml, from a one-way solver.
NONLINEAR_BOWL = 1e6 * np.array([11.19, 2.961, 1.063, 0.437, 0.194])

# Harmonics 1 to 5 and the negative peak of the same bowl at 2 MPa.
SHOCKED_BOWL = 1e6 * np.array([20.92, 9.67, 5.99, 4.21, 3.19, -16.3])
# Harmonics 1 to 5 and both peaks at the focus of configs/steady/shock.yaml, read off the plots in the manual of the
# FDA's HITU Simulator (J. Soneson).
HITU_BOWL = 1e6 * np.array([5.19, 2.92, 2.05, 1.58, 1.28, 20.76, -3.73])
# Both peaks of the plane waves in tissue, by the power of its loss.
TISSUE_PEAKS = {1.1: 5e6 * np.array([0.8348, -0.8834]), 2: 5e6 * np.array([0.8608, -0.8608])}

# The peak amplitude and its place for ITRUSST benchmarks 1 to 4, from a plane-wave expansion through the layers.
ITRUSST = {1: (1094.4e3, 61.9e-3), 2: (539.3e3, 60.7e-3), 3: (420.5e3, 55.5e-3), 4: (313.8e3, 57.1e-3)}


def bowl_axis(x: Array, wavelength: float, radius: float, diameter: float, hole: float = 0.0) -> Array:
    """O'Neil's amplitude on the axis over the drive, with the apex at x = 0."""

    def to_rim(width: float) -> Array:
        distance: Array = np.hypot(x - radius + np.sqrt(radius**2 - width**2 / 4), width / 2)
        return distance

    # At the focus the formula is 0/0.
    x = np.where(np.abs(x - radius) < 1e-7 * radius, radius * (1 + 1e-7), x)
    amplitude: Array = np.abs(2 * np.sin(np.pi * (to_rim(diameter) - to_rim(hole)) / wavelength) / (1 - x / radius))
    return amplitude


def piston_axis(x: Array, wavelength: float, diameter: float) -> Array:
    """The amplitude on the axis of a baffled piston over the drive."""
    amplitude: Array = np.abs(2 * np.sin(np.pi * (np.hypot(x, diameter / 2) - x) / wavelength))
    return amplitude


def weak_shock(sigma: float) -> Array:
    """Harmonics 1 to 5, both peaks and the heat of a lossless plane wave at `sigma` shock distances.

    Pressures are over the drive's p, and the heat over p²/(ρc) in a shock distance.
    """
    phase = np.linspace(0, np.pi, 20001)
    time = phase - sigma * np.sin(phase)
    rising = slice(int(np.argmin(time)), None)
    times = np.pi * (np.arange(2000) + 0.5) / 2000
    half = np.interp(times, time[rising], np.sin(phase[rising]))
    harmonics = [2 * np.mean(half * np.sin(n * times)) for n in range(1, 6)]
    return np.array([*harmonics, half.max(), -half.max(), 2 * half[0] ** 3 / (3 * np.pi)])
