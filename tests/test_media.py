"""Media that vary within a cell, and loss as a power law over time."""

import shutil

import h5py
import numpy as np
import pytest

import media
import stdg
import theory
from stdg import AS_STEADY, CONFIGS, STEADY
from support import WATER, assert_close, assert_same_tables, box, order, warned

STAIRCASE = stdg.ROOT / "tests/faults/staircase_skull.yaml"


@pytest.mark.parametrize("start", [8.01e-3, 8.39e-3, 8.76e-3, 9.14e-3])
@pytest.mark.parametrize(("is_steady", "tolerance"), [(True, 0.03), (False, 0.04)])
def test_a_plate_that_fits_no_cell_edge(solve, start, is_steady, tolerance):
    run = solve(media.plate(start, is_steady))
    assert media.plate_error(run) < tolerance and not run.summary["warnings"]


def test_a_plate_in_cells_that_are_too_large_gets_a_warning(solve):
    run = solve(media.plate(8.01e-3, True, 2e-3, 4))
    assert media.plate_error(run) > 0.05 and warned(run, "too coarse for the interface") == 1


def test_a_curved_skull_on_a_box(solve):
    run = solve(STAIRCASE, AS_STEADY, ranks=2)
    line = run.table("line_axis")
    behind = line["x"] > 0.04
    assert line["p_1"][behind].max() == pytest.approx(525.5e3, rel=0.01)
    assert line["x"][behind][line["p_1"][behind].argmax()] == pytest.approx(59.4e-3, abs=6e-4)
    assert not run.summary["warnings"]


def test_the_peak_is_looked_for_within(solve):
    overrides = AS_STEADY | {"output.statistics": {"within": "x > 40 mm"}}
    assert solve(CONFIGS / "itrusst_4.yaml", overrides).summary["peak"]["pressure"] == pytest.approx(319e3, rel=0.02)
    nowhere = overrides | {"output.statistics": {"within": "x > 40"}}
    assert "within: holds nowhere" in solve(CONFIGS / "itrusst_4.yaml", nowhere, status=2).stderr


@pytest.mark.parametrize("method", ["march", "steady"])
def test_a_smooth_medium_keeps_the_order(solve, method):
    def run(cells):
        wave = "sin(2*pi*t - 3*x + y)"
        return solve(
            {
                "mesh": box([1, 1], [cells, cells]),
                "medium": {"sound_speed": "1 + x*y/2", "density": "1 + sin(3*x)/3"},
                "exact": {"p": wave, "v": [f"{wave} * y", "cos(2*pi*t + x)"], "manufacture": True},
                "solver": {"tolerance": 1e-10},
            }
            | (
                {"time": {"end": 0.5, "steps": cells}, "degree": {"time": 3, "space": 3}}
                if method == "march"
                else {"steady": {"frequency": 1}, "degree": {"space": 3}}
            )
        )

    assert order(run(4), run(8)) > 3.6


@pytest.mark.parametrize("power", [0.5, 1, 1.1, 1.5, 2])
def test_a_pulse_follows_the_law(solve, power):
    loss, speed = media.pulse_errors(solve(media.pulse(power)), power)
    assert loss < 0.02 and speed < 1e-3


@pytest.mark.parametrize("name", ["tissue, power 1.1", "tissue, power 2"])
@pytest.mark.parametrize("varies", [False, True])
def test_nonlinear_plane_waves_in_tissue_over_time(solve, name, varies):
    overrides, _, known = theory.PLANE_WAVES[name]
    # This takes the path of media that vary, and changes the medium by next to nothing.
    ripple = {"medium.density": "1064 + 1e-3 * sin(x / 1 mm)"} if varies else {}
    run = solve(STEADY / "tissue.yaml", overrides | media.TISSUE_OVER_TIME | ripple, ranks=2)
    assert [run.table("line_axis")[f"p_{n}"][-1] for n in range(1, 6)] == pytest.approx(known, rel=0.02)


def test_harmonics_in_a_steady_medium_that_varies(solve):
    ripple = {"medium.density": "1064 + 1e-3 * sin(x / 1 mm)", "medium.b_over_a": "7.6 + 1e-6 * x"}
    line = solve(STEADY / "tissue.yaml", ripple).table("line_axis")
    known = theory.PLANE_WAVES["tissue, power 1.1"][2]
    assert [line[f"p_{n}"][-1] for n in range(1, 6)] == pytest.approx(known, rel=0.02)


def point_data(run, name):
    with h5py.File(run.directory / "statistics.vtkhdf") as file:
        return file["VTKHDF/Points"][:], file[f"VTKHDF/PointData/{name}"][:]


@pytest.mark.parametrize("is_steady", [True, False])
def test_heating_is_that_of_the_local_loss(solve, is_steady):
    loss = {"value": "20 + 1000 * x", "at": "500 kHz", "power": 1.2}
    run = solve(media.plate(0, is_steady), {"regions": None, "medium.attenuation": loss})
    points, heating = point_data(run, "heating")
    inside = points[:, 0] > 3e-3
    known = (20 + 1000 * points[:, 0]) * point_data(run, "p_1")[1] ** 2 / 1.5e6
    assert heating[inside] == pytest.approx(known[inside], rel=0.01)


LENS = {
    "mesh": box([1, 1], [7, 6]),
    "time": {"end": 1, "steps": 12},
    "degree": {"time": 2, "space": 2},
    "medium": {
        "sound_speed": "1 + x/5",
        "density": 1,
        "b_over_a": 5,
        "attenuation": {"value": 0.2, "at": 2, "power": 1},
    },
    "regions": [
        {
            "where": "hypot(x - 0.6, y - 0.5) < 0.27",
            "medium": {"sound_speed": 1.8, "density": 1.8, "attenuation": {"value": 0.5, "at": 2}},
        }
    ],
    "initial": {"p": "0.01 * exp(-30 * ((x - 0.3)^2 + (y - 0.5)^2))"},
    "solver": {"tolerance": 1e-11},
    "output": {"probes": {"a": [0.7, 0.4]}},
}


@pytest.mark.parametrize(
    ("ranks", "solver"),
    [
        (3, {}),
        (1, {"window": 5}),
        (4, {"time_ranks": 2, "window": 5}),
        (3, {"time_ranks": 3}),
        (2, {"operator": "assembled", "window": 3}),
        (1, {"preconditioner": "jacobi"}),
    ],
    ids=str,
)
def test_relaxation_with_any_layout_and_solver(solve, ranks, solver):
    overrides = {f"solver.{key}": value for key, value in solver.items()}
    assert_same_tables(solve(LENS, overrides, ranks=ranks), solve(LENS), 1e-7)


@pytest.mark.parametrize("adaptivity", [None, {"tolerance": 0.02}, {"steps": 1}], ids=str)
def test_relaxation_across_a_restart_and_a_change_of_degrees(solve, adaptivity):
    common = {"checkpoint.every": 3} | ({"adaptivity": adaptivity} if adaptivity else {})
    stopped = solve(LENS, common, ranks=2, more=["--time-limit", "0s"], status=4)
    changed = solve(
        LENS, common | {"medium.attenuation.power": 1.1}, output=stopped.directory, more=["--resume"], status=2
    )
    assert "has changed" in changed.stderr
    resumed = solve(LENS, common, output=stopped.directory, ranks=3, more=["--resume"])
    assert_same_tables(resumed, solve(LENS, common), 1e-7)


def test_a_steady_solve_through_cut_cells_on_any_ranks_and_across_a_restart(solve):
    overrides = AS_STEADY | {"mesh.box.size": "2.65 mm", "degree.space": 6, "solver": {"tolerance": 1e-8}}
    stopped = solve(STAIRCASE, overrides, ranks=2, more=["--time-limit", "0s"], status=4)
    resumed = solve(STAIRCASE, overrides, output=stopped.directory, ranks=3, more=["--resume"])
    assert_same_tables(resumed, solve(STAIRCASE, overrides), 1e-6)


def test_cut_cells_of_a_gmsh_mesh(solve, tmp_path):
    shutil.copy(CONFIGS / "skull.msh", tmp_path)
    shell = [{"where": "20 mm < x < 24.3 mm", "medium": "cortical_bone"}]
    fine = {"mesh.box.edges": [["-9 mm", "20 mm", "24.3 mm", "126 mm"], [0, "42 mm"]], "regions": shell}
    on_file = solve(CONFIGS / "itrusst_5.yaml", AS_STEADY | {"regions": shell}, ranks=2).table("line_axis")
    fitted = solve(STAIRCASE, AS_STEADY | fine).table("line_axis")
    assert_close(on_file["p_1"][400:], fitted["p_1"][400:], 0.03)


@pytest.mark.parametrize("power", [0, 0.5, 0.999, 1, 1.5, 2])
def test_air_and_bone_beside_tissue_gain_no_energy(solve, power):
    def lossy(medium):
        return medium | {"attenuation": {"value": "2 dB/cm", "at": "500 kHz", "power": power}}

    case = {
        "mesh": box([9e-3, 9e-3], [6, 6]),
        "time": {"end": 400e-6, "step": 1e-6},
        "medium": lossy(WATER),
        "regions": [
            {"where": "x + y > 13 mm", "medium": lossy({"sound_speed": 2800, "density": 1850})},
            {"where": "hypot(x - 2 mm, y - 7 mm) < 2.2 mm", "medium": {"sound_speed": 343, "density": 1.2}},
        ],
        "initial": {"v": ["exp(-(hypot(x - 5 mm, y - 3 mm) / 1 mm)^2) * (x - 5 mm) / 1 mm", 0]},
        "boundary": {"default": {"type": "wall"}},
        "solver": {"tolerance": 1e-6},
        "output": {"probes": {"a": [5e-3, 3e-3]}},
    }
    run = solve(case)
    peaks = np.abs(run.table("probes")["a.p"][1:]).reshape(4, -1).max(axis=1)
    assert peaks[-1] < 0.2 * peaks[0] and warned(run, "as unlike as air and tissue") == 1


@pytest.mark.parametrize("is_steady", [True, False])
def test_a_thousand_regions_are_one_ramp(solve, is_steady):
    edges = np.linspace(6e-3, 18e-3, 1000, endpoint=False)
    slices = [
        {"where": f"x > {x}", "medium": WATER | {"sound_speed": float(1500 + 2e4 * (x + 6e-6 - 6e-3))}} for x in edges
    ]
    ramp = {"regions": None, "medium.sound_speed": "1500 + 2e4 * min(max(x - 6 mm, 0), 12 mm)"}
    case = media.plate(0, is_steady)
    ours, theirs = solve(case | {"regions": slices}).table("line_axis"), solve(case, ramp).table("line_axis")
    assert_close(*(line["p_1"] * np.exp(1j * line["phase_1"]) for line in (ours, theirs)), 2e-3)


def test_a_material_gives_what_its_keys_leave_out(solve):
    liver = {"sound_speed": 1585.7, "density": 1000, "attenuation": {"value": 6.915, "at": 1e6, "power": 1.3}}
    named = {"material": "itis_liver", "density": 1000, "b_over_a": "none", "attenuation": {"power": 1.3}}
    case = media.plate(8e-3, True)
    assert_same_tables(solve(case, {"regions.0.medium": named}), solve(case, {"regions.0.medium": liver}), 1e-12)


@pytest.mark.parametrize(
    ("medium", "count"),
    [
        ("liver", 1),
        ("brain", 0),
        ("itis_liver", 0),
        ("itis_water", 0),
        ({"material": "liver", "attenuation": {"power": 2}}, 0),
        (WATER | {"attenuation": {"value": "0.0022 dB/cm", "at": "1 MHz"}}, 0),
    ],
    ids=str,
)
def test_a_loss_far_from_its_frequency_gets_a_warning(solve, medium, count):
    assert warned(solve(media.plate(8e-3, True), {"regions.0.medium": medium}), "but used at") == count


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"medium.sound_speed": "1500 - 1e5 * x"}, "medium.sound_speed: must be positive, but is -"),
        ({"regions.0.medium.density": "sqrt(x - 12 mm)"}, "regions.0.medium.density: must be positive, but is NaN"),
        ({"regions.0.medium.attenuation.power": "200 * x"}, "attenuation.power: must lie between 0 and 2"),
        ({"regions.0.medium.attenuation": {"value": 1e4, "at": 5e5, "power": 1}}, "within half a wavelength"),
        ({"medium.sound_speed": "1500 + t"}, "cannot depend on t"),
        ({"medium.mapping": "aubry"}, "needs `hounsfield`"),
    ],
    ids=str,
)
def test_bad_media_are_named(solve, change, named):
    assert solve(media.plate(8e-3, False), change, status=2, ranks=2).stderr.count(named) == 1
