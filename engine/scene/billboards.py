"""A scene as one billboard cloud in plain glTF."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core import checked as checks
from veduta.core.checked import checked, optional
from veduta.core.errors import FileError, InputError
from veduta.core.files import refuse_overwriting
from veduta.exporters.formats import check_suffix, write_model
from veduta.lod.billboards.clustering import DEVIATION
from veduta.lod.billboards.methods import METHODS
from veduta.model.billboards.baking import bake
from veduta.model.billboards.portable import cloud_asset
from veduta.scene.loading import as_scene
from veduta.scene.merging import merge
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of


def billboards(
    scene: Scene | str | PathLike[str],
    output: str | PathLike[str],
    *,
    error: float | str = "1%",
    method: str = "clusters",
    deviation: float = DEVIATION,
    texel: float | str | None = None,
) -> dict[str, Any]:
    """Write all that is visible as a billboard cloud, in glTF or GLB. Returns "quads", "texels" and "error", in metres.

    `error` and `texel`, the side of one, are lengths or shares of the longest side, such as "1%". `method` is
    "clusters", "hough" or "simplify". Clusters keep the angle between a face and its quad within `deviation` degrees.
    """
    path, method = Path(output), checked("method", checks.choice(*METHODS), method)
    deviation = checked("deviation", checks.number(5, 90), deviation)
    given = checked("error", length_or_share, error), checked("texel", optional(length_or_share), texel)
    if path.suffix.lower() not in (".glb", ".gltf"):
        raise FileError(path, 'the name of a billboard cloud must end in ".glb" or ".gltf"')
    check_suffix(path)
    scene = as_scene(scene)
    refuse_overwriting(path, *(each.path for each in state_of(scene).graph.attachments()))
    if (bounds := scene.bounds) is None:
        raise FileError(path, "nothing is visible, so there are no billboards to write")
    size = float(np.ptp(bounds, axis=0).max())
    metres, side = (each and each[0] + each[1] * size for each in given)
    if not 1e-4 * size <= metres <= size:
        raise InputError(f"error: expected 0.01% to 100% of the longest side, which is {size:.4g} m, not {error!r}")
    source, slack = merge(snapshot_of(scene).visible_only(), metres)
    (level,) = bake(source, metres - slack, by_slot=False, method=method, deviation=deviation, texel=side)
    write_model(cloud_asset(source, level, path.stem), path)
    cloud = level.charts.cloud
    reached = cloud.distance(source.soup.corners) + slack
    return {"quads": len(cloud.sizes), "texels": math.prod(level.charts.shape), "error": reached, "size": size}


def length_or_share(value: Any) -> tuple[float, float]:
    """A length or a percentage, as metres and a share of the whole. One of the two is zero."""
    if not (isinstance(value, str) and value.strip().endswith("%")):
        return checks.positive_length(value), 0.0
    try:
        return 0.0, checks.number(0, exclusive=True)(float(value.strip()[:-1])) / 100
    except ValueError:
        raise InputError(f'expected a length, or a share above zero such as "1%", not {value!r}') from None
