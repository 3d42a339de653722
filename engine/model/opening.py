"""Any model file as a `Model`: a built file as it is, any other through the cache."""

import os
from contextlib import suppress
from os import PathLike
from pathlib import Path
from urllib.parse import urlsplit

from veduta.core import cache, checked
from veduta.core.container import Container
from veduta.core.errors import FileError
from veduta.core.files import os_errors, remove_file
from veduta.core.transform import up_axis
from veduta.core.units import byte_count, length
from veduta.importers.asset import Asset
from veduta.model.folders import open_folder
from veduta.model.manifest import KIND, SUFFIX
from veduta.model.model import Model
from veduta.model.reading import read_built, read_manifest, stored_model

BUILDER = "10"  # raise it when the importers or the builder make something better of the same file


def _gap(value: object) -> float:
    return checked.number(0)(length(value))


READING_CHECKS = {
    "unit": checked.optional(checked.positive_length),
    "up": checked.optional(up_axis),
    "sew_tolerance": checked.optional(_gap),
}


def open_model(path: Path | str, sew_tolerance: float | None = None) -> Model:
    """A model file, or a folder of them. A string is a URL."""
    if isinstance(path, str):
        if not urlsplit(path).path.lower().endswith(SUFFIX):
            raise FileError(
                path.partition("?")[0], f"only a {SUFFIX} file streams from a URL; download this, or build it"
            )
        return read_built(path)
    with os_errors(path):
        is_folder = path.is_dir()
    if is_folder:
        return open_folder(path, lambda file: open_model(file, sew_tolerance))
    if path.suffix.lower() == SUFFIX:
        return read_built(path)
    with os_errors(path):
        path.stat()
    options = BUILDER if sew_tolerance is None else f"{BUILDER} {sew_tolerance}"
    entry, warnings = cache.cache_folder() / "models" / cache.entry_name(path, options, SUFFIX), []
    if (model := _cached(entry)) is not None:
        return model
    if not cache.is_writable(entry.parent):
        warnings = [f"{entry.parent}: cannot write to the cache, so the build is not kept; set VEDUTA_CACHE"]
        entry = cache.scratch_folder() / "models" / entry.name
    from veduta.model.converting import convert  # a run that only reads need not load the builder

    limit = cache.cache_limit()
    with cache.locked(entry):
        if (model := _cached(entry)) is None:  # else another process has built it meanwhile
            convert(path, entry, BUILDER, adjust=_without_billboards, stamped=True, sew_tolerance=sew_tolerance)
            cache.remove_outdated(entry)
            cache.trim(limit)
            model = read_built(entry)
    model.warnings += warnings
    return model


def _without_billboards(asset: Asset) -> None:
    """Someone waits for a first picture. The renderer bakes those that a view turns out to need."""
    asset.lod = "mesh"


def build(
    model: str | PathLike[str],
    output: str | PathLike[str],
    *,
    unit: float | str | None = None,
    up: str | None = None,
    sew_tolerance: float | str | None = None,
    lod: str = "auto",
    memory: int | str | None = None,
    scheduler: str | None = None,
) -> list[str]:
    """Build a model file ahead of time into `output`, a `.veduta` file. Returns the warnings.

    `unit` and `up` replace what the model's file says, or its format's custom. With `memory`, such as "2GiB", a PLY,
    STL or OBJ file is built out of core within that limit, and a build that was stopped resumes. `scheduler` is the
    address of a Dask scheduler whose workers are to do the work. `lod` "billboards" stores billboard clouds for every
    mesh, "btf-billboards" stores them with BTF textures, and "auto" stores them for point clouds and for meshes
    such as foliage, which cannot be simplified.
    """
    from veduta.model.converting import convert

    source, target = Path(model), Path(output)
    metres, axis, gap = map(checked.checked, READING_CHECKS, READING_CHECKS.values(), (unit, up, sew_tolerance))
    limit = checked.checked("memory", checked.optional(byte_count), memory)
    lod = checked.checked("lod", checked.choice("auto", "billboards", "btf-billboards"), lod)
    if target.suffix.lower() != SUFFIX:
        raise FileError(target, f'the name of a built file must end in "{SUFFIX}"')
    if source.is_dir():
        raise FileError(source, "is a folder; build each of its models, and open the folder of built files")
    if source.suffix.lower() == ".toml":
        raise FileError(source, "is a scene file; build each of its models, and name the built files in it")
    if source.suffix.lower() == SUFFIX:
        raise FileError(source, "is built already")

    def adjust(asset: Asset) -> None:
        asset.unit, asset.up, asset.lod = metres or asset.unit, axis or asset.up, lod

    convert(source, target, BUILDER, adjust=adjust, sew_tolerance=gap, memory=limit, scheduler=scheduler)
    return read_built(target).warnings


def _cached(entry: Path) -> Model | None:
    """The model in the cache, unless it is missing, damaged or older than a file that it was made from."""
    with suppress(FileError):
        container = _CacheEntry(entry, KIND)
        manifest = read_manifest(container)
        if all(cache.file_stamp(Path(os.fsdecode(name))) == stamp for name, stamp in manifest.stamps.items()):
            cache.mark_used(entry)
            return stored_model(container, manifest)
    return None


class _CacheEntry(Container):
    """Removes itself when it finds a damaged block, so that the next run builds it again."""

    def read_many(self, blocks: list[int]) -> list[bytes | FileError]:
        return [self._discard(each) if isinstance(each, FileError) else each for each in super().read_many(blocks)]

    def _discard(self, error: FileError) -> FileError:
        with suppress(OSError):
            remove_file(Path(self.path))
        return FileError(self.path, "this cached build is damaged; open the model again", error.place)
