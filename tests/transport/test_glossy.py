"""Gaussian lobes and transfer tensors, against the path tracer or against a law."""

import numpy as np
import pytest
from shapes import cube, square

import veduta
from veduta.baking.finishes import Finish
from veduta.baking.gloss import bare_lobe, gloss, lobe_spread
from veduta.baking.tensor_space import bounce_terms, make_space
from veduta.lighting.latlong import directions, solid_angles
from veduta.lighting.transport import gaussians
from veduta.lighting.transport.gaussian_sky import gaussian_levels
from veduta.lighting.transport.hemisphere import stratified
from veduta.lighting.transport.tensors import compressed, tucker
from veduta.reference.comparing import surface_error

Material = veduta.Material


def error(renderer, scene, **settings):
    frame = renderer.render(scene)
    truth = veduta.render_reference(scene, size=frame.size, samples=32, **settings).linear
    return surface_error(frame.linear, truth, np.isfinite(frame.depth))


def metal(roughness, **more):
    return Material(color=(1, 0.9, 0.6), metallic=1, roughness=roughness, **more)


def fitted(clear):
    lobe, (lights, angles) = bare_lobe(Finish("standard", 0.4)), gaussians.quadrature()
    energies = gloss(lobe, gaussians.ring_views()[:, None, None], lights) * angles
    free = gaussians.highlight(energies, lobe_spread(lobe), 3)
    return free, *gaussians.fit(clear[None].astype(np.float32), np.zeros((1, 3)), [free], np.zeros(1, int))


def test_a_prefiltered_sun_keeps_its_energy_and_doubles_its_width_at_each_level():
    sky = np.zeros((512, 1024, 3), np.float32)
    sky[200, 300] = 1 / solid_angles(512, 1024)[200]
    for level in gaussian_levels(sky)[1:5]:
        height, width, _ = level.shape
        flux = level[..., 0] * solid_angles(height, width)[:, None]
        angles = np.arccos((directions(width).astype(float) @ directions(1024)[200, 300]).clip(-1, 1))
        assert flux.sum() == pytest.approx(1, rel=0.01)
        assert np.sqrt((flux * angles**2).sum() / 2) * height / np.pi == pytest.approx(1.45, rel=0.06)


def test_lobes_move_out_from_behind_a_wall_and_stay_alike_between_views():
    ways, views = stratified(gaussians.SPLITS).reshape(-1, 3), gaussians.views()
    _, (shown,), lobes = fitted(ways[:, 0] > 0)
    assert len(views) == 92 and shown[0] == pytest.approx(0.5, abs=0.03)
    assert (shown[views[:, 0] < -0.7] > 0.9).all() and (shown[views[:, 0] > 0.7] < 0.1).all()
    assert (lobes.means[0, 0].real > 0).all()
    assert (np.diff(lobes.variances[0], axis=1) > 0).all()  # so that no two lobes change places in a blend


def test_tucker_decompositions_hold_tensors_of_their_rank():
    random = np.random.default_rng(0)
    tables = np.einsum("ijk,ai,bj,ck->abc", *map(random.standard_normal, [(3, 4, 2), (9, 3), (10, 4), (12, 2)]))
    tables = tables.astype(np.float32)
    space, mixture = tucker(tables, 3, 4, 3), tables[0] - 2 * tables[5]
    assert space.project(mixture) @ space.lights.T == pytest.approx(mixture, abs=1e-2)
    weights, core, lights = compressed(tables, 3, 2)
    assert np.einsum("nk,tkj,lj->ntl", weights, core, lights) == pytest.approx(tables, abs=1e-2)


@pytest.mark.parametrize("kind", ["standard", "blinn-phong", "cook-torrance"])
def test_the_basis_holds_materials_that_it_was_not_made_of(kind):
    for roughness in (0.13, 0.37, 0.86):
        for metallic in (0, 1):
            material = Material(type=kind, color=(0.9, 0.4, 0.02), metallic=metallic, roughness=roughness)
            assert bounce_terms(make_space(), material)[1] < 0.15


@pytest.mark.parametrize("lobes", [1, 3])
def test_gaussians_show_a_metal_floor_with_its_shadows_under_any_light(lobes, stage, small):
    scene = stage("gaussian", tightness=12)
    scene.nodes["floor"].material, scene.render.bake_lobes = metal(0.35), lobes
    bound = 0.2 if lobes == 1 else 0.12
    assert error(small, scene) < bound
    scene.environment.rotation = -100
    assert veduta.bake(scene)[0].was_cached and error(small, scene) < bound
    scene.nodes["stage"].transport = "none"
    assert error(small, scene) > 0.25


def test_gaussians_follow_a_roughness_that_varies(stage, small):
    stripes = np.full((8, 8, 3), 255, np.uint8)
    stripes[:, :4, 1], stripes[:, 4:, 1] = 50, 160
    scene = stage("gaussian", tightness=12)
    scene.nodes["floor"].material, scene.environment.rotation = metal(1, metallic_roughness_texture=stripes), -100
    assert error(small, scene) < 0.12


def test_with_nothing_glossy_gaussians_are_harmonics(stage, small):
    assert np.array_equal(*(small.render(stage(each, points=150)).linear for each in ("gaussian", "sh")))


@pytest.mark.parametrize("method", ["gaussian", "tensor"])
def test_a_sun_is_counted_once(method, stage, small):
    assert error(small, stage(method, metal(0.5), tightness=6000)) < 0.12


def test_tensors_follow_materials_and_light_with_no_new_bake(stage, small):
    scene = stage("tensor")
    assert error(small, scene, bounces=2) < 0.05
    for block, floor, rotation in [
        (Material(type="cook-torrance", color=(0.1, 0.8, 0.2), roughness=0.33), metal(0.47), 0),
        (metal(0.43, type="blinn-phong"), Material(color=(0.2, 0.3, 0.9), roughness=0.27, clearcoat=1), 140),
    ]:
        scene.nodes["block"].material, scene.nodes["floor"].material = block, floor
        scene.environment.rotation = rotation
        assert veduta.bake(scene)[0].was_cached
        assert error(small, scene, bounces=2) < 0.09
    assert not any("outside" in each for each in scene.warnings)


def test_a_new_paint_bleeds_onto_the_floor_as_the_path_tracer_says(stage, small):
    scene, ours, theirs = stage("tensor"), [], []
    for color in ((0.1, 0.9, 0.1), (0.9, 0.1, 0.1)):
        scene.set("materials.block.color", color)
        ours.append(small.render(scene).linear @ (1, -1, 0))
        theirs.append(veduta.render_reference(scene, size=(96, 72), samples=16, bounces=2).linear @ (1, -1, 0))
    beside = np.s_[54:62, 30:60]
    assert 0.01 < (theirs[1] - theirs[0])[beside].mean() < 0.15
    assert (ours[1] - ours[0])[beside].mean() == pytest.approx((theirs[1] - theirs[0])[beside].mean(), rel=0.1)


def test_a_material_outside_the_basis_is_warned_of(stage, small):
    scene = stage("tensor", metal(0.03))
    assert np.isfinite(small.render(scene).linear).all()
    assert 'of "block" is outside the range' in scene.warnings[-1] and "0.07 below" in scene.warnings[-1]


def test_a_fourth_material_and_an_unbaked_node_bounce_their_own_colours(stage, small):
    scene = stage("tensor")
    for name, size, x, z, parent in (
        ("a", 0.4, -0.7, 0.3, "stage"),
        ("b", 0.25, 0.6, 0.5, "stage"),
        ("c", 1, 1.6, 0, None),
    ):
        scene.materials[name] = Material(type="diffuse", color=(0.1, 0.3, 0.9))
        scene.add(cube(), name, parent=parent, scale=size, translation=(x, size / 2, z), material=name)
    scene.cameras["front"].fov = 30
    assert error(small, scene, bounces=2) < 0.08
    assert "more than 3 materials" in scene.warnings[-1]
    scene.materials["a"].color, scene.materials["b"].roughness = (1, 0, 0), 0.9
    assert veduta.bake(scene)[0].was_cached


@pytest.mark.realdata
@pytest.mark.parametrize("method", ["gaussian", "tensor"])
def test_a_measured_paint(method, stage, small, data):
    scene = stage(method)
    scene.nodes["floor"].material = Material(type="measured", file=data / "brdf/ilm_solo_m_68_rgb.bsdf")
    assert error(small, scene) < 0.1


@pytest.mark.parametrize("method", ["gaussian", "tensor"])
def test_a_reflector_shows_the_highlights_from_its_own_side(method, stage, small):
    scene = stage(method, metal(0.5))
    scene.add(
        square(), material=Material(type="mirror", color=(1, 1, 1)), translation=(0, 0, -0.7), reflection="raycast"
    )
    assert error(small, scene) < (0.16 if method == "tensor" else 0.12)  # to tensors, the mirror bounces as if matt
