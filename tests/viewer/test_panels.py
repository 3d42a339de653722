"""What a user does with the panels and the keys, on a canvas without a window."""

from pathlib import Path

import numpy as np
import pytest
from hand import Hand
from shapes import cube

import veduta
from veduta.scene.node import handle_of
from veduta.viewer.commands import KEYS

from ..materials.test_brdf import write_merl

LEFT, RIGHT = (-1, 0, 0.5), (1, 0, 0.5)


def color_at(hand, point):
    picture, (x, y) = hand.settle(), hand.place_of(point)
    return picture[int(y), int(x)]


def names_shown(hand):
    hand.settle()
    frame, scene = hand.viewer.frame, hand.viewer.scene
    return {each.name for each in scene.nodes.values() if (frame.node == handle_of(each).number).any()}


def test_a_click_selects_and_outlines_and_parts_hide_isolate_and_come_back(hand, caplog):
    picked, plain = [], hand.look()
    hand.viewer.on_pick(picked.append)
    hand.click(hand.place_of(LEFT))
    assert [each.name for each in hand.viewer.selection] == ["left"] == [each.node.name for each in picked]
    rows, columns = np.nonzero((np.abs(hand.look() - plain).max(axis=2) > 30)[40:600, 330:])
    corners = np.array([hand.place_of((-1.5, 0.5, 0.5)), hand.place_of((-0.5, -0.5, 0.5))]) - (330, 40)
    assert (columns.min(), rows.min(), rows.max()) == pytest.approx((*corners[0], corners[1, 1]), abs=3)
    hand.click("Isolate")
    assert names_shown(hand) == {"left"} and not hand.session.history.is_modified
    hand.press("o")
    hand.click("Hide")
    assert names_shown(hand) == {"right"}
    hand.press("Control+z")
    assert names_shown(hand) == {"left", "right"}
    hand.press("Control+y")
    assert names_shown(hand) == {"right"}
    hand.send("key_down", key="\x1a", modifiers=("Control",))  # Ctrl+Z, as Qt sends it
    hand.send("char", data="\x1a", modifiers=None)
    assert names_shown(hand) == {"left", "right"} and "Traceback" not in caplog.text
    hand.press("Control+y", "u")
    assert names_shown(hand) == {"left", "right"}


def test_a_drag_of_a_handle_moves_a_part_or_a_lamp_and_is_one_undo(hand):
    node = hand.viewer.scene.nodes["right"]
    hand.click(hand.place_of(RIGHT))
    hand.press("g")
    hand.drag(*(hand.place_of((1, y, 0)) for y in (0.8, 1, 1.3)))
    assert node.translation == pytest.approx((1, 0.5, 0), abs=1e-3)
    hand.press("Control+z")
    assert node.translation == (1, 0, 0)
    hand.click("Light")
    hand.click("##add")
    hand.click("point")
    start = np.array((lamp := hand.viewer.scene.lights["point"]).position)
    hand.drag(*(hand.place_of(np.add(start, (x, 0, 0))) for x in (0.6, 1.6)))
    assert lamp.position == pytest.approx(np.add(start, (1, 0, 0)), abs=1e-3)


def test_materials_variants_and_the_surroundings_change_the_picture(hand):
    hand.click(hand.place_of(LEFT))
    hand.click("Material")
    assert color_at(hand, LEFT).argmax() == 2
    hand.click("#c81e1e")
    assert color_at(hand, LEFT).argmax() == 0
    hand.press("v")
    assert color_at(hand, LEFT).argmax() == 1
    hand.press("Control+z", "Control+z")
    assert color_at(hand, LEFT).argmax() == 2
    before = color_at(hand, RIGHT)
    hand.click("Light")
    x, y = hand.find("##value")
    hand.drag((x, y), (x + 70, y))
    assert hand.viewer.scene.environment.rotation > 90 and (color_at(hand, RIGHT) != before).any()


def test_the_gallery_shows_measured_materials_and_assigns_one(hand, file):
    write_merl(file.with_name("green.binary"), np.reshape((0.02, 0.2, 0.02), (3, 1, 1, 1)))
    file.with_name("broken.bsdf").write_text("no")
    hand.click(hand.place_of(LEFT))
    hand.click("Material")
    hand.click("Measured materials")
    hand.until(lambda: not hand.viewer._layout.is_busy)
    x, y = map(int, hand.find("green.binary"))
    assert hand.look()[y - 10, x, 1] > 2 * hand.look()[y - 10, x, 0]
    hand.click("broken.bsdf")
    hand.settle()
    assert "broken.bsdf" in hand.session.problem.text
    hand.click("green.binary")
    hand.settle()
    assert hand.viewer.scene.nodes["left"].material is hand.viewer.scene.materials["green"]
    hand.until(lambda: hand.viewer._due == np.inf)  # with the gallery open, it still comes to rest


def test_review_tools(hand):
    taken, scene = [], hand.viewer.scene
    hand.viewer.on_measure(taken.append)
    hand.press("m")
    hand.click(hand.place_of(LEFT))
    hand.click(hand.place_of(RIGHT))
    assert taken[0].distance == pytest.approx(2, abs=0.03)
    hand.press("Escape")
    hand.click("Cut X")
    assert len(names_shown(hand)) == 1
    hand.press("x", "7", "5")
    camera = hand.viewer.camera
    assert camera.projection == "orthographic" and camera.eye[1] > 1 and camera.eye[0] == camera.eye[2] == 0
    hand.click("stereo")
    assert names_shown(hand) == {"left", "right"} and scene.render.stereo
    hand.click("View", 1)
    hand.click("##name")
    hand.type("above")
    hand.press("Enter")
    assert scene.cameras["above"].eye == pytest.approx(camera.eye, abs=1e-3)
    hand.click("Tour the cameras")
    hand.press("p")
    assert hand.viewer.camera.eye[2] > 0 and scene.paths["tour"].cameras == ("front", "above")


def test_checking_a_view_shows_its_error_map(hand, monkeypatch):
    monkeypatch.setattr("veduta.viewer.ui.dialogs._CHECKED_PIXELS", 40 * 30)
    hand.press("k")
    hand.settle()
    assert hand.session.dialog.comparison.error < 0.2
    hand.click("Path traced")
    hand.press("Escape")
    assert hand.session.dialog is None and not hand.session.is_over


def test_a_large_tree_lays_out_only_what_shows_and_can_be_searched(monkeypatch):
    scene = veduta.Scene()
    for i in range(3000):
        scene.add(name=f"bolt {i}")
    scene.add(cube(), name="Washer")
    hand = Hand(monkeypatch, scene, size=(400, 500), panels=True)
    hand.settle()
    assert len(hand.seen) < 60
    hand.click("##search")
    hand.type("wash")
    hand.click(f"##{handle_of(scene.nodes['Washer']).number}")
    assert hand.viewer.selection == [scene.nodes["Washer"]]
    hand.viewer.close()


def test_editing_one_of_a_models_own_materials_leaves_the_others(monkeypatch):
    scene = veduta.Scene()
    pair, own = scene.add(name="pair"), [veduta.Material(color=each) for each in ("#ff0000", "#0000ff")]
    parts = [scene.add(cube(), parent=pair, material=each, translation=(2 * i, 0, 0)) for i, each in enumerate(own)]
    hand = Hand(monkeypatch, scene, size=(400, 700), panels=True)
    hand.viewer.selection = [pair]
    hand.look()
    hand.click("Material")
    x, y = hand.find("##value", 1)
    hand.drag((x, y), (x + 20, y), (x + 200, y))
    assert [each.material.metallic for each in parts] == [1, 0] and parts[1].material is own[1]
    hand.press("Control+z")
    assert parts[0].material is own[0] and not scene.materials
    hand.viewer.close()


def test_the_page_names_every_key():
    page = (Path(__file__).parents[2] / "docs" / "viewer.md").read_text("utf-8")
    assert not [key for key, each in KEYS.items() if key == each.key and f"`{key}`" not in page]


def test_the_keypads_enter_is_enter(hand):
    before = hand.viewer.camera.eye
    hand.press(chr(335))  # as glfw's canvas sends it
    assert hand.viewer.camera.eye != before
