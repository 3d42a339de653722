import json

import numpy as np
import PIL.Image
import pytest
from shapes import FRONT, cube, save, scene_of, sphere

import veduta
from veduta.cli import comparing as command
from veduta.cli.options import Drawing
from veduta.core.errors import FileError, InputError
from veduta.core.exr import write_exr
from veduta.reference.comparing import compare, surface_error
from veduta.reference.flip import flip_map
from veduta.reference.tracing import render_reference

GREY = np.full((30, 40, 3), 2, np.float32)


def test_a_picture_equals_itself():
    for picture in (GREY, 0 * GREY, GREY[:1, :1], GREY.astype(np.uint8)):
        figures = compare(picture, picture).figures()
        assert [figures[key] for key in ("relative_rms", "error", "mean_ratio", "flip")] == [0, 0, 1, 0]


def test_figures_are_relative_to_the_second_picture():
    result = compare(1.1 * GREY, GREY)
    assert (result.relative_rms, result.error, result.mean_ratio) == pytest.approx((0.1, 0.1, 1.1))
    assert 0 < result.flip < compare(2 * GREY, GREY).flip
    assert compare(GREY, 0 * GREY).figures()["relative_rms"] is None


def test_a_glint_shows_in_the_map_but_hardly_in_the_error():
    glinting = GREY.copy()
    glinting[20, 8] = 1e3
    result = compare(glinting, GREY)
    assert np.unravel_index(result.error_map.argmax(), (30, 40)) == (20, 8)
    assert result.relative_rms > 10 and result.error < 0.02


def patchwork_and_its_ripples(strength):
    """Two pictures of sRGB values, with edges, points and colours that differ by about `strength`."""
    y, x, channel = np.ogrid[:48, :60, :3]
    patchwork = (x // 6 * 7 + y // 8 * 5 + channel * (x // 12 + 3)) % 11 / 10
    return np.float32([patchwork, np.clip(patchwork + strength * np.sin(x * x / 40 + y * (channel + 1) / 3), 0, 1)])


@pytest.mark.parametrize(
    ("strength", "mean", "largest"), [(0.01, 0.03279, 0.10769), (0.1, 0.18389, 0.54996), (1, 0.75909, 0.98849)]
)
def test_flip_gives_the_figures_of_its_authors_program(strength, mean, largest):
    """They are those of flip-evaluator 1.7, which has no wheel for Python 3.14."""
    errors = flip_map(*patchwork_and_its_ripples(strength))
    assert (errors.mean(), errors.max()) == pytest.approx((mean, largest), abs=1e-4)


@pytest.mark.parametrize("strength", [0.01, 0.1, 1])
def test_flip_agrees_with_its_authors_program_in_every_pixel(strength):
    pictures = patchwork_and_its_ripples(strength)
    theirs = pytest.importorskip("flip_evaluator").evaluate(*pictures, "LDR", applyMagma=False)[0]
    assert np.abs(flip_map(*pictures) - np.squeeze(theirs)).max() < 1e-3


def test_the_error_leaves_out_silhouettes():
    is_surface, picture = np.tile(np.arange(40) > 10, (30, 1)), GREY.copy()
    picture[:, :11] = 3
    assert surface_error(picture, GREY, is_surface) < 1e-3 < 0.2 < surface_error(picture, GREY)


@pytest.mark.parametrize(
    ("b", "message"),
    [
        (GREY[1:], "40 x 30 and 40 x 29"),
        (GREY.astype(np.uint8), "tone-mapped"),
        (GREY * np.inf, "x = 0"),
        (None, "two"),
    ],
)
def test_pictures_that_cannot_be_compared(b, message):
    with pytest.raises(InputError, match=message):
        compare(GREY, b)


@pytest.mark.parametrize("name", ["a.npy", "a.exr", "a.png", "a.hdr"])
def test_a_missing_or_damaged_file_is_named(tmp_path, name):
    with pytest.raises(FileError, match=f"{name}: no such file"):
        compare(tmp_path / name, GREY)
    (tmp_path / name).write_bytes(b"rubbish" * 9)
    with pytest.raises(FileError, match=name):
        compare(tmp_path / name, GREY)


def test_the_command_prints_json_and_writes_a_map(tmp_path, capsys):
    np.save(tmp_path / "a.npy", 1.5 * GREY)
    write_exr(tmp_path / "b.exr", GREY)
    command.compare(str(tmp_path / "a.npy"), str(tmp_path / "b.exr"), output=tmp_path / "map.png", json=True)
    assert json.loads(capsys.readouterr().out)["relative_rms"] == pytest.approx(0.5)
    assert PIL.Image.open(tmp_path / "map.png").size == (40, 30)
    with pytest.raises(InputError, match="name the reference"):
        command.compare(str(tmp_path / "a.npy"))


def test_the_command_compares_a_model_with_its_reference(tmp_path, capsys):
    command.compare(str(save(cube(), tmp_path / "cube.ply")), json=True, drawing=Drawing(size="64x48"))
    assert json.loads(capsys.readouterr().out)["error"] < 0.06


def test_real_time_and_reference_are_exposed_and_developed_alike():
    scene = scene_of(sphere(), material=veduta.Material(type="diffuse", color=(1, 0.6, 0.2)))
    with veduta.Renderer(size=(48, 36)) as renderer:
        shown = renderer.render(scene, FRONT).color
    traced = render_reference(scene, FRONT, size=(48, 36), samples=512).color
    for part in (np.s_[12:24, 18:30], np.s_[:, :6]):
        assert np.abs(shown[part].astype(int) - traced[part]).mean() < 2


@pytest.mark.realdata
def test_a_matt_ball_in_real_time_is_lit_as_its_reference_under_each_environment(data):
    scene = scene_of(sphere(), material=veduta.Material(type="diffuse"))
    for path in (data / "env").iterdir():
        if path.suffix != ".txt":
            scene.environment = veduta.Environment(image=path, rotation=30)
            assert compare(scene, camera=FRONT, size=(48, 48), samples=128).error < 0.03, path.name
