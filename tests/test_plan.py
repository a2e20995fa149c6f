"""Arrays, corrected delays, maps on voxels, and heat."""

import nibabel
import numpy as np
import pytest

import drawn
import stdg
import theory
from support import WATER, assert_close, assert_same_tables, box, warned

K = 2 * np.pi * 5e5 / 1500
TONE = {"pressure": 1e5, "signal": {"frequency": 5e5}}
TISSUE = {
    "sound_speed": 1500,
    "density": 1079,
    "thermal": {"conductivity": 0.52, "specific_heat": 3540, "perfusion": 0.01},
}


def in_water(transducers, lower=(-0.0105, -0.015, -0.015), upper=(0.0285, 0.015, 0.015), size=1.5e-3, degree=4, **more):
    return {
        "mesh": {"box": {"lower": list(lower), "upper": list(upper), "size": size}},
        "steady": {},
        "degree": {"space": degree},
        "medium": WATER,
        "transducers": transducers,
        "boundary": {"default": {"type": "absorbing", "layer": 6e-3}},
    } | more


def spiral(count=12, radius=0.016, aperture=0.0065):
    """In mm, with the apex at the origin and the focus on z."""
    r, turns = aperture * np.sqrt((np.arange(count) + 0.7) / count), np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.round(
        1e3 * np.column_stack([r * np.cos(turns), r * np.sin(turns), radius - np.sqrt(radius**2 - r**2)]), 4
    )


def from_table(path, **more):
    return {"file": str(path), "scale": 1e-3, "axis": [1, 0, 0], "up": [0, 0, 1], "towards": [0.016, 0, 0]} | more


@pytest.mark.parametrize("shape", [{"diameter": 2e-3}, {"size": [1.2e-3, 2e-3]}])
def test_tilted_steered_elements_give_the_rayleigh_integral(solve, tmp_path, shape):
    np.savetxt(path := tmp_path / "table.csv", spiral(), delimiter=",")
    target, weights = np.array([0.014, 0.002, -0.001]), np.linspace(0.5, 1, 12)
    line = {"from": [0.014, -0.008, -0.001], "to": [0.014, 0.008, -0.001], "points": 33}
    array = {"elements": from_table(path, **shape), "steer": target.tolist(), "weights": weights.tolist()} | TONE
    run = solve(in_water([array], output={"lines": {"a": line}}), ranks=2)
    ours, known = run.table("line_a"), 0
    nodes, gauss = np.polynomial.legendre.leggauss(8)
    for center, weight in zip(1e-3 * spiral()[:, [2, 0, 1]], weights, strict=True):
        normal = ([0.016, 0, 0] - center) / 0.016
        up = np.array([0, 0, 1]) - normal[2] * normal
        up /= np.linalg.norm(up)
        spots, areas = drawn.cap(1e-3, 0, 3)
        if "size" in shape:
            spots = np.array([[0, 0.6e-3 * a, 1e-3 * b] for a in nodes for b in nodes])
            areas = np.outer(gauss, gauss).ravel() * 0.6e-6
        spots = center + spots @ np.array([normal, np.cross(up, normal), up])
        points = np.column_stack([ours[axis] for axis in "xyz"])
        known += (
            1e5 * weight * np.exp(1j * K * np.linalg.norm(target - center)) * drawn.rayleigh(K, points, spots, areas)
        )
    assert_close(ours["p_1"], np.abs(known), 0.02)
    assert not run.summary["warnings"]


def element_case(path, **more):
    case = in_water([{"elements": from_table(path, diameter=2e-3, **more)} | TONE], size=6e-3, degree=1)
    return case | {"boundary": {"default": {"type": "absorbing"}}}


def test_spellings_of_an_element_table(solve, tmp_path):
    rows, path, scenes = spiral(4), tmp_path / "table.csv", []
    text = lambda form: "".join(form.format(i + 1, *row) + "\n" for i, row in enumerate(rows))  # noqa: E731
    for table in [
        text("{1},{2},{3}"),
        "\ufeffMy array, 4 elements\nNr;Z (mm);x (mm);Y (mm)\n" + text("{0};{3};{1};{2}").replace(".", ","),
        text("{0}\t{1}\t{2}\t{3}"),
        text("0{1},{2},{3},113.54").replace("0-", "-"),
        "Nel X Y Z phi X back Y back Z back\n" + text("{0} {1} {2} {3} 7.{0} 1.{0} 2.{0} 3.{0}"),
    ]:
        path.write_text(table)
        scenes.append(
            [element["apex"] + element["axis"] for element in solve(element_case(path)).summary["scene"]["elements"]]
        )
    assert all(scene == scenes[0] for scene in scenes)
    assert np.array(scenes[0])[:, :3] == pytest.approx(1e-3 * rows[:, [2, 0, 1]])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1,2,3,4\n5,3,3,7\n", "it is not clear which are the coordinates"),
        ("x,y,z\n1,2,3\n4,#REF!,6\n1,3,5\n", "line 3: `#REF!` is not a number"),
        ("x,y,z,phase\n1,2,3,90\n4,2,3,0\n", "head its column `phase (deg)`"),
        ("x,y,x\n1,2,3\n", "are both `x`"),
        ("x,y,z,nx\n1,2,3,1\n", "no column has the heading `ny`"),
        ("x (cm),y (cm),z (cm)\n1,2,3\n", "differs from the unit in the table's heading"),
        ("x,y,z\n1000,0,0\n", "lies outside the mesh"),
    ],
)
def test_an_unclear_table_is_refused_with_its_cause(solve, tmp_path, table, message):
    (path := tmp_path / "table.csv").write_text(table)
    assert message in solve(element_case(path), status=2).stderr


def test_an_element_outside_the_mesh_or_in_a_layer_is_named(solve, tmp_path):
    (path := tmp_path / "table.csv").write_text("x,y,z\n0,0,0\n40,0,0\n13,0,0\n")
    run = solve(element_case(path), {"boundary.default.layer": 6e-3})
    assert warned(run, "; element 1 (counted") == warned(run, "That is element 2 (counted") == 1


def test_power_and_the_size_and_intensity_of_the_focus(solve):
    run = solve(stdg.STEADY / "bowl.yaml", {"transducers.0.pressure": None, "transducers.0.power": "4.138 W"})
    peak, x = run.summary["peak"], np.linspace(0.04, 0.1, 6001)
    axis = 6e4 * theory.bowl_axis(x, 3e-3, 0.064, 0.064)
    assert [peak["pressure"], peak["length_6db"]] == pytest.approx(
        [axis.max(), np.ptp(x[axis > axis.max() / 2])], rel=0.005
    )
    assert 0.9 < peak["intensity"] / (peak["pressure"] ** 2 / 3e6) < 1
    assert 1 < peak["volume_6db"] / (np.pi / 6 * peak["length_6db"] * peak["width_6db"] ** 2) < 1.25
    assert 0.3 < peak["volume_3db"] / peak["volume_6db"] < 0.42


def duct(signal, **more):
    piston = {"piston": {"center": [0, 5e-4], "normal": [1, 0], "diameter": 1e-3}, "pressure": 1e5, "signal": signal}
    sides = {"default": {"type": "wall"}, "x_max": {"type": "absorbing"}}
    return {"mesh": box([9e-3, 1e-3], [6, 1]), "medium": WATER, "transducers": [piston], "boundary": sides} | more


def test_the_pulse_average_intensity_of_a_burst(solve):
    case = duct({"frequency": 5e5, "cycles": 10}, time={"end": 40e-6, "step": 2e-7}, **stdg.degree(3, 5))
    peak = solve(case, {"output.statistics": {}}).summary["peak"]
    assert [peak["intensity"], peak["pulse_average_intensity"]] == pytest.approx([1e10 / 6e6, 1e10 / 3e6], rel=0.01)


@pytest.mark.parametrize(
    "method", [{"steady": {}, "degree": {"space": 5}}, {"time": {"end": 16e-6, "step": 2.5e-7}} | stdg.degree(3, 5)]
)
def test_elements_listen_and_probes_come_from_a_file(solve, tmp_path, method):
    (path := tmp_path / "sensors.csv").write_text("Name;X (mm);Y (mm)\nnear;2;0,5\nfar;5,2;0,5\n")
    case = duct(
        {"frequency": 5e5}, output={"probes": {"file": str(path)}, "elements": True, "probe_step": 5e-8}, **method
    )
    listener = {"piston": {"center": [5.2e-3, 5e-4], "normal": [1, 0], "diameter": 1e-3}} | TONE | {"pressure": 0}
    run = solve(case | {"transducers": [*case["transducers"], listener]}, ranks=2)
    assert_close(run.table("elements")["1.p"], run.table("probes")["far.p"], 1e-6)
    assert run.table("elements")["0.p"].max() == pytest.approx(1e5, rel=0.01)


def behind_a_wedge(**more):
    strip = {
        "piston": {"center": [0, 0], "normal": [1, 0], "diameter": 1.2e-3},
        "array": {"counts": [1, 20], "pitch": 1.5e-3},
    }
    case = in_water([strip | {"steer": [0.036, 0.002]} | TONE | more], (-0.009, -0.027), (0.054, 0.027), degree=5)
    wedge = {"where": "3 mm < x < 9 mm + 0.35 * y and abs(y) < 18 mm", "medium": {"sound_speed": 2000, "density": 750}}
    return case | {"regions": [wedge], "output": {"probes": {"target": [0.036, 0.002]}}}


def test_correction_brings_the_focus_back_and_its_delays_can_be_loaded(solve):
    at_target = lambda run: run.table("probes")["target.p"].max()  # noqa: E731
    free, spoiled = (at_target(solve(behind_a_wedge(), change)) for change in ({"regions": []}, {}))
    corrected = solve(behind_a_wedge(correct=True), ranks=2)
    assert spoiled < 0.5 * free and at_target(corrected) > 0.9 * free
    table = {"elements": {"file": str(corrected.directory / "delays.csv"), "diameter": 1.2e-3}} | TONE
    assert at_target(solve(behind_a_wedge(), {"transducers": [table]})) == pytest.approx(at_target(corrected), rel=1e-3)
    burst = {"steady": None, "time": {"end": 44e-6, "step": 0.5e-6}, "degree.time": 3, "solver.tolerance": 1e-3}
    burst |= {"transducers.0.signal": {"frequency": 5e5, "cycles": 3, "ramp_cycles": 1}, "output.probe_step": 5e-8}
    assert at_target(solve(behind_a_wedge(correct=True), burst, ranks=2)) > 0.85 * free


def test_maps_overlay_an_oblique_scan(solve, tmp_path):
    turn = np.array([[0.8, -0.6, 0], [0.48, 0.64, 0.6], [0.36, 0.48, -0.8]])
    affine = np.block([[turn * [0.7, 0.5, 0.9], np.array([[3], [-2], [1]])], [np.array([0, 0, 0, 1])]])
    nibabel.Nifti1Image(np.ones((12, 11, 10), np.float32), affine).to_filename(scan := tmp_path / "scan.nii")
    wave = "(1 + 100 * x + 50 * y - 20 * z) * cos(2*pi * 100 kHz * t - 100 * x)"
    case = in_water([], (0, -0.003, -0.003), (0.009, 0.006, 0.006), boundary={}, steady={"frequency": 1e5})
    case |= {"exact": {"p": wave, "manufacture": True}, "volumes": {"ct": {"file": str(scan), "outside": 0}}}
    del case["transducers"]
    shift = [[1, 0, 0, 1.01e-3], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    run = solve(case, {"output.grid": {"like": "ct"}, "volumes.ct.transform": shift}, ranks=3)
    amplitude, phase = (nibabel.load(run.directory / f"grid_{name}.nii.gz") for name in ("p_1", "phase_1"))
    assert amplitude.affine == pytest.approx(affine, abs=1e-5) and amplitude.get_qform() == pytest.approx(
        affine, abs=1e-4
    )
    x, y, z = np.tensordot(affine[:3], [*np.indices(amplitude.shape), np.ones(amplitude.shape)], 1) / 1e3
    x += 1.01e-3
    inside = (x > 0) & (x < 0.009) & (np.abs(y - 0.0015) < 0.0045) & (np.abs(z - 0.0015) < 0.0045)
    assert 0.2 < inside.mean() < 0.8
    assert_close(amplitude.get_fdata(), inside * (1 + 100 * x + 50 * y - 20 * z), 1e-3)
    assert_close(phase.get_fdata(), inside * -100 * x, 1e-3)


def test_maps_on_a_grid_of_the_users(solve):
    grid = {"spacing": 5e-4, "lower": [2e-3, 0], "upper": [7e-3, 1e-3]}
    run = solve(duct({"frequency": 5e5}, steady={}, degree={"space": 5}, output={"grid": grid}))
    phase = nibabel.load(run.directory / "grid_phase_1.nii.gz")
    assert phase.shape[:2] == (11, 3) and phase.affine[0] == pytest.approx([0.5, 0, 0, 2])
    assert np.diff(np.unwrap(phase.get_fdata()[:, 1].ravel())) == pytest.approx(-K * 5e-4, rel=1e-3)


def heated(mesh, source="2e7 * exp(-(x^2 + y^2) / (2 mm)^2)", degree=5, **more):
    heat = {"schedule": [{"duration": 10, "duty": 1}, {"duration": 20, "duty": 0}], "source": source}
    return {
        "mesh": mesh,
        "steady": {"frequency": 1e5},
        "degree": {"space": degree},
        "medium": TISSUE,
        "heat": heat,
    } | more


def assert_known_heat(run):
    table, heat = run.table("heat"), run.summary["heat"]
    rises = table["center.temperature"][np.isin(table["t"], [10, 30])] - 37
    assert rises == pytest.approx([25.8425, 4.5059], rel=0.01) and heat["temperature"] == pytest.approx(
        62.8425, abs=0.1
    )
    assert [table["center.dose"][-1], heat["dose"]] == pytest.approx([22085] * 2, rel=0.08)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_known_heat_case(solve, dimension):
    mesh = {
        "box": {"lower": [-0.012, 0] if dimension == 2 else [-0.012] * 3, "upper": [0.012] * dimension, "size": 1.5e-3}
    }
    case = heated(
        mesh | {"axisymmetric": dimension == 2}, f"2e7 * exp(-(x^2 + y^2{' + z^2' * (dimension - 2)}) / (2 mm)^2)", 4
    )
    run = solve(case, {"output.probes.center": [0] * dimension, "output.grid": {"spacing": 2e-4}}, ranks=2)
    assert_known_heat(run)
    if dimension == 3:
        dose = nibabel.load(run.directory / "grid_dose.nii.gz").get_fdata()
        assert run.summary["heat"]["lesion_volume"] == pytest.approx((dose > 240).sum() * 8e-12, rel=0.05)


def test_heat_on_a_skew_mesh_from_a_file(solve, tmp_path):
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addRectangle(-12, 0, 0, 24, 12)
    gmsh.model.occ.synchronize()
    for option, value in [("MeshSizeMax", 2.4), ("SubdivisionAlgorithm", 1)]:
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path := tmp_path / "skew.msh"))
    gmsh.finalize()
    case = heated(
        {"file": str(path), "scale": 1e-3, "axisymmetric": True}, degree=4, output={"probes": {"center": [0, 0]}}
    )
    runs = [solve(case, ranks=ranks) for ranks in (1, 3)]
    assert_known_heat(runs[0])
    assert_close(*(run.table("heat")["center.temperature"] for run in runs), 1e-6)


def test_heat_is_conserved_across_bone_and_nothing_cools(solve):
    bone = {"where": "x + 0.3 * y > 0.4 mm", "medium": {"material": "itis_cortical_skull", "thermal": {"perfusion": 0}}}
    case = heated(
        box([0.009] * 2, [12] * 2, [-0.009] * 2),
        "if(abs(x - 1.5 mm) < 1.5 mm and abs(y) < 1.5 mm, 1e6, 0)",
        regions=[bone],
    )
    run = solve(
        case, {"medium.thermal.perfusion": 0, "boundary.default.type": "wall", "output.grid.spacing": 1e-4}, ranks=2
    )
    assert run.summary["heat"]["stored"] == pytest.approx(1e6 * 9e-6 * 10, rel=1e-4)
    assert nibabel.load(run.directory / "grid_temperature.nii.gz").get_fdata().min() >= 37


@pytest.mark.parametrize(
    "method", [{"steady": {}, "degree": {"space": 5}}, {"time": {"end": 16e-6, "step": 2.5e-7}} | stdg.degree(3, 5)]
)
def test_the_wave_heats_and_a_new_schedule_keeps_the_acoustics(solve, method):
    medium = TISSUE | {"attenuation": {"value": "5 Np/m", "at": 5e5}, "thermal": TISSUE["thermal"] | {"absorbed": 0.5}}
    output = {"probes": {"a": [4e-3, 0]}, "probe_step": 5e-8} | (
        {"statistics": {"from": 14e-6}} if "time" in method else {}
    )
    case = duct({"frequency": 5e5}, medium=medium, output=output, heat={"schedule": [{"duration": 0.5}]}, **method)
    first = solve(case)
    rate = 0.5 * 5 * (1e5 * np.exp(-0.02)) ** 2 / (1079 * 1500) / (1079 * 3540)
    assert first.table("heat")["a.temperature"][-1] - 37 == pytest.approx(0.5 * rate, rel=0.01)
    sweeps, other = first.summary["sweeps"], {"heat.schedule": [{"duration": 1, "duty": 0.2}]}
    again = solve(case, other, output=first.directory, ranks=2)
    assert "not solved again" in again.stderr and again.summary["sweeps"] <= sweeps + 1
    assert_same_tables(again, solve(case, other), 1e-5)
    assert "not solved again" not in solve(case, {"transducers.0.pressure": 2e5}, output=first.directory).stderr


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"regions": [{"where": "x > 0", "medium": WATER}]}, "regions.0.medium: has no thermal values"),
        ({"medium.thermal.conductivity": "100 * x"}, "medium.thermal.conductivity: is -"),
        ({"heat.initial": 310}, "is in °C"),
        ({"heat.schedule.0.duty": 50}, "at most 1"),
        ({"heat.schedule.0.duration": 1e12}, "would take"),
    ],
)
def test_bad_heat_is_refused_before_any_solve(solve, overrides, message):
    run = solve(heated(box([0.009] * 2, [4] * 2, [-0.009] * 2)), overrides, status=2)
    assert message in run.stderr and not run.directory.exists()
