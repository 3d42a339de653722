"""Unsaved edits outlive the viewer, and the viewer outlives its GPU."""

import shutil

import numpy as np
import pytest
import wgpu
from desktop import desktop
from hand import Hand
from shapes import cube

import veduta
from veduta.core.cache import cache_folder
from veduta.scene.drafts import Images, copy_for_saving, read_draft
from veduta.viewer import editing
from veduta.viewer.screen import Screen


@pytest.fixture(autouse=True)
def no_recovery_files():
    shutil.rmtree(cache_folder() / "recovery", ignore_errors=True)


@pytest.fixture
def start(file, monkeypatch):
    """Starts another viewer of the file."""
    hands = []

    def start():
        hands.append(Hand(monkeypatch, file, size=(480, 320), panels=False, frame_rate=0.001))
        hands[-1].settle()
        return hands[-1]

    yield start
    for each in hands:
        each.viewer.close()


def kept():
    return list(cache_folder().glob("recovery/*/scene.toml"))


def hide(hand, name):
    hand.viewer.selection = [name]
    hand.press("Delete")
    hand.settle()


def shown(scene):
    return {name for name in ("left", "right") if scene.nodes[name].visible}


def test_edits_are_offered_again_and_saved_into_the_original_file(start, file):
    text, first = file.read_text(), start()
    hide(first, "right")
    first.viewer.close()
    assert file.read_text() == text
    second = start()
    assert shown(second.viewer.scene) == {"left", "right"}
    second.click("Recover")
    second.settle()
    assert shown(second.viewer.scene) == {"left"} and second.session.is_modified and len(kept()) == 1
    second.press("Control+s")
    second.viewer.close()
    assert file.read_text() == text.replace("[1, 0, 0]\n", "[1, 0, 0]\nvisible = false\n")
    assert not list(cache_folder().glob("recovery/*")) and start().session.dialog is None


def test_only_a_deliberate_discard_or_an_undo_removes_them(start):
    first = start()
    hide(first, "right")
    first.press("Control+z")
    assert not kept()
    hide(first, "left")
    first.viewer.close()
    second = start()
    second.click("Later")
    hide(second, "right")
    assert len(kept()) == 2
    second.press("Control+q")
    second.click("Discard")
    second.viewer.close()
    assert [shown(veduta.load(each)) for each in kept()] == [{"right"}]
    start().click("Discard")
    assert not kept()


def test_two_viewers_of_one_file_keep_their_own_edits(start):
    hide(first := start(), "left")
    second = start()
    assert second.session.dialog is None
    hide(second, "right")
    first.viewer.close()
    assert start().session.dialog is not None
    assert start().session.dialog is None  # the other has the offer
    assert sorted(sorted(shown(veduta.load(each))) for each in kept()) == [["left"], ["right"]]


def test_ways_of_looking_are_not_kept_and_the_live_scene_is_not_touched(start, file):
    hand = start()
    editing.choose_variant(hand.session, "green")
    hand.viewer.selection = ["left"]
    hand.press("o")
    hand.session.set(hand.viewer.scene.nodes["left"], translation=(-2, 0, 0))
    hand.look()
    hand.settle()
    draft, scene = veduta.load(*kept()), hand.viewer.scene
    assert shown(draft) == {"left", "right"} and draft.nodes["left"].translation == (-2, 0, 0)
    assert draft.materials["paint"].color == veduta.load(file).materials["paint"].color
    assert shown(scene) == {"left"} and scene.materials["paint"].color == (0, 1, 0) and scene.save() == file


def test_a_recovered_scene_needs_nothing_in_the_recovery_folder(file, tmp_path):
    scene, images, draft = veduta.load(file), Images(), tmp_path / "recovery" / "scene.toml"
    pixels = np.random.default_rng(0).integers(0, 255, (4, 4, 3), np.uint8)
    scene.materials["paint"].color_texture = pixels
    scene.variants["more"] = {"nodes.third.model": "cube.ply"}
    scene.variant = "more"
    third = scene.nodes["third"]
    draft.parent.mkdir()
    for _ in range(2):
        copy_for_saving(scene, images).save(draft)
    assert len(list(draft.parent.rglob("*.png"))) == 1 and scene.nodes["third"] == third
    recovered = read_draft(draft, file)
    shutil.rmtree(draft.parent)
    for each in (recovered, scene):
        saved = veduta.load(each.save(), variant="more")
        assert np.array_equal(saved.materials["paint"].color_texture.image.pixels()[..., :3], pixels)
        assert saved.triangles == 3 * len(cube().triangles)


def test_a_recovery_file_that_cannot_be_written_or_read_is_told(start):
    hide(first := start(), "left")
    first.viewer.close()
    kept()[0].write_text("[nodes")
    second = start()
    second.click("Recover")
    second.settle()
    assert "scene.toml:1: not valid TOML" in second.session.problem.text
    second.viewer.close()
    shutil.rmtree(cache_folder() / "recovery")
    (cache_folder() / "recovery").touch()
    try:
        hide(third := start(), "left")
        assert "not kept for recovery" in third.session.notice
    finally:
        (cache_folder() / "recovery").unlink()


def lose_gpu(monkeypatch, times):
    present, left = Screen.present, [times]

    def failing(self, *arguments):
        left[0] -= 1
        if left[0] >= 0:
            raise wgpu.GPUValidationError("Parent device is lost")
        present(self, *arguments)

    monkeypatch.setattr(Screen, "present", failing)


def test_the_viewer_goes_on_with_a_new_device(start, monkeypatch):
    hide(hand := start(), "left")
    hand.session.notice_until = 0
    before, renderer = hand.look(), hand.session.picture.renderer
    lose_gpu(monkeypatch, 1)
    hand.canvas.draw()
    assert hand.session.notice == "The graphics driver restarted" and hand.session.picture.renderer is not renderer
    hand.session.notice_until = 0
    assert np.array_equal(hand.settle(), before)


def test_a_viewer_that_keeps_losing_its_device_closes_and_keeps_the_edits(start, monkeypatch):
    hand = start()
    hand.session.set(hand.viewer.scene.nodes["left"], visible=False)
    lose_gpu(monkeypatch, 100)
    monkeypatch.setattr("veduta.viewer.viewer._MOST_LOSSES", 1)
    with pytest.raises(veduta.VedutaError, match=r"cannot go on: it was lost 2 times .* recover the unsaved edits"):
        for _ in range(2):
            hand.viewer._guarded(hand.viewer._draw)
    assert [shown(veduta.load(each)) for each in kept()] == [{"right"}]


@pytest.mark.window
def test_a_killed_window_leaves_its_edits(file, start):
    with desktop(file.parent, "480x320") as screen:
        with screen.running("-m", "veduta", "view", file.name, "--size", "480x320"):
            screen.focus("boxes.toml - Veduta")
            screen.send("key", "x")
            screen.until(kept)
        assert screen.program.returncode == -9
    hand = start()
    hand.click("Recover")
    hand.settle()
    assert list(hand.viewer.scene.sections) == ["cut"]
