"""From a source to clouds with atlases of colour, normal, finish, emission and coverage."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from veduta.core.arrays import Array, Indices
from veduta.core.errors import InputError
from veduta.core.jobs import spans
from veduta.core.progress import Task
from veduta.lod.billboards.charts import MARGIN, Charts, lay_out, trimmed
from veduta.lod.billboards.clustering import DEVIATION
from veduta.lod.billboards.coverage import VIEWS, Fit, fit_coverage
from veduta.lod.billboards.methods import build_clouds
from veduta.lod.billboards.raster import NONE, Faces, draw
from veduta.model.billboards.arrays import FloatImage, LookAtlas, MaskImage
from veduta.model.billboards.sampling import Plain, TexelBtf, sample_btfs
from veduta.model.billboards.source import CHANNELS, NORMAL, PLANE, Source, unit

TEXEL = 0.7  # errors
MOST_TEXELS = 4096**2
_SAMPLES = 2**21  # an atlas takes about this many, but from 2 x 2 to 4 x 4 a texel
_AT_ONCE = 2**18


class Level(NamedTuple):
    """One cloud, in the coordinates of the source's soup."""

    error: float
    charts: Charts
    kinds: Indices  # of each quad: its material slot, if slots are kept apart
    looks: LookAtlas  # an atlas of the channels that `Source.looks` gives; normals lean to the quad's front
    alphas: FloatImage
    cover: float = 0.0  # the area that the source covers, on average over all sides
    btf: TexelBtf | None = None

    @property
    def is_shown(self) -> MaskImage:
        """An atlas: whether a texel covers anything from any side."""
        return self.alphas > 0 if self.btf is None else self.btf.numbers >= 0


def bake(
    source: Source,
    error: float,
    levels: int = 1,
    *,
    by_slot: bool,
    method: str = "clusters",
    deviation: float = DEVIATION,
    texel: float | None = None,
    with_btf: bool = False,
) -> list[Level]:
    """Bake so many `levels` of billboard cloud. The first has this `error`, and each further one twice the last.

    `by_slot` keeps the materials on quads of their own and their factors out of the atlas, so that those may change.
    """
    kinds = source.slots if by_slot else np.zeros(len(source.slots), np.int32)
    sided = source.sided if by_slot else source.sided[np.unique(source.slots)].all(keepdims=True)
    errors, texel, faces = [error * 2**i for i in range(levels)], texel or TEXEL * error, source.faces()
    _check_texels(source.soup.areas.sum() / texel**2 / 4)
    flat, fits = [], []
    with Task("Baking billboards", (2 + 2 * with_btf) * VIEWS) as task:
        for own, cloud in zip(errors, build_clouds(source.soup, kinds, sided, errors, method, deviation), strict=True):
            charts, quad_kinds = lay_out(cloud, texel * own / error), np.empty(len(cloud.sizes), np.int32)
            _check_texels(charts.shape[0] * charts.shape[1])
            quad_kinds[cloud.owners] = kinds
            looks, alphas, is_near = _flattened(source, faces, charts, not by_slot)
            flat.append(Level(own, charts, quad_kinds, looks, alphas))
            fits.append(Fit(charts, sided[quad_kinds], alphas, is_near))
            task.advance(VIEWS / levels)
        cover = fit_coverage(faces, fits, texel, task.advance)
        made = [level._replace(alphas=fit.alphas, cover=cover) for level, fit in zip(flat, fits, strict=True)]
        if with_btf:
            plain = [Plain(each.charts, each.kinds, each.looks, fit) for each, fit in zip(made, fits, strict=True)]
            btfs = sample_btfs(source, faces, plain, lambda share: task.advance(2 * VIEWS * share))
            made = [level._replace(btf=btf) for level, btf in zip(made, btfs, strict=True)]
    return [level._replace(charts=trimmed(level.charts, level.is_shown)) for level in made]


def _check_texels(count: float) -> None:
    if count > MOST_TEXELS:
        raise InputError(f"the atlas would need more than {MOST_TEXELS:,} texels; allow a larger error")


def _flattened(source: Source, faces: Faces, charts: Charts, with_factors: bool) -> tuple[Array, Array, Array]:
    """The faces as their quads see them: looks, coverage, and whether a texel is near enough to have a look."""
    (rows, columns), cloud = charts.shape, charts.cloud
    rate, frames = int(np.clip(np.sqrt(_SAMPLES / (rows * columns)), 2, 4)), charts.frames()
    picture = draw(faces, rate * frames, cloud.owners, (rate * rows, rate * columns), culls=False)
    y, x = np.nonzero(picture.faces != NONE)
    texels, seen, weights = y // rate * columns + x // rate, picture.faces[y, x], picture.weights[y, x]
    alphas = np.bincount(texels, minlength=rows * columns) / rate**2

    # A face that fell between the samples still lends its look, so that the fit can bring it back.
    whole = np.flatnonzero((faces.stencils == NONE) & (faces.opacities > 0))
    own = frames[cloud.owners[whole], :2]
    x, y = (np.einsum("nij,nj->in", own[..., :3], faces.corners[whole].mean(axis=1)) + own[..., 3].T).astype(np.int64)
    missed = alphas[y * columns + x] == 0
    texels, seen = np.r_[texels, (y * columns + x)[missed]], np.r_[seen, whole[missed]]
    weights = np.r_[weights, np.full((missed.sum(), 2), 1 / 3, np.float32)]

    # A texel takes the normal of one of its samples. Their mean would make what is crumpled look flat, and brighter.
    speakers, shuffled = np.zeros(rows * columns, np.int64), np.random.default_rng(0).permutation(len(seen))
    speakers[texels[shuffled]] = shuffled
    speaks = speakers[texels] == np.arange(len(seen))

    sums = np.zeros((CHANNELS, rows * columns), np.float32)
    for start, stop in spans(len(seen), _AT_ONCE):
        chosen = seen[start:stop]
        looks = source.looks(chosen, weights[start:stop], with_factors=with_factors)
        facing = np.einsum("ni,ni->n", looks[:, PLANE], cloud.axes[cloud.owners[chosen], 2])
        for normals in (looks[:, NORMAL], looks[:, PLANE]):
            normals *= (np.where(facing < 0, -1, 1) * speaks[start:stop])[:, None]
        for channel, values in zip(sums, looks.T, strict=True):
            np.add.at(channel, texels[start:stop], values)
    counts = np.bincount(texels, minlength=rows * columns).reshape(rows, columns)
    looks = sums.T.reshape(rows, columns, CHANNELS) / np.maximum(counts, 1, dtype=np.float32)[..., None]
    looks[..., NORMAL] = unit(looks[..., NORMAL])
    distances, nearest = ndimage.distance_transform_edt(counts == 0, return_indices=True)
    return looks[nearest[0], nearest[1]], alphas.reshape(rows, columns), (distances <= MARGIN) & counts.any()
