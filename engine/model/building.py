"""From a model in memory to a `.veduta` file, and from a mesh to a shape."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import msgspec
import numpy as np

from veduta.core.cache import file_stamp
from veduta.core.container import ContainerWriter, pack_array, writing_container
from veduta.core.jobs import own_threads, run_all, spans
from veduta.core.mesh import Mesh
from veduta.core.progress import Task
from veduta.importers.asset import Asset
from veduta.lod.build.builder import REGION_TRIANGLES, build_hierarchy
from veduta.lod.build.spool import SpooledMesh
from veduta.lod.build.workspace import Workspace
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.points.pages import POINT_TRIANGLES
from veduta.lod.points.points import PointCloud
from veduta.materials.image import Image
from veduta.model.billboards.building import doubtful_meshes, write_billboards
from veduta.model.billboards.thinning import may_thin, surface_area
from veduta.model.manifest import (
    KIND,
    ImageRecord,
    Manifest,
    ShapeRecord,
    light_record,
    material_record,
    part_record,
    storable,
)
from veduta.model.model import MemoryBlocks, Shape
from veduta.model.shells import exact_of, write_shells

_built: WeakKeyDictionary[Mesh, Shape] = WeakKeyDictionary()


def mesh_shape(mesh: Mesh) -> Shape:
    """The mesh, built in memory. One mesh is built once, however many nodes and scenes show it."""
    if mesh not in _built:
        pages = MemoryBlocks()
        with Task("Building a mesh", len(mesh.triangles)) as task:
            hierarchy = build_hierarchy(mesh, pages.blocks.append, advance=task.advance)
        _built[mesh] = _shape("a mesh", mesh, hierarchy, pages)
    return _built[mesh]


def _shape(name: str, mesh: Mesh, hierarchy: Hierarchy, pages: MemoryBlocks) -> Shape:
    shape = Shape(name, hierarchy, pages, 0, _triangle_count(mesh), _slot_count(mesh), exact_of(mesh))
    shape.area = _area(mesh)
    shape.points = _point_count(mesh)
    return shape


def write_built(
    asset: Asset,
    path: Path,
    name: str,
    *,
    stamped: bool = False,
    executor: Executor | None = None,
    workspace: Callable[[int], Workspace] = lambda _: Workspace(),
) -> None:
    """Build every mesh into a file. `name` is for messages. A `stamped` file knows when its sources have changed.

    `workspace` gives one for each large mesh, by its number.
    """
    stamps = {os.fsencode(source.absolute()): file_stamp(source) for source in asset.sources if stamped}
    with writing_container(path, KIND) as writer:
        with Task(f"Building {name}", sum(map(_triangle_count, asset.meshes))) as task:
            shapes: list[ShapeRecord] = []
            hierarchies, held = [], {}
            holds = doubtful_meshes(asset)
            built = _build_all(asset.meshes, holds, writer, task, executor, workspace)
            for mesh, (hierarchy, pages) in zip(asset.meshes, built, strict=True):
                if holds[len(shapes)]:
                    held[len(shapes)] = _shape(name, mesh, hierarchy, MemoryBlocks(pages))
                count = len(hierarchy.pages)
                counts = len(writer.sizes) - count, count, hierarchy.solid, _triangle_count(mesh), _slot_count(mesh)
                shapes.append(ShapeRecord(hierarchy.layout, *counts, area=_area(mesh), points=_point_count(mesh)))
                hierarchies.append(hierarchy)
        numbers: dict[Image, int] = {}
        write_billboards(asset, held, shapes, writer, executor)
        write_shells(asset.meshes, shapes, writer)
        materials = [
            material_record(each, lambda image: numbers.setdefault(image, len(numbers))) for each in asset.materials
        ]
        manifest = Manifest(
            parts=[part_record(part) for part in asset.parts],
            shapes=shapes,
            pages=pack_array(np.concatenate([np.empty(0, PAGE), *(each.pages for each in hierarchies)])),
            children=pack_array(np.concatenate([np.empty(0, np.int32), *map(_steps_back, hierarchies)])),
            materials=materials,
            images=[
                ImageRecord(storable(Path(each.name).name), each.size, writer.add(each.read())) for each in numbers
            ],
            unit=float(asset.unit),
            up=asset.up,
            variants={storable(key): parts for key, parts in asset.variants.items()},
            cameras={storable(key): camera.settings() for key, camera in asset.cameras.items()},
            lights={storable(key): light_record(light) for key, light in asset.lights.items()},
            warnings=[storable(each) for each in (*asset.warnings, *_flat_parts(asset, shapes, name))],
            cad=asset.cad,
            stamps=stamps,
        )
        writer.add(msgspec.msgpack.encode(manifest, enc_hook=np.generic.item))


def _build_all(
    meshes: list[Mesh],
    holds: list[bool],
    writer: ContainerWriter,
    task: Task,
    executor: Executor | None,
    workspace: Callable[[int], Workspace],
) -> Iterator[tuple[Hierarchy, list[bytes]]]:
    """Each mesh's hierarchy, just after its pages are written, and those too if it `holds` them.

    Small meshes are tasks; a large one makes its own.
    """
    for is_small, run in groupby(enumerate(meshes), lambda each: 0 < len(each[1].triangles) <= REGION_TRIANGLES):
        if not is_small:
            for number, mesh in run:
                pages: list[bytes] = []
                write = partial(_write_and_hold, writer, pages) if holds[number] else writer.add
                options: dict[str, Any] = {"executor": executor, "advance": task.advance}
                if isinstance(mesh, PointCloud):
                    from veduta.lod.points.tree import build_splats  # it needs scipy, which is slow to load

                    yield build_splats(mesh, write, **options), pages
                else:
                    yield build_hierarchy(mesh, write, workspace=workspace(number), **options), pages
            continue
        loaded = (mesh.loaded() if isinstance(mesh, SpooledMesh) else mesh for _, mesh in run)
        for hierarchy, pages, triangles in run_all(partial(_build_small, own_threads(executor)), loaded, executor):
            for page in pages:
                writer.add(page)
            task.advance(triangles)
            yield hierarchy, pages


def _write_and_hold(writer: ContainerWriter, pages: list[bytes], page: bytes) -> None:
    writer.add(page)
    pages.append(page)


def _build_small(helpers: Executor | None, mesh: Mesh) -> tuple[Hierarchy, list[bytes], int]:
    pages: list[bytes] = []
    return build_hierarchy(mesh, pages.append, executor=helpers), pages, len(mesh.triangles)


def _steps_back(hierarchy: Hierarchy) -> np.ndarray:
    return np.repeat(np.arange(len(hierarchy.pages), dtype=np.int32), hierarchy.pages["children"]) - hierarchy.children


def _area(mesh: Mesh) -> float:
    return surface_area(mesh.vertices, mesh.triangles) if may_thin(mesh) else 0.0


def _point_count(mesh: Mesh) -> int:
    return len(mesh.vertices) if isinstance(mesh, PointCloud) else 0


def _triangle_count(mesh: Mesh) -> int:
    return len(mesh.triangles) + POINT_TRIANGLES * _point_count(mesh)


def _slot_count(mesh: Mesh) -> int:
    if (slots := mesh.material_slots) is None:
        return 1
    return 1 + max((int(slots[start:stop].max()) for start, stop in spans(len(slots), 2**20)), default=0)


def _flat_parts(asset: Asset, shapes: list[ShapeRecord], name: str) -> list[str]:
    flat = [part.name for part in asset.parts if part.shape >= 0 and not shapes[part.shape].page_count]
    return [f'{name}: part "{part}" shows nothing: each of its triangles has two corners at one point' for part in flat]
