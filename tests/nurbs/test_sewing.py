import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from veduta.core.errors import InputError
from veduta.nurbs.brep import Brep
from veduta.nurbs.shell import Shell
from veduta.nurbs.splines import polyline
from veduta.nurbs.tessellation import tessellate

from .cad_shapes import area, brep_of, circle, cube_sides, edge_uses, is_watertight, plate, quad, volume

X, Y, Z = np.eye(3)


def assert_unit_cube(shell, within=1e-9):
    mesh = tessellate(shell, 1e-3).mesh
    assert shell.closed and is_watertight(mesh)
    assert volume(mesh) == pytest.approx(1, abs=within)
    assert len(np.unique(mesh.face_ids)) == shell.face_count


def test_loose_sides_become_a_solid_that_faces_outwards():
    shell = Shell.sew(brep_of(*cube_sides()))
    assert_unit_cube(shell)
    assert shell.report["gaps_closed"] == 12
    assert shell.bounds == pytest.approx(np.array([(0, 0, 0), (1, 1, 1)]))


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_t_junctions_and_partial_overlaps_close_across_gaps(seed):
    random, tiles = np.random.default_rng(seed), []
    for side in cube_sides():
        origin, along, across = side.points[0, 0, :3], *(side.points[[1, 0], [0, 1], :3] - side.points[0, 0, :3])
        rows = [0, random.uniform(0.2, 0.8), 1]
        for low, high in itertools.pairwise(rows):
            cuts = [0, *np.sort(random.choice(np.arange(1, 20), 2, replace=False)) / 20, 1]
            for left, right in itertools.pairwise(cuts):
                start = origin + left * along + low * across + random.uniform(-1e-4, 1e-4, 3)
                tiles.append(quad(start, (right - left) * along, (high - low) * across))
    assert_unit_cube(Shell.sew(brep_of(*tiles)), 2e-3)


def test_a_patch_narrower_than_the_gaps_keeps_its_place():
    width, sides = 1e-4, cube_sides()[:5]
    lid = [quad(Z + 3e-4 * Z, 0.5 * X, Y), quad(Z + 0.5 * X + 3e-4 * Z, width * X, Y)]
    lid.append(quad(Z + (0.5 + width) * X + 3e-4 * Z, (0.5 - width) * X, Y))
    assert_unit_cube(Shell.sew(brep_of(*sides, *lid)), 1e-3)


def test_three_patches_share_one_seam():
    shell = Shell.sew(brep_of(quad(0 * X, X, Y), quad(0 * X, X, -Y), quad(0.25 * X + 1e-5 * Z, 0.5 * X, Z)))
    assert shell.report["open_length"] == pytest.approx(8.5, abs=1e-3)
    assert edge_uses(tessellate(shell, 1e-3).mesh)[0].max() == 3


@pytest.mark.parametrize(("tolerance", "length"), [(None, 8), (0.02, 6), (0, 8)])
def test_a_gap_beyond_the_tolerance_stays_open(tolerance, length):
    report = Shell.sew(brep_of(quad(0 * X, X, Y), quad(1.01 * X, X, Y)), tolerance).report
    assert report["open_length"] == pytest.approx(length)
    assert report["largest_gap"] == pytest.approx(0.01 * (length == 6))


def test_a_wider_gap_is_closed_only_if_that_makes_a_solid():
    sides, lid = cube_sides()[:5], quad(1.003 * Z, X, Y)
    assert_unit_cube(Shell.sew(brep_of(*sides, lid)), 4e-3)
    assert Shell.sew(brep_of(*sides[1:], lid)).report["largest_gap"] < 1e-12


def test_loops_are_nested_whatever_their_order_and_direction():
    brep = Brep()
    square = polyline(range(5), [(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])
    brep.add_trimmed(quad(0 * X, X, Y), [[circle((0.5, 0.5), 0.1)], [circle((0.5, 0.5), 0.3)], [square]])
    mesh = tessellate(Shell.sew(brep), 1e-5).mesh
    assert area(mesh) == pytest.approx(1 - np.pi * (0.3**2 - 0.1**2), abs=1e-4)


def test_a_face_without_extent_is_counted():
    shell = Shell.sew(brep_of(quad(0 * X, X, Y), quad(Z, 0 * X, 0 * Y)))
    assert (shell.report["faces"], shell.failed_faces.tolist()) == (2, [1])


def test_a_stored_shell_tessellates_the_same():
    shell = plate()
    copy = Shell.from_arrays(shell.to_arrays())
    assert copy.report == shell.report
    assert np.array_equal(tessellate(copy, 1e-3).mesh.vertices, tessellate(shell, 1e-3).mesh.vertices)


@pytest.mark.parametrize(
    "name", ["spline_forms", "spline_knots", "spline_points", "corners", "seams", "sides", "patches"]
)
def test_stored_arrays_that_do_not_fit_are_refused(name):
    arrays = plate().to_arrays()
    spoilt = np.full_like(arrays[name], 10**6 if arrays[name].dtype.kind == "i" else np.nan)
    for change in ({name: arrays[name][:2]}, {name: spoilt}, {name: arrays[name].ravel()[:, None]}):
        with pytest.raises(InputError):
            Shell.from_arrays(arrays | change)
