"""Input as people write it, and what is said about input that is wrong."""

import json
import random

import h5py
import pytest

import meshes
import processes
import stdg
from support import box, warned

CLEAN = """\
# A 1 MHz pulse, in µs and mm
mesh:
  box: {lower: [0, -0.001], upper: [0.004, 0.002], cells: [4, 2]}
time: {end: 2e-6, steps: 16}
degree: {time: 1, space: 1}
medium: {sound_speed: 1500, density: 1000}
initial: {p: -x^2 / 1e-4}
boundary:
  x_min: {type: dirichlet}
transducers:
  - piston: {center: [0.0015, 0], normal: [1, 0], diameter: 0.002}
    pressure: 1
    signal: {file: a wave.csv}
output:
  probes: {a: [0.003, 0.001]}
"""
WAVE = "time,value\n0,0\n5e-7,1.5\n1e-6,-0.25\n2e-6,0\n"


@pytest.fixture
def attempt(cli, tmp_path):
    def attempt(case=CLEAN, wave=WAVE, *more, **options):
        for name, content in [("my case.yaml", case), ("a wave.csv", wave)]:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        done = cli("my case.yaml", *more, **options)
        return done.stderr if options.get("status") else stdg.read_table(tmp_path / "my case/probes.csv")["a.p"]

    return attempt


def test_spellings_of_a_case(attempt):
    clean = attempt()
    spelled = [
        ("dirichlet", "Dirichlet"),
        ("16", "16.0"),
        ("0.002]", '"2.E-03"]'),
        ("1e-4", "1d-4"),
        ("-x", "−x"),
        ("2e-6", "2 µs"),
        ("^", "**"),
        ("0.004", "4mm"),
        ("1500", "1.5 km/s"),
        ("  x_min", "\u00a0 x_min"),
        ("\n", "\r\n"),
    ]
    encoded = [CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")]
    merged = CLEAN.replace("{type: dirichlet}", "&side {type: dirichlet}\n  x_max: {<<: *side}")
    for case in [*(CLEAN.replace(*pair) for pair in spelled), *encoded, merged]:
        assert (attempt(case) == clean).all(), case


def test_spellings_of_a_waveform(attempt):
    clean = attempt()
    for wave in [
        WAVE.encode("utf-16"),
        WAVE.replace("\n", "\r\n").encode("utf-8-sig"),
        WAVE.replace(",", ";").replace(".", ","),
        WAVE.replace(",", "\t").replace("-0", "−0"),
        WAVE.replace(",", "   ").removeprefix("time   value\n"),
        "# time (ns), p\n0, 0\n500, 1.5\n1000, -0.25\n2000, 0",
        "time [us] value\n0 0\n0.5 1.5\n1 -0.25\n2 0",
        "Hydrophone, run 3\n\n" + WAVE.replace("\n", "\n,\n\n"),
        'Zeit (µs),"p (V)"\n0,0\n"0,5","1,5"\n1,"-0,25"\n2,0'.encode("latin-1"),
    ]:
        assert attempt(CLEAN, wave) == pytest.approx(clean, rel=1e-12), wave


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("degree:", "degre:", "yaml:5: degre: unknown key `degre` (did you mean `degree`?)"),
        ("  box:", "box:", "yaml:3: box: unknown key `box` (it belongs in `mesh.box"),
        ("initial:", "time:", "yaml:7: duplicate key `time`; it is on line 4"),
        ("steps: 16", "steps: [16]", "yaml:4: time.steps: expected a number"),
        ("steps: 16", "steps: 16.5", "yaml:4: time.steps: must be a whole number"),
        ("medium: {sound_speed: 1500, density: 1000}", "model: {alpha: -1}", "yaml:6: model.alpha: must be positive"),
        ("medium: {sound_speed: 1500, density: 1000}", "medium: watr", "did you mean `water`"),
        ("2e-6", "2 mm", "yaml:4: time.end: the unit of `2 mm` makes it a length, but a time"),
        ("-x^2", "-w^2", "yaml:7: initial.p: unknown name `w`"),
        ("-x^2", "z", "yaml:7: initial.p: depends on z"),
        ("-x^2", "sqrt(y)", "yaml:7: initial.p: is not a finite number (NaN or infinite) at t = 0"),
        (
            "initial: {p: -x^2",
            "source: {p: x * sqrt(1 us - t)",
            "yaml:7: source.p: is not a finite number (NaN or infinite) at t = 1.0",
        ),
        ("-x^2", "if(x > 0, 1, 0)", "yaml:7: inside [ ] or { } YAML cuts the formula"),
        ("1500", "1500,5", "yaml:6: `1500,5…` looks like a decimal comma"),
        (
            "[0.003, 0.001]",
            "[0,003, 0.001]",
            "yaml:15: output.probes.a: expected 2 entries, one for each axis, found 3; a decimal comma",
        ),
        ("  box", "\tbox", "yaml:3: YAML does not allow a tab"),
        ("x_min", "left", "yaml:9: boundary.left: the mesh has no boundary `left`; it has x_min, x_max, y_min, y_max"),
        ("dirichlet", "absorbing, p: 1", "yaml:9: boundary.x_min.p: has no meaning"),
        ("[0.003, 0.001]", "[3, 1]", "yaml:15: output.probes.a: the point (3, 1) is outside the mesh"),
        ("a wave", "no wave", "yaml:13: transducers.0.signal.file: no wave.csv: cannot read"),
        ("box: {", "file: gone.msh #", "yaml:3: mesh.file: gone.msh: cannot read"),
        ("output:", "output:\n  directory: a wave.csv/out", "yaml:15: output.directory: cannot write"),
        ("output:", "regions: [{where: x > 1, medium: fat}]\noutput:", "yaml:14: regions.0: covers no cell"),
        ("output:", "define: {a: b, b: 2 * a}\noutput:", "is defined in a circle"),
        ("output:", "exact: {manufacture: true}\noutput:", "yaml:7: initial: would be ignored"),
        ("output:", "solver: {time_ranks: 3}\noutput:", "yaml:14: solver.time_ranks: 3 does not divide"),
        ("[4, 2]", "[4e6, 2e6]", "yaml:3: mesh.box.cells: makes 8.0e12 cells"),
        ("[4, 2]", "[1e4, 1e4]", "of memory on this node"),
        ("-x^2", "(" * 500 + "x" + ")" * 500, "nested more than 100"),
        ("-x^2", "[" * 500, "nested more than 32"),
        (
            "output:",
            "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)),
            "more than 200000 values",
        ),
        ("# A", "#" + "x" * 5_000_000, "larger than the limit of 4 MiB"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_input_is_named_once(attempt, old, new, message):
    printed = attempt(CLEAN.replace(old, new, 1), status=2, ranks=2)
    assert printed.count(message) == printed.count("error:") == 1, printed


@pytest.mark.parametrize(
    ("wave", "message"),
    [
        ("t,p\n0,0,0,0\n0,5,1,5\n", "line 2: expected a time and a value, found 4 column(s); with decimal commas"),
        ("0,0\n1,1\n1,2\n", "line 3: the times must rise"),
        ("0,0\n1,1\n2,n/a\n", "line 3: `n/a`"),
        ("", "no two rows"),
    ],
)
def test_bad_waveforms(attempt, wave, message):
    assert message in attempt(CLEAN, wave, status=2)


def test_a_window_too_long_for_petsc(solve, cli):
    if "32-bit" not in cli("--version").stdout:
        pytest.skip("this PETSc has 64-bit indices")
    assert (
        "shorter `solver.window`" in solve("bump_p1", stdg.paper_grid(512) | {"solver.window": "all"}, status=2).stderr
    )


def test_bad_input_leaves_earlier_results(solve):
    first = solve("bump_p0")
    before = {path: path.read_bytes() for path in first.directory.iterdir()}
    solve("bump_p0", {"initial.p": "log(x)"}, output=first.directory, status=2)
    assert {path: path.read_bytes() for path in first.directory.iterdir()} == before


def test_dirichlet_with_p_alone(solve):
    assert (
        warned(
            solve("bump_p0", {"boundary.x_min": {"type": "dirichlet", "p": "0.01 * t"}}, ranks=2), "`type: pressure`"
        )
        == 1
    )


def test_mangled_cases_never_crash(tmp_path):
    rng, statuses = random.Random(2), set()
    pieces = [
        "",
        "0",
        "-1",
        "1e308",
        "1e-320",
        ".nan",
        "null",
        "[]",
        "{}",
        "[[1]]",
        "x",
        "'",
        "*a",
        "&a",
        ":",
        "- ",
        "\n",
        "é",
        "t/0",
    ]
    (tmp_path / "a wave.csv").write_text(WAVE)
    for _ in range(100):
        words = CLEAN.replace(",", " ,").replace("]", " ]").replace("}", " }").replace("[", "[ ").split(" ")
        values = [i for i, word in enumerate(words) if word[-1:].isalnum()]
        words[rng.choice(values if rng.random() < 0.8 else range(len(words)))] = rng.choice(pieces)
        (tmp_path / "case.yaml").write_text(" ".join(words))
        done = processes.run([stdg.BINARY, "case.yaml"], 60, cwd=tmp_path)
        assert done.returncode in (0, 2, 3), " ".join(words) + done.stderr
        statuses.add(done.returncode)
    assert statuses >= {0, 2}


COEFFICIENTS = {"alpha": 1, "beta": 0.01, "gamma": 2, "delta": 1, "epsilon": 1, "zeta": 0.01, "eta": 1, "theta": 1}
MEDIUM = {"sound_speed": 1, "density": 1, "b_over_a": 2, "attenuation": {"value": 0.1, "at": 1}}
STATE = {"p": "0.01 * a * y", "v": [0.01, "0.02 * y"]}
ROUND = {"diameter": 0.4, "hole": 0.1}
BASE = {
    "define": {"a": 1},
    "mesh": box([1, 1], [3, 2]) | {"refine": 0, "axisymmetric": False},
    "time": {"end": 1, "steps": 6},
    "degree": {"time": 1, "space": 1},
    "model": COEFFICIENTS,
    "regions": [{"where": "x > 0.7", "model": COEFFICIENTS}, {"where": "x < 0.3", "medium": MEDIUM}],
    "source": STATE,
    "initial": STATE,
    "exact": STATE | {"manufacture": False},
    "boundary": {"x_min": {"type": "dirichlet", **STATE}, "x_max": {"type": "neumann", "flux": 0.01, "layer": 0.2}},
    "scheme": {"nonlinear_faces": True, "interior_penalty": "symmetric", "penalty": 100, "data_points": 3},
    "solver": {
        "tolerance": 1e-6,
        "window": 2,
        "time_ranks": 1,
        "preconditioner": "gauss_seidel",
        "operator": "matrix_free",
    },
    "output": {"probes": {"a": [0.5, 0.5]}, "probe_step": 0.1},
}
DRIVEN = BASE | {
    "transducers": [
        {
            "bowl": {"apex": [0.2, 0.5], "focus": [0.6, 0.5], **ROUND},
            "pressure": 0.01,
            "signal": {"frequency": 2, "ramp_cycles": 1, "cycles": 1.5},
            "delay": 0.1,
        },
        {
            "piston": {"center": [0.5, 0.5], "normal": [1, 0], **ROUND},
            "pressure": 0.01,
            "signal": {"formula": "t"},
            "array": {"counts": [1, 2], "pitch": 0.3},
            "steer": [0.9, 0.6],
        },
        {"piston": {"center": [0.4, 0.5], "normal": [1, 0], **ROUND}, "pressure": 0.01, "signal": {"file": "a.csv"}},
    ]
}
OBSERVED = {
    "fields": {"every": 2},
    "statistics": {"from": 0.2, "frequency": 2, "harmonics": 2},
    "lines": {"a": {"from": [0.1, 0.1], "to": [0.5, 0.5], "points": 5}},
}
LIMITS = {"min_degree": {"time": 0, "space": 0}, "max_degree": {"time": 2, "space": 2}}
POWER_LAW = MEDIUM | {"attenuation": {"value": 0.1, "at": 2, "power": 1}}
PERIODIC = {
    "mesh": BASE["mesh"],
    "steady": {"harmonics": 2, "frequency": 1, "beam": [1, 0]},
    "model": COEFFICIENTS,
    "regions": [{"where": "x < 0.3", "medium": POWER_LAW}],
    "source": {"p": "0.01 * sin(2*pi*t)"},
    "output": BASE["output"],
}
THERMAL = POWER_LAW | {"thermal": {"conductivity": 0.1, "specific_heat": 1, "perfusion": 1e-7, "absorbed": 0.5}}
HEATED = {key: value for key, value in PERIODIC.items() if key != "model"} | {
    "medium": THERMAL,
    "regions": [{"where": "x < 0.3", "medium": THERMAL}],
    "heat": {"initial": 30, "schedule": [{"duration": 0.1, "duty": 0.5}]},
}
ROW = {"center": [0.3, 0.5], "normal": [1, 0], "diameter": 0.1}
PHASED = {"piston": ROW, "array": {"counts": [1, 2], "pitch": 0.3}, "signal": {"frequency": 1}, "power": 1e-5}
TABLE = {"file": "c.csv", "scale": 1, "origin": [0.3, 0.4, 0.5], "axis": [1, 0, 0], "up": [0, 0, 1]}
SOLID = BASE | {
    "mesh": box([1, 1, 1], [2, 1, 1]),
    "boundary": {},
    "source": {"p": "0.01 * x * t"},
    "initial": {"p": "0.01 * y"},
    "exact": {"p": "0.01 * z"},
    "output": {"probes": {"a": [0.7, 0.2, 0.3]}},
    "transducers": [
        shape | {"pressure": 0.01, "signal": {"formula": "t"}}
        for shape in [
            {"rectangle": {"center": [0.3, 0.4, 0.5], "normal": [1, 0, 0], "size": [0.1, 0.3], "up": [0, 0, 1]}},
            {"elements": TABLE | {"size": [0.1, 0.2], "towards": [0.9, 0.4, 0.5]}},
            {"elements": TABLE | {"diameter": 0.1, "towards": [0.7, 0.4, 0.5]}},
        ]
    ],
}
VARIANTS = [
    BASE,
    DRIVEN,
    {key: value for key, value in BASE.items() if key != "model"} | {"medium": MEDIUM},
    BASE | {"output": OBSERVED},
    BASE | {"checkpoint": {"every": 2}},
    BASE | {"adaptivity": {"steps": 1, "refine": 0.6, "coarsen": 0.4, **LIMITS}},
    BASE | {"adaptivity": {"tolerance": 0.2}},
    BASE | {"mesh": {"box": {"edges": [[0, 0.4, 1], [0, 1]], "size": 0.55}}, "time": {"end": 1, "step": 0.3}},
    BASE | {"mesh": {"file": "a.msh", "scale": 1}, "regions": [{"group": 99, "model": {"alpha": 2}}]},
    PERIODIC | {"steady": {"harmonics": 2, "frequency": 1}},
    PERIODIC,
    {key: value for key, value in PERIODIC.items() if key != "model"} | {"medium": POWER_LAW},
    HEATED,
    HEATED | {"heat": HEATED["heat"] | {"source": "x"}},
    BASE | {"transducers": [PHASED | {"weights": [1, 0.5], "delays": [0, 0.1]}]},
    SOLID,
]
OTHER_VALUES = {
    "mesh.box.lower": [0.1, 0],
    "mesh.box.cells": [3, 3],
    "mesh.box.edges": [[0, 0.5, 1], [0, 1]],
    "mesh.box.size": 0.3,
    "mesh.file": "b.msh",
    "mesh.refine": 1,
    "mesh.axisymmetric": True,
    "time.steps": 7,
    "steady.harmonics": 3,
    "steady.frequency": 0.5,
    "steady.beam": [0, 1],
    "degree.time": 2,
    "degree.space": 2,
    "regions.*.where": "y > 0.5",
    "boundary.*.type": "wall",
    "scheme.nonlinear_faces": False,
    "scheme.interior_penalty": "incomplete",
    "scheme.data_points": 1,
    "solver.tolerance": 1e-3,
    "solver.window": 1,
    "solver.preconditioner": "jacobi",
    "solver.operator": "assembled",
    "transducers.*.piston.normal": [1, 1],
    "transducers.*.signal.file": "b.csv",
    "transducers.*.array.counts": [1, 3],
    "transducers.*.weights": [1, 0.25],
    "transducers.*.rectangle.normal": [1, 1, 0],
    "transducers.*.rectangle.up": [0, 1, 1],
    "transducers.*.elements.file": "d.csv",
    "transducers.*.elements.axis": [1, 1, 0],
    "transducers.*.elements.up": [0, 1, 1],
    "output.fields.every": 3,
    "output.statistics.harmonics": 1,
    "output.lines.*.points": 4,
    "checkpoint.every": 100,
    "adaptivity.steps": 2,
    "adaptivity.refine": 0.99,
    "adaptivity.coarsen": 0.01,
    "adaptivity.tolerance": 0.01,
    "adaptivity.min_degree.time": 1,
    "adaptivity.min_degree.space": 1,
    "adaptivity.max_degree.time": 1,
    "adaptivity.max_degree.space": 1,
}
# These need a mesh with groups, several ranks, a volume, or a case of their own; the named tests show their effect.
SHOWN_ELSEWHERE = {
    "regions.*.group": "test_groups_in_every_format",
    "solver.time_ranks": "test_any_layout_of_ranks",
    "exact.manufacture": "test_probes_inside_slabs_and_on_edges",
    "output.statistics.within": "test_the_peak_is_looked_for_within",
    "volumes.*.file": "test_an_oblique_mirrored_nifti",
    **{
        f"volumes.*.{key}": "test_the_keys_that_place_a_volume" for key in ("dataset", "spacing", "origin", "transform")
    },
    **{f"volumes.*.{key}": "test_interpolation_and_what_lies_outside" for key in ("interpolation", "outside")},
    **{
        f"{parent}medium.{key}": "test_a_material_gives_what_its_keys_leave_out"
        if key == "material"
        else "test_hounsfield_units"
        for parent in ("", "regions.*.")
        for key in ("material", "hounsfield", "mapping", "hounsfield_max")
    },
    "transducers.*.signal.column": "test_columns_units_and_early_samples_of_a_waveform",
    "transducers.*.correct": "test_correction_brings_the_focus_back_and_its_delays_can_be_loaded",
    "scheme.shock_capturing": "test_a_shock_on_a_coarse_mesh_is_warned_of",
    "adaptivity.marking": "test_the_marking_as_printed_counts_the_sides",
    "output.elements": "test_elements_listen_and_probes_come_from_a_file",
    **{f"output.grid.{key}": "test_maps_on_a_grid_of_the_users" for key in ("spacing", "lower", "upper")},
    "output.grid.like": "test_maps_overlay_an_oblique_scan",
    "output.directory": "test_where_results_go",
}


def keys(schema, prefix=()):
    schema = schema.get("anyOf", [schema])[-1]
    children = schema.get("properties") or ({"*": schema["items"]} if "properties" in schema.get("items", {}) else {})
    if isinstance(schema.get("additionalProperties"), dict):
        children = {"*": schema["additionalProperties"]}
    return [key for name, child in children.items() for key in keys(child, (*prefix, name))] or [".".join(prefix)]


def find(tree, pattern):
    """The last concrete key that matches, and its value."""
    if not pattern:
        return [], tree
    for name, child in reversed(list(tree.items() if isinstance(tree, dict) else enumerate(tree))):
        if pattern[0] in ("*", name) and (found := find(child, pattern[1:])):
            return [str(name), *found[0]], found[1]
    return None


def test_every_key_changes_something(solve, cli, tmp_path):
    for name, cells in [("a", 2), ("b", 3)]:
        meshes.write_grid(tmp_path / f"{name}.msh", [cells, 2], lambda x: x)
        (tmp_path / f"{name}.csv").write_text(f"0,0\n1,{cells}\n")
    (tmp_path / "c.csv").write_text("x,y,z\n0.1,0,0\n")
    (tmp_path / "d.csv").write_text("x,y,z\n0,0.1,0\n")

    def outcome(case, overrides=None):
        run = solve(json.loads(json.dumps(case)), overrides)
        files = {path.name: path.read_bytes() if path.suffix == ".csv" else None for path in run.directory.iterdir()}
        if "fields.vtkhdf" in files:
            with h5py.File(run.directory / "fields.vtkhdf") as file:
                files["fields.vtkhdf"] = file["VTKHDF/Steps/Values"].size
        return files, run.summary.get("errors")

    def nudged(value):
        return [nudged(item) for item in value] if isinstance(value, list) else f"1.25 * ({value})"

    plain, ignored = [outcome(case) for case in VARIANTS], []
    for key in (key for key in keys(json.loads(cli("schema").stdout)) if key not in SHOWN_ELSEWHERE):
        index, (path, value) = next(
            (i, found) for i, case in enumerate(VARIANTS) if (found := find(case, key.split(".")))
        )
        others = {"boundary.x_max.flux": None} if key == "boundary.*.type" else {}
        change = {".".join(path): OTHER_VALUES[key] if key in OTHER_VALUES else nudged(value)}
        if outcome(VARIANTS[index], change | others) == plain[index]:
            ignored.append(key)
    assert not ignored
