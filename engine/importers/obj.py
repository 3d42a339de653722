"""Wavefront OBJ: objects and groups are parts, and the materials of each are the slots of its mesh."""

from collections import Counter
from pathlib import Path

import numpy as np

from veduta.core.arrays import Array
from veduta.core.assembly import Part
from veduta.core.mesh import Mesh
from veduta.core.text import line_number, printable, read_data
from veduta.core.transform import normalized
from veduta.importers.asset import Asset
from veduta.importers.mtl import Library
from veduta.importers.obj_scanning import Tables, scan_tables, share_corners
from veduta.importers.polygons import triangulate
from veduta.importers.reading import Reading
from veduta.importers.surface import color_bytes, compact, counted, first_stray, flip_v, make_mesh, take

_LEFT_OUT = {"l": "line", "p": "point", "curv": "free-form curve", "surf": "free-form surface"}
_IGNORED = {
    *("vp", "cstype", "deg", "bmat", "step", "curv2", "parm", "trim", "hole", "scrv", "sp", "end", "con", "mg"),
    *("bevel", "c_interp", "d_interp", "lod", "maplib", "usemap", "shadow_obj", "trace_obj", "ctech", "stech"),
}


def read_obj(path: Path) -> Asset:
    reading = Reading(path)
    text = reading.text(read_data(path))
    tables = scan_tables(reading, text)
    _check_corners(reading, text, tables)
    state = _State(reading, text, tables)
    del text
    corners, faces = triangulate(reading, tables.vertices, tables.sizes, tables.corners[:, 0])
    surface = _Surface(tables, tables.corners[corners], state.smoothing[faces])

    groups, materials = state.groups[faces], state.materials[faces]
    order = np.argsort(groups, kind="stable")
    members = np.split(order, np.searchsorted(groups[order], np.arange(1, len(state.group_names))))
    shapes = []
    for names, triangles in zip(state.group_names, members, strict=True):
        used, slots = np.unique(materials[triangles], return_inverse=True)
        if len(used) > 2**16:
            raise reading.error(f"a group has {len(used):,} materials; the limit is 65,536")
        if len(triangles) and (mesh := surface.mesh(reading, triangles, slots)):
            indices = [state.library.index(state.material_names[each], mesh.colors is not None) for each in used]
            shapes.append((names, mesh, tuple(indices)))
    parts = _parts(reading.name, [(names, indices) for names, _, indices in shapes])
    return reading.asset(parts, [mesh for _, mesh, _ in shapes], state.library.materials, len(tables.vertices))


def _check_corners(reading: Reading, text: bytes, tables: Tables) -> None:
    """Refuse a face without its vertices. One without its normals or texture coordinates can still be shown."""
    kinds = ("vertex", tables.vertices), ("texture coordinate", tables.uvs), ("normal", tables.normals)
    for indices, (kind, table) in zip(tables.corners.T, kinds, strict=True):
        if (stray := first_stray(indices, len(table), lowest=-1)) is not None:
            line = line_number(text, tables.face_offsets[np.searchsorted(np.cumsum(tables.sizes), stray, "right")])
            cause = f"a face uses {kind} {indices[stray] + 1}, but the file has {len(table)}"
            if table is tables.vertices:
                raise reading.error(cause, line)
            reading.warn(f"{cause}; such {kind}s are left out", line)
            indices[indices >= len(table)] = -1


class _State:
    """Follows the statements between faces, to give each face its group, material and smoothing group."""

    def __init__(self, reading: Reading, text: bytes, tables: Tables) -> None:
        self.library = Library(reading)
        groups, materials, smoothings = {("", ""): 0}, {"": 0}, {"0": 0, "off": 0}
        owner, group, material, smoothing = "", 0, 0, 0
        states = [(group, material, smoothing)]
        others: Counter[str] = Counter()
        for start, end, _ in tables.statements.tolist():
            keyword, *rest = text[start:end].decode().replace("\\\n", " ").split(None, 1) or [""]
            keyword, argument = keyword.lower(), rest[0].partition(" #")[0].strip() if rest else ""
            if keyword == "o":
                owner = argument
                group = groups.setdefault((owner, ""), len(groups))
            elif keyword == "g":
                group = groups.setdefault((owner, argument), len(groups))
            elif keyword == "usemtl":
                material = materials.setdefault(argument, len(materials))
            elif keyword == "s":
                smoothing = smoothings.setdefault(argument.lower(), len(smoothings))
            elif keyword == "mtllib":
                self.library.load(rest[0].strip() if rest else "")
            elif keyword not in _IGNORED:
                others[keyword] += 1
            states.append((group, material, smoothing))
        if unknown := [f'"{printable(keyword, 20)}"' for keyword in others if keyword not in _LEFT_OUT]:
            reading.warn(f"left out statements that are not known: {', '.join(unknown[:5])}")
        for keyword, noun in _LEFT_OUT.items():
            if others[keyword]:
                reading.warn(f"left out {counted(others[keyword], noun)}")
        run_lengths = np.diff(tables.statements[:, 2], prepend=0, append=len(tables.sizes))
        self.groups, self.materials, self.smoothing = np.repeat(np.array(states, np.int32).T, run_lengths, axis=1)
        self.group_names, self.material_names = list(groups), list(materials)


class _Surface:
    """All the file's triangles, from which each group takes its own."""

    def __init__(self, tables: Tables, corners: Array, smoothing: Array) -> None:
        self._vertices, self._corners = tables.vertices, corners
        normals = _add_smooth_normals(tables.vertices, tables.normals, corners, smoothing)
        # An index of -1 finds these last rows.
        self._normals, self._uvs = np.vstack([normals, [0, 0, 0]]), flip_v(np.vstack([tables.uvs, [0, 0]]))
        self._painted = ~np.isnan(tables.colors[:, 0])
        self._colors = None
        if self._painted.any():
            self._colors = color_bytes(tables.colors)
            self._colors[~self._painted] = 255
        self._newest = np.full(len(tables.vertices), -1, np.int32)

    def mesh(self, reading: Reading, rows: Array, slots: Array) -> Mesh | None:
        corners = (self._corners if len(rows) == len(self._corners) else self._corners[rows]).reshape(-1, 3)
        normals, uvs = None, []
        if corners[:, 1].max() < 0 and corners[:, 2].max() < 0:
            used, triangles = compact(corners[:, 0].reshape(-1, 3), len(self._vertices))
        else:
            distinct, (older, numbers) = np.empty_like(corners), (np.empty(len(corners), np.int32) for _ in range(2))
            used, uv_rows, normal_rows = distinct[: share_corners(corners, self._newest, older, distinct, numbers)].T
            triangles = numbers.reshape(-1, 3)
            normals = self._normals[normal_rows] if normal_rows.max() >= 0 else None
            uvs = [self._uvs[uv_rows]] if uv_rows.max() >= 0 else []
        colors = take(self._colors, used) if self._colors is not None and self._painted[used].any() else None
        return make_mesh(reading, self._vertices[used], triangles, normals=normals, uvs=uvs, colors=colors, slots=slots)


def _add_smooth_normals(vertices: Array, normals: Array, corners: Array, smoothing: Array) -> Array:
    """`normals` and then one for each vertex of each smoothing group that lacks them; `corners` is pointed at those."""
    rows = np.flatnonzero((smoothing > 0) & (corners[:, 0, 2] < 0))
    if not len(rows):
        return normals
    triangles = corners[rows, :, 0]
    keys, shared = np.unique(smoothing[rows, None].astype(np.int64) << 32 | triangles, return_inverse=True)
    a, b, c = vertices[triangles.T]
    areas = np.nan_to_num(np.cross(b - a, c - a))
    sums = np.column_stack([np.bincount(shared.ravel(), np.repeat(axis, 3), len(keys)) for axis in areas.T])
    corners[rows, :, 2] = len(normals) + shared.reshape(-1, 3)
    return np.vstack([normals, normalized(sums)])


def _parts(file_name: str, shapes: list[tuple[tuple[str, str], tuple[int, ...]]]) -> list[Part]:
    """A part for each (object, group). An object of several groups is their parent."""
    group_counts = Counter(owner for (owner, _), _ in shapes)
    parts: list[Part] = []
    parents: dict[str, int] = {}
    for shape, ((owner, group), materials) in enumerate(shapes):
        if owner and group_counts[owner] > 1 and owner not in parents:
            parents[owner] = len(parts)
            parts.append(Part(printable(owner)))
        name = (group or owner) if owner in parents else (owner or group)
        parts.append(Part(printable(name) or file_name, parents.get(owner, -1), shape=shape, materials=materials))
    return parts
