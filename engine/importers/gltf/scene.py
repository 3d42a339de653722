"""glTF and GLB: the default scene as parts, at rest."""

from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.camera import box_corners
from veduta.core.transform import compose, quaternion_rotation, transform_points
from veduta.importers.asset import Asset
from veduta.importers.gltf import schema
from veduta.importers.gltf.accessors import Accessors
from veduta.importers.gltf.buffers import Buffers
from veduta.importers.gltf.cameras import read_cameras
from veduta.importers.gltf.document import Document, name_of
from veduta.importers.gltf.lights import read_lights
from veduta.importers.gltf.materials import Materials
from veduta.importers.gltf.nodes import Nodes
from veduta.importers.gltf.primitives import Pose, Shape, Shapes
from veduta.importers.gltf.textures import Textures
from veduta.importers.reading import Reading, unique_name
from veduta.importers.surface import MAX_COORDINATE, counted

_AT_REST = {"TRANSLATION": (0, 0, 0), "ROTATION": (0, 0, 0, 1), "SCALE": (1, 1, 1)}


def read_gltf(path: Path) -> Asset:
    return _Assembly(Document(Reading(path))).asset()


class _Assembly:
    """Node k of the scene is part k. The few meshes that need a part of their own come after those."""

    def __init__(self, document: Document) -> None:
        buffers = Buffers(document)
        self._document, self._nodes = document, Nodes(document)
        self._accessors = Accessors(document, buffers)
        self._materials = Materials(document, Textures(document, buffers))
        self._source = Shapes(document, self._accessors, self._materials)
        self._parts: list[Part] = []
        self._shapes: list[Shape] = []
        self._shape_indices: dict[object, int] = {}

    def asset(self) -> Asset:
        nodes, shown = self._nodes, list(self._nodes.shown())
        self._parts = [Part(self._name(index), parent, nodes.local[index].copy()) for index, parent in shown]
        for part, (index, _) in enumerate(shown):
            if nodes.all[index].mesh is not None:
                self._add_mesh(part, index)
        meshes = [shape.mesh for shape in self._shapes]
        holders = [index for index in nodes.in_scene() if nodes.all[index].camera is not None]  # hiding spares a camera
        cameras = read_cameras(self._document, nodes, holders, self._bounds()) if holders and meshes else {}
        lights = read_lights(self._document, nodes, [index for index, _ in shown])
        if isinstance(animations := self._document.root.animations, list) and animations:
            self._document.reading.warn(f"{counted(len(animations), 'animation')} not shown: the model is at rest")
        asset = self._document.reading.asset(self._parts, meshes, self._materials.made, self._source.points)
        asset.cameras, asset.lights, asset.variants = cameras, lights, self._variants()
        return asset

    def _name(self, index: int) -> str:
        node, meshes = self._nodes.all[index], self._document.root.meshes
        mesh = None if node.mesh is None else self._document.item(meshes, node.mesh, "mesh", f"nodes[{index}]")
        return name_of(node) or (name_of(mesh) if mesh else "") or f"node {index}"

    def _add_mesh(self, owner: int, index: int) -> None:
        node, part, world = self._nodes.all[index], self._parts[owner], self._nodes.world[index]
        # Only its joints place a skinned mesh. It is kept in its node's space, if that space has any volume.
        detached = node.skin is not None and not np.linalg.cond(world[:3, :3]) < 1e12
        instances = self._instances(node, f"nodes[{index}]")
        if instances is not None and not len(instances):
            return
        if (shape := self._shape(index, np.eye(4) if detached else world)) < 0:
            return
        if detached or (instances is not None and node.children):  # glTF repeats the mesh alone, not the children
            part = Part(part.name, -1 if detached else owner)
            self._parts.append(part)
        part.shape, part.instances = shape, instances
        part.materials = tuple(slot.material for slot in self._shapes[shape].slots)

    def _shape(self, index: int, world: Array) -> int:
        """Where the mesh of a node is in `_shapes`, or -1. Nodes share it if they pose it alike."""
        node = self._nodes.all[index]
        assert node.mesh is not None
        weights = node.weights or self._document.root.meshes[node.mesh].weights
        key = node.mesh, weights if any(weights) else (), None if node.skin is None else (node.skin, world.tobytes())
        if key not in self._shape_indices:
            joints = None if node.skin is None else np.linalg.inv(world) @ self._joints(node.skin, f"nodes[{index}]")
            shape = self._source.shape(node.mesh, Pose(weights, joints))
            self._shape_indices[key] = len(self._shapes) if shape else -1
            self._shapes += [shape] if shape else []
        return self._shape_indices[key]

    def _joints(self, index: int, referrer: str) -> Array:
        """For each joint of a skin, the matrix from the mesh to the world."""
        skin, place = self._document.item(self._document.root.skins, index, "skin", referrer), f"skins[{index}]"
        self._document.item(self._nodes.all, max(skin.joints, default=0), "node", f"{place}.joints")
        joints = self._nodes.world[skin.joints]
        if skin.inverse_bind_matrices is None:
            return joints
        table = self._accessors.table(skin.inverse_bind_matrices, (16,), f"{place}.inverseBindMatrices", len(joints))
        return joints @ table.floats(slice(len(joints))).reshape(-1, 4, 4).transpose(0, 2, 1)

    def _instances(self, node: schema.Node, place: str) -> Array | None:
        instancing = self._document.extension(node, "EXT_mesh_gpu_instancing", schema.Instancing, place)
        if instancing is None:
            return None
        for name in sorted(instancing.attributes.keys() - _AT_REST):
            self._document.reading.warn(f'the attribute "{name}" of instances is not shown')
        if not instancing.attributes.keys() & _AT_REST:
            return None
        tables = {
            name: self._accessors.table(instancing.attributes[name], (len(rest),), f"{place}: {name}")
            for name, rest in _AT_REST.items()
            if name in instancing.attributes
        }
        count, *others = {len(table.values) for table in tables.values()}
        if others:
            raise self._document.reading.error("the attributes of its instances differ in length", place)
        self._document.spend(count * 256, place)
        translation, rotation, scale = (
            tables[name].floats() if name in tables else np.tile(rest, (count, 1)) for name, rest in _AT_REST.items()
        )
        instances = compose(translation, quaternion_rotation(rotation), scale)
        if not (sound := (np.abs(instances) <= MAX_COORDINATE).all(axis=(1, 2))).all():
            raise self._document.reading.error(f"instance {np.argmin(sound):,} is not finite", place)
        return instances

    def _variants(self) -> dict[str, dict[int, tuple[int, ...]]]:
        changes: list[dict[int, tuple[int, ...]]] = [{} for _ in self._materials.variant_names]
        for index, part in enumerate(self._parts):
            slots = self._shapes[part.shape].slots if part.shape >= 0 else []
            for variant in {variant for slot in slots for variant, _ in slot.variants}:
                changes[variant][index] = tuple(slot.in_variant(variant) for slot in slots)
        variants: dict[str, dict[int, tuple[int, ...]]] = {}
        for name, change in zip(self._materials.variant_names, changes, strict=True):
            variants[unique_name(name, variants)] = change
        return variants

    def _bounds(self) -> Array:
        """Roughly: instances are not counted."""
        meshes = [shape.mesh for shape in self._shapes]
        boxes = [box_corners(np.array([mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)])) for mesh in meshes]
        worlds: list[Array] = []
        corners = []
        for part in self._parts:
            worlds.append(part.matrix if part.parent < 0 else worlds[part.parent] @ part.matrix)
            if part.shape >= 0:
                corners.append(transform_points(worlds[-1], boxes[part.shape]))
        return np.array([np.min(corners, axis=(0, 1)), np.max(corners, axis=(0, 1))])
