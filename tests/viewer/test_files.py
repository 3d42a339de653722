"""Opening, dropping, saving and following files."""

import threading

import pytest
from shapes import lump, save

import veduta
from veduta.core.progress import Task
from veduta.viewer.opening import default_aim
from veduta.viewer.source import Source


def test_an_edited_file_reloads_and_a_mistake_shows_over_the_last_good_scene(hand, file):
    text, first = file.read_text(), hand.viewer.scene
    hand.drag((500, 300), (540, 300))
    camera, hand.viewer.selection = hand.viewer.camera, ["left"]
    file.write_text(text.replace('material = "paint"', 'material = "piant"'))
    hand.until(lambda: hand.session.problem)
    assert "boxes.toml:14" in hand.session.problem.text and hand.viewer.scene is first and hand.viewer.frame
    file.write_text(text.replace("[1, 0, 0]", "[2.5, 0, 0]"))
    hand.until(lambda: hand.viewer.scene is not first)
    assert hand.viewer.scene.nodes["right"].translation == (2.5, 0, 0) and hand.session.problem is None
    assert hand.viewer.camera == camera and [each.name for each in hand.viewer.selection] == ["left"]


def test_saving_keeps_comments_and_unsaved_edits_are_not_lost_unasked(hand, file):
    scene, hand.viewer.selection = hand.viewer.scene, ["right"]
    hand.press("Delete", "Control+q")
    hand.click("Cancel")
    file.write_text(file.read_text() + "# Added outside.\n")
    hand.until(lambda: hand.session.problem)
    assert hand.viewer.scene is scene and not hand.session.is_over
    hand.press("Control+q")
    hand.click("Save", -1)
    assert hand.session.is_over and not veduta.load(file).nodes["right"].visible
    assert all(each in file.read_text() for each in ("# Two boxes.", "# blue", "# Added outside."))


def test_a_dropped_model_joins_the_scene_and_a_broken_one_is_told(hand, file):
    (broken := file.with_name("broken.stl")).write_text("solid")
    hand.viewer._drop([str(save(lump(2), file.with_name("lump.ply"))), str(broken)])
    hand.settle()
    assert "lump" in hand.viewer.scene.nodes and "broken.stl" in hand.session.problem.text
    hand.press("Control+z")
    assert "lump" not in hand.viewer.scene.nodes


def test_the_window_lives_while_a_file_builds_and_can_cancel_it(hand):
    scene, started, stopped = hand.viewer.scene, threading.Event(), threading.Event()

    def read(_):
        try:
            with Task("Building", 1e9) as task:
                started.set()
                while not stopped.wait(0.01):
                    task.advance()
        finally:
            stopped.set()

    hand.viewer._open(Source(("endless.step",), read), default_aim(None))
    hand.until(started.is_set)
    camera = hand.viewer.camera
    hand.drag((500, 100), (540, 100))
    hand.click("Cancel")
    hand.until(stopped.is_set)
    hand.settle()
    assert hand.viewer.scene is scene and hand.viewer.camera != camera and hand.session.problem is None


def test_what_is_no_canvas_scene_or_setting_is_refused(hand):
    for arguments, settings, cause in (
        ((None,), {}, "canvas"),
        ((hand.canvas, 3), {}, "Scene"),
        ((hand.canvas,), {"frame_rate": 0}, "frame_rate"),
        ((hand.canvas,), {"gpu_memory": "lots"}, "gpu_memory"),
        ((hand.canvas, veduta.Scene(), "nowhere"), {}, "nowhere"),
    ):
        with pytest.raises(veduta.VedutaError, match=cause):
            veduta.Viewer(*arguments, **settings)


def test_a_canvas_may_shrink_to_nothing_and_come_back(hand):
    before = hand.look()
    for size in ((0, 0), (1, 1), (300, 20)):
        hand.canvas.set_physical_size(*size)
        hand.press("Enter", "n")
        hand.drag((0, 0), (0, 0))
    hand.canvas.set_physical_size(640, 700)
    assert (hand.settle()[100:600, 330:] == before[100:600, 330:]).all()
