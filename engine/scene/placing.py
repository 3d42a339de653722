"""Multiplying transforms down the tree, for any chosen placements alone."""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Array
from veduta.core.kernel import inner, kernel

NODE, PARENT, INSTANCE = range(3)


class Tree(NamedTuple):
    """A node *occurs* once for each instance of itself and of the nodes above it."""

    occurrences: Array  # x 3: the node, the parent's occurrence or -1, the row of `instances` or -1
    instances: Array
    frames: Array  # of each node, from its shape to itself
    boxes: Array  # of each node, round its shape in the shape's coordinates


@kernel
def place(tree: Tree, local: Array, shown: Array, rows: Array, matrices: Array, boxes: Array) -> bool:
    """Fill these rows, whose occurrences `shown` gives. Returns whether all came out finite."""
    is_finite = True
    for row in rows:
        matrix, occurrence = matrices[row], shown[row]
        node = tree.occurrences[occurrence, NODE]
        for i in range(16):
            matrix[i >> 2, i & 3] = tree.frames[node, i >> 2, i & 3]
        while occurrence >= 0:
            if tree.occurrences[occurrence, INSTANCE] >= 0:
                _premultiply(tree.instances[tree.occurrences[occurrence, INSTANCE]], matrix)
            _premultiply(local[tree.occurrences[occurrence, NODE]], matrix)
            occurrence = tree.occurrences[occurrence, PARENT]
        for axis in range(3):
            low = high = 0.0
            for k in range(3):
                a, b = matrix[axis, k] * tree.boxes[node, 0, k], matrix[axis, k] * tree.boxes[node, 1, k]
                low, high = low + min(a, b), high + max(a, b)
            boxes[row, 0, axis], boxes[row, 1, axis] = low + matrix[axis, 3], high + matrix[axis, 3]
            is_finite &= abs(boxes[row, 0, axis]) + abs(boxes[row, 1, axis]) < 1e30
    return is_finite


@inner
def _premultiply(left: Array, matrix: Array) -> None:
    for column in range(4):
        x, y, z, w = matrix[0, column], matrix[1, column], matrix[2, column], matrix[3, column]
        for i in range(3):
            matrix[i, column] = left[i, 0] * x + left[i, 1] * y + left[i, 2] * z + left[i, 3] * w


@kernel
def visible_occurrences(occurrences: Array, visible: Array) -> Array:
    shows = np.empty(len(occurrences), np.bool_)
    for i in range(len(occurrences)):
        shows[i] = visible[occurrences[i, NODE]] and (occurrences[i, PARENT] < 0 or shows[occurrences[i, PARENT]])
    return shows
