"""Opening a `.veduta` file. Only its manifest is read; pages and pictures wait until they are needed."""

import math
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import msgspec
import numpy as np

from veduta.core.assembly import Part
from veduta.core.camera import Camera
from veduta.core.container import Container, unpack_array
from veduta.core.errors import FileError
from veduta.core.jobs import run_all
from veduta.core.mesh import MAX_UV_SETS
from veduta.core.progress import Task
from veduta.core.transform import up_axis
from veduta.lighting.lights import ModelLight
from veduta.lod.clusters import starts
from veduta.lod.hierarchy import PAGE, Hierarchy
from veduta.lod.layout import GRID_BITS, Layout
from veduta.materials.image import Image
from veduta.model.billboards.storing import attach_stored
from veduta.model.manifest import KIND, Manifest, record_material, record_part
from veduta.model.model import Model, Shape
from veduta.model.shells import stored_exact


def read_manifest(container: Container) -> Manifest:
    try:
        return msgspec.msgpack.decode(container.manifest(), type=Manifest)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise FileError(container.path, f"is damaged ({error})", "the manifest") from None


def read_built(path: Path | str) -> Model:
    container = Container(path, KIND)
    return stored_model(container, read_manifest(container))


def stored_model(container: Container, manifest: Manifest) -> Model:
    try:
        images = [Image(each.name, each.size, partial(container.read, each.block)) for each in manifest.images]
        shapes = list(_shapes(container, manifest))
        materials = [record_material(record, images) for record in manifest.materials]
        for shape, record in zip(shapes, manifest.shapes, strict=True):
            shape.area, shape.points = record.area, record.points
            if record.billboards:
                attach_stored(shape, record.billboards, materials)
        model = Model(
            parts=[record_part(record) for record in manifest.parts],
            shapes=shapes,
            materials=materials,
            unit=manifest.unit,
            up=up_axis(manifest.up),
            variants=manifest.variants,
            cameras={name: Camera(**settings) for name, settings in manifest.cameras.items()},
            lights={name: ModelLight(**each, profile=None) for name, each in manifest.lights.items()},
            warnings=manifest.warnings,
            cad=manifest.cad,
            verify=partial(_verify, container, shapes),
            sources=[Path(os.fsdecode(name)) for name in manifest.stamps],
        )
        _check_references(model)
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise FileError(container.path, f"is damaged ({error})", "the manifest") from None
    return model


def _shapes(container: Container, manifest: Manifest) -> Iterator[Shape]:
    pages, steps_back = unpack_array(manifest.pages, PAGE), unpack_array(manifest.children, np.int32)
    if pages.view(np.int32).min(initial=0) < 0 or pages["children"].sum() != len(steps_back):
        raise ValueError("the pages' counts disagree")
    first_child, first = starts(pages["children"]), 0
    for record in manifest.shapes:
        own = pages[first : first + record.page_count]
        back = steps_back[first_child[first] : first_child[first + record.page_count]]
        children = np.repeat(np.arange(len(own), dtype=np.int32), own["children"]) - back
        if len(back) and (back.min() < 1 or children.min() < 0):
            raise ValueError("a page's child does not come before it")
        _check_layout(record.layout)
        hierarchy = Hierarchy(record.layout, own, children, record.solid)
        exact = stored_exact(container, record.shell)
        yield Shape(
            str(container.path), hierarchy, container, record.first_block, record.triangles, record.slots, exact
        )
        first += record.page_count


def _check_layout(layout: Layout) -> None:
    finite = all(map(math.isfinite, (*layout.origin, layout.step))) and layout.step > 0
    finite &= all(step > 0 and abs(u) + abs(v) + step < 1e40 for u, v, step in layout.uv_grids)
    sized = min(layout.size) >= 0 and max(layout.size) <= 2**GRID_BITS
    if not (finite and sized and 2 <= layout.normal_bits <= 16 and len(layout.uv_grids) <= MAX_UV_SETS):
        raise ValueError("a shape's grid is impossible")


def _check_references(model: Model) -> None:
    def check_materials(part: Part, materials: tuple[int, ...]) -> None:
        if part.shape >= 0 and (
            len(materials) < model.shapes[part.shape].slots or max(materials) >= len(model.materials)
        ):
            raise ValueError(f'part "{part.name}" lacks a material')

    for number, part in enumerate(model.parts):
        if not -1 <= part.parent < number:
            raise ValueError(f'part "{part.name}" comes before its parent')
        check_materials(part, part.materials)
    for variant in model.variants.values():
        for number, materials in variant.items():
            check_materials(model.parts[number], materials)


def _verify(container: Container, shapes: list[Shape]) -> None:
    every = [each for shape in shapes for each in (shape, *shape.billboards.values())]
    pages = [(shape, page) for shape in every for page in range(len(shape.hierarchy.pages))]
    with Task(f"Checking {Path(container.path).name}", len(container) + len(pages)) as task:
        for block in range(len(container)):
            container.read(block)
            task.advance()
        for shape in shapes:
            if shape.exact:
                shape.exact.shell()
        for _ in run_all(lambda each: each[0].page(each[1]), pages):
            task.advance()
