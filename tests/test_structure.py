"""The rules of docs/architecture.md that the compiler does not enforce."""

import graphlib
import re

import pytest
import tomllib

from stdg import ROOT

CRATES = sorted((ROOT / "crates").iterdir())


def lines(crate):
    return sum(path.read_text().count("\n") for path in crate.glob("src/**/*.rs"))


def needs(name):
    """All that a crate of ours depends on."""
    manifest = ROOT / "crates" / name / "Cargo.toml"
    direct = tomllib.loads(manifest.read_text())["dependencies"] if manifest.exists() else []
    return {indirect for other in direct for indirect in (other, *needs(other))}


def imports(crate):
    """For each file, the files of the crate that define what it uses."""
    name = lambda path: tuple(part for part in path.with_suffix("").parts if part not in ("lib", "mod"))  # noqa: E731
    texts = {name(path.relative_to(crate / "src")): path.read_text() for path in crate.glob("src/**/*.rs")}

    def paths(module, visibility):
        for start, rest in re.findall(rf"^{visibility}use (\w+)::([^;]*);", texts[module], re.MULTILINE):
            base = {"crate": (), "self": module, "super": module[:-1]}.get(start, (*module, start))
            head, _, listed = rest.partition("{")
            if base in texts:
                for item in listed.strip("} \n,").split(","):
                    yield (*base, *re.findall(r"\w+", head + item))

    def home(path):
        module = max((path[:length] for length in range(len(path) + 1) if path[:length] in texts), key=len)
        exported = [other for other in paths(module, r"pub\S* ") if other[-1:] == path[len(module) :][:1]]
        return home(exported[0]) if exported else module

    return {module: {home(path) for path in paths(module, "")} - {module} for module in texts}


@pytest.mark.parametrize("crate", CRATES, ids=lambda crate: crate.name)
def test_a_crate_is_small_tested_documented_and_free_of_circles(crate):
    assert lines(crate) < sum(map(lines, CRATES)) / 5
    assert crate.name == "stdg-samples" or any("#[test]" in path.read_text() for path in crate.glob("**/*.rs"))
    assert f"`{crate.name}`" in (ROOT / "docs/architecture.md").read_text()
    graphlib.TopologicalSorter(imports(crate)).prepare()


@pytest.mark.parametrize(
    ("crate", "unknown"),
    [
        ("stdg-tensor", {"stdg-physics"}),
        ("stdg-physics", {"stdg-kernels", "mpi"}),
        ("stdg-case", {"stdg-kernels", "stdg-petsc", "mpi", "hdf5-metno"}),
        ("stdg-volume", {"stdg-mesh"}),
        ("stdg-kernels", {"stdg-forms"}),
        ("stdg-forms", {"stdg-precond", "stdg-petsc", "mpi"}),
        ("stdg-precond", {"stdg-petsc", "mpi"}),
        ("stdg-measure", {"stdg-output", "stdg-precond", "mpi"}),
        ("stdg-plot", {"stdg-forms", "stdg-petsc"}),
    ],
)
def test_what_a_crate_must_not_know(crate, unknown):
    assert not needs(crate) & unknown


def test_only_the_stored_types_are_serialised():
    serialising = {path.name for path in ROOT.glob("crates/*/src/**/*.rs") if "Serialize" in path.read_text()}
    assert serialising == {"stored.rs", "checkpoint.rs"}
