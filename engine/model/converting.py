"""From a model file to a `.veduta` file: in memory if it is small, and otherwise out of core, within a limit."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from veduta.core import cache
from veduta.core.errors import FileError, InputError
from veduta.core.files import os_errors, replacing
from veduta.core.jobs import cluster_pool, core_count, thread_pool, threads
from veduta.core.units import MIB
from veduta.importers.asset import Asset
from veduta.importers.chunks import CHUNKED_SUFFIXES, WholeFileError, read_in_chunks
from veduta.importers.formats import model_suffix, read_model
from veduta.lod.build.workspace import FolderWorkspace
from veduta.model.building import write_built

# A file's weight is its size, or for a gzipped one this many times its size.
_GZIP_RATIO = 6
SMALL_FILE = 4 * MIB  # read whole, it fits any limit
LARGE_FILE = 256 * MIB  # built out of core even with no limit given

# What a build takes, with a margin. A thread counts with the tasks that wait for it, whose size follows the vertices'.
_BASE_BYTES = 384 * MIB  # the interpreter, on a run that compiles the kernels
_TRIANGLE_BYTES = 3  # for the rims of all regions
_THREAD_BYTES = 192 * MIB
_COLUMN_BYTES = 20 * MIB  # more for each thread, for each colour channel and texture coordinate
LEAST_MEMORY = 640 * MIB


def convert(
    source: Path,
    target: Path,
    builder: str,
    *,
    adjust: Callable[[Asset], object] = lambda _: None,
    stamped: bool = False,
    sew_tolerance: float | None = None,
    memory: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Read `source`, let `adjust` change it, and build it. Only the same version of the `builder` resumes it."""
    if memory is not None and memory < LEAST_MEMORY:
        raise InputError(f"memory: a build needs at least {LEAST_MEMORY // MIB}MiB, not {memory / MIB:.4g}MiB")
    with os_errors(source):
        weight = source.stat().st_size * (_GZIP_RATIO if source.suffix.lower() == ".gz" else 1)
    is_large = weight > (LARGE_FILE if memory is None else SMALL_FILE)
    if is_large and model_suffix(source) in CHUNKED_SUFFIXES:
        try:
            return _convert_in_chunks(source, target, builder, adjust, stamped, memory, scheduler)
        except WholeFileError:
            if memory is not None:
                raise
    asset = read_model(source, sew_tolerance)
    adjust(asset)
    if is_large and memory is not None:
        asset.warnings.append(f"{source}: was read whole; the memory limit holds only for PLY, STL and OBJ files")
    with _workers(asset, memory, scheduler, may_exceed=True) as executor:
        write_built(asset, target, source.name, stamped=stamped, executor=executor)


def _convert_in_chunks(
    source: Path,
    target: Path,
    builder: str,
    adjust: Callable[[Asset], object],
    stamped: bool,
    memory: int | None,
    scheduler: str | None,
) -> None:
    """The file is made in the work folder, so that a build that is killed leaves nothing beside `target`."""
    if not cache.is_writable(target.parent):  # better said now than after the build
        raise FileError(target, "cannot write to its folder")
    with _work_folder(source, builder) as folder:
        scratch, limit = folder / "scratch", memory or psutil.virtual_memory().total // 2
        asset = read_in_chunks(source, scratch)
        adjust(asset)

        def workspace(number: int) -> FolderWorkspace:
            return FolderWorkspace(folder / str(number), scratch)

        with _workers(asset, limit, scheduler, may_exceed=memory is None) as executor:
            write_built(asset, scratch / "built", source.name, stamped=stamped, executor=executor, workspace=workspace)
        with replacing(target) as temporary:
            temporary.unlink()  # or Windows would refuse to rename, and the file would be copied
            shutil.move(scratch / "built", temporary)


@contextmanager
def _work_folder(source: Path, builder: str) -> Iterator[Path]:
    """This build's own folder in the cache, with an empty `scratch` in it. The rest outlasts a build that fails."""
    parent = cache.cache_folder() / "work"
    folder = (parent if cache.is_writable(parent) else cache.scratch_folder() / "work") / cache.entry_name(
        source, builder, ""
    )
    with cache.locked(folder), os_errors(folder, "write"):
        cache.remove_outdated(folder)
        shutil.rmtree(folder / "scratch", ignore_errors=True)
        (folder / "scratch").mkdir(parents=True, exist_ok=True)
        try:
            yield folder
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            shutil.rmtree(folder / "scratch", ignore_errors=True)
            with suppress(OSError):
                folder.rmdir()  # if no region was finished


@contextmanager
def _workers(asset: Asset, memory: int | None, scheduler: str | None, *, may_exceed: bool) -> Iterator[Executor]:
    """As many threads as the memory has room for, or a cluster's workers with as many tasks under way."""
    with ExitStack() as stack:
        local, most_ahead = threads(), None
        if memory is not None:
            triangles = max((len(mesh.triangles) for mesh in asset.meshes), default=0)
            columns = max((4 * (mesh.colors is not None) + 2 * len(mesh.uvs) for mesh in asset.meshes), default=0)
            fixed, per_thread = _BASE_BYTES + _TRIANGLE_BYTES * triangles, _THREAD_BYTES + _COLUMN_BYTES * columns
            room = (memory - fixed) // per_thread
            if room < 1 and not may_exceed:
                raise InputError(f"memory: this model needs at least {(fixed + per_thread) // MIB + 1}MiB")
            local = stack.enter_context(thread_pool(max(min(room, core_count()), 1)))
            most_ahead = max(2 * room, 1)
        yield local if scheduler is None else stack.enter_context(cluster_pool(scheduler, local, most_ahead))
