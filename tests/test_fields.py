"""VTKHDF files, read back by VTK and by h5py."""

import h5py
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOHDF import vtkHDFReader

import meshes
from support import assert_close, box


def read(path, step=0):
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    reader.SetStep(step)
    reader.Update()
    return reader, reader.GetOutput()


def inside(grid, name):
    """VTK's own interpolation of the place and of an array, off the nodes of each cell."""
    values, places, found = vtk_to_numpy(grid.GetPointData().GetArray(name)), [], []
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        place, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), [0.13, 0.41, 0.77], place, weights)
        places.append(place)
        found.append(np.dot(weights, values[[cell.GetPointId(i) for i in range(len(weights))]]))
    return np.array(places).T, np.array(found)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(("ranks", "time_ranks"), [(1, 1), (7, 1), (4, 2)])
def test_vtk_shows_the_polynomials(solve, dimension, ranks, time_ranks):
    z = "z" if dimension == 3 else "0"
    exact = {
        "p": f"(1 + t) * (x^3 * y + y^2 * {z}^3)",
        "v": ["x * y^3", "t * y", "z^2"][:dimension],
        "manufacture": True,
    }
    case = {
        "mesh": box([1, 2, 1][:dimension], [3, 2, 1][:dimension]),
        "time": {"end": 1, "steps": 5},
        "model": {},
        "exact": exact,
    }
    run = solve(
        case | {"output": {"fields": {"every": 2}}, "solver": {"tolerance": 1e-13, "time_ranks": time_ranks}},
        ranks=ranks,
    )
    for step, t in enumerate([0, 0.4, 0.8, 1]):
        reader, grid = read(run.directory / "fields.vtkhdf", step)
        assert (reader.GetNumberOfSteps(), reader.GetTimeValue(), grid.GetNumberOfCells()) == (4, pytest.approx(t), 6)
        (x, y, z), p = inside(grid, "pressure")
        assert_close(p, (1 + t) * (x**3 * y + y**2 * z**3), 1e-10)
        assert_close(inside(grid, "velocity")[1], np.column_stack([x * y**3, t * y, z**2]), 1e-10)
        assert set(vtk_to_numpy(grid.GetCellData().GetArray("degree_space"))) == {3}
    with h5py.File(run.directory / "fields.vtkhdf") as file:
        (x, y, z), p = file["VTKHDF/Points"][:].T, file["VTKHDF/PointData/pressure"][:].reshape(4, -1)
        assert_close(p[-1], 2 * (x**3 * y + y**2 * z**3), 1e-10)
        assert len(set(file["VTKHDF/CellData/rank"][-6:])) == min(6, ranks // time_ranks)


def test_mixed_degrees_and_the_indicator(solve):
    run = solve("bump_adaptive", {"output.fields.every": 1, "solver.window": 3}, ranks=2)
    with h5py.File(run.directory / "fields.vtkhdf") as file:
        indicator, p, q = (
            file[f"VTKHDF/CellData/{name}"][64:] for name in ("indicator", "degree_time", "degree_space")
        )
    assert {
        "unknowns": (3 * (p + 1) * (q + 1) ** 2).sum(),
        "indicator": pytest.approx(np.linalg.norm(indicator)),
    } == run.summary["adaptivity"][-1]

    grid = read(run.directory / "fields.vtkhdf", 12)[1]
    assert len({grid.GetCell(i).GetNumberOfPoints() for i in range(64)}) > 1
    places, values = inside(grid, "pressure")
    probes = solve(
        "bump_adaptive", {"output.probes": {f"c{i}": place[:2].tolist() for i, place in enumerate(places.T)}}
    ).table("probes")
    assert_close(values, [probes[f"c{i}.p"][12] for i in range(64)], 1e-9)


def test_curved_cells_and_statistics(solve, tmp_path):
    disc = meshes.write_disc(tmp_path / "disc.msh", 1, 0.8, {"ElementOrder": 2})
    exact = {"p": "(2 + x) * cos(2*pi*t + 1)", "v": ["y * cos(2*pi*t + 1)", 0], "manufacture": True}
    case = {
        "mesh": {"file": str(disc)},
        "time": {"end": 1, "steps": 8},
        "degree": {"time": 5, "space": 3},
        "model": {"beta": 0.02, "zeta": 0.01},
    }
    run = solve(case | {"exact": exact, "output": {"statistics": {"frequency": 1, "harmonics": 2}}}, ranks=2)
    grid = read(run.directory / "statistics.vtkhdf")[1]
    x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
    assert np.hypot(x, y).max() == pytest.approx(1, abs=1e-3)
    expected = {"p_max": 2 + x, "p_min": -2 - x, "p_rms": (2 + x) / 2**0.5, "p_1": 2 + x, "phase_1": 1 + 0 * x}
    for name, values in (
        expected | {"intensity": np.abs((2 + x) * y) / 2, "heating": 0.015 * (2 * np.pi * (2 + x)) ** 2}
    ).items():
        assert_close(vtk_to_numpy(grid.GetPointData().GetArray(name)), values, 2e-4, name)
