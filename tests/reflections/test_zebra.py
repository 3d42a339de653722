import numpy as np
from mirrors import grid
from shapes import scene_of

import veduta

ABOVE = veduta.Camera(eye=(0, 0, 4), projection="orthographic", height=1.4)


def stripes(renderer, mesh, **settings):
    scene = scene_of(mesh, **settings)
    scene.set({"render.zebra": 12, "render.zebra_axis": (1, 0, 0), "render.antialias": False})
    return renderer.render(scene, ABOVE).color[..., 0] > 128


def barrel(crease=0.0):
    """Round +X. Its right half is turned by `crease`, as a panel that does not fit."""
    u, v, triangles = grid(40)
    angles, halves = 0.9 * v, []
    for side, turn in ((-1, 0), (1, crease)):
        normals = np.c_[0 * u, np.sin(angles + turn), np.cos(angles + turn)]
        halves.append((np.c_[(u + side) / 2, np.sin(angles), np.cos(angles)], normals))
    points, normals = map(np.vstack, zip(*halves, strict=True))
    return veduta.Mesh(points, np.vstack([triangles, triangles + len(u)]), normals=normals)


def test_stripes_run_straight_along_a_barrel_and_count_its_turn(renderer):
    white = stripes(renderer, barrel(), material=veduta.Material(transmission=1))
    assert (white == white[:, :1]).mean() > 0.99
    assert abs(np.count_nonzero(np.diff(white[:, 40])) - 2 * 12 * 4 * np.arcsin(0.7) / (2 * np.pi)) <= 1


def test_stripes_jump_at_a_crease(renderer):
    white = stripes(renderer, barrel(np.pi / 24))  # turns the rays by one stripe
    assert (white[:, 75] != white[:, 85]).mean() > 0.9
