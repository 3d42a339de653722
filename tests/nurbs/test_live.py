from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from veduta.nurbs.live import LiveShell, View
from veduta.nurbs.shell import Shell

from . import cad_shapes as shapes
from .cad_shapes import DISTANCES, Screen, ball, camera, cone, distances_to, edge_uses, pixels, plate, points_on, torus

made = cache(lambda shape: shape())


@settings(max_examples=12)
@given(st.sampled_from([ball, torus, cone, plate]), st.integers(0, 10**6))
def test_every_state_of_a_flight_is_closed(shape, seed):
    shell, random = made(shape), np.random.default_rng(seed)
    screen = Screen(shell)
    for _ in range(6):
        target = shell.graph.corners[random.integers(len(shell.graph.corners))]
        eye = target + random.normal(size=3) * 10 ** random.uniform(-3, 2)
        views, budget = [camera(eye, target, bool(random.integers(2)), 150)], random.choice([500, 10**6])
        for _ in range(random.integers(1, 4)):
            screen.step(views, budget)
            assert not edge_uses(screen.mesh)[1].any()
            assert screen.live.triangle_count == len(screen.mesh.triangles)


@pytest.mark.parametrize("shape", [ball, torus])
def test_zooming_a_thousand_times_keeps_the_error_and_a_modest_count(shape):
    screen, spot = Screen(made(shape)), np.array([0.6, 0.8, 0]) * (1 if shape is ball else 1.25)
    for distance in (4, 0.1, 0.004, 4):
        view = camera(spot + distance * np.array([0.8, 0.2, 0.5]), spot)
        mesh = screen.settle([view])
        points = points_on(mesh, 30)
        assert pixels(view, points, DISTANCES[shape](points)).max() <= screen.live.error([view]) <= 1
        assert len(mesh.triangles) < 12_000


def test_the_rim_of_a_hole_is_round_from_close_by():
    angles = 0.7 + np.linspace(-0.02, 0.02, 4001)
    rim = np.column_stack([0.3 + 0.2 * np.cos(angles), 0.3 + 0.2 * np.sin(angles), np.full_like(angles, 0.1)])
    screen, view = Screen(made(plate)), camera(rim[2000] + (0, 0, 1e-3), rim[2000])
    mesh = screen.settle([view])
    sunk = rim - (0, 0, 1e-4)  # on the wall, which is where a chord shows
    assert pixels(view, sunk, distances_to(mesh, sunk)).max() <= 1
    assert len(mesh.triangles) < 1000


def test_the_first_update_has_every_patch():
    live, views = LiveShell(made(plate)), [camera((0.5, 0.5, 2), (0.5, 0.5, 0))]
    assert live.error(views) == np.inf
    update = live.step(views, 10**6)
    assert update.patches.tolist() == np.unique(update.mesh.face_ids).tolist() == list(range(9))


def test_a_snapshot_keeps_its_error():
    screen, views = Screen(made(ball)), [camera((0, 0, 1.1), (0, 0, 0))]
    screen.step(views)
    snapshot, error = screen.live.snapshot(), screen.live.error(views)
    screen.settle(views)
    assert screen.live.error(views) <= 1 < error == snapshot.error(views)


def test_each_of_several_views_is_served():
    flat = View(np.zeros(3), np.array([0, 0, 1.0]), np.empty((0, 4)), 2e-3, 0.0, 0.0)
    views, screen = [flat, camera((1.01, 0, 0), (0, 0, 0))], Screen(made(ball))
    points = points_on(screen.settle(views))
    assert all(pixels(view, points, DISTANCES[ball](points)).max() <= 1 for view in views)


def test_a_budget_is_kept_and_its_cost_reported():
    screen, views = Screen(made(torus)), [camera((0, 2, 2), (0, 0, 0), rows=2000)]
    assert 500 < len(screen.settle(views, 2000).triangles) <= 2000
    assert screen.live.error(views) > 1
    screen.settle(views)
    assert screen.live.error(views) <= 1


def test_patches_that_face_away_or_are_out_of_view_stay_coarse():
    heights = np.outer([0, 1, 0], [0, 1, 0]) * 0.1
    net = shapes.homogeneous(np.dstack([*np.meshgrid([0, 0.5, 1], [0, 0.5, 1], indexing="ij"), heights]))
    shell = Shell.sew(shapes.brep_of(shapes.surface(shapes.bezier(2), shapes.bezier(2), net)))

    def count(height, target, cull_back):
        return len(Screen(shell).settle([camera((0.5, 0.5, height), (0.5, 0.5, target), cull_back, 8000)]).triangles)

    assert 4 * max(count(-3, 0, True), count(3, 9, False)) < min(count(3, 0, True), count(-3, 0, False))


def test_small_patches_vanish_far_off_and_return():
    x, y = np.eye(3)[:2]
    tiles = [shapes.quad((i * x + j * y) / 1000, x / 1000, y / 1000) for i in range(8) for j in range(8)]
    screen = Screen(Shell.sew(shapes.brep_of(*tiles, shapes.quad(x, x, y)), 1e-6))
    for distance, least, most in ((0.1, 64, 65), (10, 1, 2), (100, 1, 5), (0.1, 64, 65)):
        views = [camera((0, 0, distance), (0, 0, 0))]
        assert least <= len(np.unique(screen.settle(views).face_ids)) <= most
        assert screen.live.error(views) <= 1
