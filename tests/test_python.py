"""The Python package, its wheel, and the notebook."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import nibabel
import numpy as np
import pytest

import processes
import stdg
import stdg_hpc
from support import wait_for


@pytest.fixture(autouse=True)
def installed(monkeypatch, tmp_path):
    for name, value in (stdg.LAUNCHER | {"STDG_HPC": stdg.BINARY, "PYTHONPATH": stdg.ROOT / "python"}).items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.chdir(tmp_path)


def duct(**more):
    """A plane wave passes from 1500 into 1600 m/s at x = 6 mm."""
    speeds = np.where(np.arange(24)[:, None] < 12, 1500, 1600) * np.ones((1, 3), np.float32)
    piston = {"center": np.array([0, 0.75e-3]), "normal": (1, 0), "diameter": np.float32(1.5e-3)}
    return {
        "volumes": {"c": {"array": speeds, "spacing": 5e-4, "origin": [2.5e-4] * 2, "interpolation": "nearest"}},
        "mesh": {"box": {"lower": np.zeros(2), "upper": [12e-3, 1.5e-3], "cells": np.array([8, 1])}},
        "steady": {},
        "degree": {"space": np.int64(5)},
        "medium": {"sound_speed": "c", "density": 1000, "b_over_a": None},
        "transducers": [{"piston": piston, "pressure": "100 kPa", "signal": {"frequency": 5e5}}],
        "boundary": {"default": {"type": "wall"}, "x_min": {"type": "absorbing"}, "x_max": {"type": "absorbing"}},
        "output": {
            "probes": {"focus": [9e-3, 0]},
            "lines": {"axis": {"from": [7e-3, 0], "to": [11e-3, 0]}},
            "grid": {"like": "c"},
            "elements": np.True_,
        },
    } | more


@pytest.mark.filterwarnings("error")
def test_arrays_go_in_and_come_out(capsys):
    result = stdg_hpc.run(duct(), output="duct", ranks=2)
    assert "peak pressure" in capsys.readouterr().out
    for again in (result, stdg_hpc.load("duct"), stdg_hpc.run(Path("duct/case.yaml"), "again", progress=False)):
        found = [again.probes["focus.p"].max(), *again.lines["axis"]["p_1"], *again.grid["p_1"][12:].ravel()]
        assert found == pytest.approx([1e5 * 3200 / 3100] * len(found), rel=0.005)
    image = nibabel.load("duct/grid_p_1.nii.gz")
    assert (result.grid["p_1"] == image.get_fdata()[..., 0]).all() and result.grid.shape == (24, 3)
    assert result.grid.axes[0] == pytest.approx(2.5e-4 + 5e-4 * np.arange(24))
    assert result.elements["0.p"].shape == result.probes["t"].shape and result.heat == {}
    assert "Pressure map" in result._repr_html_()


def test_a_loss_from_an_array_names_its_unit(capsys):
    case = duct()
    volume = next(iter(case["volumes"].values()))
    case["volumes"]["alpha"] = volume | {"array": np.full_like(volume["array"], 0.5)}
    for value, notes in [("alpha", 1), ("alpha * 1 dB/cm", 0)]:
        case["medium"]["attenuation"] = {"value": value, "at": 1e6, "power": 1}
        stdg_hpc.run(case)
        assert (
            capsys.readouterr().out.count("medium.attenuation.value: without a unit, a volume is read as Np/m") == notes
        )


def test_files_are_found_from_the_working_directory_or_given_as_arrays():
    wave = np.array([[0, 0], [4e-6, 1], [8e-6, 0]])
    np.savetxt("wave.txt", wave)
    case = duct(steady=None, time={"end": 12e-6, "step": 2.5e-7})
    peaks = []
    for file in ("wave.txt", Path("wave.txt"), wave):
        case["transducers"][0]["signal"] = {"file": file}
        peaks.append(stdg_hpc.run(case, "pulse").probes["focus.p"].max())
    assert peaks == pytest.approx([1e5] * 3, rel=0.02)


def test_errors_and_warnings_are_pythons_own():
    with pytest.raises(stdg_hpc.InputError, match=r"^medium.BonA: unknown key `BonA`.*`medium.b_over_a`"):
        stdg_hpc.run(duct(medium={"BonA": 5}), ranks=2)
    with pytest.raises(stdg_hpc.InputError, match="put it into `volumes`"):
        stdg_hpc.check(duct(medium={"sound_speed": np.ones((20, 20))}))
    with pytest.raises(stdg_hpc.InputError, match="finished run"):
        stdg_hpc.load("nowhere")
    with pytest.warns(stdg_hpc.CaseWarning) as caught:
        result = stdg_hpc.run(duct(degree={"space": 2}), "coarse")
    assert [str(warning.message) for warning in caught] == result.summary["warnings"]
    assert {warning.filename for warning in caught} == {__file__}
    assert "cells: 8" in stdg_hpc.check(duct())


def test_an_interrupt_ends_all_ranks_with_a_checkpoint(tmp_path):
    case = stdg.BUMP.read_text()
    Path("long.yaml").write_text(case)
    words = [sys.executable, "-c", "import stdg_hpc; stdg_hpc.run('long.yaml', 'long', ranks=2)"]
    process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    table = tmp_path / "long/functionals.csv"
    wait_for(lambda: table.exists() and table.read_text().count("\n") > 40, process)
    family = processes.family(process.pid)
    process.send_signal(signal.SIGINT)
    done = processes.finish(process, 90)
    assert "KeyboardInterrupt" in done.stderr and "slabs" in done.stdout and len(family) >= 4
    assert not any(Path(f"/proc/{pid}/exe").exists() for pid in family)
    assert stdg_hpc.load("long").summary["status"] == "stopped"


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(stdg.ROOT / "examples/layer.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "<iframe" in outputs[-1].data["text/html"] and not any(output.get("name") == "stderr" for output in outputs)
    assert stdg_hpc.load("layer").summary["heat"]["temperature"] > 38


def test_the_wheel_works_outside_the_checkout(tmp_path):
    """Cargo finds the release build that the tests use, and so has nothing to compile."""
    environment = {name: value for name, value in os.environ.items() if name not in ("STDG_HPC", "PYTHONPATH")}
    pip = [sys.executable, "-m", "pip", "--quiet"]
    for words in [
        [*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, stdg.ROOT],
        [
            *pip,
            "install",
            "--no-deps",
            "--no-index",
            "--find-links",
            tmp_path,
            "--target",
            tmp_path / "site",
            "stdg-hpc",
        ],
        [tmp_path / "site/bin/stdg-hpc", "new", "bowl.yaml"],
        [sys.executable, "-c", "import stdg_hpc; assert stdg_hpc.run('bowl.yaml').summary['peak']['pressure'] > 3e5"],
    ]:
        done = processes.run(words, 900, env=environment | {"PYTHONPATH": str(tmp_path / "site")})
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "site/stdg_hpc/py.typed").exists()
