"""Scenes with a known answer: a reflector at the origin that faces +Z, and things for it to show."""

import numpy as np

import veduta

CAMERA = veduta.Camera(eye=(0.5, 0.3, 2.0), target=(0, 0, 0), fov=32)
CURVES = {"plane": (0, 0), "convex": (-0.3, -0.22), "windscreen": (0.1, 0.04)}  # the height is half of these by x², y²
METHODS = ("planar", "bezier", "triangle", "raycast")
CASES = [(curve, method) for curve in CURVES for method in METHODS if method != "planar" or curve == "plane"]
# For each marker: x and y on the reflector, and how far from there it is.
MARKERS = {
    "beside the camera": [(-0.45, 0.3, 1.2), (0.1, -0.35, 1.0), (0.0, 0.05, 1.5)],
    "behind the camera": [(-0.5, -0.33, 3.0), (0.5, 0.36, 4.0), (0.15, 0.0, 6.0)],
}


def grid(cells):
    u, v = np.meshgrid(*[np.linspace(-1, 1, cells + 1)] * 2)
    corners = np.arange(u.size).reshape(u.shape)[:-1, :-1].reshape(-1, 1)
    return u.ravel(), v.ravel(), (corners + np.array([0, 1, cells + 2, 0, cells + 2, cells + 1])).reshape(-1, 3)


def sheet(curve, cells=24):
    (a, b), (u, v, triangles) = CURVES.get(curve, curve), grid(cells)
    x, y = 0.6 * u, 0.45 * v
    normals = np.c_[-a * x, -b * y, np.ones_like(x)]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return veduta.Mesh(np.c_[x, y, (a * x * x + b * y * y) / 2], triangles, normals=normals)


def cube():
    """Twelve triangles, so that a curved mirror must bend their edges."""
    u, v, triangles = grid(1)
    sides = [np.roll(np.c_[side * u, v, side + 0 * u], turn, axis=1) for side in (1, -1) for turn in range(3)]
    triangles = (triangles + 4 * np.arange(6)[:, None, None]).reshape(-1, 3)
    return veduta.Mesh(np.vstack(sides) / 2, triangles, uvs=np.tile(np.c_[u + 1, 1 - v] / 2, (6, 1)))


def ball(cells=12):
    u, v, triangles = grid(cells)
    rings = np.cos(v * np.pi / 2)
    points = np.c_[rings * np.sin(u * np.pi), np.sin(v * np.pi / 2), rings * np.cos(u * np.pi)].round(12)
    return veduta.Mesh(points, triangles, normals=points)


def chequer(squares=4):
    colors = np.random.default_rng(1).integers(40, 255, (squares, squares, 3), np.uint8)
    return colors.repeat(32, axis=0).repeat(32, axis=1)


def glowing(color=(1, 1, 1), **settings):
    return veduta.Material(type="diffuse", color=(0, 0, 0), emissive=color, **settings)


def mirror_scene(mesh, method, **material):
    scene = veduta.Scene()
    scene.environment.color, scene.render.exposure = (0.02, 0.02, 0.02), 1.0
    material = veduta.Material(**(material or {"type": "mirror", "color": (1, 1, 1)}))
    scene.add(mesh, name="mirror", material=material, reflection=method)
    return scene


def seen_at(curve, x, y, distance, eye=CAMERA.eye):
    """The point of the reflector over (x, y), and the point that it shows from so far away."""
    a, b = CURVES.get(curve, curve)
    point, normal = np.array([x, y, (a * x * x + b * y * y) / 2]), np.array([-a * x, -b * y, 1])
    ray, normal = (each / np.linalg.norm(each) for each in (point - eye, normal))
    return point, point + distance * (ray - 2 * (ray @ normal) * normal)


def with_markers(curve, method, places, cells=24):
    """A red, a green and a blue ball, each of which shows at one place of the reflector."""
    scene = mirror_scene(sheet(curve, cells), method)
    for name, color, (x, y, distance) in zip(("red", "green", "blue"), np.eye(3), places, strict=True):
        center, radius = seen_at(curve, x, y, distance)[1], 0.008 * (2 + distance)
        scene.add(ball(), name, scale=radius, translation=center, material=glowing(tuple(color)))
    return scene


def with_cube(curve, method):
    """Behind the camera, and so large that it fills much of the reflector and leaves it at one side."""
    scene, size = mirror_scene(sheet(curve), method), {"plane": 1.5, "convex": 2.4, "windscreen": 1.0}[curve]
    center = seen_at(curve, -0.25, 0.05, 4.2)[1]
    scene.add(cube(), name="cube", scale=size, rotation=(20, 30, 0), translation=center)
    scene.nodes["cube"].material = glowing(emissive_texture=chequer())
    return scene


def centroids(picture):
    """(x, y) of the red, the green and the blue marker's reflection. The markers themselves must be out of view."""
    weights = np.clip(picture - np.median(picture, axis=-1, keepdims=True), 0, None)
    places = np.indices(picture.shape[:2])[::-1] + 0.5
    return np.einsum("hwc,khw->ck", weights, places) / weights.sum(axis=(0, 1))[:, None]
