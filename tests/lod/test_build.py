"""The hierarchy as a whole: closed cuts, the same bytes however it is built, and dirty input."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from veduta.core.mesh import Mesh
from veduta.lod.clusters import CLUSTER_TRIANGLES, SOURCE

from .meshes import DIRTY, atlas, blob, built, cube, joined, unmatched_edges, unshared


@st.composite
def closed_meshes(draw):
    n, seed = draw(st.integers(4, 32)), draw(st.integers(0, 1000))
    kind = draw(st.sampled_from(["smooth", "creased", "atlas", "materials", "touching"]))
    if kind == "atlas":
        return atlas(n, draw(st.integers(2, 300)), seed)
    vertices, triangles = cube(n) if kind == "creased" else blob(n, seed)
    if kind == "touching":  # two boxes that share an edge, and a ball inside one
        box, faces = cube(n // 2)
        vertices, triangles = joined([(box, faces), (box + np.array([2, 2, 0]), faces), (vertices / 2, triangles)])
    slots = np.random.default_rng(seed).integers(0, 4, 50).repeat(len(triangles) // 50 + 1)[: len(triangles)]
    return Mesh(vertices, triangles, material_slots=slots if kind == "materials" else None)


@given(closed_meshes(), st.sampled_from([1500, 5000, 100_000]), st.integers(0, 1000))
def test_any_cut_of_a_closed_mesh_is_closed(mesh, region_triangles, seed):
    result = built(mesh, region_triangles=region_triangles)
    assert result.hierarchy.solid
    cut = result.cut()
    assert unmatched_edges(cut.clusters()) == 0
    for page in np.random.default_rng(seed).permutation(len(result.pages))[:8]:
        cut.open(int(page))
        assert unmatched_edges(cut.clusters()) == 0


def test_threads_do_not_change_the_bytes():
    mesh = atlas(50)
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        first, second = (built(mesh, executor=each, region_triangles=4000) for each in (one, two))
    assert first.pages == second.pages
    assert np.array_equal(first.hierarchy.children, second.hierarchy.children)


def _positions(mesh, layout):
    """The triangles that have three different grid points, each from its least corner on."""
    corners = [list(map(tuple, each)) for each in layout.snap(mesh.vertices[mesh.triangles]).tolist()]
    return {(*each[each.index(min(each)) :], *each[: each.index(min(each))]) for each in corners if len(set(each)) == 3}


@pytest.mark.parametrize("name", DIRTY)
def test_dirty_input_keeps_its_triangles_and_gets_a_small_root(name):
    mesh = DIRTY[name]()
    result = built(mesh, region_triangles=6000)
    cut = result.cut()
    assert cut.triangles <= CLUSTER_TRIANGLES
    assert result.hierarchy.pages["triangles"].sum() < 3 * len(mesh.triangles)
    finest = cut.refine_to(0)
    assert (finest.clusters().info["origin"] == SOURCE).all()
    assert _positions(finest.mesh(), result.hierarchy.layout) == _positions(mesh, result.hierarchy.layout)


def test_repeated_triangles_are_stored_once():
    vertices, triangles = blob(10)
    repeated = np.concatenate([triangles, triangles[:, [1, 2, 0]], triangles[:, [0, 0, 1]]])
    assert built(Mesh(vertices, repeated)).pages == built(Mesh(vertices, triangles)).pages


def test_a_soup_builds_as_its_welded_mesh_does():
    vertices, triangles = blob(20)
    soup, welded = Mesh(*unshared(vertices, triangles)), Mesh(vertices, triangles)
    assert built(soup, region_triangles=2000).pages == built(welded, region_triangles=2000).pages


def test_made_normals_have_no_seam_between_regions():
    mesh = built(Mesh(*blob(20)), region_triangles=700).cut().refine_to(0).mesh()
    assert len(mesh.vertices) == len(np.unique(mesh.vertices, axis=0))


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_one_triangle_of_any_size(scale):
    result = built(Mesh(scale * np.eye(3), [[0, 1, 2]]))
    assert len(result.pages) == 1
    assert np.allclose(np.sort(result.cut().mesh().vertices, axis=None) / scale, np.sort(np.eye(3), axis=None))


@pytest.mark.parametrize("triangles", [[], [[0, 0, 1]], [[0, 1, 2]]])
def test_a_mesh_without_extent_has_no_pages(triangles):
    assert built(Mesh([[1.0, 2, 3], [1, 2, 3], [4, 5, 6]], triangles)).pages == []


@given(st.integers(0, 1000), st.integers(4, 300), st.sampled_from([300, 100_000]))
def test_random_triangles_build(seed, vertex_count, region_triangles):
    rng = np.random.default_rng(seed)
    mesh = Mesh(rng.integers(0, 6, (vertex_count, 3)), rng.integers(0, vertex_count, (1000, 3)))
    result = built(mesh, region_triangles=region_triangles)
    layout = result.hierarchy.layout
    assert _positions(result.cut().refine_to(0).mesh(), layout) == _positions(mesh, layout)


def test_only_a_closed_mesh_wound_outward_is_solid():
    vertices, triangles = blob(8)
    solid = [built(Mesh(vertices, each)).hierarchy.solid for each in (triangles, triangles[:, ::-1], triangles[1:])]
    assert solid == [True, False, False]
