"""glTF and GLB: the parts as nodes, with their instances, and the cameras and lights."""

import math

import numpy as np

from veduta.core.arrays import Array, Matrix
from veduta.core.camera import Camera, axes, target_distance, view_height
from veduta.core.transform import compose
from veduta.exporters.gltf.document import Document, Json
from veduta.exporters.gltf.meshes import VARIANTS, Meshes
from veduta.exporters.gltf.transforms import is_sheared, node_transforms
from veduta.exporters.output import Output
from veduta.exporters.placing import copy_counts
from veduta.importers.asset import Asset
from veduta.importers.gltf.lights import PUNCTUAL
from veduta.lighting.lights import Light, frame

# Every program reads nodes, and only some EXT_mesh_gpu_instancing: it is kept for more instances than this.
MAX_INSTANCES_AS_NODES = 10_000
MAX_NODES = 2**22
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
    for index, (name, light) in enumerate(asset.lights.items()):
        node = tree.add_node(scene, name, compose(light.position, frame(light).T, (1, 1, -1)))
        document.extend(node, PUNCTUAL, {"light": index})
    if asset.lights:
        document.extend(document.root, PUNCTUAL, {"lights": [_lamp(*each, document) for each in asset.lights.items()]})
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

    def add_node(self, parent: Json, name: str, matrix: Matrix) -> Json:
        *outer, inner = node_transforms(matrix)
        for item in [*({"name": f"{name} shear"} | each for each in outer), {"name": name} | inner]:
            parent.setdefault("children", []).append(self._document.add("nodes", item))
            parent = item
        return parent

    def _moved(self, node: Json, offset: Array) -> Json:
        """A node that stands at `offset` in this one. Its JSON keeps the double precision that a buffer cannot."""
        return self.add_node(node, node["name"], compose(offset, np.eye(3), (1, 1, 1))) if offset.any() else node

    def _can_pack(self, index: int) -> bool:
        instances = _copies(self._asset, index)
        if len(instances) <= MAX_INSTANCES_AS_NODES or self._asset.parts[index].shape < 0 or self._children[index]:
            return False
        return bool(np.linalg.det(instances[:, :3, :3]).all() and not is_sheared(instances).any())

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


def _lens(camera: Camera) -> Json:
    near = camera.near or target_distance(camera) / 1000
    if camera.projection == "perspective":
        return {"type": "perspective", "perspective": {"yfov": math.radians(camera.fov), "znear": near}}
    half, far = view_height(camera) / 2, near + 1000 * target_distance(camera)  # glTF wants a far plane; we have none
    return {"type": "orthographic", "orthographic": {"xmag": half, "ymag": half, "znear": near, "zfar": far}}


def _lamp(name: str, light: Light, document: Document) -> Json:
    if light.type == "area" or light.profile is not None:
        raise document.output.error(f'light "{name}": glTF has no area lights and no profiles')
    peak = max(*light.color, 1.0)
    item: Json = {
        "type": light.type,
        "color": [each / peak for each in light.color],
        "intensity": light.intensity * peak,
    }
    if light.range is not None and light.type != "directional":
        item["range"] = light.range
    if light.type == "spot":  # glTF wants 0 <= inner < outer <= 90 degrees
        outer = math.radians(min(max(light.outer_angle, 1e-3), 90))
        item["spot"] = {"innerConeAngle": min(math.radians(light.inner_angle), 0.9999 * outer), "outerConeAngle": outer}
    return item
