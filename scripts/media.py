"""Small cases with known answers for media that vary and for power laws. The tests and scripts/skull.py share them."""

import numpy as np

from stdg import Run

Case = dict[str, object]

THICKNESS = 6.5e-3
BONE = {"sound_speed": 2800, "density": 1850, "attenuation": {"value": "4 dB/cm", "at": "500 kHz"}}

# Turns configs/steady/tissue.yaml into a march.
TISSUE_OVER_TIME: dict[str, object] = {
    "steady": None,
    "time": {"end": "22 us", "step": "0.05 us"},
    "degree": {"time": 3, "space": 4},
    "define.half_wavelength": "0.16 mm",
    "solver": {"tolerance": 1e-6},
    "output.statistics": {"from": "20 us", "frequency": "1 MHz", "harmonics": 5},
}


def plate(start: float, is_steady: bool, size: float = 1.5e-3, degree: int = 5) -> Case:
    """A plane wave of 500 kHz meets a plate of bone at x = `start`."""
    line = {"axis": {"from": [20e-3, size / 3], "to": [23e-3, size / 3], "points": 7}}
    case: Case = {
        "mesh": {"box": {"lower": [0, 0], "upper": [24e-3, size], "size": size}},
        "medium": {"sound_speed": 1500, "density": 1000},
        "regions": [{"where": f"{start} < x < {start + THICKNESS}", "medium": BONE}],
        "transducers": [
            {
                "piston": {"center": [0, size / 2], "normal": [1, 0], "diameter": size},
                "pressure": 1e3,
                "signal": {"frequency": 5e5},
            }
        ],
        "boundary": {"default": {"type": "wall"}, "x_min": {"type": "absorbing"}, "x_max": {"type": "absorbing"}},
    }
    if is_steady:
        return case | {"steady": {}, "degree": {"space": degree}, "output": {"lines": line}}
    output = {"lines": line, "statistics": {"from": 56e-6, "harmonics": 1}}
    return case | {"time": {"end": 60e-6, "step": 0.5e-6}, "degree": {"time": 3, "space": degree}, "output": output}


def plate_error(run: Run) -> float:
    """The largest relative error of the complex wave behind the plate."""
    omega = 2 * np.pi * 5e5
    in_water, in_bone = omega / 1500, omega / 2800 - 46.05j
    ratio = 1850 * omega / in_bone / 1.5e6
    through = np.cos(in_bone * THICKNESS) + 0.5j * (ratio + 1 / ratio) * np.sin(in_bone * THICKNESS)
    line = run.table("line_axis")
    known = -1e3j * np.exp(-1j * in_water * (line["x"] - THICKNESS)) / through
    return float(np.abs(line["p_1"] * np.exp(1j * line["phase_1"]) / known - 1).max())


# A pulse of this frequency is measured at two places, in units where c = 1.
NEAR, FAR, LOSS = 1.0, 4.0, 0.01


def pulse(power: float) -> Case:
    """A short pulse with frequencies from half to ten times its own."""
    signal = {"formula": "(t - 0.4) * exp(-((t - 0.4) / 0.06)^2)", "frequency": 1}
    return {
        "mesh": {"box": {"lower": [0, 0], "upper": [8, 0.0625], "size": 0.0625}},
        "time": {"end": 11, "step": 0.04},
        "degree": {"time": 4, "space": 6},
        "medium": {"sound_speed": 1, "density": 1, "attenuation": {"value": LOSS, "at": 1, "power": power}},
        "transducers": [
            {"piston": {"center": [0, 0.03125], "normal": [1, 0], "diameter": 0.0625}, "pressure": 1, "signal": signal}
        ],
        "boundary": {"default": {"type": "wall"}, "x_max": {"type": "absorbing"}},
        "solver": {"tolerance": 1e-6},
        "output": {"probes": {"near": [NEAR + 0.01, 0], "far": [FAR + 0.01, 0]}, "probe_step": 0.005},
    }


def pulse_errors(run: Run, power: float) -> tuple[float, float]:
    """The largest relative errors of the loss and of the speed, from half to ten times the frequency."""
    probes, frequencies = run.table("probes"), np.geomspace(0.5, 10, 40)
    waves = np.exp(-2j * np.pi * np.outer(frequencies, probes["t"]))
    omega, distance = 2 * np.pi * frequencies, FAR - NEAR
    excess = np.log((waves @ probes["far.p"]) / (waves @ probes["near.p"]) * np.exp(1j * omega * distance)) / distance
    logarithm = np.log(frequencies)
    shape = -2 / np.pi * logarithm if power == 1 else np.tan(np.pi * power / 2) * np.expm1((power - 1) * logarithm)
    loss = np.abs(-excess.real / (LOSS * frequencies**power) - 1).max()
    return float(loss), float(np.abs(-excess.imag / omega - LOSS / (2 * np.pi) * shape).max())
