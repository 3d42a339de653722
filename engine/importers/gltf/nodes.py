"""glTF's nodes: where each stands, and which of them the scene shows."""

from collections.abc import Iterator

import numpy as np

from veduta.core.arrays import Array
from veduta.core.transform import compose, quaternion_rotation
from veduta.importers.gltf import schema
from veduta.importers.gltf.document import Document, name_of
from veduta.importers.surface import MAX_COORDINATE, counted

_BYTES_PER_PART = 2000
_IDENTITY = np.eye(4).reshape(-1).tolist()


class Nodes:
    """The nodes of a glTF file. `local` and `world` hold a 4 x 4 matrix for each."""

    def __init__(self, document: Document) -> None:
        self._document = document
        # A file that is only a library of meshes shows them all.
        self.all = document.root.nodes or [schema.Node(mesh=index) for index in range(len(document.root.meshes))]
        self._parents: list[list[int]] = [[] for _ in self.all]
        for index, node in enumerate(self.all):
            node.children = list(dict.fromkeys(node.children))
            for child in node.children:
                document.item(self._parents, child, "node", f"nodes[{index}].children").append(index)
        self._order = self._parents_first()
        self._roots = self._scene_roots()
        self.local = _local_matrices(self.all)
        self.world = self.local.copy()
        for index in self._order:
            if self._parents[index]:
                self.world[index] = self.world[self._parents[index][0]] @ self.local[index]
                if not np.abs(self.world[index]).max() <= MAX_COORDINATE:
                    raise document.reading.error("with its parents' transforms, it is too large", f"nodes[{index}]")

    def shown(self) -> Iterator[tuple[int, int]]:
        """Each node of the scene, depth first, and where its parent came in this sequence, or -1.

        glTF forbids a second parent, but some files have them: such a node comes once under each.
        """
        stack, count = [(index, -1) for index in reversed(self._roots)], 0
        while stack:
            index, parent = stack.pop()
            node, place = self.all[index], f"nodes[{index}]"
            self._document.spend(_BYTES_PER_PART, place)
            visibility = self._document.extension(node, "KHR_node_visibility", schema.Visibility, place)
            if visibility and not visibility.visible:
                self._document.reading.warn(f'left out "{name_of(node)}", which the file hides', place)
                continue
            yield index, parent
            stack += [(child, count) for child in reversed(node.children)]
            count += 1

    def in_scene(self) -> list[int]:
        """Each node of the scene once, depth first, whether it is hidden or not."""
        found: dict[int, None] = {}
        stack = self._roots[::-1]
        while stack:
            if (index := stack.pop()) not in found:
                found[index] = None
                stack += reversed(self.all[index].children)
        return list(found)

    def _parents_first(self) -> list[int]:
        waiting = [len(each) for each in self._parents]
        order = [index for index, count in enumerate(waiting) if not count]
        for index in order:
            for child in self.all[index].children:
                waiting[child] -= 1
                if not waiting[child]:
                    order.append(child)
        if len(order) < len(self.all):
            index, seen = waiting.index(max(waiting)), set()
            while index not in seen:  # climb until the cycle itself
                seen.add(index)
                index = next(parent for parent in self._parents[index] if waiting[parent])
            raise self._document.reading.error("is its own ancestor", f"nodes[{index}]")
        return order

    def _scene_roots(self) -> list[int]:
        document, scenes = self._document, self._document.root.scenes
        filled = [index for index, scene in enumerate(scenes) if scene.nodes]
        if not filled:
            return [index for index, parents in enumerate(self._parents) if not parents]
        chosen = next((index for index in filled if index == document.root.scene), filled[0])
        if document.root.scene not in (None, chosen):
            cause = f"scene {document.root.scene} is empty or missing, so scene {chosen} is shown"
            document.reading.warn(cause, "scene")
        listed = dict.fromkeys(scenes[chosen].nodes)
        for index in listed:
            document.item(self.all, index, "node", f"scenes[{chosen}].nodes")
        below: set[int] = set()  # some writers list the children too
        for index in self._order:
            if index in listed or index in below:
                below.update(self.all[index].children)
        reached = below.union(listed)
        if unseen := sum(node.mesh is not None and index not in reached for index, node in enumerate(self.all)):
            cause = f"left out {counted(unseen, 'node')} with a mesh, but outside this scene"
            document.reading.warn(cause, f"scenes[{chosen}]")
        return [index for index in listed if index not in below]


def _local_matrices(nodes: list[schema.Node]) -> Array:
    if not nodes:
        return np.empty((0, 4, 4))
    rotations = quaternion_rotation([node.rotation for node in nodes])
    matrices = compose([node.translation for node in nodes], rotations, [node.scale for node in nodes])
    for matrix, node in zip(matrices, nodes, strict=True):
        if node.matrix and node.matrix != _IDENTITY:  # some writers put an identity beside the real transform
            matrix[:3] = np.reshape(node.matrix, (4, 4)).T[:3]
    return matrices
