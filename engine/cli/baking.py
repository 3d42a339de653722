"""The command `bake`."""

import veduta
from veduta.cli import reports
from veduta.cli.options import Reading
from veduta.core.errors import InputError
from veduta.core.units import MIB


def bake(file: str, /, *, force: bool = False, scheduler: str | None = None, reading: Reading = Reading()) -> None:
    """Precompute light transport into the cache, for the nodes that have a transport. A stopped bake resumes.

    Args:
        force: Trace again, even if the cache has the bake.
        scheduler: The address of a Dask scheduler whose workers are to do the tracing.
    """
    with reading.open(file) as scene:
        results = veduta.bake(scene, force=force, scheduler=scheduler)
        if not results:
            name = next(iter(scene.nodes), "NAME")
            raise InputError(f"{file}: no opaque, visible node has a transport; try --set nodes.{name}.transport=sh")
    rows = []
    for each in results:
        how = "from the cache" if each.was_cached else f"baked in {each.seconds:.0f} s"
        rows.append((each.method, f"{', '.join(each.nodes)}: {each.points:,} points, {each.size / MIB:.1f} MiB, {how}"))
    reports.print_table(rows)
