"""What a cluster does to a run: network file systems, locks, foreign launchers, time limits and odd paths."""

import collections
import fcntl
import os
import signal
import subprocess
import time
from pathlib import Path

import gmsh
import h5py
import pytest

import meshes
import processes
import stdg
from stdg import CASES, STEADY
from support import assert_expected, assert_same_tables, half_of_bump, resume_bump, rows, wait_for, warned

FAULTS = Path(__file__).parent / "faults"
LONG = stdg.paper_grid(16) | {"time": {"end": 1, "steps": 200_000}}
Call = collections.namedtuple("Call", "name process offset length file")


@pytest.fixture
def spy(tmp_path, monkeypatch):
    """Preloads spy.c into all runs. Returns what they have done to files so far."""
    library, log = tmp_path / "spy.so", tmp_path / "spy.log"
    assert not processes.run(["cc", "-shared", "-fPIC", Path(__file__).parent / "spy.c", "-o", library], 60).returncode
    monkeypatch.setenv("LD_PRELOAD", str(library))
    monkeypatch.setenv("SPY_LOG", str(log))

    def calls():
        lines = (line.split(maxsplit=4) for line in log.read_text().splitlines())
        return [Call(name, *map(int, numbers), Path(path).name) for name, *numbers, path in lines]

    return calls


def test_no_two_ranks_write_into_one_page_of_a_checkpoint(solve, spy):
    case = stdg.paper_grid(100, 2) | stdg.degree(1, 3) | {"checkpoint.every": 1, "output.probes.corner": [0, 0.1]}
    run = solve("bump_p1", case, ranks=3)
    drafts = [call for call in spy() if call.file.startswith("checkpoint.stdg.")]
    writers = collections.defaultdict(set)
    for call in (call for call in drafts if call.name == "write"):
        for page in range(call.offset >> 16, (call.offset + call.length - 1 >> 16) + 1):
            writers[call.file, page].add(call.process)
    assert {len(processes) for processes in writers.values()} == {1}
    assert len(set.union(*writers.values())) > 1 and len({file for file, _ in writers}) == 2
    assert "read" not in {call.name for call in drafts}
    longer = case | stdg.paper_grid(100, 3)
    assert_same_tables(solve("bump_p1", longer, run.directory, ranks=2, more=["--resume"]), solve("bump_p1", longer))


def test_fields_reach_the_disk_before_a_checkpoint_counts_them(solve, spy):
    solve("bump_p0", {"checkpoint.every": 8, "output.fields.every": 4}, ranks=2)
    wanted = [("sync", "fields.vtkhdf"), ("rename", "checkpoint.stdg")]
    found = [(call.name, call.file) for call in spy() if (call.name, call.file) in wanted]
    assert found and found == wanted * (len(found) // 2)


def test_a_viewer_may_hold_the_fields(solve, cli):
    output = half_of_bump(solve)
    with (output / "fields.vtkhdf").open() as viewer:
        fcntl.flock(viewer, fcntl.LOCK_EX)
        cli("plot", output)
        resumed = resume_bump(solve, output, ranks=2)
    assert warned(resumed, "") == warned(resumed, "`degree.")
    with h5py.File(output / "fields.vtkhdf") as file:
        assert file["VTKHDF/Steps"].attrs["NSteps"] == 5


def test_a_lock_that_the_user_insists_on_sets_no_file_aside(solve, monkeypatch):
    output = half_of_bump(solve)
    monkeypatch.setenv("HDF5_USE_FILE_LOCKING", "TRUE")
    with (output / "fields.vtkhdf").open() as viewer:
        fcntl.flock(viewer, fcntl.LOCK_EX)
        assert "unable to lock" in resume_bump(solve, output, status=1).stderr
    assert not list(output.glob("*damaged*"))
    assert_expected(resume_bump(solve, output), "bump_p1")


@pytest.mark.parametrize("error", [37, 524])
@pytest.mark.usefixtures("spy")
def test_a_file_system_without_locks(solve, cli, monkeypatch, error):
    monkeypatch.setenv("SPY_FLOCK", str(error))
    resumed = resume_bump(solve, half_of_bump(solve))
    assert warned(resumed, "") == warned(resumed, "`degree.")
    cli("plot", resumed.directory)


@pytest.mark.parametrize("has_locks", [True, False])
@pytest.mark.usefixtures("spy")
def test_a_directory_in_use_is_refused_until_its_run_has_died(solve, start, tmp_path, monkeypatch, has_locks):
    if not has_locks:
        monkeypatch.setenv("SPY_FLOCK", "37")
    output = tmp_path / "out"
    first = start("bump_p1", output, LONG)
    wait_for(lambda: rows(output) > 2, first)
    assert f"in use by another run, process {first.pid}" in solve("bump_p1", output=output, status=2, ranks=2).stderr
    processes.kill(first)
    first.wait()
    assert_expected(solve("bump_p1", output=output), "bump_p1")
    assert not list(output.glob(".*"))


def test_the_lock_of_a_dead_host_runs_out(solve, tmp_path):
    with (tmp_path / ".stdg-hpc.lock").open("w") as kept_by_the_server:
        fcntl.flock(kept_by_the_server, fcntl.LOCK_EX)
        print("1 another-host 7", file=kept_by_the_server, flush=True)
        assert_expected(solve("bump_p0", output=tmp_path), "bump_p0")


def test_lone_copies_from_another_launcher_are_refused(solve, monkeypatch):
    if "Open MPI" not in processes.run([stdg.BINARY, "--version"], 60).stdout:
        monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "4")
    else:
        monkeypatch.setenv("PMI_SIZE", "4")
    run = solve("bump_p0", status=2)
    assert "4 processes were started, but each is alone" in run.stderr and not run.directory.exists()


STEP = {"SLURM_JOB_ID": "1", "SLURM_JOBID": "1", "SLURM_NODELIST": "a", "SLURM_STEP_ID": "0", "SLURM_STEPID": "0"}
PMIX = {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.1.0", "PMIX_SERVER_URI2": "gone.0;tcp4://127.0.0.1:1"}


@pytest.mark.parametrize("variables", [STEP, STEP | PMIX])
def test_commands_within_a_slurm_step(cli, monkeypatch, variables):
    for name, value in (variables | {"SLURM_STEP_NUM_TASKS": "1"}).items():
        monkeypatch.setenv(name, value)
    assert "cells:" in cli("check", CASES / "bump_p0.yaml").stdout
    cli(CASES / "bump_p0.yaml")


def test_commands_that_need_no_mpi_start_none(tmp_path):
    """A launcher lets each of its processes start MPI only once."""
    commands = ["--version", "new", "schema", f"{CASES / 'bump_p0.yaml'} --output out", "plot out"]
    script = " && ".join(f"{stdg.BINARY} {words}" for words in commands)
    done = processes.run(["mpirun", "-n", 2, "sh", "-c", script], 60, cwd=tmp_path, env=os.environ | stdg.LAUNCHER)
    assert done.returncode == 0 and done.stdout.count("PETSc:") == 1, done.stderr


def test_one_partition_of_a_mesh_is_refused(solve, tmp_path):
    def refusal(path):
        return solve("bump_p0", {"mesh": {"file": str(path)}}, status=2).stderr

    assert "of 2 of a mesh that Gmsh has split" in refusal(FAULTS / "one_of_two_partitions.msh")
    for version in (2.2, 4.1):
        with meshes.model(tmp_path / "whole.msh", 2, {"MshFileVersion": version, "MeshSizeMax": 0.3}):
            gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
            gmsh.model.occ.synchronize()
            gmsh.model.mesh.generate(2)
            gmsh.model.mesh.partition(3)
            gmsh.write(str(tmp_path / "together.msh"))
            gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 1)
            gmsh.write(str(tmp_path / "part.msh"))
        for number in (1, 3):
            assert f"only partition {number}" in refusal(tmp_path / f"part_{number}.msh")
        together = solve("bump_p0", {"mesh": {"file": str(tmp_path / "together.msh")}, "output": None})
        assert together.summary["mesh"]["measure"] == pytest.approx(1)


def test_groups_lost_to_save_all_get_a_hint(solve):
    lost = {"mesh": {"file": str(FAULTS / "saveall_22.msh")}, "boundary.left.type": "wall"}
    assert "Mesh.SaveAll" in solve("bump_p0", lost, status=2).stderr


@pytest.mark.parametrize("option", ["-malloc_debug", "-malloc_dump", "-malloc_view", "-log_view_memory"])
def test_petsc_may_trace_its_memory(solve, option):
    more = ["--", option, *["-log_view"] * (option == "-log_view_memory")]
    assert_expected(solve("bump_p0", ranks=2, more=more), "bump_p0")
    assert solve(STEADY / "bowl.yaml", more=more).summary["status"] == "done"


@pytest.mark.parametrize("way", ["file", "flag", "slurm"])
def test_a_run_stops_without_a_signal(solve, start, tmp_path, monkeypatch, way):
    output, limit = tmp_path / "out", ["--time-limit", "0:02"] * (way == "flag")
    if way == "slurm":
        monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + 4))
    process = start("bump_p1", output, LONG, ranks=2, more=limit)
    if way == "file":
        wait_for(lambda: rows(output) > 2, process)
        (output / "STOP").touch()
    assert processes.finish(process, 60).returncode == 4 and not (output / "STOP").exists()
    reached = stdg.Run(output, 4, "", "", 0).summary["reached"]
    resumed = solve("bump_p1", LONG, output, more=["--resume", "--time-limit", "0s"], status=4)
    assert resumed.summary["resumed_from"] == pytest.approx(reached) and resumed.summary["reached"] > reached > 0


@pytest.mark.parametrize("limit", ["UNLIMITED", "none", "600", "1.5 h", "20min", "59:00", "2-00:00:00", "1e15 s"])
def test_a_time_limit_that_is_not_reached(solve, limit):
    assert_expected(solve("bump_p0", more=["--time-limit", limit]), "bump_p0")


@pytest.mark.parametrize("limit", ["soon", "1-2", "nan", "1:2:3:4", "5 m", "1e300h"])
def test_a_time_limit_that_is_not_clear(solve, limit):
    assert "expected a time such as" in solve("bump_p0", more=["--time-limit", limit], status=2).stderr


def test_a_second_sigterm_after_reading_a_mesh(start, tmp_path):
    """METIS leaves a handler that works only once. The long window lets the second signal arrive in time."""
    mesh = meshes.write_grid(tmp_path / "a.msh", [32, 32], lambda x: x - 0.5)
    output = tmp_path / "out"
    process = start("bump_p1", output, stdg.paper_grid(32, 512) | {"mesh": {"file": str(mesh)}, "solver.window": 32})
    wait_for(lambda: rows(output) > 2, process)
    while process.poll() is None and not (output / "summary.json").exists():
        process.send_signal(signal.SIGTERM)
        time.sleep(0.002)
    assert processes.finish(process, 60).returncode == 4 and (output / "checkpoint.stdg").exists()


@pytest.mark.parametrize("romio", [False, True])
@pytest.mark.parametrize("name", ["run 12:30", "long/" * 60])
def test_odd_output_paths(solve, cli, tmp_path, monkeypatch, name, romio):
    if romio:
        monkeypatch.setenv("OMPI_MCA_io", "^ompio")
    resumed = resume_bump(solve, half_of_bump(solve, output=tmp_path / name, ranks=2), ranks=2)
    assert warned(resumed, "") == warned(resumed, "`degree.")
    cli("plot", resumed.directory)


def test_the_job_script_queues_itself_again(tmp_path):
    """With stand-ins for SLURM's commands, and for a launcher that passes no signal on."""
    stand_ins = {"squeue": "echo 0:01", "scontrol": 'echo "$@" > requeued', "mpirun": 'shift 2; "$@"'}
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    path = {"PATH": f"{tmp_path}:{stdg.BINARY.parent}:{os.environ['PATH']}", "SLURM_NTASKS": "1", "SLURM_JOB_ID": "7"}
    words = ["bash", stdg.ROOT / "slurm/requeue.sbatch", *stdg.command(CASES / "bump_p1.yaml", "out", LONG)[1:]]
    assert not processes.run(words, 60, cwd=tmp_path, env=os.environ | path, stdin=subprocess.DEVNULL).returncode
    assert (tmp_path / "requeued").read_text() == "requeue 7\n" and (tmp_path / "out/checkpoint.stdg").exists()
