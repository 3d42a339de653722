"""What an importer gives, and an exporter takes: a model in memory, in its file's own coordinates."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from veduta.core.assembly import Part
from veduta.core.camera import Camera
from veduta.core.mesh import Mesh
from veduta.lighting.lights import ModelLight
from veduta.materials.standard import Material

if TYPE_CHECKING:
    from veduta.nurbs.shell import Shell


class CadMesh(Mesh):
    """A tessellation within `error` of its `shell`. Its UVs are in metres: the shell's times `uv_scale`."""

    __slots__ = ("error", "shell", "uv_scale")
    shell: "Shell"
    error: float
    uv_scale: float


@dataclass
class Asset:
    """A tree of parts over shared meshes and materials.

    A part with a shape names a material for each of its mesh's slots. Every mesh has at least one triangle, or
    is a `PointCloud`.
    """

    parts: list[Part]
    meshes: list[Mesh]
    materials: list[Material]
    unit: float = 1.0  # metres in one step of the coordinates
    up: str = "y"
    variants: dict[str, dict[int, tuple[int, ...]]] = field(default_factory=dict)  # name: {part: its materials}
    cameras: dict[str, Camera] = field(default_factory=dict)
    lights: dict[str, ModelLight] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # each names what was missing or left out, and where
    sources: list[Path] = field(default_factory=list)  # other files read or looked for: a change outdates a build
    cad: dict[str, float] = field(default_factory=dict)  # the faces, gaps and borders of its shells
    lod: str = "auto"  # which billboard clouds a build stores, as `veduta.build` takes it; "mesh" is none
