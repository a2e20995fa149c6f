import itertools
import os
import subprocess

import pytest
import yaml

import processes
import stdg


@pytest.fixture
def solve(tmp_path):
    """Runs a case given by its name in cases/, by its path, or as a dictionary, into a new directory."""
    counter = itertools.count()

    def solve(case, overrides=None, output=None, **options):
        number = next(counter)
        if isinstance(case, dict):
            path = tmp_path / f"case{number}.yaml"
            path.write_text(yaml.safe_dump(case, sort_keys=False))
        else:
            path = stdg.CASES / f"{case}.yaml" if isinstance(case, str) else case
        return stdg.run(path, output or tmp_path / f"run{number}", overrides, timeout=300, **options)

    return solve


@pytest.fixture
def cli(tmp_path):
    """Runs the command with these words in the test's directory."""

    def cli(*words, status=0, ranks=1, **options):
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        done = processes.run(
            [*launcher, stdg.BINARY, *words], 300, cwd=tmp_path, env=os.environ | stdg.LAUNCHER, **options
        )
        assert done.returncode == status, done.stderr
        return done

    return cli


@pytest.fixture
def start():
    """Starts a run in the background, and ends it with the test."""
    started = []

    def start(name, output, overrides, ranks=1, more=()):
        words = stdg.command(stdg.CASES / f"{name}.yaml", output, overrides, ranks, ["--resume", *more])
        started.append(subprocess.Popen(words, env=os.environ | stdg.LAUNCHER, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        processes.kill(process)
