"""All that a scene holds. `Scene` and `Node` are its public faces; the engine's own modules use `state_of(scene)`."""

from collections.abc import Callable, Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from veduta.core.arrays import Indices, Positions
from veduta.core.cache import file_stamp
from veduta.core.camera import Camera
from veduta.core.checked import SettingError
from veduta.core.errors import InputError
from veduta.core.sources import is_url
from veduta.lighting.environment import Environment
from veduta.lighting.lights import Light, ModelLight
from veduta.materials.standard import Material
from veduta.model.model import Model
from veduta.model.opening import open_model
from veduta.scene import attaching
from veduta.scene.bounds import outline_points
from veduta.scene.camera import framing
from veduta.scene.catalog import Catalog
from veduta.scene.flattening import Flattening
from veduta.scene.graph import Attachment, Graph, Reading
from veduta.scene.path import CameraPath
from veduta.scene.section import Section, section_planes
from veduta.scene.settings import RenderSettings
from veduta.scene.slips import check_is_model
from veduta.scene.snapshot import Snapshot


class Undo(list[Callable[[], object]]):
    """The steps that take an edit back, in the order in which its parts were made."""

    def run(self) -> None:
        while self:
            self.pop()()


class SceneState:
    """A scene's graph, its things by name, the models that it has open, and its latest snapshot."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.materials = Catalog("material", Material, self.graph.replace_material)
        self.lights = Catalog("light", Light)
        self.cameras = Catalog("camera", Camera)
        self.paths = Catalog("path", CameraPath)
        self.sections = Catalog("section", Section)
        self.variants: Catalog[dict[str, Any]] = Catalog("variant", dict)  # of dotted keys, as `Scene.set` takes
        self.environment = Environment()
        self.render = RenderSettings()
        self.warnings: list[str] = []
        self.folder = Path()  # what the paths in variants are relative to
        self.file: Path | None = None  # the scene file that `Scene.save` writes
        self.variant: str | None = None
        self.undo_variant = Undo()
        self.model_cameras: set[str] = set()  # the names of those that came with a model
        self.model_lights: dict[str, tuple[Attachment, ModelLight]] = {}  # each as it was when it was placed
        self.default_materials: dict[bool, Material] = {}  # for a `Mesh` without and with vertex colours
        self._models: dict[object, Model] = {}
        self._detachments = 0  # the graph's count, when models were last closed
        self._flattening: Flattening | None = None
        self._outlined: tuple[Snapshot | None, Positions] = None, np.empty((0, 3))

    @property
    def __scene_state__(self) -> "SceneState":
        """So that a state can be given wherever a `Scene` is only asked for its state."""
        return self

    def warn(self, *messages: str) -> None:
        """Add to `Scene.warnings` those messages that it does not hold yet."""
        self.warnings.extend([each for each in dict.fromkeys(messages) if each not in self.warnings])

    def camera(self, camera: Camera | str | None, aspect: float) -> Camera:
        """The camera that was given or named. By default the first of the scene's own, or one that frames it."""
        if isinstance(camera, Camera):
            return camera
        if isinstance(camera, str):
            return self.cameras[camera]
        if camera is not None:
            raise SettingError("camera", f"expected a Camera or the name of one, not {camera!r}")
        own = (each for name, each in self.cameras.items() if name not in self.model_cameras)
        return next(own, None) or framing(self.outline(), aspect)

    def outline(self) -> Positions:
        """Points that show roughly how far all that is visible reaches: enough to frame it."""
        if (snapshot := self.snapshot()) is not self._outlined[0]:
            self._outlined = snapshot, outline_points(snapshot)
        return self._outlined[1]

    def snapshot(self) -> Snapshot:
        """See `snapshot_of`."""
        flattening = self._flattened()
        if self.sections or len(flattening.snapshot.sections):
            planes = section_planes(self.sections.values())
            if not np.array_equal(planes, flattening.snapshot.sections):
                flattening.snapshot = flattening.snapshot._replace(sections=planes)
        return flattening.snapshot

    def visible_rows(self, nodes: Collection[int]) -> Indices:
        """The rows of the present snapshot that are visible, and at or below one of these nodes."""
        flattening = self._flattened()
        rows = flattening.rows_below(nodes)
        return rows[flattening.snapshot.visible[rows]]

    def attach(self, node: int, source: str | PathLike[str], reading: Reading) -> None:
        """Show a model's file or URL at a node. A file that is open already, and unchanged, is not read again."""
        if not isinstance(source, str | PathLike):
            raise InputError(f"expected the path of a model, not {source!r}")
        path = str(source) if is_url(source) else Path(source)
        if isinstance(path, Path):
            check_is_model(path)
        identity = (path.absolute(), file_stamp(path)) if isinstance(path, Path) else path
        if (key := (identity, reading.sew_tolerance)) not in self._models:
            self._models[key] = open_model(path, reading.sew_tolerance)
            self.warn(*self._models[key].warnings)
        model = self._models[key]
        for material in filter(lambda each: each.name, model.materials):
            self.materials.setdefault(material.name, material)
        for name in model.variants:
            self.variants.setdefault(name, {})
        attaching.choose_variant(self.graph, attaching.attach(self.graph, node, path, model, reading), self.variant)

    def adopt_cameras_and_lights(self, node: int) -> None:
        """List those of the node's model, placed where the node stands. What the user has set is left as it is."""
        entry = self.graph.entries[node]
        if (attachment := entry.attachment) is None or not (attachment.model.cameras or attachment.model.lights):
            return
        world = self.graph.world_matrix(node)
        for name, camera in attaching.placed_cameras(attachment, world).items():
            if name not in self.cameras or name in self.model_cameras:
                self.cameras[name] = camera
                self.model_cameras.add(name)
        if attachment.model.lights:
            self._drop_orphaned_lights()
        for own, light in attaching.placed_lights(attachment, world).items():
            present, placed = self.lights.get(name := f"{entry.name}/{own}"), self.model_lights.get(name)
            if (present and present.settings()) == (placed and placed[1].settings()):
                self.lights[name], self.model_lights[name] = light, (attachment, replace(light))

    def close_unused_models(self) -> None:
        """Forget the models that no node shows any more, with their materials and lights."""
        if self._detachments != self.graph.detachments:
            self._detachments, shown = self.graph.detachments, {id(each.model) for each in self.graph.attachments()}
            for key in [key for key, model in self._models.items() if id(model) not in shown]:
                self._forget_materials(self._models.pop(key))
            self._drop_orphaned_lights()

    def _flattened(self) -> Flattening:
        flattening = self._flattening
        try:
            if flattening is None or not flattening.follow(self.render.explode):
                self.close_unused_models()
                shapes = flattening.snapshot.shapes if flattening else None
                flattening = self._flattening = Flattening(self.graph, self.render.explode, shapes)
        except BaseException:
            self._flattening = None  # it may be half mended
            raise
        return flattening

    def _forget_materials(self, model: Model) -> None:
        """Their names pass to the materials of a model that is still shown, if it has any of those names."""
        for material in model.materials:
            if self.materials.get(material.name) is material:
                del self.materials[material.name]
        for material in (each for other in self._models.values() for each in other.materials if each.name):
            self.materials.setdefault(material.name, material)

    def _drop_orphaned_lights(self) -> None:
        if self.model_lights:
            attached = set(map(id, self.graph.attachments()))
            for name in [name for name, (owner, _) in self.model_lights.items() if id(owner) not in attached]:
                del self.model_lights[name]
                if isinstance(self.lights.get(name), ModelLight):
                    del self.lights[name]


class AnyScene(Protocol):
    """A `Scene`, which lies above this module, or its state."""

    @property
    def __scene_state__(self) -> SceneState: ...


def state_of(scene: AnyScene) -> SceneState:
    """What lies behind a `Scene`. It is for the engine's modules, and no part of the public API."""
    return scene.__scene_state__
