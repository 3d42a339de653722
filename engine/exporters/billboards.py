"""A scene as one billboard cloud in plain glTF: quads, and an atlas for each part of the standard material."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from veduta.core import checked as checks
from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.checked import checked, optional
from veduta.core.color import linear_to_srgb
from veduta.core.errors import FileError, InputError
from veduta.core.files import refuse_overwriting
from veduta.core.mesh import Mesh
from veduta.exporters.formats import check_suffix, write_model
from veduta.importers.asset import Asset
from veduta.lod.billboards.clustering import DEVIATION
from veduta.lod.billboards.methods import METHODS
from veduta.materials.image import Image
from veduta.materials.standard import Material
from veduta.materials.texture import Texture
from veduta.model.billboards.baking import Level, bake
from veduta.model.billboards.gathering import gather
from veduta.model.billboards.source import COLOR, EMISSIVE, FINISH, NORMAL, Source
from veduta.scene.loading import as_scene
from veduta.scene.scene import Scene
from veduta.scene.snapshot import snapshot_of
from veduta.scene.state import state_of

_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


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
    source, slack = gather(snapshot_of(scene).visible_only(), metres)
    (level,) = bake(source, metres - slack, by_slot=False, method=method, deviation=deviation, texel=side)
    write_model(_asset(source, level, path.stem), path)
    cloud = level.charts.cloud
    reached = cloud.distance(source.soup.corners) + slack
    return {"quads": len(cloud.sizes), "texels": math.prod(level.charts.shape), "error": reached, "size": size}


def length_or_share(value: Any) -> tuple[float, float]:
    """Metres, and a share of the whole. One of them is zero."""
    if not (isinstance(value, str) and value.strip().endswith("%")):
        return checks.positive_length(value), 0.0
    try:
        return 0.0, checks.number(0, exclusive=True)(float(value.strip()[:-1])) / 100
    except ValueError:
        raise InputError(f'expected a length, or a share above zero such as "1%", not {value!r}') from None


def _asset(source: Source, level: Level, name: str) -> Asset:
    charts, cloud = level.charts, level.charts.cloud
    mesh = Mesh(
        cloud.corners().reshape(-1, 3),
        (4 * np.arange(len(cloud.sizes))[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3),
        normals=np.repeat(cloud.axes[:, 2], 4, axis=0),
        uvs=((charts.places[:, None] + _SQUARE * charts.counts[:, None]) / charts.shape[::-1]).reshape(-1, 2),
    )
    part = Part(name, shape=0, materials=(0,))
    part.matrix[:3, 3] = source.center  # in double precision, which a survey's coordinates need
    return Asset([part], [mesh], [_material(source, level, name)])


def _material(source: Source, level: Level, name: str) -> Material:
    """The colours ask for no mipmaps: an engine would make them by averaging, and the cut-outs would wither."""

    def texture(label: str, values: Array, filter: str = "linear") -> Texture:
        pixels = np.rint(255 * values.clip(0, 1)).astype(np.uint8)
        return Texture(Image.from_pixels(pixels, f"{name}-{label}"), wrap=("clamp", "clamp"), filter=filter)

    looks, used = level.looks, [source.materials[slot] for slot in np.unique(source.slots)]
    glow, finish = float(looks[..., EMISSIVE].max()), texture("finish", looks[..., FINISH])
    return Material(
        name=name,
        color=(1.0, 1.0, 1.0),
        metallic=1.0,
        roughness=1.0,
        emissive=(glow, glow, glow),
        alpha_mode="mask",
        double_sided=not source.sided[np.unique(source.slots)].all(),
        unlit=all(each.unlit for each in used),
        color_texture=texture("color", np.dstack([linear_to_srgb(looks[..., COLOR]), _cut_out(level)]), "point"),
        normal_texture=texture("normal", _tangent_normals(level) / 2 + 0.5),
        metallic_roughness_texture=finish,
        occlusion_texture=finish if any(each.occlusion_texture for each in used) else None,
        emissive_texture=texture("emissive", linear_to_srgb(looks[..., EMISSIVE] / glow)) if glow else None,
    )


def _tangent_normals(level: Level) -> Array:
    """The map's green points up the picture, against v."""
    quads, rows, columns = level.charts.texels()
    normals = np.full((*level.charts.shape, 3), (0.0, 0.0, 1.0))
    local = np.einsum("nij,nj->ni", level.charts.cloud.axes[quads], level.looks[rows, columns, NORMAL])
    normals[rows, columns] = local * (1, -1, 1)
    return normals


def _cut_out(level: Level) -> Array:
    """Alphas for a cutoff of one half: in each chart, as many texels pass as their coverages add up to."""
    quads, rows, columns = level.charts.texels()
    alphas = level.alphas[rows, columns]
    lots = (0.7548776662 * columns + 0.569840291 * rows) % 1
    ranks = alphas * (0.75 + 0.25 * np.where(alphas < 1, lots, 1))
    sizes, order = np.bincount(quads), np.lexsort((-ranks, quads))
    passing = np.clip(np.rint(np.bincount(quads, alphas)).astype(int), 1, sizes)
    least = np.maximum(ranks[order[np.cumsum(sizes) - sizes + passing - 1]], 1e-3)[quads].clip(max=0.999)
    atlas = np.zeros(level.charts.shape)
    atlas[rows, columns] = np.where(ranks >= least, 0.5 + (ranks - least) / (2 - 2 * least), ranks / least / 2)
    return atlas
