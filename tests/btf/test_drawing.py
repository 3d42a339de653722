from dataclasses import replace

import numpy as np
import pytest
from shapes import sphere

import veduta
from veduta import Btf, Camera, Light, Material, Mesh
from veduta.materials.btf.directions import from_angles
from veduta.materials.btf.local_pca import LocalPca
from veduta.materials.btf.lookup import make_lookup

CORNERS, FACES = np.array([(0.0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]), [(0, 1, 2), (0, 2, 3)]
UVS = CORNERS[:, :2] * (1, -1) + (0, 1)
ABOVE = Camera(eye=(0.5, 0.5, 400), target=(0.5, 0.5, 0), fov=np.degrees(1 / 400))
LAMP = (50, 20)


@pytest.fixture(scope="module")
def small():
    with veduta.Renderer((48, 48)) as renderer:
        yield renderer


def lit(mesh, material, **settings):
    scene = veduta.Scene()
    scene.add(mesh, material=material, **settings)
    scene.lights["lamp"] = Light(direction=-from_angles(LAMP), intensity=np.pi)
    scene.render.shadows = scene.render.ambient_occlusion = False
    return scene


def worn(btf, **settings):
    return Material(type="btf", file=btf, **settings)


def off(picture, truth):
    return np.sqrt(np.mean((picture - truth) ** 2)) / truth.mean()


@pytest.mark.parametrize("uvs", [None, UVS, 7 * UVS])
def test_a_flat_sample_is_its_image_at_its_true_size(small, knit, uvs):
    scene = lit(Mesh(CORNERS / 4, FACES, uvs=uvs), worn(knit), scale=4)
    assert off(small.render(scene, ABOVE).linear, knit.image((0, 0), LAMP)) < 0.015
    traced = veduta.render_reference(scene, ABOVE, size=(12, 12), samples=256).linear
    assert off(traced, knit.image((0, 0), LAMP).reshape(12, 4, 12, 4, 3).mean(axis=(1, 3))) < 0.09


@pytest.mark.parametrize("by_node", [False, True])
def test_a_mirrored_sample_is_still_lit_from_the_lamp(small, knit, by_node):
    settings = {"scale": (-1, 1, 1), "translation": (1, 0, 0)} if by_node else {}
    scene = lit(Mesh(CORNERS, FACES, uvs=UVS * (1 if by_node else -1, 1)), worn(knit), **settings)
    truth = knit.image((0, 0), (LAMP[0], 180 - LAMP[1]))[:, ::-1]
    assert off(small.render(scene, ABOVE).linear, truth) < 0.015


def test_several_btfs_of_both_kinds_share_a_scene(small, knit, lobes):
    scene = lit(Mesh(CORNERS * (0.5, 1, 1), FACES), worn(knit))
    scene.add(Mesh(CORNERS * (0.5, 1, 1) + (0.5, 0, 0), FACES), material=worn(lobes, size=32 / 48))
    picture = small.render(scene, ABOVE).linear
    assert off(picture[:, :23], knit.image((0, 0), LAMP)[:, :23]) < 0.015
    assert off(picture[:, 25:], np.tile(lobes.image((0, 0), LAMP), (2, 2, 1))[16:, 25:48]) < 0.015


def test_more_than_eight_components_are_drawn(small):
    btf = Btf.simulate("knit", texels=48, directions=7, clusters=2, components=11, size=1)
    assert off(small.render(lit(Mesh(CORNERS, FACES), worn(btf)), ABOVE).linear, btf.image((0, 0), LAMP)) < 0.015


def test_a_receding_plane_is_as_if_supersampled(small, knit):
    camera = Camera(eye=(0, 0, 3), target=(0, 7, 0), up=(0, 0, 1), fov=30)
    scene, ahead = lit(Mesh(CORNERS * 128 - (64, 64, 0), FACES), worn(knit)), np.array([0, 7, -3]) / np.hypot(7, 3)
    down, across = ((np.indices((384, 384)).reshape(2, -1, 1) + 0.5) / 192 - 1) * np.tan(np.radians(15))
    rays = ahead + across * (1, 0, 0) - down * np.cross((1, 0, 0), ahead)
    places, views = rays[:, :2] / rays[:, 2:] * (-3, 3), -rays / np.linalg.norm(rays, axis=1, keepdims=True)
    samples = make_lookup(knit)(places, views, np.tile(from_angles(LAMP), (len(rays), 1))).reshape(48, 8, 48, 8, 3)
    truth, drawn = samples.mean(axis=(1, 3)), small.render(scene, camera, wait=False).linear
    assert off(drawn, truth) < min(0.08, 0.3 * off(samples[:, 4, :, 4], truth))


@pytest.mark.parametrize("kind", ["directional", "point", "spot", "area"])
def test_a_matt_btf_takes_every_lamp_and_its_shadow_as_a_matt_surface_does(small, knit, kind):
    basis = np.zeros((1, 19 * 19, 2, 3), np.float32)
    basis[0, :, 0] = 0.5 * np.tile(knit.lights.vectors[:, 2:], (19, 1))
    matt = replace(knit, code=LocalPca(0 * knit.code.labels, 0 * knit.code.weights[:, :1], basis))
    pictures = []
    for material in (worn(matt), Material(type="diffuse", color=(0.5, 0.5, 0.5))):
        scene = lit(Mesh(CORNERS, FACES), material)
        scene.add(Mesh(CORNERS * 0.2 + (0.6, 0.4, 0.3), FACES))
        settings = {"position": (1.5, 0.5, 1.5)} if kind != "directional" else {}
        scene.lights["lamp"] = Light(type=kind, direction=(-1, 0, -1.5), **settings)
        scene.render.shadows = True
        pictures.append(small.render(scene, Camera(eye=(0.5, 0.5, 2), target=(0.5, 0.5, 0), fov=25)).linear)
    assert off(*pictures) < 0.02 and pictures[1].min() < 0.5 * pictures[1].mean()


@pytest.mark.parametrize("name", ["knit", "lobes"])
def test_a_ball_under_a_turned_environment_is_as_the_reference(small, name, request):
    scene, sky = veduta.Scene(), np.full((16, 32, 3), 0.2, np.float32)
    sky[3:8, 4:10] = 6, 5, 3
    scene.add(sphere(), material=worn(request.getfixturevalue(name), size=3), rotation=(20, 30, 0))
    scene.environment.image, scene.render.shadows, scene.render.ambient_occlusion = sky, False, False
    camera = Camera(eye=(0, 0, 3), fov=25)
    for scene.environment.rotation in (0, 110):
        pictures = small.render(scene, camera), veduta.render_reference(scene, camera, size=(48, 48), samples=32)
        assert off(*(each.linear.reshape(12, 4, 12, 4, 3).mean(axis=(1, 3)) for each in pictures)) < 0.07


def test_the_frame_holds_at_a_coarse_level(small, knit):
    scene, camera = lit(sphere(), worn(knit, size=4)), Camera(eye=(0, 0, 3), fov=15)
    with veduta.Renderer((48, 48), pixel_error=8) as coarse:
        frames = coarse.render(scene, camera), small.render(scene, camera)
    assert frames[0].stats.triangles < frames[1].stats.triangles
    assert np.corrcoef(*(each.linear.ravel() for each in frames))[0, 1] > 0.9
