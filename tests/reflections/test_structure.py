"""The ray caster's octree and its budget."""

import numpy as np
import pytest
from internals import reflector_of
from mirrors import CAMERA, ball, glowing, mirror_scene, sheet
from shapes import lump

import veduta
from veduta.lod.octree import COMPONENTS, Codebook, build_octree
from veduta.lod.octree_cells import Triangles, fragments_of


def triangles_of(corners):
    crossed = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = crossed / np.linalg.norm(crossed, axis=1, keepdims=True)
    return Triangles(*(each.astype(np.float32) for each in (corners, facing, facing, 0 * facing + 1)))


def confetti(count, size, seed=0):
    chance = np.random.default_rng(seed)
    return chance.uniform(size, 1 - size, (count, 1, 3)) + chance.uniform(-size, size, (count, 3, 3))


def test_the_fragments_of_a_triangle_add_up_to_it():
    corners = confetti(30, 0.3).astype(np.float32)
    fragments = fragments_of(corners, 4, 1)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    assert np.bincount(fragments["triangle"], fragments["area"]) == pytest.approx(areas * 16**2, rel=1e-3)


def test_an_octree_is_as_deep_as_its_room_allows():
    triangles = triangles_of(confetti(300, 0.05))
    deep, shallow = build_octree(triangles, 6, 10**6), build_octree(triangles, 6, 1000)
    assert deep.depth == 6 and shallow.depth < 6 and 100 < len(shallow.cells) <= 1000


def test_local_pca_keeps_the_looks_of_cells():
    tree = build_octree(triangles_of(confetti(2000, 0.03)), 4, 10**6)
    book = Codebook.train([tree])
    cells = book.encode(tree)
    clusters, weights = cells[:, 1] >> 22 & 31, (cells[:, 2:3] >> 5 * np.arange(COMPONENTS) & 31) - 15
    looks = book.means[clusters] + np.einsum("nk,nkd->nd", weights * book.steps[clusters], book.components[clusters])
    assert (looks - tree.looks).std() < 0.5 * tree.looks.astype(float).std(axis=0).mean()


@pytest.mark.parametrize(("kind", "limit"), [("solid", 0.15), ("confetti", 0.35)])
def test_cells_cover_as_much_as_their_triangles(renderer, kind, limit):
    """So far away that each pixel's cone holds many triangles. The flat method draws those one by one."""
    corners = confetti(1500, 0.02) * 2 - 1
    mesh = ball(48) if kind == "solid" else veduta.Mesh(corners.reshape(-1, 3), np.arange(4500).reshape(-1, 3))
    scene = mirror_scene(sheet("plane"), "planar")
    scene.add(mesh, translation=(-4, -2.4, 16), material=glowing(), lod="none")
    scene.set({"environment.color": (0, 0, 0), "render.reflection_octree_depth": 5})
    exact = renderer.render(scene, CAMERA).linear
    scene.nodes["mirror"].reflection = "raycast"
    assert renderer.render(scene, CAMERA).linear.sum() == pytest.approx(exact.sum(), rel=limit)


def test_a_small_budget_takes_a_coarser_cut(renderer):
    scene = mirror_scene(sheet("plane"), "raycast")
    scene.add(lump(5), scale=0.7, translation=(-0.9, -0.5, 3.5), material=glowing())
    fine = renderer.render(scene, CAMERA).linear
    casting = reflector_of(renderer).casting
    assert casting.structure.triangles > 20_000
    scene.render.reflection_memory = "1MiB"
    coarse = renderer.render(scene, CAMERA).linear
    assert casting.size_bytes <= 2**20 and casting.structure.triangles < 15_000
    assert np.abs(coarse - fine).mean() < 0.02 * fine.mean()
