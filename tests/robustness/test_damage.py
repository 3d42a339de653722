"""Each fault that `benchmarks/fuzz.py` has found."""

import json
import re
import struct
from functools import reduce
from operator import getitem

import msgspec
import numpy as np
import pytest

import veduta
from veduta.core.container import Container, writing_container
from veduta.importers.chunks import read_in_chunks
from veduta.importers.collada import restated
from veduta.lod.layout import Layout
from veduta.lod.points.fitting import _without_heaps
from veduta.materials.btf.directions import Directions

from .specimens import SPECIMENS, put

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_an_absurdly_bright_texel_leaves_the_picture_finite(tmp_path, renderer):
    entry, sky = SPECIMENS["pfm"](tmp_path)
    put(sky, sky.read_bytes()[:-404] + struct.pack("<f", 3e38) + sky.read_bytes()[-400:])
    assert np.isfinite(renderer.render(veduta.load(entry)).linear).all()


def test_a_model_whose_area_overflows_is_drawn(tmp_path, renderer):
    scene = veduta.load(SPECIMENS["off"](tmp_path)[0], unit=1e20)
    assert renderer.render(scene).stats.triangles


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"knotvector_v": [0, 0, 1e-30, 1]}, "must span a range"),
        ({"trims": {"data": [{"type": "freeform", "points": [[0.2, 0.2], [0.7, 1e20], [0.2, 0.2]]}]}}, "far outside"),
        ({"control_points": {"points": np.eye(6, 3).tolist(), "weights": [1, 1, 1e20, 1, 1, 1]}}, "within a factor"),
    ],
)
def test_a_spline_that_cannot_be_evaluated_is_refused(tmp_path, change, cause):
    path = SPECIMENS["geomdl"](tmp_path)[0]
    root = json.loads(path.read_text())
    root["shape"]["data"][0] |= change
    with pytest.raises(veduta.VedutaError, match=cause):
        veduta.load(put(path, json.dumps(root)))


def test_a_las_file_that_counts_too_many_records_is_refused_at_once(tmp_path):
    path = SPECIMENS["las"](tmp_path)[0]
    put(path, path.read_bytes()[:100] + b"\xff\xff\xff\x7f" + path.read_bytes()[104:])
    with pytest.raises(veduta.VedutaError, match="byte 100: counts 2,147,483,647 variable-length records"):
        veduta.load(path)


def test_misses_at_the_origin_are_not_searched_one_by_one():
    points = np.zeros((50_000, 3))
    points[::1000] = np.random.default_rng(0).random((50, 3))
    kept = _without_heaps(points)
    assert len(kept) < 100 and set(range(0, 50_000, 1000)) < set(kept)


def test_a_rhino_file_with_shifted_bytes_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("veduta.nurbs.read.process.PATIENCE_SECONDS", 30)
    path = SPECIMENS["rhino"](tmp_path)[0]
    with pytest.raises(veduta.VedutaError, match=r"byte \d+: a chunk of .* runs past the end"):
        veduta.load(put(path, path.read_bytes()[:64] + path.read_bytes()))


@pytest.mark.parametrize(
    ("name", "keys", "value"),
    [
        ("built_cad", ("shapes", 0, "layout", "uv_grids", 0, 2), -3e38),
        ("built_cad", ("shapes", 0, "shell", "uv_scale"), 1e19),
        ("built_cad", ("shapes", 0, "page_count"), 2**63 - 1 + 2**62),
        ("built_cad", ("cad", "sew_tolerance"), np.inf),
        ("built_billboards", ("shapes", 0, "billboards", "step"), 1e-200),
    ],
)
def test_an_impossible_number_in_a_manifest_is_refused(tmp_path, name, keys, value):
    container = Container(SPECIMENS[name](tmp_path)[0], b"MODL")
    manifest = msgspec.msgpack.decode(container.manifest())
    reduce(getitem, keys[:-1], manifest)[keys[-1]] = value
    with writing_container(tmp_path / "other.veduta", b"MODL") as writer:
        for block in [*map(container.read, range(len(container) - 1)), msgspec.msgpack.encode(manifest)]:
            writer.add(block)
    with pytest.raises(veduta.VedutaError, match="the manifest: is damaged"):
        veduta.load(tmp_path / "other.veduta")


def test_an_absurd_value_in_a_measured_material_is_refused(tmp_path):
    entry, felt = SPECIMENS["bsdf"](tmp_path)
    data = felt.read_bytes()
    (at,) = struct.unpack_from("<Q", data, data.index(b"\3\0ndf") + 8)
    put(felt, data[:at] + struct.pack("<f", 1e35) + data[at + 4 :])
    with pytest.raises(veduta.VedutaError, match="absurdly large"):
        veduta.load(entry)


def test_a_signalling_nan_is_left_out_of_a_file_read_in_blocks(tmp_path):
    path = SPECIMENS["ply_binary"](tmp_path)[0]
    header, mark, body = path.read_bytes().partition(b"end_header\n")
    asset = read_in_chunks(put(path, header + mark + b"\x7f\x80\0\1" + body[4:]), tmp_path)
    assert "not a finite number" in asset.warnings[0]


def test_a_step_file_with_an_entity_under_another_number_opens_with_a_warning(tmp_path):
    path = SPECIMENS["step"](tmp_path)[0]
    text = re.sub(r"#\d+(?= = DEFINITIONAL_REPRESENTATION)", "#1", path.read_text(), count=1)
    assert "there is no entity" in " ".join(veduta.load(put(path, text)).warnings)


def test_a_colour_beyond_single_precision_is_drawn(tmp_path, renderer):
    scene = veduta.load(SPECIMENS["off"](tmp_path)[0])
    scene.nodes["house"].material = veduta.Material(color=(1e200, 0.5, 0.5))
    assert renderer.render(scene).stats.triangles == 16


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_texture_scaled_beyond_single_precision_is_drawn(tmp_path, renderer):
    scene = veduta.load(SPECIMENS["off"](tmp_path)[0])
    texture = veduta.Texture(np.zeros((2, 2, 3), np.uint8), scale=(1e200, 1))
    scene.nodes["house"].material = veduta.Material(color_texture=texture)
    assert renderer.render(scene).stats.triangles == 16


def test_a_length_whose_square_overflows_is_refused():
    with pytest.raises(veduta.VedutaError, match="expected a length"):
        veduta.Camera(eye=(0, 0, 1), target=(1e200, 0, 0))


def test_an_absurd_angle_in_a_btf_is_refused(tmp_path):
    entry, cloth = SPECIMENS["ubo2014"](tmp_path)
    data = cloth.read_bytes()
    put(cloth, data[:281] + struct.pack("<f", 3e38) + data[285:])  # the first view
    with pytest.raises(veduta.VedutaError, match=r"cloth\.btf: byte"):
        veduta.load(entry)


def test_a_position_far_off_the_grid_stays_at_its_edge():
    layout = Layout((0.0, 0.0, 0.0), 1e-7, (9, 9, 9), 8, False, (), False)
    assert layout.snap(np.array([[1e9, -1e9, 2e-7]])).tolist() == [[2**31 - 1, -(2**31), 2]]


def test_a_direction_whose_length_underflows_is_refused():
    with pytest.raises(veduta.VedutaError, match="direction"):
        Directions(np.array([(0, 0, 1e-299)]))


def test_an_endless_angle_in_collada_is_passed_on_without_a_warning():
    assert b"nan" in restated(b"<node><rotate>0 0 1 inf</rotate></node>")
