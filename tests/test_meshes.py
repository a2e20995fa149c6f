"""Gmsh files, media and axisymmetry."""

import csv
import os
from pathlib import Path

import gmsh
import numpy as np
import pytest

import meshes
import stdg
from support import MODEL, WATER, assert_close, assert_expected, assert_same_tables, box, load, warned

# Files from other projects, which may not be copied here. STDG_MESHES names a folder of them with a SOURCES.tsv.
FOREIGN = Path(os.environ.get("STDG_MESHES", stdg.ROOT.parent / "shared/meshes"))
SOURCES = (
    list(csv.DictReader((FOREIGN / "SOURCES.tsv").read_text().splitlines(), delimiter="\t")) if FOREIGN.exists() else []
)


def assert_keeps_a_constant(solve, path, dimension, measure, tolerance, refine=0):
    state = {"p": 0.03, "v": [0.01, -0.02, 0.015][:dimension]}
    case = {
        "mesh": {"file": str(path), "refine": refine},
        "time": {"end": 0.1, "steps": 2},
        **stdg.degree(1),
        "model": MODEL,
    }
    run = solve(case | {"initial": state, "exact": state, "boundary": {"default": {"type": "dirichlet", **state}}})
    assert run.summary["mesh"]["measure"] == pytest.approx(measure, rel=tolerance)
    assert run.summary["errors"]["l2"] < 1e-14 * measure**0.5 and run.summary["newton_iterations"] == 0
    assert_close(run.table("functionals")["P"], [0.03 * run.summary["mesh"]["measure"]] * 3, 1e-12)
    return run


@pytest.mark.parametrize("row", SOURCES, ids=lambda row: row["file"])
def test_files_from_elsewhere(solve, row):
    assert_keeps_a_constant(solve, FOREIGN / row["file"], int(row["dimension"]), float(row["area or volume"]), 1e-8)


def cylinder(path, shape, options):
    """Of radius and height 1, or its base. Returns the dimension, and the measure as Gmsh integrates it."""
    dimension = 2 if shape in ("triangles", "quadrilaterals") else 3
    recombined = {"RecombineAll": 1} if shape in ("quadrilaterals", "hexahedra") else {}
    # Gmsh's coarser cubic hexahedra fold over, by its own measure too.
    size = 0.4 if shape == "hexahedra" else 0.7
    with meshes.model(path, dimension, {"MeshSizeMin": size, "MeshSizeMax": size, **recombined, **options}):
        base = gmsh.model.occ.addDisk(0, 0, 0.5, 1, 1)
        if dimension == 3:
            gmsh.model.occ.extrude([(2, base)], 0, 0, 1, *([] if shape == "tetrahedra" else [[2], [], True]))
    # Gmsh aborts on measuring cubic prisms, so there it integrates x·n/3 over the surface, about the middle.
    by_surface = (shape, options.get("ElementOrder")) == ("prisms", 3)
    gmsh.initialize(["", "-v", "0"], interruptible=False)
    gmsh.open(str(path))
    measure = 0
    for kind in gmsh.model.mesh.getElementTypes(dimension - by_surface):
        points, weights = gmsh.model.mesh.getIntegrationPoints(kind, "CompositeGauss10")
        tangents, density, x = gmsh.model.mesh.getJacobians(kind, points)
        if by_surface:
            density = np.abs(np.vecdot(tangents.reshape(-1, 3, 3)[:, 2], x.reshape(-1, 3) - [0, 0, 1])) * density / 3
        measure += (density.reshape(-1, len(weights)) @ weights).sum()
    gmsh.finalize()
    return dimension, measure


@pytest.mark.parametrize("shape", ["triangles", "quadrilaterals", "tetrahedra", "prisms", "hexahedra"])
@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1)])
def test_what_gmsh_writes(solve, tmp_path, shape, order, incomplete):
    """The formats take turns; refining must not change the measure."""
    turn = (order + incomplete + len(shape)) % 4
    options = {
        "ElementOrder": order,
        "SecondOrderIncomplete": incomplete,
        "MshFileVersion": [2.2, 4.1][turn % 2],
        "Binary": turn // 2,
    }
    dimension, measure = cylinder(tmp_path / "a.msh", shape, options)
    if (shape, order, incomplete) == ("prisms", 3, 1):
        case = {"mesh": {"file": str(tmp_path / "a.msh")}, "time": {"end": 1, "steps": 1}, "model": {}}
        assert "complete cubic prisms" in solve(case, status=2).stderr
        return
    # Gmsh measures its incomplete cubic tetrahedra 0.7 % short of the cylinder, so those are held to π instead.
    known = (np.pi, 1e-4) if (shape, order, incomplete) == ("tetrahedra", 3, 1) else (measure, 1e-12)
    run = assert_keeps_a_constant(solve, tmp_path / "a.msh", dimension, *known)
    assert ("split" in run.stderr) == (shape not in ("quadrilaterals", "hexahedra"))
    if dimension == 2:
        assert_keeps_a_constant(solve, tmp_path / "a.msh", 2, measure, 1e-12, refine=1)


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "Binary": 1},
        {"SaveParametric": 1},
        {"Binary": 1, "NbPartitions": 2},
    ],
    ids=str,
)
def test_groups_in_every_format(solve, tmp_path, options):
    with meshes.model(tmp_path / "two.msh", 2, {"MeshSizeMax": 400, **options}):
        gmsh.model.occ.fragment(*([(2, gmsh.model.occ.addRectangle(x, 0, 0, 1000, 1000))] for x in (0, 1000)))
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [1, 2], 1, "all")
        gmsh.model.addPhysicalGroup(2, [2], 2, "right half")
        gmsh.model.addPhysicalGroup(
            1, [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(-1, -1, -1, 1, 1001, 1, 1)], 7, "inlet"
        )
        if "NbPartitions" in options:
            gmsh.model.mesh.generate(2)
            gmsh.model.mesh.partition(2)
    case = {"mesh": {"file": "two.msh", "scale": "1 mm"}, "time": {"end": 1.5, "steps": 10}, "model": {}}
    sides = {"default": {"type": "wall"}, "inlet": {"type": "pressure", "p": "t^3"}}
    named = solve(case | {"regions": [{"group": "right half", "model": {"alpha": 4}}], "boundary": sides})
    sides[7] = sides.pop("inlet")
    assert_same_tables(
        solve(case | {"regions": [{"where": "x > 100 cm", "model": {"alpha": 4}}], "boundary": sides}, ranks=2),
        named,
        1e-6,
    )
    assert named.summary["mesh"]["measure"] == pytest.approx(2) and named.table("functionals")["P"][-1] > 1
    assert (
        "it has all (1), right half (2)" in solve(case | {"regions": [{"group": "left", "model": {}}]}, status=2).stderr
    )
    assert "it has inlet (7)" in solve(case | {"boundary": {"outlet": {"type": "wall"}}}, status=2).stderr


@pytest.mark.parametrize(("name", "ranks"), [("four_boundaries", 1), ("pulse_3d", 3), ("bump_adaptive", 2)])
def test_a_shuffled_box(solve, tmp_path, name, ranks):
    shape = load(name)["mesh"]["box"]
    lower, upper = np.array(shape["lower"]), np.array(shape["upper"])
    path = meshes.write_grid(tmp_path / "box.msh", shape["cells"], lambda x: lower + x * (upper - lower), seed=4)
    assert_expected(solve(name, {"mesh": {"file": str(path)}}, ranks=ranks), name)
    automatic = {"scheme.penalty": "auto", "time.steps": 4, "time.end": 0.2, "mesh.refine": 1}
    assert_same_tables(solve(name, {"mesh": {"file": str(path)}} | automatic), solve(name, automatic))


def test_a_graded_box(solve, tmp_path):
    edges = [np.array([0, 0.1, 0.2, 0.25, 0.6, 0.9, 1.2]), np.linspace(-0.2, 0.5, 9)]
    path = meshes.write_grid(
        tmp_path / "graded.msh",
        [6, 8],
        lambda x: np.column_stack([np.interp(x[:, k], np.linspace(0, 1, len(e)), e) for k, e in enumerate(edges)]),
    )
    graded = {"box": {"edges": [[0, 0.1, 0.2, 0.25, 0.6, 1.2], [-0.2, 0.5]], "size": [0.35, 0.09]}}
    assert_same_tables(*(solve("four_boundaries", {"mesh": mesh}) for mesh in (graded, {"file": str(path)})))


def test_a_periodic_section_is_not_honoured(solve, tmp_path):
    path = meshes.write_grid(tmp_path / "box.msh", [2, 2], lambda x: x)
    path.write_text(path.read_text() + "$Periodic\n0\n$EndPeriodic\n")
    assert warned(solve("bump_p0", {"mesh": {"file": str(path)}}, ranks=2), "$Periodic") == 1


def test_restart_on_a_curved_mesh(solve, tmp_path):
    disc = meshes.write_disc(tmp_path / "disc.msh", 0.5, 0.25, {"ElementOrder": 2})
    case = {
        "mesh": {"file": str(disc)},
        "adaptivity": {"tolerance": 0.05, "max_degree": {"space": 3}},
        "checkpoint.every": 9,
        "scheme": None,
    }
    case |= {"time": {"end": 0.5, "steps": 16}}
    first = solve("bump_p1", case, ranks=2)
    (first.directory / "checkpoint.stdg").unlink()
    assert_same_tables(
        solve("bump_p1", case, output=first.directory, ranks=3, more=["--resume"]), solve("bump_p1", case)
    )


def test_axisymmetry_agrees_with_3d(solve):
    """The 3D run is a quarter, between two walls."""
    case = {
        "time": {"end": 0.3, "steps": 6},
        "model": MODEL,
        "boundary": {"default": {"type": "wall"}},
        "degree": {"time": 2, "space": 4},
    }
    pulse = "0.1 * exp(-(x^2 + {}) / 0.1)"
    flat = solve(
        case
        | {
            "mesh": box([1.2, 1.2], [6, 6]) | {"axisymmetric": True},
            "initial": {"p": pulse.format("y^2")},
            "output": {"probes": {"a": [0.25, 0.25]}},
        }
    )
    full = solve(
        case
        | {
            "mesh": box([1.2] * 3, [6] * 3),
            "initial": {"p": pulse.format("y^2 + z^2")},
            "output": {"probes": {"a": [0.25, 0.15, 0.2]}},
        },
        ranks=2,
    )
    assert flat.summary["mesh"]["measure"] == pytest.approx(np.pi * 1.2**3)
    assert_close(flat.table("probes")["a.p"], full.table("probes")["a.p"], 1e-3)
    for name in "PE":
        assert_close(flat.table("functionals")[name], 4 * full.table("functionals")[name], 1e-4)


@pytest.mark.parametrize("degrees", [0, 20])
def test_water_against_bone(solve, degrees):
    """The run starts from, and is bounded by, the incident, reflected and transmitted waves of the theory."""
    (c1, c2), (z1, z2), angle = (1500, 2800), (1500 * 1000, 2800 * 1850), np.radians(degrees)
    cos1, sin2 = np.cos(angle), np.sin(angle) * c2 / c1
    cos2 = np.sqrt(1 - sin2**2)
    reflected = (z2 / cos2 - z1 / cos1) / (z2 / cos2 + z1 / cos1)
    phases = {"a": cos1 / c1, "b": -cos1 / c1, "c": cos2 / c2}
    define = {
        name: f"sin(2*pi * 500 kHz * (t - {slowness} * x - {sin2 / c2} * y))" for name, slowness in phases.items()
    }
    state = {
        "p": f"if(x < 0, a + {reflected} * b, {1 + reflected} * c)",
        "v": [
            f"if(x < 0, (a - {reflected} * b) * {cos1 / z1}, {(1 + reflected) * cos2 / z2} * c)",
            f"if(x < 0, (a + {reflected} * b) * {np.sin(angle) / z1}, {(1 + reflected) * sin2 / z2} * c)",
        ],
    }
    case = {
        "define": define,
        "mesh": box(["6 mm", "12 mm"], [12, 12], ["-6 mm", 0]),
        "time": {"end": "10 us", "step": "0.25 us"},
        **stdg.degree(3, 5),
    }
    case |= {
        "medium": WATER,
        "regions": [{"where": "x > 0", "medium": {"sound_speed": 2800, "density": 1850}}],
        "initial": state,
    }
    lines = {
        name: {"from": [f"{x} mm", "6 mm"], "to": [f"{x + 3} mm", "6 mm"], "points": 601}
        for name, x in [("water", -3.5), ("bone", 0.5)]
    }
    run = solve(
        case
        | {
            "boundary": {"default": {"type": "dirichlet", **state}},
            "output": {"statistics": {"from": "8 us", "frequency": 5e5}, "lines": lines},
        }
    )
    standing = run.table("line_water")["p_1"]
    assert (standing.max() - standing.min()) / (standing.max() + standing.min()) == pytest.approx(reflected, rel=1e-3)
    assert run.table("line_bone")["p_1"] == pytest.approx(1 + reflected, rel=1e-3)


def test_air_against_water_stays_stable(solve):
    case = {
        "mesh": box(["20 mm"] * 2, [8, 8]),
        "time": {"end": "400 us", "steps": 400},
        "medium": "water",
        **stdg.degree(1, 2),
    }
    case |= {
        "regions": [{"where": "x + 0.3 * y > 13 mm", "medium": {"sound_speed": 343, "density": 1.2}}],
        "boundary": {"default": {"type": "wall"}},
    }
    run = solve(
        case
        | {
            "initial": {"p": "1 kPa * exp(-((x - 5 mm)^2 + (y - 8 mm)^2) / (2 mm)^2)"},
            "output": {"probes": {"a": ["5 mm", "8 mm"]}},
        }
    )
    p = np.abs(run.table("probes")["a.p"])
    assert p[300:].max() < p[1:100].max() < 1e3


def test_loss_is_as_stated_and_crosses_an_interface(solve):
    medium = WATER | {"attenuation": {"value": "2 dB/cm", "at": "1 MHz"}}
    case = {
        "mesh": box(["15 mm", "0.5 mm"], [30, 1]),
        "time": {"end": "24 us", "step": "0.25 us"},
        **stdg.degree(3, 4),
        "medium": WATER,
    }
    sides = {
        "default": {"type": "wall"},
        "x_min": {"type": "dirichlet", "p": "s", "v": ["s / 1.5e6", 0]},
        "x_max": {"type": "absorbing"},
    }
    output = {
        "statistics": {"from": "22 us", "frequency": "500 kHz"},
        "lines": {"a": {"from": ["5 mm", 0], "to": ["14 mm", 0], "points": 2}},
    }
    run = solve(
        case
        | {
            "define": {"s": "sin(pi * t / 1 us) * tanh(t / 3 us)"},
            "regions": [{"where": "x > 5 mm", "medium": medium}],
            "boundary": sides,
            "output": output,
        }
    )
    assert 20 * np.log10(run.table("line_a")["p_1"]) == pytest.approx([0, -0.45], abs=0.03)


def test_tiny_cells_do_not_limit_the_step(solve, tmp_path):
    runs = []
    for finest in (None, 1 / 160):
        disc = meshes.write_disc(tmp_path / "disc.msh", 0.5, 1 / 8, {"RecombineAll": 1}, finest)
        runs.append(
            solve("bump_p2_faces", {"mesh": {"file": str(disc)}, "scheme": None, "solver": None, "degree.space": 3})
        )
    assert runs[1].summary["gmres_iterations"] < 4 * runs[0].summary["gmres_iterations"]
    assert_close(*(run.table("functionals")["E"] for run in runs), 0.01)
