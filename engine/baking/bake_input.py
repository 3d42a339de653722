"""What a bake is made from, as a copy that later edits leave alone, and the fingerprints that tell when it is stale."""

import hashlib
from copy import copy
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from veduta.core.arrays import Mask
from veduta.lighting.environment import Environment
from veduta.lighting.lights import Light
from veduta.materials.btf.compressed import drawable
from veduta.materials.btf.directions import Directions
from veduta.materials.btf.photographs import Photographs
from veduta.materials.image import Image
from veduta.materials.standard import Material, coverage_mode, transmission_of
from veduta.model.model import MemoryBlocks, Shape
from veduta.scene.graph import TRANSPORTS
from veduta.scene.scene import Scene
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot, snapshot_of

LIGHT = "the light"  # in the state of a bake that cannot be relit

_known: WeakKeyDictionary[Any, str] = WeakKeyDictionary()  # the fingerprints of large things that cannot change


class BakeInput(NamedTuple):
    """The nodes of one method, in their scene."""

    method: str
    snapshot: Snapshot
    lights: list[Light]
    environment: Environment
    settings: RenderSettings

    @property
    def is_baked(self) -> Mask:
        """Whether each placement has this method."""
        return self.snapshot.rows["transport"] == TRANSPORTS.index(self.method)

    @property
    def names(self) -> list[str]:
        """The names of the nodes that set this method."""
        return [entry.name for entry in self.snapshot.entries.values() if entry.transport == self.method]


def bake_inputs(scene: Scene) -> list[BakeInput]:
    """A `BakeInput` for each method of transport that a visible node has."""
    snapshot = snapshot_of(scene).visible_only()
    methods = [TRANSPORTS[each] for each in np.unique(snapshot.rows["transport"]) if each]
    snapshot = snapshot._replace(
        matrices=snapshot.matrices.copy(),
        boxes=snapshot.boxes.copy(),
        materials=list(map(copy, snapshot.materials)),
    )
    lights = list(map(copy, scene.lights.values()))
    return [BakeInput(method, snapshot, lights, copy(scene.environment), copy(scene.render)) for method in methods]


def geometry_state(bake_input: BakeInput) -> dict[str, str]:
    """What every bake depends on: fingerprints, by the words for what has changed if they have."""
    snapshot = bake_input.snapshot
    where = snapshot.rows["shape"], snapshot.rows["first_material"], snapshot.matrices, bake_input.is_baked
    return {
        "the geometry": fingerprint([snapshot.shapes, len(snapshot.slot_materials), *where]),
        "what lets light through": per_slot(bake_input, _coverage),
        "render.bake_points": str(bake_input.settings.bake_points),
    }


def material_state(bake_input: BakeInput) -> dict[str, str]:
    return {"a material": per_slot(bake_input, lambda material: {**material.settings(), "name": ""})}


def per_slot(bake_input: BakeInput, aspect: Any) -> str:
    """The fingerprint of `aspect(material)` in every slot, whichever of them share a material."""
    prints = np.array([fingerprint(aspect(each)) for each in bake_input.snapshot.materials], bytes)
    return fingerprint(prints[bake_input.snapshot.slot_materials])


def _coverage(material: Material) -> object:
    mode, is_glass = coverage_mode(material), transmission_of(material) > 0
    cut = material.opacity, material.alpha_cutoff, material.color_texture
    tint = material.transmission, material.transmission_texture, material.color, material.metallic
    return mode, material.double_sided, material.unlit, mode != "opaque" and cut, is_glass and tint


def fingerprint(value: Any) -> str:
    """A hash of a value's content, which is the same in any process."""
    is_large = isinstance(value, Shape | Image) or (is_dataclass(value) and not hasattr(value, "last_edit"))
    if is_large and value in _known:
        return _known[value]
    digest = hashlib.blake2b(digest_size=12)
    if isinstance(value, np.ndarray):
        digest.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, bytes | memoryview):
        digest.update(value)
    elif (parts := _parts(value)) is not None:
        digest.update(" ".join(map(fingerprint, parts)).encode())
    else:
        digest.update(repr(value).encode())
    if is_large:
        _known[value] = digest.hexdigest()
    return digest.hexdigest()


def _parts(value: Any) -> Any:
    if isinstance(value, Shape):  # a file's name and its roots stand for pages that may be gigabytes, or far away
        hierarchy, is_in_memory = value.hierarchy, isinstance(value.blocks, MemoryBlocks)
        pages = range(len(hierarchy.pages)) if is_in_memory else hierarchy.roots().tolist()
        return [
            value.source,
            hierarchy.layout.origin,
            hierarchy.layout.step,
            hierarchy.pages,
            *map(value.read_page, pages),
        ]
    if isinstance(value, Image):
        return [value.read()]
    if isinstance(value, Photographs):
        return [drawable(value)]
    if isinstance(value, Directions):
        return [value.vectors]
    if isinstance(value, dict):
        return sorted(value.items())
    if isinstance(value, list | tuple):
        return value
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value)]
    if hasattr(value, "__dict__") and type(value).__repr__ is object.__repr__:
        raise TypeError(f"{type(value).__name__} has no fingerprint")
    return None
