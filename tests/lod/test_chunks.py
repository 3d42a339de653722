"""A file read block by block gives what it gives when read whole."""

import gzip

import numpy as np
import pytest

from veduta.core.errors import FileError
from veduta.core.mesh import Mesh
from veduta.importers import chunks
from veduta.importers.formats import read_model
from veduta.importers.stl import FACET
from veduta.lod.build import spool

from .meshes import blob, ply_bytes

VERTICES, TRIANGLES = blob(7)
VERTICES = VERTICES.astype(np.float32)
QUADS = np.column_stack([TRIANGLES[::2], TRIANGLES[1::2].sum(axis=1) - TRIANGLES[::2, 0] - TRIANGLES[::2, 2]])[:49]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 1021)
    monkeypatch.setattr(spool, "_WINDOW", 1000)


def lines(prefix, rows):
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in rows)


def text_ply(*elements, comment=""):
    """Each element is a name, its properties, and its rows."""
    header = "".join(
        f"element {name} {len(rows)}\n" + lines("property ", [[each] for each in columns.split(",")])
        for name, columns, rows in elements
    )
    body = "".join(lines("", rows) for _, _, rows in elements)
    return f"ply\nformat ascii 1.0\n{comment}{header}end_header\n{body}".encode()


XYZ, INDICES = "float x,float y,float z", "list uchar int vertex_indices"
POINTS, FACES = ("vertex", XYZ, VERTICES), ("face", INDICES, [[3, *each] for each in TRIANGLES])
POLYGONS = "face", INDICES, [[len(each), *each] for each in [*TRIANGLES[98:300], *QUADS, *TRIANGLES[300:]]]
FADING = np.linspace(0, 1, len(VERTICES))[:, None] ** 20 * [255, 100, 50, 255]  # the first blocks are nearly black


def obj_text():
    text = "mtllib none.mtl\n"
    for number, triangle in enumerate(TRIANGLES):
        text += f"g part{number // 50 % 3}\nusemtl m{number % 4}\n" * (number % 25 == 0)
        text += lines("v ", VERTICES[triangle] if number < 200 else np.hstack([VERTICES[triangle]] * 2) ** 2)
        if number < 300:
            text += "f -3 -2 \\\n -1 # counted back\n" if number % 2 else f"f 1 {3 * number + 2} {3 * number + 3}\n"
        else:
            text += lines("vt ", VERTICES[triangle, :2]) + "vn 0 0 1\nf -3/-3/-1 -2/-2/1 -1/-1/-1\n"
    return (text + "f 1 2 3 4\nl 1 2\n").encode()


def stl_text():
    loops = ["facet normal 0 0 0\nouter loop\n" + lines("vertex ", VERTICES[each]) for each in TRIANGLES]
    facets = [each + "endloop\nendfacet\n" for each in loops]
    solids = [("a", facets[:300]), ("empty", []), ("b", facets[300:301]), ("a", facets[301:])]
    return "".join(f"solid {name}\n{''.join(own)}endsolid {name}\n" for name, own in solids).encode()


def stl_bytes(count=None):
    facets = np.zeros(len(TRIANGLES), FACET)
    facets["corners"], facets["color"][400:] = VERTICES[TRIANGLES], 0x8123
    facets["corners"][5, 1, 1] = np.nan
    return b"solid".ljust(80) + (len(facets) if count is None else count).to_bytes(4, "little") + facets.tobytes()


FILES = {
    "binary.ply": lambda: ply_bytes(VERTICES, TRIANGLES),
    "big_endian.ply": lambda: ply_bytes(VERTICES, np.random.default_rng(0).permutation(TRIANGLES), ">"),
    "packed.PLY.gz": lambda: gzip.compress(ply_bytes(VERTICES, TRIANGLES)),
    "polygons.ply": lambda: text_ply(POINTS, POLYGONS).replace(b"\n", b"\r\n"),
    "faces_first.ply": lambda: text_ply(FACES, POINTS).replace(b"\n", b"\r"),
    "colors.ply": lambda: text_ply(
        ("vertex", XYZ + ",float r,float g,float b,float a", np.hstack([VERTICES, FADING])), FACES
    ),
    "strips.ply": lambda: text_ply(
        POINTS, ("tristrips", INDICES, [[8, *each, -1, *each[::-1], 0] for each in TRIANGLES])
    ),
    "textured.ply": lambda: text_ply(
        POINTS,
        (
            "face",
            INDICES + ",list uchar float texcoord,int texnumber",
            [[3, *each, 6, *VERTICES[each, :2].ravel(), i // 200] for i, each in enumerate(TRIANGLES)],
        ),
        comment="comment TextureFile a.png\ncomment TextureFile b.png\n",
    ),
    "groups.obj": obj_text,
    "windows.obj": lambda: obj_text().replace(b"\n", b"\r\n"),
    "ahead.obj": lambda: (lines("f ", TRIANGLES + 1) + lines("v ", VERTICES)).encode(),
    "solids.stl": stl_text,
    "binary.stl": stl_bytes,
    "uncounted.stl": lambda: stl_bytes(0),
    "undercounted.stl": lambda: stl_bytes(300),
}


def corner_values(mesh: Mesh, normals):
    def at_corners(values):
        return None if values is None else values[mesh.triangles].tolist()

    colors = mesh.colors
    if colors is not None:
        colors = np.pad(colors, ((0, 0), (0, 4 - colors.shape[1])), constant_values=255)
    slots = None if mesh.material_slots is None else mesh.material_slots.tolist()
    return [slots, *map(at_corners, (mesh.vertices, mesh.normals if normals else None, colors, *mesh.uvs))]


def check_same(path, folder, normals=True):
    whole, chunked = read_model(path), chunks.read_in_chunks(path, folder)
    for name in ("unit", "up"):
        assert getattr(whole, name) == getattr(chunked, name)
    parts, materials = (
        lambda asset: [(part.name, part.parent, part.shape, part.materials) for part in asset.parts],
        lambda asset: [(each.name, each.color, each.color_texture is None) for each in asset.materials],
    )
    assert parts(whole) == parts(chunked) and materials(whole) == materials(chunked)
    assert len(whole.warnings) == len(chunked.warnings)
    for one, other in zip(whole.meshes, chunked.meshes, strict=True):
        same = corner_values(one, normals) == corner_values(other.loaded(), normals)
        assert same


@pytest.mark.parametrize("name", FILES)
def test_blocks_give_what_the_whole_file_gives(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name]())
    check_same(tmp_path / name, tmp_path)


@pytest.mark.realdata
@pytest.mark.parametrize(
    "name", ["dolphins_big_endian.ply", "coloured_binary.stl", "motor.stl", "sponza_reduced.obj", "male02/male02.obj"]
)
def test_real_files_too(data, tmp_path, monkeypatch, name):
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 20_011)
    check_same(data / "mesh" / name, tmp_path, normals=False)  # smoothing groups are not followed


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("short.ply", ply_bytes(VERTICES, TRIANGLES)[:-20], "face 586 of 588 is cut short"),
        ("stray.ply", ply_bytes(VERTICES, np.vstack([TRIANGLES, [0, 1, 999]])), "face 588: uses vertex 999"),
        ("word.ply", text_ply(POINTS, FACES)[:-2] + b" x\n", 'ply:981: expected a number, not "x"'),
        ("points.ply", text_ply(POINTS), "is a point cloud; such a file cannot be read within"),
        ("word.obj", lines("v ", VERTICES).encode() + b"f 1 2 x\n", "obj:385: expected a corner"),
        ("vertex.obj", lines("v ", VERTICES).encode() + b"f 1 2 3\nv 1 x\n", "obj:386: expected a vertex"),
        ("back.obj", lines("v ", VERTICES).encode() + b"f 1 2 -385\n", "obj:385: expected a corner"),
        ("stray.obj", lines("v ", VERTICES).encode() + b"f 1 2 385\n", "face 1: a face uses vertex 385"),
        ("short.stl", stl_bytes(600), "counts 600 triangles, but the file ends after 588"),
        ("cut.ply.gz", gzip.compress(ply_bytes(VERTICES, TRIANGLES))[:-50], "damaged gzip data"),
        ("wide.obj", obj_text().decode().encode("utf-16"), "cannot be read within a memory limit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value[-7:] else "",
)
def test_a_fault_is_placed_in_the_whole_file(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(FileError, match=message):
        chunks.read_in_chunks(tmp_path / name, tmp_path)


@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith(".gz")])
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    data, rng = FILES[name](), np.random.default_rng(0)
    for _ in range(6):
        damaged = np.frombuffer(data, np.uint8)[: rng.choice([len(data), rng.integers(1, len(data))])].copy()
        damaged[rng.integers(0, len(damaged), 2)] = rng.choice(list(b"-9 \n\xff"), 2)
        (tmp_path / name).write_bytes(damaged.tobytes())
        try:
            meshes = [mesh.loaded() for mesh in chunks.read_in_chunks(tmp_path / name, tmp_path).meshes]
        except FileError as error:
            assert name in str(error)
        else:
            assert all(len(mesh.triangles) for mesh in meshes)
