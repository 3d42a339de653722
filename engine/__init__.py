"""Veduta: a scene-graph engine on wgpu for reviewing huge CAD and scanned models.

The names here are the public API. Each is imported when it is first used, so `import veduta` is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from veduta.baking.bakery import bake
    from veduta.core.errors import VedutaError
    from veduta.core.mesh import Mesh
    from veduta.lighting.environment import Environment
    from veduta.lighting.lights import Light
    from veduta.materials.btf.compressed import Btf
    from veduta.materials.standard import Material
    from veduta.materials.synthesis.synthesizing import synthesize
    from veduta.materials.texture import Texture
    from veduta.model.opening import build
    from veduta.reference.comparing import compare
    from veduta.reference.tracing import render_reference
    from veduta.render.frame import Frame, Hit
    from veduta.render.renderer import Renderer
    from veduta.review.measuring import Measurement, measure
    from veduta.scene.billboards import billboards
    from veduta.scene.camera import Camera
    from veduta.scene.exporting import export
    from veduta.scene.loading import load
    from veduta.scene.node import Node
    from veduta.scene.path import CameraPath
    from veduta.scene.scene import Scene
    from veduta.scene.section import Section
    from veduta.scene.summary import info
    from veduta.viewer.viewer import Viewer
    from veduta.viewer.window import show
    from veduta.walkthrough.flight import bench

_HOMES = {
    "Btf": "materials.btf.compressed",
    "Camera": "scene.camera",
    "CameraPath": "scene.path",
    "Environment": "lighting.environment",
    "Frame": "render.frame",
    "Hit": "render.frame",
    "Light": "lighting.lights",
    "Material": "materials.standard",
    "Measurement": "review.measuring",
    "Mesh": "core.mesh",
    "Node": "scene.node",
    "Renderer": "render.renderer",
    "Scene": "scene.scene",
    "Section": "scene.section",
    "Texture": "materials.texture",
    "VedutaError": "core.errors",
    "Viewer": "viewer.viewer",
    "bake": "baking.bakery",
    "bench": "walkthrough.flight",
    "billboards": "scene.billboards",
    "build": "model.opening",
    "compare": "reference.comparing",
    "export": "scene.exporting",
    "info": "scene.summary",
    "load": "scene.loading",
    "measure": "review.measuring",
    "render_reference": "reference.tracing",
    "show": "viewer.window",
    "synthesize": "materials.synthesis.synthesizing",
}

__all__ = [
    "Btf",
    "Camera",
    "CameraPath",
    "Environment",
    "Frame",
    "Hit",
    "Light",
    "Material",
    "Measurement",
    "Mesh",
    "Node",
    "Renderer",
    "Scene",
    "Section",
    "Texture",
    "VedutaError",
    "Viewer",
    "bake",
    "bench",
    "billboards",
    "build",
    "compare",
    "export",
    "info",
    "load",
    "measure",
    "render_reference",
    "show",
    "synthesize",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'veduta' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"veduta.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
