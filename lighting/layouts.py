"""Telling the layouts of environment pictures apart, and turning each into our lat-long.

A cube's faces are those of OpenGL and Direct3D, whose axes are left-handed. So that nothing is mirrored, their +Z, the
middle of a cross, is our -Z. OpenEXR's two layouts are right-handed, and keep their axes.
"""

import re
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array, RadianceImage
from veduta.core.errors import FileError, InputError
from veduta.core.exr import EXR_MAGIC, read_exr_picture
from veduta.core.files import open_plain, os_errors
from veduta.lighting.arrays import LatLong
from veduta.lighting.latlong import regridded
from veduta.lighting.reprojection import from_cube, from_probe
from veduta.materials.hdr import read_radiance

# The row and column of +X, -X, +Y, -Y, +Z and -Z, by the number of rows and columns.
_CELLS = {
    (3, 4): ((1, 2), (1, 0), (0, 1), (2, 1), (1, 1), (1, 3)),
    (4, 3): ((1, 2), (1, 0), (0, 1), (2, 1), (1, 1), (3, 1)),
    (1, 6): tuple((0, i) for i in range(6)),
    (6, 1): tuple((i, 0) for i in range(6)),
}
_FACE_NAMES = (
    ("px", "nx", "py", "ny", "pz", "nz"),
    ("posx", "negx", "posy", "negy", "posz", "negz"),
    ("pos_x", "neg_x", "pos_y", "neg_y", "pos_z", "neg_z"),
    ("pos-x", "neg-x", "pos-y", "neg-y", "pos-z", "neg-z"),
    ("xpos", "xneg", "ypos", "yneg", "zpos", "zneg"),
    ("+x", "-x", "+y", "-y", "+z", "-z"),
    ("right", "left", "top", "bottom", "front", "back"),
    ("right", "left", "up", "down", "front", "back"),
)
_BRIGHTEST = 1e20  # cd/m²: far beyond the sun, and sums of it stay finite
_LAYOUTS = "lat-long (2:1), an angular probe (1:1), a cross (4:3 or 3:4), a strip (6:1 or 1:6), or one of six faces"


def read_environment(path: Path) -> LatLong:
    """Lat-long radiance from a picture in any layout, from a folder of six faces, or from one of those."""
    with os_errors(path):
        if path.is_dir():
            return _read_faces(_faces_in(path))
        with open_plain(path) as stream:
            is_exr = stream.read(len(EXR_MAGIC)) == EXR_MAGIC
        pixels, envmap = read_exr_picture(path)[:2] if is_exr else (read_radiance(path), None)
        if envmap is None and len(pixels) == pixels.shape[1] and (faces := _faces_beside(path)):
            return _read_faces(faces)
    try:
        return to_lat_long(pixels) if envmap is None else _from_openexr(_cleaned(pixels), envmap)
    except InputError as error:
        raise FileError(path, str(error)) from None


def to_lat_long(pixels: RadianceImage) -> LatLong:
    """A picture in any layout as lat-long. Its proportions tell the layout."""
    pixels = _cleaned(pixels)
    height, width, _ = pixels.shape
    if abs(width - 2 * height) <= max(2, width / 50) and (width != height or width <= 2):
        return pixels
    if width == height:
        offsets = np.square((np.arange(width) + 0.5) * 2 / width - 1)
        radii = offsets[:, None] + offsets
        _check_blank(pixels[radii > 1.1], pixels[radii < 1], "square like an angular probe")
        return from_probe(pixels)
    for (rows, columns), cells in _CELLS.items():
        if height % rows == 0 and height * columns == width * rows:
            grid = pixels.reshape(rows, height // rows, columns, -1, 3).swapaxes(1, 2)
            faces = np.stack([grid[cell] for cell in cells])
            spare = [grid[cell] for cell in np.ndindex(rows, columns) if cell not in cells]
            _check_blank(np.array(spare), faces, f"{columns}:{rows} like a cross")
            if rows == 4:  # the foot of an upright cross is upside down
                faces[5] = faces[5, ::-1, ::-1]
            return from_cube(faces)
    raise InputError(f"is {width} x {height}, but an environment is {_LAYOUTS}")


def _cleaned(pixels: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.nan_to_num(pixels.astype(np.float32, order="C"), posinf=65504).clip(0, _BRIGHTEST)


def _check_blank(spare: Array, used: Array, shape: str) -> None:
    """Raise unless the `spare` part of a layout is of one colour. In an ordinary photograph it is not."""
    if spare.size:
        low, high = np.percentile(spare.reshape(-1, 3)[:: spare.size // 30_000 + 1], (10, 90), axis=0)
        if (high - low).max() > 0.1 * used.mean():
            raise InputError(f"is {shape}, but its corners are not blank; an environment is {_LAYOUTS}")


def _from_openexr(pixels: Array, envmap: str) -> Array:
    """One of OpenEXR's two layouts as lat-long. In both, the outermost texels have their centres on the edge."""
    height, width, _ = pixels.shape
    if envmap == "cube":
        if height != 6 * width or width < 2:
            raise InputError(f"says that it is a cube, six squares in a column, but is {width} x {height}")
        # The same six squares as a strip of ours, but for the order of the last two.
        px, nx, py, ny, pz, nz = pixels.reshape(6, width, width, 3)
        return from_cube(np.stack([px, nx, py, ny, nz, pz]), shares_edges=True)
    if min(height, width) < 2:
        raise InputError(f"says that it is lat-long, but is {width} x {height}")
    rows, columns = (np.clip((np.arange(count + 1) - 0.5) / (count - 1), 0, 1) for count in (height, width))
    even = regridded(pixels, rows, columns, width + width % 2)
    return np.roll(even, even.shape[1] // 2, axis=1)  # its middle column faces +Z


def _faces_beside(path: Path) -> list[Path] | None:
    """The six files whose names differ from this one's only in the face. None if it is not named as a face."""
    present = {each.name.lower(): each for each in path.parent.iterdir()}
    name, best = path.name.lower(), list[str]()
    for names in _FACE_NAMES:
        for match in re.finditer("|".join(map(re.escape, names)), path.stem.lower()):
            wanted = [name[: match.start()] + each + name[match.end() :] for each in names]
            best = max(best, wanted, key=lambda group: sum(each in present for each in group))
    if sum(each in present for each in best) < 2:
        return None
    if missing := [each for each in best if each not in present]:
        raise FileError(path, f"is one face of a cube, but there is no {', '.join(missing)} beside it")
    return [present[each] for each in best]


def _faces_in(folder: Path) -> list[Path]:
    files = sorted(each for each in folder.iterdir() if each.is_file() and not each.name.startswith("."))
    cubes = {tuple(faces) for each in files if (faces := _faces_beside(each))}
    if len(cubes) != 1:
        hint = "name one face of the cube that you mean" if cubes else "name the faces px, nx, py, ny, pz and nz"
        raise FileError(folder, f"is a folder with {len(cubes) or 'no'} cubes of six pictures; {hint}")
    return list(cubes.pop())


def _read_faces(paths: list[Path]) -> Array:
    faces = [_cleaned(read_radiance(path)) for path in paths]
    size = len(faces[0])
    for path, face in zip(paths, faces, strict=True):
        if face.shape[:2] != (size, size):
            raise FileError(path, f"is {face.shape[1]} x {len(face)}, but this cube's faces must be {size} x {size}")
    return from_cube(np.stack(faces))
