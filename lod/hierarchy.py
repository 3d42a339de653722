"""A built mesh: a directed acyclic graph of pages.

A page holds a group of clusters. Simplifying it gave coarser clusters, which went into later pages, its *parents*.
A cut is a set of *open* pages that holds the roots, and with any page all of its parents. It draws each cluster of an
open page whose `origin` is not open. Both sides of every border are then the same edges, so no cut has a crack.
"""

from typing import NamedTuple

import numpy as np

from veduta.core.arrays import Indices, Offsets, Records
from veduta.lod.clusters import starts
from veduta.lod.layout import Layout

PAGE = np.dtype([(name, np.int32) for name in ("clusters", "triangles", "vertices", "children")])


class Hierarchy(NamedTuple):
    """The graph of a built mesh's pages, without their bytes."""

    layout: Layout
    pages: Records  # PAGE: the counts of each; children come before their parents
    children: Indices  # the child pages, one page's after another's
    solid: bool  # closed and wound outwards: from outside, no back face shows

    def parent_lists(self) -> tuple[Offsets, Indices]:
        """Page p's parents are `parents[first[p] : first[p + 1]]`. Returns `first` and `parents`."""
        parents = np.repeat(np.arange(len(self.pages), dtype=np.int32), self.pages["children"])
        first = starts(np.bincount(self.children, minlength=len(self.pages)))
        return first, parents[np.argsort(self.children, kind="stable")]

    def roots(self) -> Indices:
        """The pages that have no parent: the coarsest level, which every cut holds."""
        return np.flatnonzero(np.bincount(self.children, minlength=len(self.pages)) == 0)
