"""Quality falls while the camera moves, and is whole again at rest."""

import numpy as np
import pytest
from hand import Hand
from shapes import cube, sphere, square

import veduta
from veduta.scene.node import handle_of
from veduta.viewer.quality import LEVELS, Governor


def levels_taken(governor, seconds, frames=300):
    taken = []
    for _ in range(frames):
        taken.append(governor.level)
        governor.report(seconds[governor.level])
    return taken


@pytest.mark.parametrize("full", [0.02, 0.12, 0.3, 0.5])
def test_the_governor_finds_the_best_level_that_is_on_time_and_comes_back(full):
    governor, seconds = Governor(10), [full * each.cost for each in LEVELS]
    best = next(i for i, each in enumerate(seconds) if each <= governor.budget)
    assert set(levels_taken(governor, seconds)[3:]) == {best}
    assert levels_taken(governor, [0.001] * len(LEVELS))[-1] == 0


def test_one_costly_effect_does_not_make_it_flicker():
    taken = levels_taken(Governor(10), [0.15, 0.13, 0.11] + [0.02] * 5, 1000)
    assert np.mean(np.array(taken) < 3) < 0.03


def test_a_late_viewer_drops_effects_and_width_and_then_draws_the_renderers_still(monkeypatch):
    scene = veduta.Scene()
    scene.add(square(), scale=3, rotation=(-90, 0, 0), material=veduta.Material(type="mirror"), reflection="planar")
    scene.add(sphere(), translation=(0, 1, 0), material=veduta.Material(color="#e02020"))
    scene.add(cube(), translation=(1.6, 0.6, 0), material=veduta.Material(transmission=1))
    for i, x in enumerate((-2, 0, 2)):
        scene.lights[f"lamp {i}"] = veduta.Light(type="spot", position=(x, 5, 2), direction=(-x, -4, -2), intensity=30)
    hand, render = Hand(monkeypatch, scene, size=(160, 120)), veduta.Renderer.render
    hand.settle()

    def render_for_ten_seconds(*arguments, **more):
        hand.clock.now += 10
        return render(*arguments, **more)

    monkeypatch.setattr(veduta.Renderer, "render", render_for_ten_seconds)
    edits = scene.render.last_edit()
    for _ in range(4):
        hand.drag((80, 60), (86, 60))
    moving = hand.viewer.frame
    assert moving.size == (80, 60) and scene.render.last_edit() == edits
    with veduta.Renderer((160, 120)) as renderer:
        still = renderer.render(scene, hand.viewer.camera)
    is_ball = still.node[::2, ::2] == handle_of(still.pick(*hand.place_of((0, 1, 0))).node).number

    def reds(color):
        return color[..., 0] > 2 * color[..., 1].astype(int) + 20

    assert reds(moving.color)[~is_ball].sum() < 0.3 * reds(still.color[::2, ::2])[~is_ball].sum()  # no mirror
    assert moving.linear[is_ball].mean() == pytest.approx(still.linear[::2, ::2][is_ball].mean(), rel=0.35)
    assert np.abs(hand.settle() - still.color).max() <= 2
    assert not hand.viewer._needs_drawing()
    hand.viewer.close()
