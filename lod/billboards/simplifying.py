"""Planes from mesh simplification: each triangle of a simplified mesh carries the faces that lie nearest it."""

import numpy as np
from scipy.spatial import KDTree

from veduta.core.arrays import Array
from veduta.core.mesh import Mesh
from veduta.lod.billboards.cloud import LEAST_FACING, Planes, Soup
from veduta.lod.billboards.clustering import balanced_offsets, cluster_planes
from veduta.lod.build.builder import build_hierarchy
from veduta.lod.clusters import Clusters, starts
from veduta.lod.pages import decode_page
from veduta.lod.select.extract import UniformCut

_CANDIDATES = 12
_SAMPLE_AREA, _MOST_SAMPLES = 4.0, 256  # squares of the error to a sample of a simplified triangle
_STEP, _TRIAL_FACES = 0.75, 10_000
_LEFT_OVER = 0.003  # of the area


def simplified_planes(soup: Soup, error: float) -> Planes:
    """The planes of a simplified mesh's triangles.

    Faces that no triangle can carry, such as those of a part that has collapsed, are clustered.
    """
    coarse = _simplified(soup, error)
    owners, normals = _carriers(soup, coarse, error), coarse.normals
    if len(left := np.flatnonzero(owners < 0)):
        rest = cluster_planes(soup.take(left), error)
        owners[left], normals = rest.owners + len(normals), np.concatenate([normals, rest.normals])
    kept, owners = np.unique(owners, return_inverse=True)
    return Planes(owners, normals[kept], balanced_offsets(soup, owners, normals[kept], error))


def _simplified(soup: Soup, error: float) -> Soup:
    """The coarsest level of the soup's hierarchy whose planes hold.

    The hierarchy's own errors would stop sooner: they also count shading and outlines, which textures keep.
    """
    pages: list[bytes] = []
    hierarchy = build_hierarchy(
        Mesh(soup.corners.reshape(-1, 3), np.arange(3 * len(soup.areas)).reshape(-1, 3)), pages.append
    )
    if not pages:
        return soup.take(np.arange(0))
    first, stride = starts(hierarchy.pages["children"]), 1 + len(soup.areas) // _TRIAL_FACES

    def read(page: int) -> Clusters:
        return decode_page(pages[page], hierarchy.children[first[page] : first[page + 1]], hierarchy.layout)

    cut, trial = UniformCut(hierarchy, read).refine_to(error), soup.take(np.arange(0, len(soup.areas), stride))

    def reduced(triangles: int) -> Soup:
        mesh = cut.mesh(triangles, normals=False, uvs=False)
        return Soup.of_triangles(mesh.vertices[mesh.triangles])

    best = reduced(cut.triangles)
    while len(best.areas) > 4 and len((coarser := reduced(int(_STEP * len(best.areas)))).areas) < len(best.areas):
        if np.average(_carriers(trial, coarser, error) < 0, weights=trial.areas) > _LEFT_OVER:
            break
        best = coarser
    return best


def _carriers(soup: Soup, coarse: Soup, error: float) -> Array:
    """For each face, the nearest coarse triangle whose plane it is within the error of, or -1."""
    owners = np.full(len(soup.areas), -1)
    if not len(coarse.areas):
        return owners
    counts = np.clip(coarse.areas / (_SAMPLE_AREA * error**2), 3, _MOST_SAMPLES).astype(int)
    sampled = np.repeat(np.arange(len(counts)), counts)
    weights = np.random.default_rng(0).dirichlet((1, 1, 1), len(sampled))
    samples = KDTree(np.einsum("ni,nij->nj", weights, coarse.corners[sampled]))
    offsets = np.einsum("ni,ni->n", coarse.corners[:, 0], coarse.normals)
    for nearest in samples.query(soup.corners.mean(axis=1), min(_CANDIDATES, len(sampled)))[1].T:
        faces = np.flatnonzero(owners < 0)
        tried = sampled[nearest[faces]]
        heights = np.einsum("nij,nj->in", soup.corners[faces], coarse.normals[tried]) - offsets[tried]
        facing = np.einsum("ni,ni->n", soup.normals[faces], coarse.normals[tried])
        fits = (np.abs(heights).max(axis=0) <= error) & ((facing if soup.is_sided else abs(facing)) > LEAST_FACING)
        owners[faces[fits]] = tried[fits]
    return owners
