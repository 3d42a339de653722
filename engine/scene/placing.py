"""The kernels of flattening: order the nodes, multiply transforms down the tree, and bound what is visible.

A node's *place* is its index in depth-first order, in which every subtree is one range. The root's is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array, Boxes, Floats, Indices, Integers, Mask, Matrices
from veduta.core.kernel import inner, kernel
from veduta.scene.graph import FIRST_CHILD, NEXT, ROOT

BLOCK = 32  # rows under one leaf of the tree of bounds
_COUNTLESS = 1e18  # a count of copies stops here


class Tree(NamedTuple):
    """The nodes by place. A node has one row for each instance of itself and of the nodes above it."""

    nodes: Indices
    parents: Indices  # places; the root is its own parent
    instanced: Indices  # the place of the nearest instanced node at or above, or 0
    first_instance: Indices  # in `instances`; with one more at the end
    first_row: Indices  # with one more at the end
    instances: Matrices
    chains: Matrices  # the product of the local matrices from below the nearest instanced ancestor down to the node


@kernel
def depth_first(links: Array, instance_counts: Integers, count: int) -> tuple[Indices, Indices, Indices, Floats]:
    """For each of the `count` places: its node, its parent's place, the end of its subtree, and its count of copies."""
    nodes, parents, ends = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    copies = np.empty(count)
    node, parent, copies[0] = ROOT, 0, 1.0
    for place in range(count):
        nodes[place], parents[place] = node, parent
        copies[place] = min(copies[parent] * (instance_counts[node] if instance_counts[node] >= 0 else 1), _COUNTLESS)
        node, parent = links[node, FIRST_CHILD], place
        while node < 0:  # close subtrees until one has a next sibling
            ends[parent] = place + 1
            if parent == 0:
                break
            node, parent = links[nodes[parent], NEXT], parents[parent]
    return nodes, parents, ends, copies


@kernel
def place(
    tree: Tree, places: Indices, local: Matrices, frames: Matrices, shape_boxes: Boxes, matrices: Matrices, boxes: Boxes
) -> bool:
    """Fill the rows of `matrices` and `boxes` for whole subtrees, whose `places` ascend. Returns whether all is finite.

    `local`, `frames` and `shape_boxes` are the graph's, by node.
    """
    is_finite = True
    for own in places:
        node, parent = tree.nodes[own], tree.parents[own]
        _copy(local[node], tree.chains[own])
        if parent != tree.instanced[parent]:
            _premultiply(tree.chains[parent], tree.chains[own])
        for row in range(tree.first_row[own], tree.first_row[own + 1]):
            matrix = matrices[row]
            _copy(frames[node], matrix)
            _to_world(tree, own, row - tree.first_row[own], matrix)
            for axis in range(3):
                low = high = 0.0
                for k in range(3):
                    a, b = matrix[axis, k] * shape_boxes[node, 0, k], matrix[axis, k] * shape_boxes[node, 1, k]
                    low, high = low + min(a, b), high + max(a, b)
                boxes[row, 0, axis], boxes[row, 1, axis] = low + matrix[axis, 3], high + matrix[axis, 3]
                is_finite &= abs(boxes[row, 0, axis]) + abs(boxes[row, 1, axis]) < 1e30
    return is_finite


@kernel
def refit_bounds(heap: Boxes, rows: Indices, boxes: Boxes, visible: Mask) -> None:
    """Mend a binary tree of boxes after these rows, which ascend, have changed. `heap[1]` bounds all visible rows.

    Box k holds boxes 2k and 2k + 1, and each box of the heap's second half holds a `BLOCK` of rows.
    """
    done = -1
    for changed in rows:
        block = changed // BLOCK
        if block == done:
            continue
        done = block
        for axis in range(3):
            low, high, cell = math.inf, -math.inf, len(heap) // 2 + block
            for row in range(block * BLOCK, min((block + 1) * BLOCK, len(boxes))):
                if visible[row]:
                    low, high = min(low, boxes[row, 0, axis]), max(high, boxes[row, 1, axis])
            while cell:  # `heap[0]`, the root's sibling, stays empty
                heap[cell, 0, axis], heap[cell, 1, axis] = low, high
                low, high, cell = min(low, heap[cell ^ 1, 0, axis]), max(high, heap[cell ^ 1, 1, axis]), cell // 2


@inner
def _to_world(tree: Tree, place: int, copy: int, matrix: Array) -> None:
    """Premultiply by the world matrix of one copy of a node. The digits of `copy` choose instances, innermost first."""
    while place > 0:
        first, count = tree.first_instance[place], tree.first_instance[place + 1] - tree.first_instance[place]
        if count > 0:
            _premultiply(tree.instances[first + copy % count], matrix)
            copy //= count
        _premultiply(tree.chains[place], matrix)
        place = tree.instanced[tree.parents[place]]


@inner
def _copy(source: Array, matrix: Array) -> None:
    for i in range(16):
        matrix[i >> 2, i & 3] = source[i >> 2, i & 3]


@inner
def _premultiply(left: Array, matrix: Array) -> None:
    for column in range(4):
        x, y, z, w = matrix[0, column], matrix[1, column], matrix[2, column], matrix[3, column]
        for i in range(3):
            matrix[i, column] = left[i, 0] * x + left[i, 1] * y + left[i, 2] * z + left[i, 3] * w
