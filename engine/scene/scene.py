"""All that a picture is made from."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from veduta.core.arrays import Box
from veduta.core.checked import SettingError
from veduta.core.errors import InputError, suggestion
from veduta.lighting.environment import Environment
from veduta.scene.adding import add_node
from veduta.scene.bounds import tight_bounds
from veduta.scene.editing import apply_keys, choose_variant
from veduta.scene.graph import ROOT
from veduta.scene.node import Node, Nodes
from veduta.scene.settings import RenderSettings
from veduta.scene.state import SceneState, state_of

_REPLACEABLE = {"environment": Environment, "render": RenderSettings, "warnings": list}


class Scene:
    """A tree of nodes, with materials, lights, cameras, paths, sections and variants by name. Edit it between frames.

    With no light and no environment it is lit by a built-in studio. `warnings` lists what was missing or left out.
    """

    def __init__(self) -> None:
        self.__scene_state__ = state = SceneState()
        self.materials, self.lights, self.cameras = state.materials, state.lights, state.cameras
        self.paths, self.sections, self.variants = state.paths, state.sections, state.variants
        self.environment, self.render, self.warnings = state.environment, state.render, state.warnings
        self.nodes = Nodes(state)

    def __repr__(self) -> str:
        return f"<Scene of {len(self.nodes)} nodes>"

    def __setattr__(self, key: str, value: Any) -> None:
        if not key.startswith("_") and key != "variant" and hasattr(self, "nodes"):
            if key not in _REPLACEABLE:
                raise SettingError(key, f"cannot be set{suggestion(key, ['variant', *_REPLACEABLE])}")
            if not isinstance(value, _REPLACEABLE[key]):
                raise SettingError(key, f"expected {_REPLACEABLE[key].__name__}, not {value!r}")
            setattr(state_of(self), key, value)
        object.__setattr__(self, key, value)

    def add(self, source: Any = None, name: str | None = None, **settings: Any) -> Node:
        """Add a node that shows a `Mesh`, a model's file or URL, or nothing.

        It also takes a Trimesh, geomdl surfaces, and a shape of CadQuery or build123d. `settings` are those of `Node`.
        """
        return add_node(state_of(self), source, name, settings)

    def find(self, pattern: str) -> list[Node]:
        """The nodes whose names fit a pattern of `*` and `?`."""
        return Node(self, ROOT).find(pattern)

    def set(self, key: str | Mapping[str, Any], value: Any = None) -> None:
        """Change a dotted key of the scene file, such as "materials.paint.color", or several: all of them or none."""
        if not isinstance(key, str | Mapping):
            raise InputError(f"expected a dotted key, or a dictionary of them, not {key!r}")
        apply_keys(state_of(self), {key: value} if isinstance(key, str) else key, Path())

    def save(self, path: str | PathLike[str] | None = None) -> Path:
        """Write a scene file, by default the one that it came from, whose comments and order stay. Returns its path.

        Meshes and pictures that came from no file go to a folder beside it.
        """
        from veduta.scene.saving.writing import save_scene

        return save_scene(state_of(self), path)

    @property
    def variant(self) -> str | None:
        """The variant in force: one of `variants`, which holds the models' own too. None puts back what it changed."""
        return state_of(self).variant

    @variant.setter
    def variant(self, name: str | None) -> None:
        choose_variant(state_of(self), name)

    @property
    def bounds(self) -> Box | None:
        """[min, max] of all that is visible, in metres, or None if nothing is."""
        return tight_bounds(state_of(self).snapshot())

    @property
    def triangles(self) -> int:
        """How many are visible at full detail, with instances counted."""
        snapshot = state_of(self).snapshot()
        return snapshot.triangles_of(snapshot.visible)
