"""From the points of a file to a model: the steps that every reader of point clouds shares."""

import numpy as np

from veduta.core.arrays import Array
from veduta.importers.arrays import ColorBytes, Coordinates, Normals, Numbers
from veduta.importers.reading import Reading
from veduta.importers.surface import MAX_COORDINATE, color_bytes, counted, take
from veduta.lod.points.points import PointCloud
from veduta.materials.standard import Material


def make_points(
    reading: Reading,
    points: Coordinates,
    normals: Normals | None,
    colors: ColorBytes | None,
    intensities: Numbers | None = None,
) -> tuple[PointCloud, list[Material]]:
    """The points that are finite, and their material. Without colours, `intensities` give shades of grey."""
    if not (is_sound := np.abs(points).max(axis=1) <= MAX_COORDINATE).any():
        raise reading.error("has no point with finite coordinates" if len(points) else "has no points")
    if colors is None or not colors[:, :3].any():  # a scanner with no camera writes zeros
        colors = None if intensities is None else _greys(intensities)
    if not is_sound.all():
        reading.warn(f"left out {counted(int((~is_sound).sum()), 'point')} with a coordinate that is not finite")
        points, normals, colors = points[is_sound], take(normals, is_sound), take(colors, is_sound)
    if colors is None:
        return PointCloud(points, normals), [Material()]
    return PointCloud(points, normals, colors[:, :3]), [Material(type="diffuse", color=(1.0, 1.0, 1.0))]


def _greys(intensities: Array) -> Array | None:
    """Scanners have no common scale, so the range in use is spread from dark to light."""
    values = np.nan_to_num(intensities.astype(np.float32), posinf=0, neginf=0)
    low, high = np.quantile(values, (0.01, 0.99))
    if not low < high:
        return None
    return color_bytes(0.25 + 0.65 * ((values - low) / (high - low)).clip(0, 1)[:, None], 1).repeat(3, axis=1)
