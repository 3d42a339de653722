"""The billboard clouds that are built into a model's file."""

from concurrent.futures import Executor

from veduta.core.container import ContainerWriter
from veduta.core.jobs import local_side, run_all
from veduta.importers.asset import Asset
from veduta.lod.build.spool import SpooledMesh
from veduta.lod.points.points import PointCloud
from veduta.model.billboards.pages import CloudShape
from veduta.model.billboards.storing import can_bake, write_cloud
from veduta.model.billboards.thinning import finest_error, is_cut_out, may_thin
from veduta.model.manifest import ShapeRecord
from veduta.model.model import Shape


def doubtful_meshes(asset: Asset) -> list[bool]:
    """For each mesh, whether its file may need to hold billboards."""
    if asset.lod == "mesh":
        return [False] * len(asset.meshes)
    cut_out = {i for i, each in enumerate(asset.materials) if is_cut_out(each)}
    cards = {part.shape for part in asset.parts if cut_out.intersection(part.materials)}
    return [
        asset.lod != "auto"
        or isinstance(mesh, PointCloud)
        or (may_thin(mesh, i in cards) and not isinstance(mesh, SpooledMesh))  # its pages would not fit the limit
        for i, mesh in enumerate(asset.meshes)
    ]


def write_billboards(
    asset: Asset,
    shapes: dict[int, Shape],
    records: list[ShapeRecord],
    writer: ContainerWriter,
    executor: Executor | None,
) -> None:
    """Bake and store clouds for the shapes that need them, with the materials of the first part that shows each."""
    slots = {part.shape: part.materials for part in reversed(asset.parts) if part.shape in shapes}

    def build(number: int) -> CloudShape | None:
        shape = shapes[number]
        materials = [asset.materials[i] for i in slots[number][: shape.slots]]
        if not can_bake(materials) or not len(shape.hierarchy.pages):
            return None
        if (error := finest_error(shape, materials, asset.lod, in_crowd=False)) is None:
            return None
        from veduta.model.billboards.twins import build_twin

        return build_twin(shape, materials, error, with_btf)

    with_btf, numbers = asset.lod == "btf-billboards", sorted(slots)  # a BTF makes tasks of its own
    clouds = map(build, numbers) if with_btf else run_all(build, numbers, local_side(executor))
    for number, cloud in zip(numbers, clouds, strict=True):
        if cloud is not None:
            records[number].billboards = write_cloud(cloud, writer, tuple(slots[number][: shapes[number].slots]))
