"""Checkpoints, signals, kills and full disks."""

import ctypes
import os
import resource
import shutil
import signal
import sys

import h5py
import pytest

import processes
import stdg
from stdg import CASES
from support import assert_close, assert_expected, assert_same_tables, half_of_bump, resume_bump, wait_for, warned

EVERYTHING = {
    "output.fields.every": 3,
    "output.probe_step": 0.013,
    "output.statistics": {"from": 0.1, "frequency": 3},
    "output.lines.cut": {"from": [0.05, 0.1], "to": [0.4, 0.3], "points": 9},
    "checkpoint.every": 4,
}


def assert_same_file(ours, theirs, name, other=()):
    with h5py.File(ours.directory / name) as a, h5py.File(theirs.directory / name) as b:
        assert a["VTKHDF"].get("Steps", a).attrs.get("NSteps") == b["VTKHDF"].get("Steps", b).attrs.get("NSteps")
        for key, dataset in [*b["VTKHDF/PointData"].items(), *b["VTKHDF/CellData"].items()]:
            if key not in ("rank", *other) and not key.startswith("phase"):
                assert_close(a[dataset.name][:], dataset[:], 1e-7, key)


def assert_same_results(ours, theirs, other=()):
    assert_same_tables(ours, theirs, 1e-7)
    for name in ("fields.vtkhdf", "statistics.vtkhdf"):
        assert_same_file(ours, theirs, name, other)
    assert ours.summary["unknowns"] == theirs.summary["unknowns"]
    assert ours.summary.get("errors", {}) == pytest.approx(theirs.summary.get("errors", {}))
    assert ours.summary["adaptivity"] == [pytest.approx(solve) for solve in theirs.summary["adaptivity"]]


@pytest.mark.parametrize(("before", "after", "time_ranks"), [(1, 3, 1), (4, 2, 2)])
def test_a_later_end_on_other_ranks(solve, before, after, time_ranks):
    common = EVERYTHING | {"solver.time_ranks": time_ranks}
    first = solve("known_solution", common | {"time": {"end": 0.5625, "steps": 18}}, ranks=before, more=["--resume"])
    assert "no checkpoint" in first.stderr and first.summary["resumed_from"] is None
    with (first.directory / "functionals.csv").open("a") as table:
        table.write("0.59375,0.01")
    probes = first.directory / "probes.csv"
    probes.write_text(probes.read_text()[:-20])
    resumed = solve("known_solution", common, output=first.directory, ranks=after, more=["--resume"])
    assert resumed.summary["resumed_from"] == 0.5625
    assert_same_results(resumed, solve("known_solution", EVERYTHING))


@pytest.mark.parametrize(("stop", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGTERM, 1)])
@pytest.mark.parametrize("name", ["bump_adaptive", "plane_pulse"])
def test_signals_in_an_adaptive_run(solve, start, tmp_path, name, stop, ranks):
    probes = {"output.probes": {"a": [0.3, 0.2]}, "solver.tolerance": 1e-12}
    case, output = (
        EVERYTHING | probes | ({"time": {"end": 1, "steps": 64}} if name == "plane_pulse" else {}),
        tmp_path / "out",
    )
    process = start(name, output, case, ranks)
    wait_for((output / "fields.vtkhdf").exists, process)
    process.send_signal(stop)
    assert processes.finish(process, 60).returncode == 4
    stopped = stdg.Run(output, 4, "", "", 0)
    assert stopped.summary["status"] == "stopped" and 0 < stopped.summary["reached"] < 1
    assert "--resume" in solve(name, case, output=output, status=2).stderr
    assert_same_results(solve(name, case, output=output, ranks=3, more=["--resume"]), solve(name, case))


def test_twenty_kills(tmp_path):
    done = processes.run([sys.executable, stdg.ROOT / "scripts/kills.py", "--kills", 20, "--output", tmp_path], 600)
    assert "20 kills in" in done.stdout, done.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_semaphore_left_by_a_killed_run_stops_no_other(solve, ranks):
    """Open MPI's shared file pointer would wait for ever for the semaphore that is named after the file."""
    libc = ctypes.CDLL(None)
    libc.sem_open.restype = ctypes.c_void_p
    names = [b"/OMPIO_fields.vtkhdf"]
    assert all(libc.sem_open(name, os.O_CREAT, 0o644, 0) for name in names)
    try:
        assert solve("bump_p0", {"output.fields.every": 4}, ranks=ranks).summary["status"] == "done"
    finally:
        for name in names:
            libc.sem_unlink(name)


def test_a_hang_fails_and_says_where():
    with pytest.raises(TimeoutError, match=r"(?s)did not end in 1 s: .*sleep \(\d+\).*so far"):
        processes.run(["sh", "-c", "echo so far >&2; sleep 60; true"], 1)


@pytest.fixture
def half(solve):
    return half_of_bump(solve)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"mesh.refine": 1}, "mesh:"),
        ({"model.gamma": 5}, "model:"),
        ({"define.a": 0.3}, "source:"),
        ({"time.steps": 64}, "use 32 steps"),
        ({"time": {"end": 0.25, "steps": 8}}, "time.end:"),
    ],
)
def test_a_changed_case_is_refused(solve, half, change, named):
    before = {path: path.read_bytes() for path in half.iterdir()}
    assert resume_bump(solve, half, change, status=2, ranks=2).stderr.count(named) == 1
    assert {path: path.read_bytes() for path in half.iterdir()} == before


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data[:10], lambda data: data[:5000] + b"?" + data[5001:]]
)
def test_a_damaged_checkpoint(solve, half, damage):
    newest = half / "checkpoint.stdg"
    newest.write_bytes(damage(newest.read_bytes()))
    assert resume_bump(solve, half, status=2, ranks=2).stderr.count("is damaged") == 1
    newest.unlink()
    resumed = resume_bump(solve, half, {"model.beta": "0.0001"})
    assert resumed.summary["resumed_from"] == 0.375
    assert_expected(resumed, "bump_p1")


def test_a_damaged_field_file_is_set_aside(solve, half):
    (half / "fields.vtkhdf").write_bytes(b"no HDF5")
    resumed = resume_bump(solve, half, ranks=2)
    assert warned(resumed, "fields.damaged1.vtkhdf") == 1
    assert_expected(resumed, "bump_p1")


def test_a_field_file_whose_last_write_was_cut_short_is_copied(solve):
    first = solve("known_solution", EVERYTHING | {"time": {"end": 0.5625, "steps": 18}})
    fields, mark = first.directory / "fields.vtkhdf", first.directory / "fields.writing"
    assert not mark.exists()
    mark.touch()
    with fields.open("rb") as old:
        resumed = solve("known_solution", EVERYTHING, output=first.directory, ranks=2, more=["--resume"])
        assert fields.stat().st_ino != os.fstat(old.fileno()).st_ino
    assert not mark.exists() and not list(first.directory.glob("*.damaged*"))
    assert_same_results(resumed, solve("known_solution", EVERYTHING))


@pytest.mark.parametrize(
    ("overrides", "file"), [([], "checkpoint.stdg"), (["--set", "output.fields.every=1"], "fields.vtkhdf")]
)
def test_a_full_disk(cli, tmp_path, monkeypatch, overrides, file):
    """A limit on the size of files fails writes as a full disk does."""
    # It would also fail the shared memory of UCX, which MPICH starts.
    monkeypatch.setenv("UCX_TLS", "self,tcp")
    case = [CASES / "bump_p1.yaml", "--set", "checkpoint.every=4", "--output", "out", *overrides]
    cli(*case, "--set", "time={end: 0.25, steps: 8}")
    earlier = (tmp_path / "out/checkpoint.stdg").read_bytes()
    limit = len(earlier) + 100 if file == "checkpoint.stdg" else (tmp_path / "out" / file).stat().st_size
    failed = cli(
        *case, "--resume", status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert f"cannot write out/{file}" in failed.stderr
    assert (tmp_path / "out/checkpoint.stdg").read_bytes() == earlier
    cli(*case, "--resume")
    assert_expected(stdg.Run(tmp_path / "out", 0, "", "", 0), "bump_p1")


def test_a_later_end_starts_refinements_again(solve):
    first = solve("bump_adaptive", {"checkpoint.every": 8, "time": {"end": 0.5, "steps": 16}})
    resumed = solve("bump_adaptive", output=first.directory, more=["--resume"])
    assert warned(resumed, "start again") == 1
    assert_expected(resumed, "bump_adaptive")


@pytest.mark.parametrize("number", ["1", "2"])
def test_each_format_still_opens(solve, cli, tmp_path, number):
    """formats/N is what `stdg-hpc formats/N.yaml --set "time={end: 0.5, steps: 4}"` stored. Never remake it."""
    formats = stdg.ROOT / "tests/formats"
    output = shutil.copytree(formats / number, tmp_path / "stored")
    cli("plot", output)
    resumed = solve(formats / f"{number}.yaml", output=output, ranks=2, more=["--resume"])
    assert resumed.summary["resumed_from"] == 0.5
    other = ["heating"] if number == "1" else []
    assert ("`heating` is the viscous dissipation" in resumed.stderr) == bool(other)
    assert_same_results(resumed, solve(formats / f"{number}.yaml"), other)
