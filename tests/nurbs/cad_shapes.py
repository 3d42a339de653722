"""Shapes whose exact surface is known, and checks on meshes, for the tests of this folder."""

import igl
import numpy as np

from veduta.core.mesh import Mesh
from veduta.nurbs.brep import Brep
from veduta.nurbs.live import LiveShell, View
from veduta.nurbs.shell import Shell
from veduta.nurbs.splines import Basis, Spline, bezier, curve, homogeneous, rim, surface

ARCS = Basis(2, np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]) / 4)
HALF_ARCS = Basis(2, np.array([0, 0, 0, 1, 1, 2, 2, 2]) / 2)
RING = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float)
RING_WEIGHTS = np.array([1, 0.5**0.5] * 4 + [1])


def circle(center, radius) -> Spline:
    return curve(ARCS, homogeneous(RING * radius + center, RING_WEIGHTS))


def quad(origin, along, across) -> Spline:
    origin = np.asarray(origin, float)
    corners = [[origin, origin + across], [origin + along, origin + along + across]]
    return surface(bezier(1), bezier(1), homogeneous(corners))


def revolved(basis: Basis, profile, weights=1.0, center=(0, 0, 0)) -> Spline:
    """`profile` has a radius and a height for each control point."""
    radii, heights = np.transpose(profile)
    points = np.dstack([np.outer(RING[:, 0], radii), np.outer(RING[:, 1], radii), np.tile(heights, (9, 1))]) + center
    return surface(ARCS, basis, homogeneous(points, np.outer(RING_WEIGHTS, np.broadcast_to(weights, radii.shape))))


def brep_of(*surfaces: Spline) -> Brep:
    brep = Brep()
    for each in surfaces:
        brep.add_face(each, [])
    return brep


def cube_sides() -> list[Spline]:
    """Of the unit cube. Every other one faces inwards."""
    axes = np.eye(3)
    return [quad(axes[k] * far, axes[k - 2], axes[k - 1]) for k in range(3) for far in (0, 1)]


def ball() -> Shell:
    return Shell.sew(brep_of(revolved(HALF_ARCS, RING[[6, 7, 0, 1, 2]], RING_WEIGHTS[:5])))


def torus() -> Shell:
    return Shell.sew(brep_of(revolved(ARCS, RING * 0.25 + (1, 0), RING_WEIGHTS)))


def cone() -> Shell:
    return Shell.sew(brep_of(revolved(bezier(1), [(1, 0), (0, 2)]), revolved(bezier(1), [(0, 0), (1, 0)])))


def plate(holes=((0.3, 0.3, 0.2), (0.75, 0.7, 0.24), (0.2, 0.8, 0.01))) -> Shell:
    """A unit square, 0.1 thick, drilled at (x, y, radius)."""
    x, y, z = np.diag([1, 1, 0.1])
    brep = brep_of(quad(0 * x, x, z), quad(y, x, z), quad(0 * x, y, z), quad(x, y, z))
    for origin in (0 * z, z):
        brep.add_trimmed(quad(origin, x, y), [rim((0, 1, 0, 1)), *([circle(hole[:2], hole[2])] for hole in holes)])
    for *center, radius in holes:
        brep.add_face(revolved(bezier(1), [(radius, 0), (radius, 0.1)], center=(*center, 0)), [], slot=1)
    return Shell.sew(brep)


# The distance from points to each of the smooth shapes.
DISTANCES = {
    ball: lambda p: np.abs(np.linalg.norm(p, axis=-1) - 1),
    torus: lambda p: np.abs(np.hypot(np.hypot(p[..., 0], p[..., 1]) - 1, p[..., 2]) - 0.25),
}


def edge_uses(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """For each edge, with vertices welded bit for bit: its triangles, and how many more run one way than the other."""
    triangles = np.unique(mesh.vertices + 0.0, axis=0, return_inverse=True)[1].ravel()[mesh.triangles]
    a, b = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    _, edges, counts = np.unique(np.minimum(a, b) << 32 | np.maximum(a, b), return_inverse=True, return_counts=True)
    return counts, np.bincount(edges, np.sign(a - b))


def is_watertight(mesh: Mesh) -> bool:
    counts, balance = edge_uses(mesh)
    return bool((counts == 2).all() and not balance.any())


def volume(mesh: Mesh) -> float:
    return np.linalg.det(mesh.vertices[mesh.triangles] - mesh.vertices[0]).sum() / 6


def area(mesh: Mesh) -> float:
    return igl.doublearea(mesh.vertices, mesh.triangles.astype(np.int64)).sum() / 2


def points_on(mesh: Mesh, each: int = 12) -> np.ndarray:
    weights = np.concatenate([(1 - np.eye(3)) / 2, np.random.default_rng(0).dirichlet((1, 1, 1), each)])
    return (weights @ mesh.vertices[mesh.triangles]).reshape(-1, 3)


def distances_to(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    return np.sqrt(igl.point_mesh_squared_distance(points, mesh.vertices, mesh.triangles.astype(np.int64))[0])


def camera(eye, target, cull_back: bool = False, rows: int = 400) -> View:
    """A square view of 45 degrees that allows one pixel."""
    eye, sight, half = np.asarray(eye, float), np.subtract(target, eye), np.tan(np.radians(22.5))
    forward = sight / np.linalg.norm(sight)
    across = np.linalg.svd(forward[None])[2][1:]
    normals = half * forward + np.concatenate([across, -across])
    planes = np.column_stack([normals, -normals @ eye])
    return View(eye, forward, planes, 0.0, 2 * half / rows, 0.01 * np.linalg.norm(sight), cull_back)


def pixels(view: View, points: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The errors over what the view allows, at the points that it sees."""
    seen = (points @ view.planes[:, :3].T + view.planes[:, 3] >= 0).all(axis=1)
    return (errors / (view.tolerance + view.slope * np.maximum((points - view.eye) @ view.forward, view.near)))[seen]


class Screen:
    """Applies a live shell's updates, as a renderer would."""

    def __init__(self, shell: Shell) -> None:
        self.live, self._corners, self._faces = LiveShell(shell), np.empty((0, 3, 3)), np.empty(0, int)

    def step(self, views: list[View], budget: int = 10**6) -> bool:
        if (update := self.live.step(views, budget)) is None:
            return False
        kept = ~np.isin(self._faces, update.patches)
        self._corners, self._faces = self._corners[kept], self._faces[kept]
        if (mesh := update.mesh) is not None:
            assert np.isin(mesh.face_ids, update.patches).all()
            self._corners = np.concatenate([self._corners, mesh.vertices[mesh.triangles]])
            self._faces = np.concatenate([self._faces, mesh.face_ids])
        return True

    def settle(self, views: list[View], budget: int = 10**6) -> Mesh:
        assert not all(self.step(views, budget) for _ in range(300)), "it never comes to rest"
        return self.mesh

    @property
    def mesh(self) -> Mesh:
        return Mesh(self._corners.reshape(-1, 3), np.arange(3 * len(self._faces)).reshape(-1, 3), face_ids=self._faces)
