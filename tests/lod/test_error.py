"""The stored error against libigl's distances, and against what a cut looks like."""

import igl
import numpy as np
import pytest

from veduta.core.mesh import Mesh
from veduta.importers.formats import read_model

from .meshes import DIRTY, atlas, blob, built, cube, grid, surface_samples


def nearest(points, mesh):
    """The distance to the mesh, the nearest triangle, and the weights of its corners there."""
    origin, triangles = points[0].astype(float), mesh.triangles.astype(np.int64)
    vertices = mesh.vertices - origin
    squared, triangle, foot = igl.point_mesh_squared_distance(points - origin, vertices, triangles)
    corners = (np.ascontiguousarray(vertices[triangles[triangle, k]]) for k in range(3))
    return np.sqrt(squared), triangle, igl.barycentric_coordinates(foot, *corners)


def interpolated(values, mesh, triangle, weights):
    return np.einsum("ij,ijk->ik", weights, values[mesh.triangles[triangle]].astype(float))


def check_distances(mesh, **options):
    result = built(mesh, **options)
    cut, layout = result.cut(), result.hierarchy.layout
    on_source = surface_samples(mesh, 1500)
    on_source = on_source[:: 1 + len(on_source) // 6000]
    for share in (20, 100, 500):
        coarse = cut.refine_to(max(layout.size) * layout.step / share).mesh()
        bound = cut.error + layout.step
        assert nearest(on_source, coarse)[0].max() <= bound
        if cut.is_finest:
            break
        assert nearest(surface_samples(coarse, 1500), mesh)[0].max() <= bound


@pytest.mark.parametrize("name", DIRTY)
def test_the_error_bounds_the_distance_both_ways(name):
    check_distances(DIRTY[name](), region_triangles=8000)


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["igea.ply", "fandisk.obj", "beetle.obj", "motor.stl", "sponza_reduced.obj"])
def test_the_error_bounds_the_distance_on_real_models(data, name):
    check_distances(max(read_model(data / "mesh" / name).meshes, key=lambda mesh: len(mesh.triangles)))


def test_the_error_is_not_far_above_the_distance():
    mesh = Mesh(*blob(60))
    cut = built(mesh).cut().refine_to(0.01)
    assert cut.triangles < len(mesh.triangles) / 8
    assert nearest(mesh.vertices, cut.mesh())[0].max() > cut.error / 2


@pytest.mark.realdata
def test_an_error_sample_on_the_wrong_face_does_not_raise_the_error(data):
    (mesh,) = read_model(data / "mesh" / "fandisk.obj").meshes
    assert built(mesh).cut().refine_to(np.ptp(mesh.vertices, axis=0).max() / 200).triangles < 1000


def test_flat_faces_cost_nothing():
    cut = built(Mesh(*cube(30))).cut().refine_to(1e-6)
    assert cut.triangles < 50


def test_thin_parts_outlast_the_detail_around_them():
    mesh = DIRTY["whiskers"]()
    cut = built(mesh).cut().refine_to(0.05)
    assert cut.triangles < len(mesh.triangles) / 20
    assert nearest(mesh.vertices, cut.mesh())[0].max() <= 0.05


@pytest.mark.parametrize("paint", ["colors", "material_slots"])
def test_a_disc_painted_on_a_plane_keeps_its_outline(paint):
    uv, triangles = grid(100, 100)
    flat, tolerance = np.column_stack([uv, 0 * uv[:, 0]]), 0.01
    if paint == "colors":
        mesh = Mesh(flat, triangles, colors=np.where(np.hypot(*(uv - 0.5).T)[:, None] < 0.3, [0, 0, 0], 255))
    else:
        mesh = Mesh(flat, triangles, material_slots=(np.hypot(*(uv[triangles].mean(axis=1) - 0.5).T) > 0.3) * 1)
    coarse = built(mesh).cut().refine_to(tolerance).mesh()
    assert len(coarse.triangles) < len(triangles) / 10
    points = surface_samples(mesh, 5000)
    _, triangle, weights = nearest(points, coarse)
    if paint == "colors":
        outside = interpolated(coarse.colors, coarse, triangle, weights)[:, 0] > 127
    else:
        outside = coarse.material_slots[triangle] == 1
    radius = np.hypot(*(points[:, :2] - 0.5).T)
    assert np.abs(radius - 0.3)[outside != (radius > 0.3)].max() <= tolerance + 0.01  # and the source's own steps


def test_a_fragmented_atlas_does_not_smear():
    mesh, tolerance = atlas(60, 100), 0.02
    coarse = built(mesh).cut().refine_to(tolerance).mesh()
    assert len(coarse.triangles) < len(mesh.triangles) / 4
    points = surface_samples(coarse, 4000)[:4000]
    seen, true = (interpolated(each.uvs[0], each, *nearest(points, each)[1:]) for each in (coarse, mesh))
    slide = np.linalg.norm(seen - true, axis=1) / 0.1  # the atlas has 0.1 of UV to a unit of length
    assert np.quantile(slide, 0.9) <= tolerance  # the rest lie just across a seam
    edges = coarse.uvs[0][coarse.triangles] - coarse.uvs[0][coarse.triangles[:, [1, 2, 0]]]
    assert np.linalg.norm(edges, axis=2).max() < 0.1  # no triangle reaches from one chart to another


def test_normals_follow_the_source():
    result = built(Mesh(*blob(60)))
    coarse, fine = (result.cut().refine_to(tolerance).mesh() for tolerance in (0.01, 0))
    points = surface_samples(fine, 2000)[:2000]
    seen, true = (interpolated(each.normals, each, *nearest(points, each)[1:]) for each in (coarse, fine))
    assert len(coarse.triangles) < len(fine.triangles) / 4
    assert np.linalg.norm(seen - true, axis=1).mean() < np.radians(4)
