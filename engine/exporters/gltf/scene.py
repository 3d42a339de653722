"""glTF and GLB: the parts as nodes, with their instances, and the cameras."""

import math

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import compose
from veduta.exporters.gltf.document import Document, Json
from veduta.exporters.gltf.meshes import VARIANTS, Meshes
from veduta.exporters.output import Output
from veduta.exporters.placing import copy_counts
from veduta.importers.asset import Asset
from veduta.scene.camera import Camera, axes, target_distance, view_height

# Every program reads nodes, and only some EXT_mesh_gpu_instancing: it is kept for more instances than this.
MAX_INSTANCES_AS_NODES = 10_000
MAX_NODES = 2**22
_MAX_SHEAR = 1e-5  # as a cosine; single precision leaves less than this in a rotation
_IDENTITY = np.eye(4)


def write_glb(asset: Asset, output: Output) -> None:
    _write(asset, Document(output, is_binary=True))


def write_gltf(asset: Asset, output: Output) -> None:
    _write(asset, Document(output, is_binary=False))


def _write(asset: Asset, document: Document) -> None:
    scene: Json = {}
    tree = _Tree(document, asset)
    tree.add_parts(scene)
    if "meshes" not in document.root:
        raise document.output.error("there are no triangles to write")
    for name, camera in asset.cameras.items():
        node = tree.add_node(scene, name, compose(camera.eye, axes(camera).T, (1, 1, 1)))
        node["camera"] = document.add("cameras", _lens(camera))
    document.root["scene"] = document.add("scenes", {"nodes": scene["children"]})
    if asset.variants:
        document.extend(document.root, VARIANTS, {"variants": [{"name": name} for name in asset.variants]})
    document.write()


class _Tree:
    def __init__(self, document: Document, asset: Asset) -> None:
        self._document, self._asset = document, asset
        self._meshes = Meshes(document, asset)
        self._children: list[list[int]] = [[] for _ in range(len(asset.parts) + 1)]  # the last is for parent -1
        for index, part in enumerate(asset.parts):
            self._children[part.parent].append(index)

    def add_parts(self, scene: Json) -> None:
        """A node has one parent, so all that is below an instanced part is written again for each instance."""
        parts, counts = self._asset.parts, copy_counts(self._asset)
        packed = {index for index in range(len(parts)) if self._can_pack(index)}
        total = sum(count // len(_copies(self._asset, n)) if n in packed else count for n, count in enumerate(counts))
        if total > MAX_NODES:
            raise self._document.output.error(f"its instances come to {total:,} nodes; the limit is {MAX_NODES:,}")
        stack = [(index, scene) for index in reversed(self._children[-1])]
        while stack:
            index, parent = stack.pop()
            part = parts[index]
            holders = [self.add_node(parent, part.name, part.matrix)]
            if index in packed:
                self._add_packed(holders[0], index)
                continue
            if part.instances is not None:
                holders = [self.add_node(holders[0], f"{part.name} {n}", each) for n, each in enumerate(part.instances)]
            if part.shape >= 0 and holders:
                mesh, origin = self._meshes.of_part(index)
                for holder in holders:
                    self._moved(holder, origin)["mesh"] = mesh
            stack += [(child, holder) for holder in reversed(holders) for child in reversed(self._children[index])]

    def add_node(self, parent: Json, name: str, matrix: Array) -> Json:
        """glTF has no shear, but any transform is a turn and a scale, after another turn."""
        if _is_sheared(matrix):
            outer, scale, inner = np.linalg.svd(matrix[:3, :3])
            parent = self._add_plain(parent, f"{name} shear", compose(matrix[:3, 3], outer, scale))
            matrix = compose((0, 0, 0), inner, (1, 1, 1))
        return self._add_plain(parent, name, matrix)

    def _add_plain(self, parent: Json, name: str, matrix: Array) -> Json:
        node: Json = {"name": name}
        if not (matrix[:3, :3] == _IDENTITY[:3, :3]).all():
            node["matrix"] = matrix.T.reshape(-1).tolist()
        elif matrix[:3, 3].any():
            node["translation"] = matrix[:3, 3].tolist()
        parent.setdefault("children", []).append(self._document.add("nodes", node))
        return node

    def _moved(self, node: Json, offset: Array) -> Json:
        """A node that stands at `offset` in this one. Its JSON keeps the double precision that a buffer cannot."""
        return self._add_plain(node, node["name"], compose(offset, np.eye(3), (1, 1, 1))) if offset.any() else node

    def _can_pack(self, index: int) -> bool:
        instances = _copies(self._asset, index)
        if len(instances) <= MAX_INSTANCES_AS_NODES or self._asset.parts[index].shape < 0 or self._children[index]:
            return False
        return bool(np.linalg.det(instances[:, :3, :3]).all() and not _is_sheared(instances).any())

    def _add_packed(self, node: Json, index: int) -> None:
        from scipy.spatial.transform import Rotation

        instances, (mesh, origin) = _copies(self._asset, index), self._meshes.of_part(index)
        linear = instances[:, :3, :3]
        positions, scales = instances[:, :3, 3] + linear @ origin, np.linalg.norm(linear, axis=1)
        scales[:, 0] *= np.sign(np.linalg.det(linear))
        middle = positions.mean(axis=0)
        tables = {
            "TRANSLATION": positions - middle,
            "ROTATION": Rotation.from_matrix(linear / scales[:, None, :]).as_quat(),
            "SCALE": scales,
        }
        holder = self._moved(node, middle)
        holder["mesh"] = mesh
        attributes = {name: self._document.accessor(table) for name, table in tables.items()}
        self._document.extend(holder, "EXT_mesh_gpu_instancing", {"attributes": attributes}, required=True)


def _copies(asset: Asset, index: int) -> Array:
    instances = asset.parts[index].instances
    return _IDENTITY[None] if instances is None else instances


def _is_sheared(matrices: Array) -> Array:
    """For one transform or a stack: whether its axes are not at right angles."""
    linear = matrices[..., :3, :3]
    products = linear.swapaxes(-1, -2) @ linear
    lengths = np.sqrt(products.diagonal(axis1=-2, axis2=-1))
    limits = (_MAX_SHEAR + _IDENTITY[:3, :3]) * lengths[..., :, None] * lengths[..., None, :]
    return (np.abs(products) > limits).any(axis=(-2, -1))


def _lens(camera: Camera) -> Json:
    near = camera.near or target_distance(camera) / 1000
    if camera.projection == "perspective":
        return {"type": "perspective", "perspective": {"yfov": math.radians(camera.fov), "znear": near}}
    half, far = view_height(camera) / 2, near + 1000 * target_distance(camera)  # glTF wants a far plane; we have none
    return {"type": "orthographic", "orthographic": {"xmag": half, "ymag": half, "znear": near, "zfar": far}}
