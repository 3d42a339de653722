from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from veduta.core.errors import InputError
from veduta.nurbs.brep import Brep
from veduta.nurbs.queries import points_at
from veduta.nurbs.shell import Shell
from veduta.nurbs.splines import Basis, bezier, homogeneous, surface
from veduta.nurbs.tessellation import tessellate, tessellate_all

from . import cad_shapes as shapes
from .cad_shapes import DISTANCES, area, ball, cone, distances_to, is_watertight, plate, points_on, torus, volume

made = cache(lambda shape: shape())


def height_field(heights, degree) -> Shell:
    size = len(heights)
    basis = Basis(degree, np.concatenate([[0] * degree, np.linspace(0, 1, size - degree + 1), [1] * degree]))
    grid = np.linspace(0, 1, size)
    return Shell.sew(shapes.brep_of(surface(basis, basis, homogeneous(np.dstack([*np.meshgrid(grid, grid), heights])))))


def exact_points(shell, count=20_000):
    """Of an untrimmed shell."""
    random = np.random.default_rng(0)
    return points_at(shell.splines, random.choice(shell.graph.patches[:, 0], count), random.uniform(size=(count, 2)))


@given(st.sampled_from([ball, torus, cone, plate]), st.floats(-4, 0), st.floats(8, 180), st.booleans())
@example(torus, -0.375, 8, True)
@example(torus, -0.9, 180, False)
def test_a_solid_is_watertight_at_every_tolerance(shape, exponent, angle, vanish):
    shell = made(shape)
    assert is_watertight(tessellate(shell, 10**exponent * shell.diagonal, angle, vanish=vanish).mesh)


@pytest.mark.parametrize("shape", [ball, torus])
@pytest.mark.parametrize("tolerance", [0.3, 0.03, 3e-3, 3e-4])
def test_the_tolerance_holds_both_ways(shape, tolerance):
    mesh, error = tessellate(made(shape), tolerance)
    assert DISTANCES[shape](points_on(mesh)).max() <= error <= tolerance
    assert distances_to(mesh, exact_points(made(shape))).max() <= error


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(-3, -1.8))
def test_the_tolerance_holds_on_rough_surfaces(seed, degree, exponent):
    shell = height_field(np.random.default_rng(seed).normal(0, 0.05, (7, 7)), degree)
    assert distances_to(tessellate(shell, 10**exponent).mesh, exact_points(shell)).max() <= 10**exponent


def test_one_small_bump_is_not_missed():
    heights = np.zeros((40, 40))
    heights[13, 27] = 0.02
    shell = height_field(heights, 3)
    mesh = tessellate(shell, 1e-3).mesh
    assert distances_to(mesh, exact_points(shell, 100_000)).max() <= 1e-3
    assert len(mesh.triangles) < 300


def test_triangles_are_not_wasted():
    equilateral = 4 * np.pi / (3**0.5 / 4 * 6e-4)  # of edge a, such a triangle is a² / 6 from the unit sphere
    assert len(tessellate(made(ball), 1e-4).mesh.triangles) < 2.2 * equilateral
    assert len(tessellate(made(cone), 1e-4).mesh.triangles) < 4 * np.pi / (2e-4) ** 0.5


def test_normals_are_exact_and_turn_no_more_than_the_angle():
    mesh = tessellate(made(ball), 0.01, 8).mesh
    assert mesh.normals == pytest.approx(mesh.vertices, abs=1e-3)
    corners = mesh.normals[mesh.triangles]
    assert np.degrees(np.arccos((corners * np.roll(corners, 1, axis=1)).sum(axis=2).min())) < 8.1


def test_a_crease_within_a_surface_stays_sharp():
    roof = [[(x, y, z) for y in (0, 2)] for x, z in ((0, 0), (1, 0.3), (3, 0), (4, 1))]
    basis = Basis(1, np.array([0, 0, 0.2, 0.7, 1, 1]))
    mesh = tessellate(Shell.sew(shapes.brep_of(surface(basis, bezier(1), homogeneous(roof)))), 1e-4).mesh
    corners = mesh.vertices[mesh.triangles]
    facets = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None]
    assert len(corners) < 100
    misshaded = np.linalg.norm(np.cross(facets, mesh.normals[mesh.triangles]), axis=2).sum()  # area times angle
    assert misshaded < 1e-3 * area(mesh)


def test_texture_coordinates_are_true_to_scale_and_never_mirrored():
    mesh = tessellate(made(plate), 1e-4).mesh
    corners, uvs = mesh.vertices[mesh.triangles], mesh.uvs[0][mesh.triangles].astype(float)
    flat = np.linalg.det(uvs[:, 1:] - uvs[:, :1])
    true = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    assert -flat == pytest.approx(true, rel=0.1, abs=1e-7)


def test_faces_and_slots_are_reported():
    mesh = tessellate(made(plate), 1e-5).mesh
    assert np.array_equal(mesh.material_slots, mesh.face_ids >= 6)
    assert volume(mesh) == pytest.approx(0.1 * (1 - np.pi * (0.2**2 + 0.24**2 + 0.01**2)), rel=1e-4)


@pytest.mark.parametrize("tolerance", [0.02, 0.005])
def test_a_ring_thinner_than_the_tolerance_keeps_its_hole(tolerance):
    brep, loops = Brep(), [[shapes.circle((0.5, 0.5), 0.5)], [shapes.circle((0.5005, 0.5), 0.498)]]
    brep.add_trimmed(shapes.quad((0, 0, 0), (1, 0, 0), (0, 1, 0)), loops)
    mesh = tessellate(Shell.sew(brep), tolerance).mesh
    corners = mesh.vertices[mesh.triangles]
    assert (np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 0).all()
    assert area(mesh) < 0.02


def test_small_patches_vanish_within_the_tolerance():
    tiles = [shapes.quad((i / 20, j / 20, 0), (0.05, 0, 0), (0, 0.05, 0)) for i in range(20) for j in range(20)]
    shell = Shell.sew(shapes.brep_of(*tiles))
    mesh = tessellate(shell, 0.05).mesh
    assert len(mesh.triangles) < 20
    assert distances_to(mesh, exact_points(shell)).max() <= 0.05
    assert len(tessellate(shell, 0.05, vanish=False).mesh.triangles) == 800


def test_a_dome_on_a_small_rim_does_not_vanish():
    bulb = shapes.revolved(bezier(3), [(0.01, 0), (0.6, 0.2), (0.6, 1), (0, 1)])
    shell = Shell.sew(shapes.brep_of(bulb, shapes.revolved(bezier(1), [(0, 0), (0.01, 0)])))
    assert distances_to(tessellate(shell, 0.1).mesh, exact_points(shell)).max() <= 0.1


def test_the_error_of_collapses_is_monotone_and_true():
    shell = made(plate)
    (parents, errors, _), corners = shell.hierarchy, shell.graph.corners
    for corner in range(len(corners)):
        at = corner
        while parents[at] >= 0:
            assert np.linalg.norm(corners[corner] - corners[parents[at]]) <= errors[at] + 1e-12
            assert errors[at] <= errors[parents[at]]
            at = parents[at]


def test_threads_change_nothing():
    shells = [made(plate), made(ball), made(cone)]
    for shell, (mesh, *_) in zip(shells, tessellate_all(shells, [1e-3] * 3), strict=True):
        alone = tessellate(shell, 1e-3).mesh
        assert np.array_equal(mesh.vertices[mesh.triangles], alone.vertices[alone.triangles])


def test_a_shape_far_from_the_origin_is_as_good():
    far = shapes.revolved(shapes.ARCS, shapes.RING * 0.25 + (1, 0), shapes.RING_WEIGHTS, center=(1e6, 0, 0))
    mesh = tessellate(Shell.sew(shapes.brep_of(far)), 1e-3).mesh
    assert is_watertight(mesh) and DISTANCES[torus](points_on(mesh) - (1e6, 0, 0)).max() <= 1e-3


@pytest.mark.parametrize("tolerance", [0, -1, np.nan, 1e-15, 1e-8])
def test_an_impossible_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        tessellate(made(ball), tolerance)
