"""A billboard cloud as a plain model: quads, and an atlas for each part of the standard material."""

import numpy as np

from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.color import linear_to_srgb
from veduta.core.mesh import Mesh
from veduta.importers.asset import Asset
from veduta.materials.image import Image
from veduta.materials.standard import Material
from veduta.materials.texture import Texture
from veduta.model.billboards.baking import Level
from veduta.model.billboards.source import COLOR, EMISSIVE, FINISH, NORMAL, Source

_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def cloud_asset(source: Source, level: Level, name: str) -> Asset:
    """One level of a cloud as an asset of one part, which any engine can draw with alpha testing."""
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
    dither = (0.7548776662 * columns + 0.569840291 * rows) % 1
    ranks = alphas * (0.75 + 0.25 * np.where(alphas < 1, dither, 1))
    sizes, order = np.bincount(quads), np.lexsort((-ranks, quads))
    passing = np.clip(np.rint(np.bincount(quads, alphas)).astype(int), 1, sizes)
    least = np.maximum(ranks[order[np.cumsum(sizes) - sizes + passing - 1]], 1e-3)[quads].clip(max=0.999)
    atlas = np.zeros(level.charts.shape)
    atlas[rows, columns] = np.where(ranks >= least, 0.5 + (ranks - least) / (2 - 2 * least), ranks / least / 2)
    return atlas
