"""Runs on three hosts that it makes as network namespaces, with MPI over TCP, and kills or cuts off one of them.

It needs root. The hosts have no address but those on their own bridge. They share this machine's file system.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

import processes
import report
import stdg
from stdg import CASES, STEADY, Run

SCRATCH = stdg.TARGET / "hosts"
NETWORK = "192.0.2"
HOSTS = [1, 2, 3]
PREFIX = f"stdg{os.getpid()}"
# Those of slurm/job.sbatch.
KEEPALIVE = {"time": 10, "intvl": 5, "probes": 3}
CASES_TO_RUN: dict[str, tuple[Path, dict[str, object]]] = {
    "march": (CASES / "bump_p1.yaml", stdg.paper_grid(24) | {"checkpoint.every": 8, "output.fields.every": 16}),
    "steady": (STEADY / "harmonics.yaml", {"steady.harmonics": 4, "checkpoint.every": 1, "solver.tolerance": 1e-8}),
}


def ip(namespace: object, words: str) -> None:
    subprocess.run(["ip", "-n", f"{PREFIX}-{namespace}", *words.split()], check=True)


def kill_host(host: object) -> None:
    """All processes in the namespace are ours, since we made it."""
    listed = subprocess.run(["ip", "netns", "pids", f"{PREFIX}-{host}"], capture_output=True, text=True).stdout
    for pid in listed.split():
        with suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)


def is_empty(host: int) -> bool:
    return not subprocess.run(["ip", "netns", "pids", f"{PREFIX}-{host}"], capture_output=True, check=True).stdout


@contextmanager
def network() -> Iterator[None]:
    """Also writes `enter`, which does for these hosts what ssh does for real ones."""
    enter = SCRATCH / "enter"
    enter.write_text(
        "#!/bin/sh\nhost=${1##*.}\nshift\n"
        f'exec ip netns exec {PREFIX}-"$host" unshare --uts sh -c "hostname host$host; $*"\n'
    )
    enter.chmod(0o755)
    try:
        for name in ["switch", *HOSTS]:
            subprocess.run(["ip", "netns", "add", f"{PREFIX}-{name}"], check=True)
        ip("switch", "link add bridge up type bridge")
        for host in HOSTS:
            ip("switch", f"link add port{host} up master bridge type veth peer name wire netns {PREFIX}-{host}")
            for words in (f"address add {NETWORK}.{host}/24 dev wire", "link set wire up", "link set lo up"):
                ip(host, words)
        yield
    finally:
        for name in ["switch", *HOSTS]:
            kill_host(name)
            subprocess.run(["ip", "netns", "delete", f"{PREFIX}-{name}"])


def start(name: str, hosts: Sequence[int], output: Path) -> subprocess.Popen[str]:
    parameters = {f"oob_tcp_keepalive_{key}": value for key, value in KEEPALIVE.items()} | {
        "plm_rsh_agent": SCRATCH / "enter",
        "plm_rsh_no_tree_spawn": 1,
        "pml": "ob1",
        "btl": "tcp,self",
        "mpi_yield_when_idle": 1,
        "hwloc_base_binding_policy": "none",
    }
    environment = os.environ | stdg.LAUNCHER | {f"OMPI_MCA_{key}": str(value) for key, value in parameters.items()}
    case, overrides = CASES_TO_RUN[name]
    launcher = ["mpirun", "--host", ",".join(f"{NETWORK}.{host}" for host in hosts)]
    words = [
        "ip",
        "netns",
        "exec",
        f"{PREFIX}-{hosts[0]}",
        *launcher,
        *stdg.command(case, output, overrides, more=["--resume"]),
    ]
    return subprocess.Popen(words, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def difference(process: subprocess.Popen[str], output: Path, alone: Run) -> str:
    """Waits for the run. Fails unless its probes are those of one host."""
    done = processes.finish(process, 600)
    if done.returncode:
        sys.exit(done.stderr)
    ours, theirs = (
        np.array(list(stdg.read_table(path / "probes.csv").values()))[1] for path in (output, alone.directory)
    )
    relative = np.abs(ours - theirs).max() / np.abs(theirs).max()
    if not relative < 1e-6:
        sys.exit(f"{output} differs from one host's run by {relative:.1e}")
    return f"{relative:.0e}"


def lose_host(name: str, mishap: str, output: Path) -> float:
    """Returns the seconds until no process of the job is left on any host."""
    process = start(name, HOSTS, output)
    while not (output / "checkpoint.stdg").exists():
        if process.poll() is not None:
            sys.exit(processes.finish(process, 10).stderr)
        time.sleep(0.005)
    lost = time.monotonic()
    if mishap == "killed":
        kill_host(HOSTS[-1])
    else:
        ip("switch", f"link set port{HOSTS[-1]} down")
    if processes.finish(process, 120).returncode == 0:
        sys.exit("the run ended before it lost its host")
    while not all(map(is_empty, HOSTS)):
        if time.monotonic() > lost + 120:
            sys.exit(f"processes outlive a host that was {mishap}")
        time.sleep(0.1)
    return time.monotonic() - lost


def main() -> None:
    subprocess.run([stdg.ROOT / "scripts/packages.sh", "iproute2"], check=True)
    shutil.rmtree(SCRATCH, ignore_errors=True)
    SCRATCH.mkdir(parents=True)
    rows = []
    for name, (case, overrides) in CASES_TO_RUN.items():
        alone = stdg.run(case, SCRATCH / f"{name} alone", overrides)
        for mishap in ("", "killed", "cut off"):
            output = SCRATCH / f"{name} {mishap}".strip()
            with network():
                seconds = f"{lose_host(name, mishap, output):.0f}" if mishap else "–"
                process = start(name, HOSTS[:-1] if mishap else HOSTS, output)
                rows.append([name, mishap or "nothing", seconds, difference(process, output, alone)])
    header = ["run", "what befalls one host", "seconds until the job has ended", "difference from one host"]
    report.publish(stdg.ROOT / "docs/cluster.md", "hosts", report.table(header, rows))


if __name__ == "__main__":
    main()
