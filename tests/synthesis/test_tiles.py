"""Tiles fit wherever the shader lays them, and it lays them without period."""

import numpy as np
import pytest
import synthesis_measures as measures
from shapes import scene_of, square, unlit
from synthesis_measures import clouds

import veduta
from veduta.core.color import srgb_to_linear
from veduta.materials.synthesis import synthesizing
from veduta.materials.synthesis.layout import corner_colors, tile_grid

FLAT = veduta.Camera(eye=(0, 0, 1), fov=90)  # the square fills a square picture


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    path = tmp_path_factory.mktemp("tiles") / "clouds.png"
    return path, veduta.synthesize(clouds(96), path, tiles=16, size=(64, 64), patch=16).result


@pytest.mark.parametrize("count", [2, 7, 12, 16, 32, 96])
def test_tiles_are_laid_evenly_without_period_and_share_their_corners(count):
    grid, colors = tile_grid(count), np.pad(corner_colors(count), (0, 1), "wrap")
    rows, columns = np.array([[measures.tile_at(x, y, *grid) for x in range(-32, 32)] for y in range(-32, 32)]).T
    assert (colors[rows, columns + 1][:-1] == colors[rows, columns][1:]).all()
    assert (colors[rows + 1, columns][:, :-1] == colors[rows, columns][:, 1:]).all()
    numbers = rows * grid[0] + columns
    assert np.bincount(numbers.ravel(), minlength=count).min() > 0.5 * numbers.size / count
    for shift in list(np.ndindex(17, 17))[1:]:
        assert (np.roll(numbers, shift, (0, 1)) == numbers).mean() < 1 / count + 0.06


def test_borders_do_not_show_and_insides_differ(atlas):
    assert 0.8 < measures.border_step(measures.laid(atlas[1], 16, 8), (64, 64)) < 1.2
    assert measures.likest_insides(measures.detail(atlas[1]), 16) < 0.5


def drawn(material, size=256):
    scene = scene_of(square(), material=material)
    scene.render.antialias, scene.render.exposure = False, 1
    with veduta.Renderer(size=(size, size)) as renderer:
        return renderer.render(scene, FLAT).linear, scene


@pytest.mark.parametrize("shrink", [1, 4])
def test_the_shader_draws_the_laid_tiles_and_filters_across_their_borders(atlas, shrink):
    texture = veduta.Texture(atlas[0], scale=6 * 64 / 96)  # a repeat is still as wide as the sample
    picture, _ = drawn(unlit((1, 1, 1), color_texture=texture, tiling=True), 384 // shrink)
    floor = srgb_to_linear(measures.laid(atlas[1], 16, 6) / 255)
    assert abs(picture - floor.reshape(384 // shrink, shrink, -1, shrink, 3).mean(axis=(1, 3))).max() < 0.02


def test_magnified_borders_are_smooth(atlas):
    texture = veduta.Texture(atlas[0], scale=2 * 64 / 96, offset=(-2.0, 6.0))
    picture, _ = drawn(unlit((1, 1, 1), color_texture=texture, tiling=True), 512)
    assert measures.border_step(picture, (256, 256)) < 1.4


def test_the_path_tracer_lays_the_same_tiles(atlas):
    texture = veduta.Texture(atlas[0], scale=(1.2, 0.9), rotation=30, offset=(-3.3, 0.4))
    picture, scene = drawn(unlit((1, 1, 1), color_texture=texture, tiling=True), 128)
    traced = veduta.render_reference(scene, FLAT, size=(128, 128), samples=4).linear
    assert np.corrcoef(picture.ravel(), traced.ravel())[0, 1] > 0.97


def test_tiling_makes_tiles_from_a_sample_once(monkeypatch):
    def material():
        baked = veduta.Texture(clouds(), wrap="clamp")
        return unlit((1, 1, 1), color_texture={"image": clouds(32), "scale": 4}, occlusion_texture=baked, tiling=4)

    picture, _ = drawn(material(), 128)
    assert abs(picture[:, 32:] - picture[:, :-32]).mean() > 0.02
    monkeypatch.setattr(synthesizing, "synthesize", None)
    assert (drawn(material(), 128)[0] == picture).all()


def test_an_atlas_cannot_be_mixed_with_a_sample(atlas):
    with pytest.raises(veduta.VedutaError, match="not one set of tiles"):
        drawn(veduta.Material(color_texture=atlas[0], normal_texture=clouds(), tiling=True))
