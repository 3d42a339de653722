"""Small model files, and an account of an asset that owes nothing to the exporters."""

import base64
import json
import struct

import numpy as np

from veduta.importers.formats import read_model
from veduta.materials.image import Image

QUAD = np.array([[0, 0, 0], [1.5, 0, 0], [1.5, 1, 0], [0, 1, 0]], np.float32)
QUAD_TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]], np.uint16)
PIXELS = np.array([[[255, 0, 0, 255], [0, 255, 0, 128]], [[0, 0, 255, 0], [9, 9, 9, 255]]], np.uint8)
PNG = Image.from_pixels(PIXELS).read()

_CORNERS = "0 0 0\n1.5 0 0\n1.5 1 0\n0 1 0\n"
_FACET = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex {}\nvertex {}\nendloop\nendfacet\n"
# The quad in each text format.
TEXTS = {
    ".obj": "# Würfel\n" + "".join(f"v {line}\n" for line in _CORNERS.splitlines()) + "f 1 2 3\nf -4 -2 -1\n",
    ".off": f"OFF\n# Würfel\n4 2 0\n{_CORNERS}3 0 1 2\n3 0 2 3\n",
    ".ply": "ply\nformat ascii 1.0\ncomment Würfel\nelement vertex 4\nproperty float x\nproperty float y\n"
    "property float z\nelement face 2\nproperty list uchar int vertex_indices\nend_header\n"
    f"{_CORNERS}3 0 1 2\n3 0 2 3\n",
    ".stl": f"solid Würfel\n{_FACET.format('1.5 0 0', '1.5 1 0')}{_FACET.format('1.5 1 0', '0 1 0')}endsolid\n",
}


def read(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_model(path)


def world_triangles(asset):
    """M x 3 x 3 corners, wound so that their fronts face as they are shown."""
    worlds, triangles = [], []
    for part in asset.parts:
        parents = [np.eye(4)] if part.parent < 0 else worlds[part.parent]
        copies = [np.eye(4)] if part.instances is None else part.instances
        worlds.append([parent @ part.matrix @ copy for parent in parents for copy in copies])
        for world in worlds[-1] if part.shape >= 0 else ():
            mesh = asset.meshes[part.shape]
            corners = mesh.vertices[mesh.triangles] @ world[:3, :3].T + world[:3, 3]
            triangles.append(corners[:, (0, 2, 1)] if np.linalg.det(world) < 0 else corners)
    return np.concatenate(triangles)


def area_vectors(triangles):
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def assert_same_surface(actual, expected, tolerance=1e-5):
    """The same triangles facing the same way, in any order and from any first corner."""
    from scipy.spatial import KDTree

    assert actual.shape == expected.shape
    for these, those in ((actual, expected), (expected, actual)):
        turns = np.concatenate([np.roll(those, turn, axis=1) for turn in range(3)])
        assert KDTree(turns.reshape(-1, 9)).query(these.reshape(-1, 9), p=np.inf)[0].max() <= tolerance


class Gltf:
    """A glTF file of one quad, to add to. `root` is its JSON."""

    def __init__(self):
        self.root, self.buffer = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}]}, b""
        self.attributes = {"POSITION": self.accessor(QUAD)}
        self.primitive = {"attributes": self.attributes, "indices": self.accessor(QUAD_TRIANGLES.reshape(-1, 1))}
        self.node = {"mesh": self.add("meshes", {"primitives": [self.primitive]})}
        self.add("nodes", self.node)

    def add(self, kind, item):
        self.root.setdefault(kind, []).append(item)
        return len(self.root[kind]) - 1

    def span(self, data):
        start = len(self.buffer)
        self.buffer += data + bytes(-len(data) % 4)
        return {"buffer": 0, "byteOffset": start, "byteLength": len(data)}

    def view(self, data, **more):
        return self.add("bufferViews", self.span(data) | more)

    def accessor(self, table, **more):
        table = np.asarray(table, None if isinstance(table, np.ndarray) else np.float32)
        component = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "float32": 5126}[table.dtype.name]
        kind = {1: "SCALAR", 16: "MAT4"}.get(table.shape[1], f"VEC{table.shape[1]}")
        layout = {"componentType": component, "count": len(table), "type": kind}
        return self.add("accessors", {"bufferView": self.view(table.tobytes()), **layout, **more})

    def texture(self, encoded=PNG, **more):
        return self.add("textures", {"source": self.add("images", {"bufferView": self.view(encoded)}), **more})

    def material(self, **item):
        self.primitive["material"] = self.add("materials", item)

    def text(self):
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.buffer).decode()
        return json.dumps(self.root | {"buffers": [{"byteLength": len(self.buffer), "uri": uri}]})

    def binary(self):
        text = json.dumps(self.root | {"buffers": [{"byteLength": len(self.buffer)}]}).encode()
        text += b" " * (-len(text) % 4)
        header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(self.buffer), len(text), b"JSON")
        return header + text + struct.pack("<I4s", len(self.buffer), b"BIN\0") + self.buffer
