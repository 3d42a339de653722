"""Small meshes and scenes that many tests draw."""

from functools import cache

import numpy as np
import trimesh

import veduta

FRONT = veduta.Camera(eye=(0, 0, 4))


@cache
def lump(subdivisions=5):
    """A closed, bumpy ball of 20 * 4**subdivisions triangles, about 1 in radius."""
    ball = trimesh.creation.icosphere(subdivisions)
    x, y, z = ball.vertices.T
    radius = 1 + 0.08 * np.sin(5 * x + 1) * np.cos(4 * y) + 0.015 * np.sin(23 * z) * np.sin(19 * x)
    return veduta.Mesh(ball.vertices * radius[:, None], ball.faces)


@cache
def sphere():
    ball = trimesh.creation.icosphere(4)
    return veduta.Mesh(ball.vertices, ball.faces, normals=ball.vertices)


@cache
def cube():
    box = trimesh.creation.box()
    return veduta.Mesh(box.vertices, box.faces)


@cache
def square():
    """From -1 to 1, facing +Z, with the picture upright on it."""
    corners = [(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]
    return veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)], uvs=[(0, 1), (1, 1), (1, 0), (0, 0)])


def scene_of(mesh, **settings):
    scene = veduta.Scene()
    scene.add(mesh, name="it", **settings)
    return scene


def save(mesh, path):
    trimesh.Trimesh(mesh.vertices, mesh.triangles, process=False).export(path)
    return path


def unlit(color, **settings):
    return veduta.Material(color=color, unlit=True, **settings)


def points_seen(frame):
    """Where each pixel that hit something lies, and the size of a pixel there. For a perspective camera with +Y up."""
    camera, (width, height) = frame.camera, frame.size
    ahead = np.subtract(camera.target, camera.eye) / np.linalg.norm(np.subtract(camera.target, camera.eye))
    right = np.cross(ahead, (0, 1, 0)) / np.linalg.norm(np.cross(ahead, (0, 1, 0)))
    rows, columns = np.nonzero(np.isfinite(frame.depth))
    pixel = 2 * np.tan(np.radians(camera.fov) / 2) / height
    across, down = (columns + 0.5 - width / 2)[:, None], (rows + 0.5 - height / 2)[:, None]
    depths = frame.depth[rows, columns].astype(float)
    return camera.eye + depths[:, None] * (
        ahead + pixel * (across * right - down * np.cross(right, ahead))
    ), depths * pixel
