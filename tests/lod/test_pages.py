"""Pages come back as they went in, and damaged ones are refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from veduta.core.errors import InputError
from veduta.core.mesh import Mesh
from veduta.lod.clusters import make_clusters, plan_clusters
from veduta.lod.layout import COLOR, NORMAL, NORMAL_ONE, choose_layout, vertex_rows
from veduta.lod.pages import decode_page, encode_page

from .meshes import blob


def page_of(seed, scrambled):
    """Clusters with every kind of column, and their layout."""
    rng = np.random.default_rng(seed)
    vertices, triangles = blob(6, seed)
    count = len(vertices)
    if scrambled:
        triangles = np.array([rng.choice(count, 3, replace=False) for _ in range(300)])
    uvs, colors = [vertices[:, :2], 100 * rng.random((count, 2))], rng.integers(0, 256, (count, 4))
    mesh = Mesh(vertices, triangles, normals=vertices, uvs=uvs, colors=colors, face_ids=np.zeros(len(triangles), int))
    layout = choose_layout(mesh)
    rows, slots = vertex_rows(mesh, np.arange(count), layout), rng.choice([0, 65535], len(triangles)).astype(np.int32)
    rows[:, -1] = rng.permutation(count) * 2**21  # tells the vertices apart
    order, sizes = plan_clusters(rows, mesh.triangles, slots)
    clusters = make_clusters(rows, mesh.triangles[order], slots[order], sizes)
    clusters.info["origin"], clusters.info["error"] = rng.integers(-1, 5, len(sizes)), rng.random(len(sizes))
    return clusters, layout


def corner_rows(clusters):
    """Each triangle's rows, in an order that the coding does not change."""
    rows = clusters.vertices[clusters.indexed()]
    turned = np.take_along_axis(rows, ((rows[:, :, -1].argmin(axis=1)[:, None] + np.arange(3)) % 3)[..., None], axis=1)
    return turned[np.lexsort([*turned[:, :, -1].T, clusters.owners("triangles")])]


@given(st.integers(0, 1000), st.booleans())
def test_round_trip(seed, scrambled):
    clusters, layout = page_of(seed, scrambled)
    decoded = decode_page(*encode_page(clusters, layout), layout)
    assert np.array_equal(decoded.info, clusters.info)
    difference = np.abs(corner_rows(decoded) - corner_rows(clusters))
    assert difference[..., NORMAL:COLOR].max() < NORMAL_ONE * 2.0 ** (3 - layout.normal_bits)
    assert not difference[..., :NORMAL].any() and not difference[..., COLOR:].any()


@pytest.fixture(scope="module")
def page():
    clusters, layout = page_of(0, False)
    return *encode_page(clusters, layout), layout


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 80) | st.integers(0, 2**20), st.binary(min_size=1, max_size=40)), min_size=1))
def test_a_damaged_page_is_refused_or_stays_in_bounds(page, changes):
    data, children, layout = page
    damaged = bytearray(data)
    for place, noise in changes:
        damaged[place % len(data) : place % len(data) + len(noise)] = noise
    try:
        clusters = decode_page(bytes(damaged), children, layout)
    except InputError:
        return
    assert clusters.info["vertices"].sum() == len(clusters.vertices)
    assert clusters.triangles.min() >= 0
    assert (clusters.triangles.max(axis=1) < clusters.info["vertices"][clusters.owners("triangles")]).all()
    assert np.isin(clusters.info["origin"], [-1, *children]).all()


def test_a_truncated_page_is_refused(page):
    data, children, layout = page
    for size in [*range(100), *range(100, len(data), 97), len(data) - 4]:
        with pytest.raises(InputError):
            decode_page(data[:size], children, layout)
