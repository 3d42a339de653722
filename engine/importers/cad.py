"""CAD files as assets: each shell comes with a base tessellation, from which its clusters are built."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core.mesh import Mesh
from veduta.core.progress import Task
from veduta.importers.asset import Asset, CadMesh
from veduta.materials.standard import Material
from veduta.nurbs.read import from_geomdl, from_opencascade, read_cad
from veduta.nurbs.shell import Shell
from veduta.nurbs.tessellation import Tessellation, tessellate, tessellate_all

# The base tolerance, as a share of a shell's diagonal, is a quarter of a pixel when the shell fills a window. A small
# part is seldom seen that large, so it may have a share of the largest shell's, up to a limit.
_OF_ITSELF, _OF_THE_LARGEST, _LIMIT = 3e-4, 1e-4, 4e-3
_ROUGHNESS = 0.35  # glossy enough for highlights to show a surface's quality


def read_cad_asset(path: Path, sew_tolerance: float | None = None) -> Asset:
    model = read_cad(path, sew_tolerance)
    shells = {i: shape for i, shape in enumerate(model.shapes) if isinstance(shape, Shell)}
    shown = {i: shell for i, shell in shells.items() if shell.diagonal > 0}
    largest = max((shell.diagonal for shell in shown.values()), default=0.0)
    meshes = {i: shape for i, shape in enumerate(model.shapes) if isinstance(shape, Mesh)}
    with Task(f"Tessellating {path.name}", sum(shell.face_count for shell in shown.values())) as task:
        tolerances = [_base_tolerance(shell, largest) for shell in shown.values()]
        for (i, shell), base in zip(shown.items(), tessellate_all(list(shown.values()), tolerances), strict=True):
            meshes[i] = _cad_mesh(shell, base, model.unit)
            task.advance(shell.face_count)
    numbers = {i: number for number, i in enumerate(i for i in sorted(meshes) if len(meshes[i].triangles))}
    return Asset(
        parts=[replace(part, shape=numbers.get(part.shape, -1)) for part in model.parts],
        meshes=[meshes[i] for i in numbers],
        materials=[_material(color) for color in model.colors],
        unit=model.unit,
        up=model.up,
        warnings=[each if each.startswith(str(path)) else f"{path}: {each}" for each in model.warnings],
        sources=model.sources,
        cad=_totals(shells.values()),
    )


def geomdl_mesh(surfaces: Any, sew_tolerance: float | None) -> CadMesh:
    """The base tessellation of geomdl's surfaces, which are taken to be in metres."""
    return _lone_mesh(from_geomdl(surfaces, sew_tolerance), 1.0)


def opencascade_mesh(shapes: list[Any], unit: float, sew_tolerance: float | None) -> CadMesh:
    return _lone_mesh(from_opencascade(shapes, sew_tolerance and sew_tolerance / unit), unit)


def _lone_mesh(shell: Shell, unit: float) -> CadMesh:
    return _cad_mesh(shell, tessellate(shell, _base_tolerance(shell, 0.0) or 1.0, threads=True), unit)


def _base_tolerance(shell: Shell, largest: float) -> float:
    return min(max(_OF_ITSELF * shell.diagonal, _OF_THE_LARGEST * largest), _LIMIT * shell.diagonal)


def _cad_mesh(shell: Shell, base: Tessellation, unit: float) -> CadMesh:
    plain = base.mesh
    mesh = CadMesh(
        plain.vertices,
        plain.triangles,
        normals=plain.normals,
        uvs=[each * np.float32(unit) for each in plain.uvs],
        material_slots=plain.material_slots,
        face_ids=plain.face_ids,
    )
    mesh.shell, mesh.error, mesh.uv_scale = shell, base.error, unit
    return mesh


def _material(color: tuple[float, float, float, float] | None) -> Material:
    if color is None:
        return Material(roughness=_ROUGHNESS)
    return Material(color=color[:3], opacity=color[3], roughness=_ROUGHNESS)


def _totals(shells: Iterable[Shell]) -> dict[str, float]:
    reports = [shell.report for shell in shells]
    sums = ("faces", "failed_faces", "gaps_closed", "open_borders", "open_length")
    totals = {key: float(sum(each[key] for each in reports)) for key in sums}
    for key in ("largest_gap", "sew_tolerance"):
        totals[key] = max((float(each[key]) for each in reports), default=0.0)
    return totals
