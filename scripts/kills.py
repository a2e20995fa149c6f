"""Kills a run at random moments and resumes it, over and over. Fails unless it ends with an unbroken run's results."""

import argparse
import os
import random
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

import processes
import stdg

CASE = stdg.CASES / "bump_p1.yaml"
# Most of this run's time goes into writing, so that most kills strike a write.
OVERRIDES = stdg.paper_grid(16) | {"checkpoint.every": 1, "output.fields.every": 2, "time.steps": 256}
# A run takes about this long to start, on one rank and under mpirun.
STARTING = {1: 0.12, 2: 0.45}


def assert_unbroken(output: Path, unbroken: Path) -> bool:
    """Returns whether the fields are whole too. A file that a kill has damaged is set aside, with a warning."""
    for table in ("functionals.csv", "probes.csv"):
        ours, theirs = (np.array(list(stdg.read_table(path / table).values())) for path in (output, unbroken))
        assert ours.shape == theirs.shape and np.array_equal(ours[0], theirs[0]), f"{table} has other rows"
        assert (np.abs(ours - theirs).max(axis=1) <= 1e-7 * np.abs(theirs).max(axis=1)).all(), f"{table} differs"
    assert not list(output.glob("*.tmp")), "drafts are left"
    if list(output.glob("*.damaged*")):
        return False
    with h5py.File(output / "fields.vtkhdf") as a, h5py.File(unbroken / "fields.vtkhdf") as b:
        for name in ("VTKHDF/Steps/Values", "VTKHDF/PointData/pressure"):
            assert np.abs(a[name][:] - b[name][:]).max() <= 1e-7 * np.abs(b[name][:]).max(), f"{name} differs"
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=stdg.TARGET / "kills")
    arguments = parser.parse_args()
    rng, output = random.Random(arguments.seed), arguments.output / "killed"
    unbroken = stdg.run_afresh(CASE, arguments.output / "unbroken", OVERRIDES).directory
    shutil.rmtree(output, ignore_errors=True)
    kills, whole = 0, []
    while True:
        ranks = rng.choice([1, 2])
        words = stdg.command(CASE, output, OVERRIDES, ranks, ["--resume"])
        process = subprocess.Popen(words, env=os.environ | stdg.LAUNCHER, stderr=subprocess.PIPE, text=True)
        if kills < arguments.kills:
            time.sleep(rng.uniform(0, 1.5 * STARTING[ranks]))
            ranks_alone = processes.family(process.pid)[1:]
            if ranks_alone and rng.random() < 0.3:
                with suppress(ProcessLookupError):
                    os.kill(rng.choice(ranks_alone), signal.SIGKILL)
            else:
                processes.kill(process)
        done = processes.finish(process, 120)
        assert "error:" not in done.stderr and (done.returncode == 0 or kills < arguments.kills), done.stderr
        kills += done.returncode != 0
        if done.returncode == 0:
            whole.append(assert_unbroken(output, unbroken))
            shutil.rmtree(output)
            if kills >= arguments.kills:
                break
    print(f"{kills} kills in {len(whole)} runs: every table as unbroken, and the fields in {sum(whole)}")


if __name__ == "__main__":
    main()
