"""Generated meshes, clean and dirty, and what the tests of the builder ask of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from veduta.core.mesh import Mesh
from veduta.lod.build.builder import build_hierarchy
from veduta.lod.clusters import starts
from veduta.lod.hierarchy import Hierarchy
from veduta.lod.pages import decode_page
from veduta.lod.select.extract import UniformCut


class Built(NamedTuple):
    hierarchy: Hierarchy
    pages: list[bytes]

    def read(self, page):
        first = starts(self.hierarchy.pages["children"])
        children = self.hierarchy.children[first[page] : first[page + 1]]
        return decode_page(self.pages[page], children, self.hierarchy.layout)

    def cut(self):
        return UniformCut(self.hierarchy, self.read)


def built(mesh, **options):
    pages = []
    return Built(build_hierarchy(mesh, pages.append, **options), pages)


def unmatched_edges(clusters):
    """How many edges, by position, are not cancelled by one that runs the other way."""
    points, number = np.unique(clusters.vertices[:, :3], axis=0, return_inverse=True)
    triangles = number.ravel()[clusters.indexed()].astype(np.int64)
    a, b = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    _, edge = np.unique(np.minimum(a, b) * len(points) + np.maximum(a, b), return_inverse=True)
    return np.count_nonzero(np.bincount(edge, np.sign(b - a)))


def surface_samples(mesh, count, seed=0):
    """Points on the mesh: its vertices, and as many by area as by triangle."""
    rng, corners = np.random.default_rng(seed), mesh.vertices[mesh.triangles].astype(float)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    chosen = np.concatenate([rng.choice(len(areas), count, p=areas / areas.sum()), rng.choice(len(areas), count)])
    chosen = chosen[areas[chosen] > 0]
    inside = np.einsum("ij,ijk->ik", rng.dirichlet((1, 1, 1), len(chosen)), corners[chosen])
    return np.concatenate([inside, mesh.vertices[np.unique(mesh.triangles[areas > 0])]])


def grid(columns, rows):
    """The unit square: (u, v) for each vertex, and triangles."""
    u, v = np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1), indexing="ij")
    a = (np.arange(columns)[:, None] * (rows + 1) + np.arange(rows)).ravel()
    triangles = np.column_stack([a, a + rows + 1, a + rows + 2, a, a + rows + 2, a + 1]).reshape(-1, 3)
    return np.column_stack([u.ravel(), v.ravel()]), triangles


def joined(pieces):
    """One (vertices, triangles) of many."""
    first = np.cumsum([0] + [len(vertices) for vertices, _ in pieces])
    return np.concatenate([v for v, _ in pieces]), np.concatenate([t + first[i] for i, (_, t) in enumerate(pieces)])


def cube(n):
    """From -1 to 1, with n x n squares a face. The faces share positions but no vertices."""
    uv, triangles = grid(n, n)
    flat = (2 * np.rint(uv * n) - n) / n
    return joined(
        [
            (np.roll(np.column_stack([np.full(len(uv), side), flat]), axis, axis=1), triangles[:, ::side])
            for axis in range(3)
            for side in (-1, 1)
        ]
    )


def blob(n, seed=0, bumps=0.06):
    """A closed, bumpy ball of 12 n² triangles."""
    vertices, triangles = cube(n)
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    rng, radius = np.random.default_rng(seed), 1.0
    for octave in range(5):
        wave = (vertices * rng.normal(size=3)).sum(axis=1)
        radius = radius + bumps * 0.45**octave * np.sin(wave * 2.5 * 2**octave)
    return vertices * radius[:, None], triangles


def tube(sides, rings, radius, length):
    """An open cylinder along z."""
    uv, triangles = grid(sides, rings)
    angle = 2 * np.pi * (uv[:, 0] % 1)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), length * uv[:, 1]]), triangles


def unshared(vertices, triangles):
    return vertices[triangles].reshape(-1, 3), np.arange(triangles.size).reshape(-1, 3)


def atlas(n=40, charts=400, seed=0):
    """A closed ball whose texture lies in scattered charts, each with normals of its own."""
    vertices, triangles = unshared(*blob(n, seed))
    rng = np.random.default_rng(seed)
    sites = rng.normal(size=(charts, 3))
    sites /= np.linalg.norm(sites, axis=1, keepdims=True)
    site = np.repeat((vertices.reshape(-1, 3, 3).sum(axis=1) @ sites.T).argmax(axis=1), 3)
    across = np.cross(sites, rng.normal(size=3))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    local = np.column_stack([(vertices * axis[site]).sum(axis=1) for axis in (across, np.cross(sites, across))])
    normals = vertices + 0.1 * sites[site]
    return Mesh(vertices, triangles, normals=normals, uvs=0.1 * local + rng.random((charts, 2))[site])


def _repeated():
    vertices, triangles = blob(24)
    collapsed = triangles[::7][:, [0, 1, 1]]
    return Mesh(vertices, np.concatenate([triangles, triangles, triangles[::3, ::-1], collapsed]))


def _miswound():
    vertices, triangles = blob(30)
    turned = np.random.default_rng(0).random(len(triangles)) < 0.3
    return Mesh(vertices, np.where(turned[:, None], triangles[:, ::-1], triangles))


def _fins():
    uv, triangles = grid(30, 30)
    angles = np.arange(7)[:, None] * 0.9 + 0.3 * np.sin(5 * uv[:, 1]) * uv[:, 0]
    return Mesh(
        *joined([(np.column_stack([uv[:, 0] * np.cos(a), uv[:, 0] * np.sin(a), uv[:, 1]]), triangles) for a in angles])
    )


def _islands():
    vertices, triangles = cube(1)
    places = np.random.default_rng(0).random((2000, 3))
    return Mesh(*joined([(0.004 * vertices + place, triangles) for place in places]))


def _confetti():
    rng = np.random.default_rng(0)
    corners = rng.random((10_000, 1, 3)) + 0.01 * rng.normal(size=(10_000, 3, 3))
    return Mesh(corners.reshape(-1, 3), np.arange(30_000).reshape(-1, 3))


def _slots():
    vertices, triangles = blob(36)
    cells = np.floor(5 * vertices[triangles].mean(axis=1))
    return Mesh(vertices, triangles, material_slots=np.unique(cells, axis=0, return_inverse=True)[1].ravel())


def _speckled():
    vertices, triangles = blob(36)
    return Mesh(vertices, triangles, material_slots=np.random.default_rng(0).integers(0, 3, len(triangles)))


def _painted():
    uv, triangles = grid(90, 90)
    inside = np.hypot(*(uv - 0.5).T) < 0.3
    return Mesh(np.column_stack([uv, 0 * uv[:, 0]]), triangles, colors=np.where(inside[:, None], [255, 0, 0], 255))


def _shafts():
    vertices, triangles = tube(200, 1, 0.02, 1.0)
    return Mesh(*joined([(vertices + np.array([0.1 * (i % 5), 0.1 * (i // 5), 0]), triangles) for i in range(25)]))


def _whiskers():
    vertices, triangles = tube(5, 12, 0.001, 1.0)
    tips = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 3, 3)))[0]
    return Mesh(*joined([blob(30), *(((vertices + np.array([0, 0, 1])) @ turn, triangles) for turn in tips)]))


def _hub():
    angle = np.linspace(0, 2 * np.pi, 6000, endpoint=False)
    rim, spokes = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]), np.arange(6000)
    return Mesh(np.vstack([rim, [0, 0, 0.5]]), np.column_stack([np.full(6000, 6000), spokes, (spokes + 1) % 6000]))


def _sieve():
    uv, triangles = grid(100, 100)
    cells = np.floor(uv[triangles].mean(axis=1) * 100).astype(int)
    return Mesh(np.column_stack([uv, 0 * uv[:, 0]]), triangles[(cells % 10 < 6).any(axis=1)])


def _far_away():
    vertices, triangles = blob(30)
    return Mesh(vertices + np.array([5e6, -3e6, 1e6]), triangles)


DIRTY: dict[str, Callable[[], Mesh]] = {
    "soup": lambda: Mesh(*unshared(*blob(36))),
    "repeated": _repeated,
    "miswound": _miswound,
    "fins": _fins,
    "islands": _islands,
    "confetti": _confetti,
    "atlas": atlas,
    "slots": _slots,
    "speckled": _speckled,
    "painted": _painted,
    "box": lambda: Mesh(*cube(30)),
    "shafts": _shafts,
    "whiskers": _whiskers,
    "hub": _hub,
    "sieve": _sieve,
    "far away": _far_away,
}


def ply_bytes(vertices, triangles, order="<"):
    faces = np.empty(len(triangles), [("size", "u1"), ("corners", f"{order}i4", 3)])
    faces["size"], faces["corners"] = 3, triangles
    header = (
        f"ply\nformat binary_{'little' if order == '<' else 'big'}_endian 1.0\nelement vertex {len(vertices)}\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    return header.encode() + vertices.astype(f"{order}f4").tobytes() + faces.tobytes()
