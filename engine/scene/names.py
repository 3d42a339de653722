"""Finding a node by its name or its path, and the path that finds a node."""

from collections import Counter
from collections.abc import Iterator

from veduta.scene.graph import ROOT, Graph


def look_up(graph: Graph, name: str) -> int | None:
    """The added node of this name; else the part at this exact path; else the shallowest that the path leads to."""
    added = graph.added
    if name in added:
        return added[name]
    splits = (i for i, each in enumerate(name) if each == "/" and name[:i] in added)
    exact = (_along(graph, added[name[:i]], name[i + 1 :]) for i in splits)
    return next(filter(None, exact), None) or _below(graph, ROOT, name)


def address(graph: Graph, node: int) -> str:
    """A name for which `look_up` finds this node and no other."""
    name, parent = graph.entries[node].name, graph.parent(node)
    if parent == ROOT or graph.added.get(name) == node:
        return name
    label = next(label for each, label in _labels(graph, parent) if each == node)
    return f"{address(graph, parent)}/{label}"


def _along(graph: Graph, top: int, path: str) -> int | None:
    """The node at a path that leaves no step out."""
    for node, label in _labels(graph, top):
        if label == path:
            return node
        if path.startswith(label + "/") and (found := _along(graph, node, path[len(label) + 1 :])):
            return found
    return None


def _labels(graph: Graph, parent: int) -> Iterator[tuple[int, str]]:
    """Each child with its name, which from the second of one name on has a number: "Door#2"."""
    counts = Counter[str]()
    for node in graph.children(parent):
        counts[name := graph.entries[node].name] += 1
        yield node, name if counts[name] == 1 else f"{name}#{counts[name]}"


def _below(graph: Graph, top: int, path: str) -> int | None:
    """The shallowest node with this name, or with the path's last name under nodes with its others."""
    waiting = graph.children(top)
    for node in waiting:
        name = graph.entries[node].name
        if name == path:
            return node
        if path.startswith(name + "/") and (found := _below(graph, node, path[len(name) + 1 :])) is not None:
            return found
        waiting += graph.children(node)
    return None
