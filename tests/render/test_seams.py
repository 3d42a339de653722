"""The frame as a list of passes, the seams by which it grows, and the figures that it gives."""

import numpy as np
import pytest
from shapes import cube, square, unlit

import veduta
from veduta.gpu.bindings import Bindings
from veduta.gpu.device import shared_device
from veduta.gpu.pipelines import attachment, screen_pipeline
from veduta.render import shared
from veduta.render.context import Pass
from veduta.render.geometry.source import GeometrySource, Primitives
from veduta.render.passes import FRAME, check_order
from veduta.render.post.tone_map import ToneMap
from veduta.render.records import PROXY
from veduta.render.renderer import pipeline_of

FRONT = veduta.Camera(eye=(0, 0, 4))


class Flood(Pass):
    reads, writes = ("radiance",), ("radiance",)

    def prepare(self, frame):
        frame.needs_radiance = True

    def encode(self, frame):
        frame.encoder.begin_render_pass(color_attachments=[attachment(frame.radiance, (0, 0, 1, 1))]).end()


@pytest.mark.parametrize("wait", [True, False])
def test_a_pass_is_added_by_putting_it_into_the_list(renderer, wait):
    place = FRAME.index(ToneMap) - 2
    pipeline_of(renderer).passes = (*FRAME[:place], Flood, *FRAME[place:])
    assert (renderer.render(veduta.Scene(), wait=wait).color == (0, 0, 255)).all()


def test_a_pass_that_reads_what_nothing_has_written_is_refused():
    check_order(FRAME)
    with pytest.raises(TypeError, match="Flood reads radiance, which no pass before it writes"):
        check_order((Flood, *FRAME))


class Markers(GeometrySource):
    """Takes every placement, and draws it as one triangle of 0.1 m²."""

    def collect(self, query, candidates, selection):
        rows, snapshot = candidates.visit.objects, selection.snapshot
        records = np.zeros(len(rows), PROXY)
        records["disc"] = np.c_[snapshot.boxes[rows].mean(axis=1) - query.view.eye, np.full(len(rows), 0.1)]
        records["placement"], records["color"] = rows, 0xFFFFFFFF
        selection.primitives.append(Primitives("proxy", records, 3))
        return candidates._replace(visit=candidates.visit._replace(objects=rows[:0]), shapes=rows[:0])


def test_a_geometry_source_is_drawn_and_picked_without_a_change_to_any_pass(monkeypatch):
    monkeypatch.setattr(shared, "SOURCES", (Markers, *shared.SOURCES))
    scene = veduta.Scene()
    node = scene.add(cube(), scale=2, material=unlit((1, 0, 0)))
    with veduta.Renderer((160, 120)) as renderer:
        frame = renderer.render(scene, veduta.Camera(eye=(0, 0, 4), projection="orthographic", height=3))
    assert frame.stats.clusters == 0 and frame.pick(80, 60).node == node
    assert np.isfinite(frame.depth).sum() == pytest.approx(0.1 * 40**2, rel=0.1)
    assert frame.color[60, 80].tolist() == [255, 0, 0]


def test_a_binding_is_found_by_its_name_and_a_wrong_name_is_an_error():
    device = shared_device()
    inputs = Bindings(device, "FRAGMENT", linear_sampler="sampler", source="float")  # not the shader's order
    screen_pipeline(device, "resample", "resample", (inputs.layout,), "rgba8unorm")
    with pytest.raises(TypeError, match="expected the bindings"):
        inputs(source=None)


def test_draw_calls_follow_the_material_groups_and_a_bundle_draws_the_same():
    scene, random = veduta.Scene(), np.random.default_rng(0)
    scene.render.antialias, calls = False, []
    with veduta.Renderer((160, 120)) as renderer:
        for i in range(8):
            texture = veduta.Texture(random.integers(0, 255, (4, 4, 3), np.uint8))
            scene.add(
                square(), translation=(i / 3 - 1, 0, 0), scale=0.15, material=unlit((1, 1, 1), color_texture=texture)
            )
            renderer.render(scene, FRONT)  # makes the mipmaps
            calls.append(renderer.render(scene, FRONT).stats.draw_calls)
        first = renderer.render(scene, FRONT).color
        for _ in range(3):
            later = renderer.render(scene, FRONT)
    assert np.diff(calls).tolist() == [1] * 7 and later.stats.draw_calls == calls[-1]
    assert np.array_equal(first, later.color)


def test_each_pass_has_its_gpu_time_where_there_are_timestamps(renderer):
    if "timestamp-query" not in shared_device().features:
        pytest.skip("the device has no timestamps")
    scene = veduta.Scene()
    scene.add(cube())
    stats = [renderer.render(scene, FRONT, wait=False).stats for _ in range(4)][-1]
    assert {"GBufferPass", "DirectLighting", "TemporalAntialias"} == stats.gpu_ms.keys()
    assert all(each >= 0 for each in stats.gpu_ms.values()) and sum(stats.gpu_ms.values()) > 0
    assert all(isinstance(each, int | float) for each in stats.values())
