"""The rarer mesh formats, through pymeshlab. It runs in a child process and hands back a PLY for each layer."""

import importlib.util
import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from veduta.core.assembly import Part
from veduta.core.errors import how_to_install
from veduta.core.isolation import ChildError
from veduta.core.mesh import Mesh
from veduta.core.text import printable, read_data
from veduta.core.units import length
from veduta.importers.asset import Asset
from veduta.importers.collada import restated
from veduta.importers.formats import model_suffix
from veduta.importers.isolation import run_worker
from veduta.importers.ply import parse_ply
from veduta.importers.reading import Reading
from veduta.importers.surface import MAX_COORDINATE
from veduta.materials.standard import Material

_HEAD_SIZE = 2**16  # a file's unit is near its start
_COLLADA_UNIT = re.compile(rb"""<unit\b[^<>]*\bmeter\s*=\s*["']\s*(\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*["']""")
_COLLADA_UP = re.compile(rb"<up_axis>\s*([XYZ])_UP")
_3MF_UNIT = re.compile(rb"""<model\b[^<>]*\bunit\s*=\s*["'](\w+)""")
_3MF_UNITS = {b"micron": "um", b"centimeter": "cm", b"inch": "in", b"foot": "ft", b"meter": "m"}

# What MeshLab passes over without a word, and how to find each in a file.
_SHAPES = ("Box", "Cone", "Extrusion", "Text", "IndexedLineSet", "LineSet")
_IN_X3D = {shape: rb"<%s\b" % shape.encode() for shape in _SHAPES}
_IN_VRML = {shape: rb"\b%s\s*\{" % shape.encode() for shape in _SHAPES}
_IN_COLLADA = {
    "lines": rb"<line(?:strip)?s\b",
    "polygons with holes": rb"<ph\b",
    "the colours of materials": rb"<diffuse>\s*<color\b",
}
_PASSED_OVER = {".dae": _IN_COLLADA, ".x3d": _IN_X3D, ".x3dv": _IN_VRML, ".wrl": _IN_VRML}


def read_with_meshlab(path: Path) -> Asset:
    reading, suffix = Reading(path), model_suffix(path)
    if importlib.util.find_spec("pymeshlab") is None:
        raise reading.error(f'"{suffix}" files need pymeshlab; {how_to_install("pymeshlab", "meshlab")}')
    data = read_data(path)
    inputs = {"path": np.array(str(path.absolute())), "suffix": np.array(suffix)}
    if (content := _restated(reading, data) if suffix == ".dae" else None) or path.suffix.lower() == ".gz":
        inputs["content"] = np.frombuffer(content or data, np.uint8)
    try:
        layers = run_worker("meshlab", inputs, seconds=30 + len(data) / 200_000, memory=2**31 + 500 * len(data))
    except ChildError as error:
        raise reading.error(f"MeshLab {error}") from None

    parts: list[Part] = []
    meshes: list[Mesh] = []
    materials: list[Material] = []
    points = 0
    for number, (label, matrix) in enumerate(zip(layers["names"].tolist(), layers["matrices"], strict=True)):
        mesh, own, vertex_count = parse_ply(reading, layers.pop(str(number)).tobytes())
        name = printable(label) if label and len(layers["names"]) > 1 else reading.name
        points += vertex_count
        if not np.abs(matrix).max() <= MAX_COORDINATE:
            raise reading.error(f'the transform of "{name}" is not finite')
        if mesh:
            slots = tuple(range(len(materials), len(materials) + len(own)))
            parts.append(Part(name, matrix=matrix, shape=len(meshes), materials=slots))
            meshes.append(mesh)
            materials += own
        elif vertex_count:
            reading.warn(f'left out "{name}", which has no triangles')
    if lost := [name for name, pattern in _PASSED_OVER.get(suffix, {}).items() if re.search(pattern, data)]:
        reading.warn(f"left out what MeshLab does not read: {', '.join(lost)}")
    unit, up = _unit_and_up(suffix, data)
    return replace(reading.asset(parts, meshes, materials, points), unit=unit, up=up)


def _restated(reading: Reading, data: bytes) -> bytes | None:
    try:
        return restated(data)
    except ValueError as error:
        reading.warn(f"parts may be misplaced or missing: not valid COLLADA ({error})")
        return None


def _unit_and_up(suffix: str, data: bytes) -> tuple[float, str]:
    """MeshLab heeds neither."""
    if suffix == ".dae":
        unit, up = (pattern.search(data, 0, _HEAD_SIZE) for pattern in (_COLLADA_UNIT, _COLLADA_UP))
        metres = float(unit[1].replace(b",", b".")) if unit else 1.0
        return metres if 1e-12 < metres < 1e12 else 1.0, up[1].decode().lower() if up else "y"
    if suffix == ".3mf":
        unit = _3MF_UNIT.search(_3mf_head(data))
        return length(_3MF_UNITS.get(unit[1], "mm") if unit else "mm"), "z"
    return 1.0, "z" if suffix == ".3ds" else "y"


def _3mf_head(data: bytes) -> bytes:
    """The start of the package's main model, which is the one least deep in it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            models = [name for name in package.namelist() if name.lower().endswith(".model")]
            with package.open(min(models, key=lambda name: name.count("/"))) as model:
                return model.read(_HEAD_SIZE)
    except Exception:  # damage that MeshLab read past; zipfile reports it with many types
        return b""
