"""Voxel files in cases. The crate `stdg-volume` tests the formats themselves."""

import gzip
import shutil
import sys

import h5py
import nibabel
import numpy as np
import pytest

import media
import processes
import stdg
from support import WATER, assert_same_tables, box, warned

SHAPE = (12, 10, 8)
PROBES = {"a": [1.3e-3, 2.1e-3, 3.2e-3], "b": [3.9e-3, 1.2e-3, 1.7e-3]}


def showing(volume):
    """A case whose probes start with the volume's values."""
    return {
        "volumes": {"scan": volume},
        "mesh": box([4e-3] * 3, [2, 2, 2], [1e-3] * 3),
        "time": {"end": 1e-9, "steps": 1},
        "degree": {"time": 0, "space": 1},
        "medium": WATER,
        "initial": {"p": "scan"},
        "output": {"probes": PROBES},
    }


def shown(run):
    return [run.table("probes")[f"{name}.p"][0] for name in PROBES]


def ramp(points):
    """Of millimetres. Interpolation keeps it exactly."""
    return 7 + np.asarray(points) @ [1.0, 10.0, 100.0]


KNOWN = ramp(1e3 * np.array(list(PROBES.values())))
INDICES = np.stack(np.indices(SHAPE), axis=-1)


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_oblique_mirrored_nifti(solve, tmp_path, ranks):
    cos, sin = np.cos(0.3), np.sin(0.3)
    affine = np.array([[-cos, sin, 0, 6], [sin, cos, 0, -4], [0, 0, 0.9, -0.5], [0, 0, 0, 1]])
    values = ramp(INDICES @ affine[:3, :3].T + affine[:3, 3])
    nibabel.Nifti1Image(values.astype(">f4"), affine).to_filename(tmp_path / "a.nii.gz")
    run = solve(showing({"file": "a.nii.gz"}), ranks=ranks)
    assert shown(run) == pytest.approx(KNOWN, rel=1e-5) and not warned(run, "scan")


def test_the_keys_that_place_a_volume(solve, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["other"] = np.zeros(SHAPE)
        file["wanted"] = ramp((INDICES * [0.5, 0.7, 0.9] + [0, -1, 0])[..., [1, 0, 2]] + [0, 0, -1])
    swap = [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 1, "-1 mm"], [0, 0, 0, 1]]
    volume = {"file": "a.h5", "spacing": ["0.5 mm", "0.7 mm", "0.9 mm"], "origin": [0, "-1 mm", 0], "transform": swap}
    assert "other" in solve(showing(volume), status=2).stderr
    assert shown(solve(showing(volume | {"dataset": "wanted"}))) == pytest.approx(KNOWN, rel=1e-5)


def test_interpolation_and_what_lies_outside(solve, cli, tmp_path):
    np.save(tmp_path / "a.npy", np.arange(1.0, 3.0).reshape(2, 1, 1))
    volume = {"file": "a.npy", "spacing": "1.5 mm", "origin": ["1.75 mm", 0, 0], "interpolation": "nearest"}
    assert shown(solve(showing(volume))) == pytest.approx([1, 2])
    short = volume | {"origin": ["0.25 mm", 0, 0]}
    run = solve(showing(short))
    assert shown(run) == pytest.approx([2, 2]) and warned(run, "does not cover the mesh") == 1
    run = solve(showing(short | {"outside": -5}))
    assert shown(run) == pytest.approx([2, -5]) and not warned(run, "scan")
    assert warned(solve(showing(volume | {"origin": [1.75, 0, 0]})), "misses the mesh") == 1
    assert warned(solve(showing(volume), {"initial.p": 1}), "no formula uses it") == 1
    report = cli("check", "case0.yaml").stdout
    assert "volume scan: 2 × 1 × 1 voxels" in report and "values from 1 to 2" in report and "mesh: from" in report


@pytest.mark.parametrize(
    ("mapping", "units", "density", "speed", "loss"),
    [
        ("k_plan", 530, 1295, 1.33 * 1295 + 167, 13.3 * 11.5129),
        ("k_plan", 60, 1060, 1.33 * 1060 + 167, 0),
        ("aubry", 1500, 1900, 2700, 2.3026 + 89.80 * 0.5),
        ("marsac", 1000, 1850, 2250, 0),
        ({"mapping": "marsac", "hounsfield_max": 1700}, 1000, 2000, 1500 + 1500 / 1.7, 0),
    ],
)
def test_hounsfield_units(solve, tmp_path, mapping, units, density, speed, loss):
    scan = np.full((40, 4), float(units))
    scan[0] = 2000
    np.save(tmp_path / "ct.npy", scan)
    case = media.plate(9e-3, True, 0.5e-3, 3) | {"volumes": {"ct": {"file": "ct.npy", "spacing": "1 mm"}}}
    known = {"sound_speed": speed, "density": density, "attenuation": {"value": loss, "at": 1e6, "power": 1}}
    mapped = {"hounsfield": "ct"} | (mapping if isinstance(mapping, dict) else {"mapping": mapping})
    ours = solve(case, {"regions.0.medium": mapped, "solver.tolerance": 1e-6})
    assert_same_tables(ours, solve(case, {"regions.0.medium": known, "solver.tolerance": 1e-6}), 2e-3)


@pytest.mark.parametrize("is_steady", [True, False])
def test_a_plate_from_a_mask(solve, tmp_path, is_steady):
    mask = np.zeros((60, 6), dtype=bool)
    mask[17:30] = True
    np.save(tmp_path / "mask.npy", mask)
    volumes = {"mask": {"file": "mask.npy", "spacing": "0.5 mm", "origin": ["0.1 mm", 0]}}
    run = solve(media.plate(0, is_steady) | {"volumes": volumes}, {"regions.0.where": "mask > 0.5"}, ranks=2)
    assert media.plate_error(run) < 0.03


def speeds(tmp_path, change=lambda values: None):
    values = np.full((40, 40, 40), 1500, dtype=np.float32)
    change(values)
    nibabel.Nifti1Image(values, np.diag([0.2, 0.2, 0.2, 1])).to_filename(tmp_path / "c.nii")
    return showing({"file": "c.nii"}) | {"medium": {"sound_speed": "scan", "density": 1000}}


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "NaN"), (0, "must be positive"), (-1, "must be positive")])
def test_one_bad_voxel_is_named(solve, tmp_path, value, cause):
    stderr = solve(speeds(tmp_path, lambda values: values.__setitem__((9, 14, 11), value)), ranks=2, status=2).stderr
    assert stderr.count("c.nii") == 1 and cause in stderr


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-100],
        lambda data: gzip.compress(data)[:-20],
        lambda data: data[:42] + np.array([30000] * 3, dtype=np.int16).tobytes() + data[48:],
        lambda data: b"",
    ],
)
def test_a_damaged_volume_is_named(solve, tmp_path, damage):
    case = speeds(tmp_path)
    (tmp_path / "c.nii").write_bytes(damage((tmp_path / "c.nii").read_bytes()))
    assert solve(case, ranks=2, status=2).stderr.count("c.nii") == 1


def test_a_changed_volume_does_not_resume(solve, tmp_path):
    first = solve(speeds(tmp_path), {"checkpoint.every": 1})
    changed = speeds(tmp_path, lambda values: values.__setitem__((9, 14, 11), 1501))
    assert "has changed" in solve(changed, output=first.directory, more=["--resume"], status=2).stderr


def test_the_tutorial(cli, tmp_path):
    """At half the frequency, on cells twice as large."""
    assert (
        processes.run([sys.executable, stdg.ROOT / "examples/make_head.py", tmp_path / "head.nii.gz"], 60).returncode
        == 0
    )
    shutil.copy(stdg.SKULL / "ct.yaml", tmp_path)
    assert "values from 0 to 1" in cli("check", "ct.yaml").stdout
    cli("ct.yaml", "--set", "mesh.box.size=4.8mm", "--set", "transducers.0.signal.frequency=250kHz", ranks=2)
    peak = stdg.Run(tmp_path / "ct", 0, "", "", 0).summary["peak"]
    assert 100e3 < peak["pressure"] < 400e3 and np.linalg.norm(np.subtract(peak["position"], [0, 0, 0.05])) < 0.01
    cli("plot", "ct")
