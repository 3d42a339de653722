"""OpenEXR pictures as textures: their values are linear, whichever map they fill."""

import sys

import numpy as np
import pytest
from shapes import scene_of, square

import veduta
from veduta.core.color import linear_to_srgb
from veduta.core.exr import write_exr
from veduta.scene.snapshot import snapshot_of

OpenEXR = pytest.importorskip("OpenEXR")
FRONT = veduta.Camera(eye=(0, 0, 3), projection="orthographic", height=2)
RED = np.array((0.6, 0.02, 0.2))


@pytest.fixture
def exr(tmp_path):
    write_exr(tmp_path / "a.exr", np.full((4, 4, 3), RED))
    return tmp_path / "a.exr"


def obj(folder, *keys):
    (folder / "a.mtl").write_text("newmtl a\n" + "".join(f"{key} a.exr\n" for key in keys))
    corners = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
    (folder / "a.obj").write_text(f"mtllib a.mtl\n{corners}usemtl a\nf 1/1 2/2 3/3 4/4\n")
    return veduta.load(folder / "a.obj", set={"render.unlit": True})


def texel(texture):
    return texture.image.pixels()[0, 0] / 255


def test_an_obj_shows_its_linear_values_upright(tmp_path, renderer):
    write_exr(tmp_path / "a.exr", np.repeat([[RED], [RED[::-1]]], 4, axis=0))
    frame = renderer.render(scene := obj(tmp_path, "map_Kd"), FRONT)
    assert frame.color[[30, 90], 80, :3] == pytest.approx(255 * linear_to_srgb(np.array([RED, RED[::-1]])), abs=1)
    assert not scene.warnings


def test_maps_of_data_are_not_encoded_as_colours(exr):
    (from_obj,) = snapshot_of(obj(exr.parent, "map_Kd", "norm", "map_Pm")).materials
    own = veduta.Material(color_texture=exr, normal_texture=exr, metallic_roughness_texture={"image": exr})
    for material in (from_obj, own):
        assert texel(material.color_texture)[:3] == pytest.approx(linear_to_srgb(RED), abs=0.002)
        assert texel(material.normal_texture)[:3] == pytest.approx(RED, abs=0.002)
        assert texel(material.metallic_roughness_texture)[2] == pytest.approx(RED[2], abs=0.002)


def test_alpha_is_kept_and_divided_out(tmp_path):
    pixels = np.full((2, 2, 4), (*RED * 0.4, 0.4), np.float16)
    OpenEXR.File({}, {"RGBA": pixels}).write(str(tmp_path / "a.exr"))
    texture = veduta.Material(color_texture=tmp_path / "a.exr").color_texture
    assert texel(texture) == pytest.approx([*linear_to_srgb(RED), 0.4], abs=0.003)


def test_a_saved_scene_names_the_file(exr):
    material = veduta.Material(color_texture=exr, normal_texture=exr)
    scene_of(square(), material=material).save(exr.with_name("a.toml"))
    assert exr.with_name("a.toml").read_text().count('"a.exr"') == 2


def test_clipped_values_get_one_warning(tmp_path, renderer):
    write_exr(tmp_path / "a.exr", np.array([[(4, 0, 0), (np.inf, 1, 1)], [(np.nan, 0, -1), (1, 1, 1)]]))
    model, own, traced = obj(tmp_path, "map_Kd"), *(scene_of(square(), material=veduta.Material()) for _ in range(2))
    assert model.warnings
    own.nodes["it"].material.color_texture = traced.nodes["it"].material.normal_texture = tmp_path / "a.exr"
    for scene in (model, own, own):
        renderer.render(scene)
    veduta.render_reference(traced, size=(2, 2), samples=1)
    for scene in (model, own, traced):
        assert len(scene.warnings) == 1 and "a.exr" in scene.warnings[0]
        assert "3 of 4 texels are clipped" in scene.warnings[0]
    assert texel(own.nodes["it"].material.color_texture).tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize("kept", [4, 40, -10])
def test_a_damaged_picture_is_named_and_nothing_else_is_printed(exr, kept, capfd):
    exr.write_bytes(exr.read_bytes()[:kept])
    (warning,) = obj(exr.parent, "map_Kd").warnings
    assert 'a.mtl:2: texture "a.exr" is left out: is truncated or damaged' in warning and "picture.exr" not in warning
    with pytest.raises(veduta.VedutaError, match=r"a\.exr: is truncated or damaged"):
        veduta.Material(color_texture=exr)
    assert capfd.readouterr() == ("", "")


def test_without_the_extra_a_model_opens_and_says_what_to_install(exr, monkeypatch):
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    (warning,) = obj(exr.parent, "map_Kd").warnings
    assert 'pip install ".[exr]"' in warning
