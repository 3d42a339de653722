"""What every construction promises, on any faces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapes import lump

from veduta.lod.billboards.charts import lay_out
from veduta.lod.billboards.cloud import STRAY_SHARE, Soup
from veduta.lod.billboards.methods import METHODS, build_clouds


def faces(kind, seed):
    random, mesh = np.random.default_rng(seed), lump(2)
    stretch = random.uniform(0.2, 1, 3)
    if kind == "mesh":
        return Soup.of_triangles((mesh.vertices * stretch)[mesh.triangles])
    count = random.integers(1, 200)
    if kind == "soup":
        sizes = random.choice([0, 0.03, 0.3], (count, 1, 1), p=[0.05, 0.8, 0.15])
        return Soup.of_triangles(
            random.uniform(-1, 1, (count, 1, 3)) * stretch + sizes * random.normal(size=(count, 3, 3))
        )
    normals = random.normal(size=(count, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return Soup((normals * stretch)[:, None].repeat(3, axis=1), normals, np.full(count, 4 / count), False)


def clouds(soup, errors, method="clusters", is_sided=False, **options):
    return list(build_clouds(soup, np.zeros(len(soup.areas), int), np.array([is_sided]), errors, method, **options))


def distances(cloud, corners):
    """From the quads' corners alone. A rectangle is convex, so no point of a face is farther than its corners."""
    a, b, _, d = cloud.corners()[cloud.owners, :, None].swapaxes(0, 1)
    nearest = a + sum(
        side * (((corners - a) * side).sum(-1) / np.maximum((side**2).sum(-1), 1e-300)).clip(0, 1)[..., None]
        for side in (b - a, d - a)
    )
    return np.linalg.norm(corners - nearest, axis=-1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["mesh", "soup", "points"])
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), error=st.floats(0.02, 0.4), is_sided=st.booleans())
def test_every_point_is_within_the_error_of_its_quad(method, kind, seed, error, is_sided):
    soup = faces(kind, seed)
    for own, cloud in zip((error, 2 * error), clouds(soup, [error, 2 * error], method, is_sided), strict=True):
        assert distances(cloud, soup.corners).max() <= own * (1 + 1e-6)
        assert len(np.unique(cloud.owners)) == len(cloud.sizes)


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_wall_is_a_few_quads(method):
    cells = np.mgrid[:12, :12, :1].reshape(3, -1, 1).transpose(1, 2, 0)
    halves = np.array([[(0, 0, 0), (1, 0, 0), (1, 1, 0)], [(0, 0, 0), (1, 1, 0), (0, 1, 0)]])
    (cloud,) = clouds(Soup.of_triangles(np.concatenate([cells + each for each in halves])), [0.2], method)
    assert len(cloud.sizes) <= (4 if method == "simplify" else 1)


def test_clusters_heed_the_deviation_and_grow_fewer_at_each_level():
    soup = faces("mesh", 0)
    levels = clouds(soup, [0.05, 0.1, 0.4], is_sided=True, deviation=30)
    for cloud in levels:
        is_stray = np.einsum("ni,ni->n", soup.normals, cloud.axes[cloud.owners, 2]) < np.cos(np.radians(30))
        assert np.average(is_stray, weights=soup.areas) <= STRAY_SHARE
    counts = [len(each.sizes) for each in levels]
    assert counts == sorted(counts, reverse=True)
    assert len(clouds(soup, [0.4], is_sided=True, deviation=80)[0].sizes) < counts[-1]


def test_charts_do_not_overlap():
    charts = lay_out(clouds(faces("soup", 3), [0.05])[0], 0.03)
    _, rows, columns = charts.texels()
    assert np.bincount(np.ravel_multi_index((rows, columns), charts.shape)).max() == 1
