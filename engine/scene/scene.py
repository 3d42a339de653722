"""All that a picture is made from."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.arrays import Array
from veduta.core.cache import file_stamp
from veduta.core.checked import SettingError, checked, text
from veduta.core.errors import InputError, NotFoundError, VedutaError, suggestion
from veduta.core.sources import is_url, source_stem
from veduta.lighting.environment import Environment
from veduta.lighting.lights import Light, ModelLight
from veduta.materials.standard import Material
from veduta.model.model import Model
from veduta.model.opening import READING_CHECKS, open_model
from veduta.scene import attaching
from veduta.scene.bounds import outline_points, tight_bounds
from veduta.scene.camera import Camera, framing
from veduta.scene.catalog import Catalog, Nodes
from veduta.scene.editing import Undo, apply_keys
from veduta.scene.foreign import content_of
from veduta.scene.graph import ROOT, Attachment, Graph, Reading
from veduta.scene.node import SETTINGS, Node
from veduta.scene.path import CameraPath
from veduta.scene.section import Section, section_planes
from veduta.scene.settings import RenderSettings
from veduta.scene.slips import check_is_model
from veduta.scene.snapshot import Flattening, Snapshot


class Scene:
    """A tree of nodes, with materials, lights, cameras, paths, sections and variants by name. Edit it between frames.

    With no light and no environment it is lit by a built-in studio. `warnings` lists what was missing or left out.
    """

    def __init__(self) -> None:
        self._graph = Graph()
        self.nodes = Nodes(self)
        self.materials = Catalog("material", Material, self._graph.replace_material)
        self.lights = Catalog("light", Light)
        self.cameras = Catalog("camera", Camera)
        self.paths = Catalog("path", CameraPath)
        self.sections = Catalog("section", Section)
        self.variants: Catalog[dict[str, Any]] = Catalog("variant", dict)  # of dotted keys, as `set` takes
        self.environment = Environment()
        self.render = RenderSettings()
        self.warnings: list[str] = []
        self._folder = Path()  # what the paths in variants are relative to
        self._file: Path | None = None  # the scene file that `save` writes
        self._model_cameras: set[str] = set()
        self._model_lights: dict[str, tuple[Attachment, ModelLight]] = {}  # each as it was when it was placed
        self._models: dict[object, Model] = {}
        self._variant: str | None = None
        self._undo_variant = Undo()
        self._flattening = Flattening(self._graph)
        self._placed_at = -1, -1, 0.0
        self._placed: Snapshot
        self._outlined: tuple[Snapshot | None, Array] = None, np.empty((0, 3))

    def __repr__(self) -> str:
        return f"<Scene of {len(self.nodes)} nodes>"

    def __setattr__(self, key: str, value: Any) -> None:
        kinds = {"environment": Environment, "render": RenderSettings, "warnings": list}
        if not key.startswith("_") and key != "variant" and hasattr(self, "_outlined"):
            if key not in kinds:
                raise SettingError(key, f"cannot be set{suggestion(key, ['variant', *kinds])}")
            if not isinstance(value, kinds[key]):
                raise SettingError(key, f"expected {kinds[key].__name__}, not {value!r}")
        object.__setattr__(self, key, value)

    def add(self, source: Any = None, name: str | None = None, **settings: Any) -> Node:
        """Add a node that shows a `Mesh`, a model's file or URL, or nothing.

        It also takes a Trimesh, geomdl surfaces, and a shape of CadQuery or build123d. `settings` are those of `Node`.
        """
        source = settings.pop("model", source)
        given = {key: checked(key, check, settings.pop(key, None)) for key, check in READING_CHECKS.items()}
        is_file = isinstance(source, str | PathLike)
        content = None if is_file or source is None else content_of(source, given)
        if name is None:
            stem = source_stem(source) if is_file else "mesh" if content else "group"
            name = self.nodes._unused(stem)
        elif checked("name", text, name) in self.nodes._added:
            raise InputError(f'there is a node "{name}" already')
        node = self.nodes._added[name] = Node(self, self._graph.add(name, ROOT))
        try:
            if is_file:
                self._attach(node._index, source, Reading(**given))
            else:
                node._edited(content=content)
                settings |= {key: value for key, value in given.items() if value is not None}
            for key in sorted(settings, key=lambda key: SETTINGS.index(key) if key in SETTINGS else -1):
                setattr(node, key, settings[key])
        except BaseException:
            node.remove()
            raise
        self._adopt_cameras(node)
        self._adopt_lights(node)
        return node

    def find(self, pattern: str) -> list[Node]:
        """The nodes whose names fit a pattern of `*` and `?`."""
        return Node(self, ROOT).find(pattern)

    def set(self, key: str | Mapping[str, Any], value: Any = None) -> None:
        """Change a dotted key of the scene file, such as "materials.paint.color", or several: all of them or none."""
        if not isinstance(key, str | Mapping):
            raise InputError(f"expected a dotted key, or a dictionary of them, not {key!r}")
        apply_keys(self, {key: value} if isinstance(key, str) else key, Path())

    def save(self, path: str | PathLike[str] | None = None) -> Path:
        """Write a scene file, by default the one that it came from, whose comments and order stay. Returns its path.

        Meshes and pictures that came from no file go to a folder beside it.
        """
        from veduta.scene.saving.writing import save_scene

        return save_scene(self, path)

    @property
    def variant(self) -> str | None:
        """The variant in force: one of `variants`, which holds the models' own too. None puts back what it changed."""
        return self._variant

    @variant.setter
    def variant(self, name: str | None) -> None:
        keys = {} if name is None else self.variants[name]
        self._undo_variant.run()
        before, self._variant = self._variant, None
        try:
            self._undo_variant = apply_keys(self, keys, self._folder)
            self._variant = name
        except VedutaError:
            if before != name:
                self.variant = before
            raise
        finally:
            for entry in self._graph.entries.values():
                if entry.attachment is not None:
                    attaching.choose_variant(self._graph, entry.attachment, self._variant)

    @property
    def bounds(self) -> Array | None:
        """[min, max] of all that is visible, in metres, or None if nothing is."""
        return tight_bounds(self._snapshot())

    @property
    def triangles(self) -> int:
        """How many are visible at full detail, with instances counted."""
        snapshot = self._snapshot()
        return int(np.array([shape.triangles for shape in snapshot.shapes], np.int64)[snapshot.rows["shape"]].sum())

    def _camera(self, camera: Camera | str | None, aspect: float) -> Camera:
        """By default the first of the scene's own cameras, or one that frames it."""
        if isinstance(camera, Camera):
            return camera
        if isinstance(camera, str):
            return self.cameras[camera]
        if camera is not None:
            raise SettingError("camera", f"expected a Camera or the name of one, not {camera!r}")
        own = (each for name, each in self.cameras.items() if name not in self._model_cameras)
        return next(own, None) or framing(self._outline(), aspect)

    def _warn(self, *messages: str) -> None:
        self.warnings.extend([each for each in messages if each not in self.warnings])

    def _outline(self) -> Array:
        if (snapshot := self._snapshot()) is not self._outlined[0]:
            self._outlined = snapshot, outline_points(snapshot)
        return self._outlined[1]

    def _snapshot(self) -> Snapshot:
        """The same object, until a node or a section changes."""
        graph = self._graph
        if self._flattening.edits != graph.edits:
            self._flattening = Flattening(graph)
            shown = {id(entry.attachment.model) for entry in graph.entries.values() if entry.attachment}
            for key in [key for key, model in self._models.items() if id(model) not in shown]:
                self._forget_materials(self._models.pop(key))
            self._drop_orphaned_lights()
        state = graph.edits, graph.toggles, self.render.explode
        if self._placed_at != state:
            self._placed = self._flattening.place(self.render.explode)
        elif graph.moved:
            self._placed = self._flattening.mend(self._placed, graph.moved)
        self._placed_at = state
        graph.moved.clear()
        if self.sections or len(self._placed.sections):
            planes = section_planes(self.sections.values())
            if not np.array_equal(planes, self._placed.sections):
                self._placed = self._placed._replace(sections=planes)
        return self._placed

    def _forget_materials(self, model: Model) -> None:
        """Their names pass to those of a model that is still shown, if it has any alike."""
        for material in model.materials:
            if self.materials.get(material.name) is material:
                del self.materials[material.name]
        for material in (each for other in self._models.values() for each in other.materials if each.name):
            self.materials.setdefault(material.name, material)

    def _attach(self, node: int, source: str | PathLike[str], reading: Reading) -> None:
        if not isinstance(source, str | PathLike):
            raise InputError(f"expected the path of a model, not {source!r}")
        path = str(source) if is_url(source) else Path(source)
        if isinstance(path, Path):
            check_is_model(path)
        identity = (path.absolute(), file_stamp(path)) if isinstance(path, Path) else path
        if (key := (identity, reading.sew_tolerance)) not in self._models:
            self._models[key] = open_model(path, reading.sew_tolerance)
            self._warn(*self._models[key].warnings)
        model = self._models[key]
        for material in filter(lambda each: each.name, model.materials):
            self.materials.setdefault(material.name, material)
        for name in model.variants:
            self.variants.setdefault(name, {})
        attaching.choose_variant(self._graph, attaching.attach(self._graph, node, path, model, reading), self._variant)

    def _adopt_cameras(self, node: Node) -> None:
        if node._record.attachment is not None:
            for name, camera in attaching.placed_cameras(node._record.attachment, node.world_matrix).items():
                if name not in self.cameras or name in self._model_cameras:
                    self.cameras[name] = camera
                    self._model_cameras.add(name)

    def _adopt_lights(self, node: Node) -> None:
        """A light that the user has set, changed or deleted is left as it is."""
        if (attachment := node._record.attachment) is None or not attachment.model.lights:
            return
        self._drop_orphaned_lights()
        for own, light in attaching.placed_lights(attachment, node.world_matrix).items():
            present, placed = self.lights.get(name := f"{node.name}/{own}"), self._model_lights.get(name)
            if (present and present.settings()) == (placed and placed[1].settings()):
                self.lights[name], self._model_lights[name] = light, (attachment, replace(light))

    def _drop_orphaned_lights(self) -> None:
        if self._model_lights:
            attached = {id(entry.attachment) for entry in self._graph.entries.values()}
            for name in [name for name, (owner, _) in self._model_lights.items() if id(owner) not in attached]:
                del self._model_lights[name]
                if isinstance(self.lights.get(name), ModelLight):
                    del self.lights[name]

    def _node_number(self, node: Node | str | None) -> int:
        if isinstance(node, str):
            try:
                node = self.nodes[node]
            except NotFoundError as error:
                raise InputError(str(error)) from None
        if node is not None and not (isinstance(node, Node) and node._scene is self):
            raise InputError(f"expected a node of this scene or its name, not {node!r}")
        return ROOT if node is None else node._index

    def _material(self, material: Material | str) -> Material:
        if not isinstance(material, Material | str):
            raise InputError(f"expected a material or its name, not {material!r}")
        try:
            return self.materials[material] if isinstance(material, str) else material
        except NotFoundError as error:
            raise InputError(str(error)) from None
