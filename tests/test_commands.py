"""The other commands, the shipped cases, the examples and the scripts."""

import csv
import json
import os
import pty
import re
import subprocess
import sys
from html.parser import HTMLParser

import h5py
import jsonschema
import numpy as np
import pytest
import yaml

import meshes
import processes
import stdg
from stdg import CASES

CONFIGS = sorted((stdg.ROOT / "configs").glob("*/*.yaml"))


def python(script, *words, **options):
    done = processes.run([sys.executable, stdg.ROOT / script, *words], 600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_help_and_version(cli):
    assert "mpirun -n 2 stdg-hpc" in cli("--help").stdout
    assert re.search(r"MPI: \w.*\nPETSc: \d.*\nHDF5: \d.*\nSIMD: \w", cli("--version").stdout)
    assert cli("--nonsense", status=2, ranks=3).stderr.count("error:") == 1


def test_the_first_steps(cli, tmp_path):
    cli("new", "bowl.yaml")
    assert "File exists" in cli("new", "bowl.yaml", status=2).stderr
    report = cli("check", "bowl.yaml").stdout
    assert "cells: 456" in report and "unknowns: 98496" in report and "points per wavelength: 11.9" in report
    assert not (tmp_path / "bowl").exists()
    assert "WARN" not in cli("bowl.yaml", ranks=2).stderr
    cli("plot", "bowl")
    page = (tmp_path / "bowl/plots.html").read_text()
    assert all(words in page for words in ("Probe focus", "Line axis", "pressure (kPa)", "time (µs)", "data:image/png"))
    assert "://" not in page
    assert "highest focus.p" in python("examples/read_results.py", tmp_path / "bowl")


def test_where_results_go(cli, tmp_path):
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases/a.yaml").write_text((CASES / "bump_p0.yaml").read_text())
    for words, directory in [
        ([], "a"),
        (["--set", "output.directory=here"], "cases/here"),
        (["--output", "x/y"], "x/y"),
    ]:
        cli("cases/a.yaml", *words)
        assert (tmp_path / directory / "summary.json").exists()
    (tmp_path / "cases/a.yaml").rename(tmp_path / "bare")
    cli("bare")
    assert (tmp_path / "bare.results/summary.json").exists()


def test_a_case_of_the_users_is_not_replaced(cli, tmp_path):
    (tmp_path / "case.yaml").write_text("# mine")
    cli(CASES / "bump_p0.yaml", "--output", ".")
    assert (tmp_path / "case.yaml").read_text() == "# mine" and "penalty: 50" in (
        tmp_path / "case.resolved.yaml"
    ).read_text()


def test_names_stay_text(solve, cli):
    names = ["<script>alert(1)</script>", 'a,"b"', "=1+1"]
    run = solve("pulse_3d", {"output": {"probes": {name: [0.5, 0.5, 0.5] for name in names}, "fields": {"every": 4}}})
    with (run.directory / "probes.csv").open(newline="") as table:
        assert next(csv.reader(table))[1::4] == [f"{names[0]}.p", f"{names[1]}.p", "'=1+1.p"]
    cli("plot", run.directory)
    parser, tags, text = HTMLParser(), set(), []
    parser.handle_starttag, parser.handle_data = (lambda tag, _: tags.add(tag)), text.append
    parser.feed((run.directory / "plots.html").read_text())
    assert "script" not in tags and all(f"Probe {name}" in text for name in names)
    assert "finished run" in cli("plot", "nowhere", status=2).stderr


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("bump_p1", stdg.paper_grid(192, 16) | {"solver.tolerance": 1e-8}),
        ("bump_p1", stdg.paper_grid(32) | {"solver": {"window": 32}}),
        ("bump_p1", stdg.paper_grid(48, 1) | {"solver": {"operator": "assembled"}}),
        ("pulse_3d", {"mesh.box.cells": [12, 12, 12], "time.end": 0.1, "solver.tolerance": 1e-8}),
        ("piston", {"mesh.box.size": "0.5 mm", "time": {"end": "2 us", "steps": 12}, "output.statistics.from": 0}),
        ("bump_p2_faces", stdg.paper_grid(64, 12) | {"mesh": {"file": "FILE"}, "solver.tolerance": 1e-8}),
    ],
)
def test_check_foresees_the_memory(solve, cli, tmp_path, name, overrides):
    if overrides.get("mesh") == {"file": "FILE"}:
        overrides = overrides | {
            "mesh": {"file": str(meshes.write_grid(tmp_path / "a.msh", [64, 64], lambda x: x - 0.5))}
        }
    report = cli("check", *stdg.command(CASES / f"{name}.yaml", tmp_path, overrides)[1:]).stdout
    foreseen = 1e6 * float(re.search(r"memory: ([\d.]+) MB", report).group(1))
    assert foreseen == pytest.approx(solve(name, overrides).summary["peak_memory_bytes"], rel=0.3)


def test_the_schema_and_the_manual_know_the_keys(cli):
    schema = json.loads(cli("schema").stdout)
    for path in [*CONFIGS, *CASES.glob("*.yaml")]:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(CONFIGS[0].read_text()) | {"solver": {"windw": 1}}, schema)
    manual = (stdg.ROOT / "docs/case-file.md").read_text()
    names = set(re.findall(r'"(\w+)": \{', json.dumps(schema))) - {"properties", "items", "additionalProperties"}
    assert [name for name in names if not re.search(rf"\b{name}\b", manual)] == []


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_every_shipped_case_runs_shrunk(solve, cli, tmp_path, path):
    case = yaml.safe_load(path.read_text())
    if "volumes" in case:
        # A flat skull stands in for the user's.
        depth = np.broadcast_to(np.arange(-50.0, 130, 5)[:, None, None], (36, 36, 36))
        for name, volume in case["volumes"].items():
            with h5py.File(tmp_path / f"{name}.h5", "w") as file:
                values = {"skull": abs(depth - 33) < 4, "inside": depth > 36, "ct": 900 * (abs(depth - 33) < 4) + 30}[
                    name
                ]
                file[volume.get("dataset", name)] = values.astype(float)
            volume |= {"file": f"{name}.h5", "spacing": "5 mm", "origin": ["-50 mm"] * 3}
        path = tmp_path / path.name
        path.write_text(yaml.safe_dump(case, sort_keys=False))
    assert "WARN" not in cli("check", path).stderr
    if "steady" in case:
        coarser = {"mesh.box.size": "6 mm"} if path.parent != stdg.STEADY else {}
        coarser |= {"steady.harmonics": 1, "mesh.box.size": "3 mm"} if path.stem == "shock" else {}
        assert solve(path, {"degree.space": 1} | coarser, ranks=2).summary["peak"]["pressure"] > 0
        return
    shrunk = stdg.degree(1) | {
        "time": {"end": "2 us" if "medium" in case else 0.05, "steps": 20 if "medium" in case else 8}
    }
    run = solve(path, shrunk | ({"output.statistics.from": 0} if "medium" in case else {}), ranks=2)
    assert run.summary["status"] == "done" and run.table("functionals")["E"][-1] > 0


@pytest.mark.parametrize(
    ("case", "overrides", "ranks", "status"),
    [
        (CASES / "bump_p1.yaml", stdg.paper_grid(32), 1, r"\d+/128 slabs"),
        (CASES / "bump_p1.yaml", stdg.paper_grid(32), 2, r"\d+/128 slabs"),
        (stdg.STEADY / "bowl.yaml", {}, 1, r"residual \S+ of 5e-4, \d+ sweeps"),
    ],
)
def test_a_terminal_gets_a_progress_bar(tmp_path, case, overrides, ranks, status):
    ours, theirs = pty.openpty()
    words = stdg.command(case, tmp_path, overrides, ranks)
    assert not processes.run(
        words, 60, stderr=theirs, stdin=subprocess.DEVNULL, env=os.environ | stdg.LAUNCHER
    ).returncode
    assert re.search(rf"{status}, \w+ left", os.read(ours, 1 << 16).decode(errors="replace"))


def test_the_rust_example(tmp_path):
    words = [
        "cargo",
        "run",
        "--release",
        "--locked",
        "--quiet",
        "--example",
        "convergence",
        "--",
        "configs/paper/known_solution.yaml",
        tmp_path,
    ]
    lines = processes.run(words, 900, cwd=stdg.ROOT).stdout.splitlines()
    assert len(lines) == 3 and lines[1] == "49152 unknowns: L² error 4.029e-3"


def test_the_paper_script(tmp_path):
    python("scripts/paper.py", "--quick", tmp_path)
    assert len(list(tmp_path.glob("images/*.png"))) == 5
    assert "| p = q = 1 | 8² | 0.0491 / 0.0492 / 0.0492 | 1.676, 0.1750 |" in (tmp_path / "paper.md").read_text()


def test_the_scaling_script(tmp_path):
    python(
        "scripts/scaling.py",
        "--ranks",
        1,
        2,
        4,
        "--cells",
        16,
        "--cells-per-rank",
        8,
        "--slabs",
        4,
        "--steady-cells",
        12,
        "--output",
        tmp_path,
    )
    page = (tmp_path / "scaling.md").read_text()
    assert (
        "| 4 | 256 |" in page
        and "<!-- steady model -->" in page
        and "modelled efficiency on 100000 ranks" in page
        and (tmp_path / "images/scaling.png").exists()
    )
