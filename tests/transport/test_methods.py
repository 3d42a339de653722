"""Each method against the path tracer, or against a law."""

import numpy as np
import pytest
from shapes import cube, lump, square

import veduta
from veduta.reference.comparing import surface_error

METHODS = ["sh", "wavelet", "light-field"]


def error(renderer, scene):
    frame = renderer.render(scene)
    truth = veduta.render_reference(scene, size=frame.size, samples=32).linear
    return surface_error(frame.linear, truth, np.isfinite(frame.depth))


@pytest.mark.parametrize("method", METHODS)
def test_shadows_and_bounces_match_the_path_tracer(method, stage, small):
    assert error(small, stage(method)) < 0.05


def test_without_a_bake_they_do_not(stage, small):
    assert error(small, stage("none")) > 0.12


@pytest.mark.parametrize("method", METHODS)
def test_a_rough_metal_shows_what_is_round_it(method, stage, small):
    metal = veduta.Material(color=(1, 0.9, 0.6), metallic=1, roughness=0.45)
    assert error(small, stage(method, metal, points=1000)) < 0.07


@pytest.mark.parametrize("method", METHODS)
def test_a_white_furnace_stays_white(method, stage, small):
    scene = stage(method, veduta.Material(type="diffuse", color=(1, 1, 1)), points=150)
    scene.nodes["floor"].material = "block"
    scene.environment = veduta.Environment(color=(2, 2, 2))
    picture = small.render(scene).linear
    assert picture.mean() == pytest.approx(2, rel=0.01) and picture.std() < 0.04


@pytest.mark.parametrize("method", ["sh", "wavelet"])
def test_the_light_turns_and_changes_with_no_new_bake(method, stage, small):
    scene = stage(method)
    small.render(scene)
    scene.environment.rotation, scene.environment.color = 130, (0.5, 1, 2)
    scene.lights["sun"] = veduta.Light(direction=(1, -2, -0.5), intensity=2)
    assert veduta.bake(scene)[0].was_cached
    assert error(small, scene) < 0.06


@pytest.mark.parametrize("method", METHODS)
def test_a_sun_is_counted_once_and_bounces(method, stage, small):
    assert error(small, stage(method, tightness=6000)) < 0.08


def test_wavelets_hold_a_small_source_without_any_shadow_map(stage, small):
    scene = stage("wavelet", points=1200, tightness=100)
    scene.render.shadows = False
    assert error(small, scene) < 0.08


def test_a_light_field_holds_near_lamps_and_glowing_surfaces_inside_a_closed_room(small):
    scene = veduta.Scene()
    scene.render.bake_points, wall = 250, veduta.Material(type="diffuse", color=(0.6, 0.5, 0.4))
    scene.add(cube(), scale=2, material=wall, transport="light-field")
    glow = veduta.Material(type="diffuse", color=(0, 0, 0), emissive=(0, 0, 3))  # black, since it is not baked
    scene.add(square(), scale=0.2, translation=(0.4, 0, -0.4), material=glow)
    scene.lights["panel"] = veduta.Light(type="area", position=(0, 0.9, 0), size=(0.5, 0.5), intensity=5)
    scene.lights["bulb"] = veduta.Light(type="point", position=(-0.3, 0, 0.2), intensity=0.3)
    scene.cameras["inside"] = veduta.Camera(eye=(0.5, 0.2, 0.9), target=(-0.6, -0.5, -1), fov=45)
    assert error(small, scene) < 0.08


def test_unbaked_nodes_block_and_bounce_and_methods_mix(stage, small):
    scene = stage("none")
    whole = small.render(stage("sh"))
    is_floor = whole.normal[..., 1] > 0.9
    is_floor[:40] = False  # the top of the block
    scene.nodes["floor"].transport = "sh"
    assert surface_error(small.render(scene).linear * is_floor[..., None], whole.linear * is_floor[..., None]) < 0.05
    scene.nodes["block"].transport = "wavelet"
    assert error(small, scene) < 0.05


def test_glass_lets_baked_light_through(stage, small):
    scene = stage("sh")
    pane = veduta.Material(color=(0.6, 0.6, 0.6), transmission=1, roughness=0)
    scene.add(square(), translation=(0, 1.7, 0), rotation=(90, 0, 0), scale=3, material=pane)
    assert error(small, scene) < 0.06


def test_the_level_of_detail_does_not_change_the_light(stage):
    scene = stage("sh")
    scene.nodes["block"].visible = False
    scene.add(lump(4), parent="stage", scale=0.4, translation=(0, 0.45, 0), material="block")
    with veduta.Renderer((64, 48), pixel_error=1) as renderer:
        coarse, renderer.pixel_error = renderer.render(scene), 0.01
        fine = renderer.render(scene)
        assert coarse.stats.triangles < fine.stats.triangles / 4
        assert surface_error(coarse.linear, fine.linear, np.isfinite(fine.depth)) < 0.025


def test_instances_far_from_the_origin_each_get_their_own_light(stage, small):
    scene, far = stage("sh"), np.array([4e5, 0, -3e5])
    scene.nodes["block"].scale, scene.nodes["block"].translation = 0.4, (0, 0.2, 0)
    scene.nodes["block"].instances = [(-0.7, 0, 0), (0.7, 0, 0)]
    scene.nodes["stage"].translation = far
    scene.cameras["front"] = veduta.Camera(eye=far + np.array([0.9, 1.5, 2.2]), target=far, fov=40)
    assert error(small, scene) < 0.06


def test_billboards_elsewhere_in_the_scene_leave_baked_light_where_it_is(stage, small):
    scene = stage("sh", points=100)
    aside = scene.add(cube(), translation=(0, 0, 9))
    plain, aside.lod = small.render(scene).linear, "billboards"
    assert abs(small.render(scene).linear - plain).mean() < 0.003
