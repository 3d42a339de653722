import threading
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapes import FRONT, lump, save, scene_of

import veduta
from veduta.lod.select.cut import Placed
from veduta.lod.select.lens import NO_OCCLUDER, Lens
from veduta.model.building import mesh_shape
from veduta.streaming.packing import CORNER_BITS, HEADER_TEXELS
from veduta.streaming.ranges import Ranges
from veduta.streaming.streamer import Streamer


class Memory:
    """A pool that the CPU can read."""

    def __init__(self, capacity):
        self.capacity, self.texels, self.ranges = capacity, np.zeros((capacity, 4), np.uint32), Ranges(capacity)

    def store(self, texels):
        if (address := self.ranges.take(len(texels))) is not None:
            self.texels[address : address + len(texels)] = texels
        return address

    def release(self, address, count):
        self.texels[address : address + count] = 0
        self.ranges.release(address, count)

    def triangles(self, bound):
        words = self.texels[bound["address"] + HEADER_TEXELS :].ravel()[: bound["triangles"]]
        corners = words[:, None] >> CORNER_BITS * np.arange(3) & 2**CORNER_BITS - 1
        return self.texels[bound["vertex_address"] + corners, :3]


@given(st.integers(4000, 30_000), st.lists(st.tuples(st.floats(0, 6.3), st.floats(0.2, 30), st.booleans()), max_size=4))
def test_whatever_is_resident_the_cut_is_closed(capacity, views):
    shape, memory = mesh_shape(lump()), Memory(capacity)
    layout, streamer = shape.hierarchy.layout, Streamer(memory)
    streamer.hold([shape])
    for angle, pixel_error, wait in views:
        center = 1.2 * np.array([np.cos(angle), np.sin(angle), -1.2])  # a lens so wide sees all of it
        matrix = np.c_[layout.step * np.eye(3), layout.origin + center]
        placed = Placed(np.zeros(1, np.int32), matrix[None], np.array([layout.step]), np.array([np.inf]), np.ones(1))
        streamer.receive()
        streamer.forget_needs()
        cut = streamer.cut(placed, Lens(20.0, 20.0, 0.0, 0.0, 0.01, 4e3, 4e3, pixel_error), NO_OCCLUDER, wait=wait)
        corners = np.concatenate([memory.triangles(each) for each in streamer.residency.tables.bounds[cut.clusters]])
        points = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)[1].reshape(-1, 3)
        edges = np.stack([points, np.roll(points, 1, axis=1)], axis=-1).reshape(-1, 2).tolist()
        assert Counter(map(tuple, edges)) == Counter((b, a) for a, b in edges)


@given(st.lists(st.integers(-40, 40)))
def test_ranges_never_overlap_and_merge_back(steps):
    ranges, held = Ranges(100), []
    for step in steps:
        if step > 0 and (start := ranges.take(step)) is not None:
            held.append((start, step))
        elif step < 0 and held:
            ranges.release(*held.pop(step % len(held)))
        places = [place for start, count in held for place in range(start, start + count)]
        assert len(set(places)) == len(places) == ranges.used and max(places, default=0) < 100
    for each in held:
        ranges.release(*each)
    assert ranges.take(100) == 0


def test_a_full_pool_gives_a_larger_error_and_no_hole_and_does_not_thrash():
    scene = scene_of(lump(6), lod="none")
    with veduta.Renderer((160, 120), gpu_memory="1MiB") as renderer:
        for angle in np.linspace(0, 6, 7):
            camera = veduta.Camera(eye=(2.9 * np.sin(angle), 0, 2.9 * np.cos(angle)))
            moving, still = renderer.render(scene, camera, wait=False), renderer.render(scene, camera)
            assert np.isfinite([moving.depth[30:90, 50:110], still.depth[30:90, 50:110]]).all()
            assert still.stats.gpu_mib <= 1 and still.stats.pixel_error > 0
            assert renderer.render(scene, camera).stats.read_mib == still.stats.read_mib


def test_a_frame_never_waits_for_a_page(renderer, monkeypatch):
    scene, shape, gate = scene_of(lump()), mesh_shape(lump()), threading.Event()
    renderer.render(scene, veduta.Camera(eye=(0, 0, 1e4)))
    read = shape.blocks.read
    monkeypatch.setattr(shape.blocks, "read", lambda page: gate.wait(60) and read(page))
    early = renderer.render(scene, FRONT, wait=False)
    gate.set()
    assert not early.stats.settled and early.stats.pixel_error > 1 and np.isfinite(early.depth[60, 80])
    assert renderer.render(scene, FRONT).stats.pixel_error <= 1


def test_a_damaged_page_fails_a_still_and_only_warns_a_walkthrough(renderer, tmp_path):
    veduta.build(save(lump(), tmp_path / "lump.ply"), path := tmp_path / "lump.veduta")
    data = bytearray(path.read_bytes())
    data[100] ^= 1
    path.write_bytes(data)
    scene = veduta.load(path, set={"nodes.lump.lod": "none"})
    with pytest.raises(veduta.VedutaError, match=r"lump\.veduta: block 0 at byte \d+: is damaged"):
        renderer.render(scene, FRONT)
    assert np.isfinite(renderer.render(scene, FRONT, wait=False).depth[40:80, 60:100]).all()
    assert "is damaged" in scene.warnings[0]
