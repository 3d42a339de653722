"""A small, sound file of each format, with as many of the format's features as fit. The fuzzer damages them too.

Each function writes into a folder. It returns the file to open, and then the files that are its subject.
"""

import gzip
import io
import json
import re
import struct
import zipfile
from datetime import date
from itertools import product
from zlib import crc32

import numpy as np
import PIL.Image
import pytest

import veduta
from veduta.core.exr import write_exr
from veduta.materials.btf.compressed import drawable

from ..importers.samples import PNG, QUAD, QUAD_TRIANGLES, Gltf

# A house: its front and back are concave pentagons, and its other faces quads.
_OUTLINE = [(0, 0), (2.5, 0), (2.5, 1.5), (1.25, 0.75), (0, 1.5)]
CORNERS = np.array([(x, y, z) for z in (1.5, 0) for x, y in _OUTLINE])
POLYGONS = [[0, 1, 2, 3, 4], [9, 8, 7, 6, 5], *([i, i + 5, (i + 1) % 5 + 5, (i + 1) % 5] for i in range(5))]
TRIANGLES = [[0, 1, 3], [1, 2, 3], [3, 4, 0], *(each for a, b, c, d in POLYGONS[2:] for each in ([a, b, c], [a, c, d]))]

SPECIMENS = {}


def specimen(function):
    SPECIMENS[function.__name__] = function
    return function


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def rows(table, prefix="", separator=" "):
    return "".join(prefix + separator.join(f"{value:g}" for value in row) + "\n" for row in table)


def counted(polygons):
    return rows([len(each), *each] for each in polygons)


def in_scene(path, tables):
    """A scene of one model, whose `tables` name `path` as FILE."""
    put(path.parent / "house.off", f"STOFF\n10 7 0\n{rows(np.hstack([CORNERS, CORNERS[:, :2]]))}{counted(POLYGONS)}")
    text = '[nodes.house]\nmodel = "house.off"\n' + tables.replace("FILE", f"'{path.name}'")
    return put(path.parent / "scene.toml", text + "\n"), path


@specimen
def obj(folder):
    put(folder / "maps" / "Mauer grün.png", PNG)
    library = "newmtl Mörtel\nKd 0.8 0.25 0.5\nNs 12.5\nd 0.75\nmap_Kd -s 1.5 2 -clamp on maps/Mauer grün.png\n"
    library += (
        "newmtl Dach\nKd 0.5 0.5 0.25\nKe 0 0.5 0\nPm 0.5\nmap_d maps/Mauer grün.png\nnorm -bm 2 maps/Mauer grün.png\n"
    )
    text = f"# Häuschen\nmtllib mein häuschen.mtl\n{rows(CORNERS, 'v ')}{rows(CORNERS[:, :2], 'vt ')}vn 0 0 1\n"
    text += "o Häuschen\ng Süd\nusemtl Mörtel\nf 1/1/1 2/2/1 3/3/1 4/4/1 5/5/1\ng Rest\nusemtl Dach\ns 1\n"
    text += rows([[i - 10 for i in each] for each in POLYGONS[1:]], "f ")
    return (path := put(folder / "house.obj", text)), path, put(folder / "mein häuschen.mtl", library)


def _ply_header(form, vertex="", face=""):
    return (
        f"ply\nformat {form} 1.0\ncomment TextureFile grün.png\nelement vertex 10\nproperty float x\nproperty float y\n"
        f"property float z\n{vertex}element face 7\nproperty list uchar int vertex_indices\n{face}end_header\n"
    )


@specimen
def ply_text(folder):
    put(folder / "grün.png", PNG)
    header = _ply_header("ascii", "property float s\nproperty float t\n")
    return [put(folder / "house.ply", header + rows(np.hstack([CORNERS, CORNERS[:, :2]])) + counted(POLYGONS))] * 2


@specimen
def ply_binary(folder):
    put(folder / "grün.png", PNG)
    colors = "property uchar red\nproperty uchar green\nproperty uchar blue\n"
    data = _ply_header("binary_big_endian", colors, "property list uchar float texcoord\n").encode()
    data += b"".join(struct.pack(">3f3B", *corner, 25 * i, 9, 200) for i, corner in enumerate(CORNERS))
    for each in POLYGONS:
        data += struct.pack(
            f">B{len(each)}iB{2 * len(each)}f", len(each), *each, 2 * len(each), *CORNERS[each, :2].flat
        )
    return [put(folder / "house.ply", data)] * 2


@specimen
def stl_text(folder):
    facets = (
        f"facet normal 0 0 0\n outer loop\n{rows(CORNERS[each], '  vertex ')} endloop\nendfacet\n" for each in TRIANGLES
    )
    return [put(folder / "house.stl", f"solid Häuschen\n{''.join(facets)}endsolid Häuschen\n")] * 2


@specimen
def stl_binary(folder):
    facets = b"".join(struct.pack("<12fH", 0, 0, 0, *CORNERS[each].flat, 0x8000 | 999 * each[0]) for each in TRIANGLES)
    return [put(folder / "house.stl", struct.pack("<80sI", b"solid house", len(TRIANGLES)) + facets)] * 2


@specimen
def off(folder):
    return [
        put(
            folder / "house.off",
            f"COFF\n# Häuschen\n10 7 0\n{rows(np.hstack([CORNERS, CORNERS / 4]))}{counted(POLYGONS)}",
        )
    ] * 2


@specimen
def gzipped(folder):
    return [put(folder / "house.off.gz", gzip.compress(off(folder)[0].read_bytes(), mtime=0))] * 2


def _gltf():
    file = Gltf()
    file.attributes |= {
        "NORMAL": file.accessor([[0, 0, 1]] * 4),
        "TEXCOORD_0": file.accessor(QUAD[:, :2]),
        "COLOR_0": file.accessor(np.full((4, 4), 200, np.uint8), normalized=True),
        "JOINTS_0": file.accessor(np.eye(4, dtype=np.uint8)),
        "WEIGHTS_0": file.accessor(np.full((4, 4), 0.25, np.float32)),
    }
    sparse = {"indices": {"bufferView": file.view(b"\1\3"), "componentType": 5121}, "count": 2}
    sparse["values"] = {"bufferView": file.view(QUAD[1:3].tobytes())}
    file.primitive["targets"] = [{"POSITION": file.accessor(QUAD / 8, sparse=sparse)}]
    picture = {"index": file.texture(sampler=file.add("samplers", {"wrapS": 33648, "magFilter": 9728}))}
    picture["extensions"] = {"KHR_texture_transform": {"scale": [2, 1], "rotation": 0.5}}
    file.material(
        name="Mörtel", pbrMetallicRoughness={"baseColorTexture": picture}, normalTexture=picture, alphaMode="MASK"
    )
    old = {"KHR_materials_pbrSpecularGlossiness": {"specularGlossinessTexture": picture, "glossinessFactor": 0.5}}
    mapping = {"material": file.add("materials", {"extensions": old, "emissiveFactor": [0, 0.5, 0]}), "variants": [0]}
    file.primitive["extensions"] = {"KHR_materials_variants": {"mappings": [mapping]}}
    strip = file.add("meshes", {"primitives": [{"attributes": {"POSITION": 0}, "mode": 5}]})
    copies = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0, "SCALE": file.accessor(QUAD + 1)}}}
    camera = file.add("cameras", {"type": "perspective", "perspective": {"yfov": 0.8, "znear": 0.1}})
    lamp = {"KHR_lights_punctual": {"light": 0}}
    children = [
        file.add("nodes", {"name": "Süd", "mesh": strip, "extensions": copies, "scale": [1, -1, 0.5]}),
        file.add("nodes", {"camera": camera, "translation": [1, 0, 9], "extensions": lamp}),
        file.add("nodes", {"matrix": np.eye(4).ravel().tolist(), "mesh": 0, "weights": [0.5]}),
    ]
    binds = file.accessor(np.tile(np.eye(4, dtype=np.float32).ravel(), (2, 1)))
    skin = file.add("skins", {"joints": children[::2], "inverseBindMatrices": binds})
    file.node |= {"children": children, "skin": skin, "rotation": [0, 0.6, 0, 0.8]}
    file.root["extensions"] = {
        "KHR_lights_punctual": {"lights": [{"type": "spot", "intensity": 50, "range": 30, "spot": {}}]},
        "KHR_materials_variants": {"variants": [{"name": "alt"}]},
    }
    return file


@specimen
def gltf(folder):
    file = _gltf()
    root = file.root | {"buffers": [{"byteLength": len(file.buffer), "uri": "mein%20h%C3%A4uschen.bin"}]}
    path = put(folder / "house.gltf", json.dumps(root, indent=1, ensure_ascii=False))
    return path, path, put(folder / "mein häuschen.bin", file.buffer)


@specimen
def glb(folder):
    return [put(folder / "house.glb", _gltf().binary())] * 2


@specimen
def glb_meshopt(folder):
    import meshopt

    file = Gltf()
    for view, table, mode, stride in ((0, QUAD, "ATTRIBUTES", 12), (1, QUAD_TRIANGLES.ravel(), "TRIANGLES", 2)):
        packed = file.span(meshopt.encode_gltf_buffer(table, mode)) | {"count": len(table), "byteStride": stride}
        extensions = {"EXT_meshopt_compression": packed | {"mode": mode}}
        file.root["bufferViews"][view] = {"buffer": 1, "byteLength": table.nbytes, "extensions": extensions}
    return [put(folder / "quad.glb", file.binary())] * 2


@specimen
def glb_draco(folder):
    import DracoPy

    view = (file := Gltf()).view(DracoPy.encode(QUAD, QUAD_TRIANGLES.astype(np.uint32)))
    file.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": view, "attributes": {"POSITION": 0}}}
    return [put(folder / "quad.glb", file.binary())] * 2


@specimen
def bpt(folder):
    nets = ([(x + shift, y, 0.5 * (x == 1)) for x in range(3) for y in (0, 1.5)] for shift in (0, 2))
    return [put(folder / "roof.bpt", "2\n" + "".join(f"2 1\n{rows(net)}" for net in nets))] * 2


@specimen
def geomdl(folder):
    ring = [[0.2, 0.2], [0.7, 0.2], [0.5, 0.7], [0.2, 0.2]]
    trim = {"type": "spline", "degree": 1, "knotvector": [0, 0, 1, 2, 3, 3], "control_points": {"points": ring}}
    net = {"points": [[x, y, 0.5 * (x == 1)] for x in range(3) for y in (0, 3)], "weights": [1, 1, 0.7, 0.7, 1, 1]}
    sheet = {"degree_u": 2, "degree_v": 1, "size_u": 3, "size_v": 2, "control_points": net, "trims": {"data": [trim]}}
    sheet |= {"knotvector_u": [0, 0, 0, 1, 1, 1], "knotvector_v": [0, 0, 1, 1]}
    return [put(folder / "roof.json", json.dumps({"shape": {"type": "surface", "data": [sheet]}}, indent=1))] * 2


def _rod(writer, path):
    pytest.importorskip("OCP", exc_type=ImportError)
    from ..nurbs import occ_models

    return getattr(occ_models, writer)(occ_models.rod((0, 0, 1), 4.5), path).read_text()


@specimen
def step(folder):
    text = _rod("write_step", folder / "rod.step")
    text = re.sub(r"'Open CASCADE STEP translator[^']*'", "'Stößel'", re.sub(r"\d{4}-\d\d-\d\dT[\d:]+", "", text))
    return [put(folder / "rod.step", text)] * 2


@specimen
def iges(folder):
    first, rest = _rod("write_iges", folder / "rod.igs").split("\n", 1)
    return [put(folder / "rod.igs", "Stößel".ljust(72) + first[72:] + "\n" + rest)] * 2


@specimen
def rhino(folder):
    rhino3dm = pytest.importorskip("rhino3dm")
    file = rhino3dm.File3dm()
    file.Objects.AddBrep(rhino3dm.Cylinder(rhino3dm.Circle(2), 3).ToBrep(True, True))
    file.Write(str(folder / "can.3dm"), 8)
    return [folder / "can.3dm"] * 2


_LAMP = '[lights.lamp]\ntype = "point"\nposition = [1, 4, 3]\nprofile = FILE'
_CANDELA = [[900.5, 700, 120.25, 0], [900.5, 500, 80, 0], [900.5, 300, 40.5, 0]]


@specimen
def ies(folder):
    head = (
        "IESNA:LM-63-2002\n[MANUFAC] Müller\nTILT=INCLUDE\n1\n2\n0 90\n1 0.5\n1 1000 1.5 4 3 1 2 0.1 0.1 0\n1 1 10.5\n"
    )
    return in_scene(put(folder / "lamp.ies", head + rows([[0, 22.5, 60, 90], [0, 45, 90], *_CANDELA])), _LAMP)


@specimen
def ldt(folder):
    head = ["Müller", 1, 4, 8, 45, 4, 30, "Bericht", "Leuchte", "", "", "", *[0] * 9, 50, 99.5, 1.5, 0, 1]
    fields = [*head, 1, "LED", 1200.5, "3000K", 80, 10.5, *[0.5] * 10, *range(0, 360, 45), 0, 22.5, 60, 90]
    return in_scene(put(folder / "lamp.ldt", "".join(f"{each}\n" for each in [*fields, *np.ravel(_CANDELA)])), _LAMP)


@specimen
def csv(folder):
    table = "".join(f"Bäumchen {i},{3.5 * i},0.25,{-i}\n" for i in range(5))
    return in_scene(put(folder / "places.csv", "name,x,y,z\n" + table), "instances = FILE")


@specimen
def npy(folder):
    np.save(folder / "places.npy", np.eye(4) + np.arange(3)[:, None, None] * np.eye(4, k=3))
    return in_scene(folder / "places.npy", "instances = FILE")


_SKY = "[environment]\nimage = FILE"
_RADIANCE = np.arange(8 * 16 * 3, dtype="<f4").reshape(8, 16, 3) / 100


@specimen
def hdr(folder):
    row = b"\2\2\0\x10" + (b"\x88\x40\x08" + bytes(range(100, 108))) * 3 + b"\x90\x81"
    return in_scene(put(folder / "sky.hdr", b"#?RADIANCE\nEXPOSURE=2\n\n-Y 8 +X 16\n" + row * 7 + b"\x80" * 64), _SKY)


@specimen
def pfm(folder):
    return in_scene(put(folder / "sky.pfm", b"PF\n16 8\n-1.0\n" + _RADIANCE.tobytes()), _SKY)


@specimen
def exr(folder):
    write_exr(folder / "sky.exr", _RADIANCE)
    return in_scene(folder / "sky.exr", _SKY)


_WALL = 'material = "wall"\n[materials.wall]\ncolor_texture = FILE'


@specimen
def png(folder):
    return in_scene(put(folder / "wall.png", PNG), _WALL)


@specimen
def ktx2(folder):
    alktx2 = pytest.importorskip("alktx2")  # the encoder
    return in_scene(put(folder / "wall.ktx2", alktx2.encode_bytes_to_ktx2(PNG, mime="image/png", threads=1)), _WALL)


@specimen
def bsdf(folder):
    from ..materials.test_brdf import rgl_bytes

    tables = 'material = "felt"\n[materials.felt]\ntype = "measured"\nfile = FILE'
    return in_scene(put(folder / "felt.bsdf", rgl_bytes()), tables)


_CLOTH = 'material = "cloth"\n[materials.cloth]\ntype = "btf"\nfile = FILE'
_ANGLES = [(0, 0), (45, 0), (45, 120), (45, 240)]


def _photograph(number):
    pixels, stream = np.random.default_rng(number).integers(60, 200, (4, 4, 3), np.uint8), io.BytesIO()
    PIL.Image.fromarray(pixels).save(stream, "PNG")
    return stream.getvalue()


@specimen
def lp(folder):
    lights = [(0, 0, 1), (0.6, 0, 0.8), (-0.3, 0.5, 0.8), (-0.3, -0.5, 0.8)]
    for i in range(4):
        put(folder / "maps" / f"Stoff{i}grün.png", _photograph(i))
    listed = "".join(rows([each], f"maps/Stoff{i}grün.png ") for i, each in enumerate(lights))
    return in_scene(put(folder / "cloth.lp", f"4\n{listed}"), _CLOTH)


@specimen
def btf_table(folder):
    table = "file,view_theta,view_phi,light_theta,light_phi\n"
    for i, (view, light) in enumerate(product([(0, 0), (22.5, 90)], _ANGLES)):
        put(folder / "maps" / f"Stoff{i}grün.png", _photograph(i))
        table += rows([view + light], f"maps/Stoff{i}grün.png,", ",")
    return in_scene(put(folder / "cloth.csv", table), _CLOTH)


@specimen
def bonn_zip(folder):
    with zipfile.ZipFile(folder / "cloth.zip", "w") as archive:
        for i, (view, light) in enumerate(product(_ANGLES[:2], _ANGLES)):
            name = "tv{2:03}/{4:05} tl{0:03} pl{1:03} tv{2:03} pv{3:03}.png".format(*light, *view, i)
            archive.writestr(zipfile.ZipInfo(name), _photograph(i), zipfile.ZIP_DEFLATED)
    return in_scene(folder / "cloth.zip", _CLOTH)


@specimen
def ubo2014(folder):
    angles = np.radians(_ANGLES).astype("<f4")
    data = b"!DFMF08FC" + struct.pack("<2I240x4f2I", 0, 2, 0.5, 1, 1, 1, 0, 2)
    data += b"".join(view.tobytes() + struct.pack("<I", 4) + angles.tobytes() for view in angles[:2])
    data += struct.pack("<4I48x", 3, 2, 1, 0)
    data += (struct.pack("<B3I", 2, 1, 8, 6) + np.linspace(0.2, 0.5, 1 + 8 + 6).astype("<f2").tobytes()) * 3
    return in_scene(put(folder / "cloth.btf", data), _CLOTH)


def _compressed(folder, method):
    btf = veduta.Btf.compress(bonn_zip(folder)[1], method=method, clusters=2, components=2)
    btf.rearranged(np.arange(24).reshape(4, 6) % 16).save(folder / "cloth.vbtf")
    return in_scene(folder / "cloth.vbtf", _CLOTH)


@specimen
def vbtf(folder):
    return _compressed(folder, "lpca")


@specimen
def vbtf_fields(folder):
    return _compressed(folder, "reflectance-field")


_POINTS = np.array([(x / 4, y / 4, (x * y % 3) / 16) for x in range(6) for y in range(6)])
_TINTS = np.rint(_POINTS * 200)


@specimen
def xyz(folder):
    table = np.hstack([_POINTS, _TINTS, np.tile([0, 0.6, 0.8], (len(_POINTS), 1))])
    return [put(folder / "yard.xyz", f"# Höfchen\n//X Y Z R G B Nx Ny Nz\n{rows(table)}")] * 2


@specimen
def pts(folder):
    return [put(folder / "yard.pts", f"36\n{rows(np.hstack([_POINTS, -_TINTS[:, :1], _TINTS]))}")] * 2


@specimen
def ply_points(folder):
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 36\n"
    header += "".join(f"property float {each}\n" for each in ("x", "y", "z", "intensity"))
    table = np.hstack([_POINTS, _TINTS[:, :1]]).astype("<f4")
    return [put(folder / "yard.ply", f"{header}end_header\n".encode() + table.tobytes())] * 2


def _surveyed(path):
    survey = pytest.importorskip("laspy").create(point_format=2)
    survey.header.creation_date, survey.header.offsets = date(2020, 1, 1), (5e5, 5e6, 0)
    survey.xyz, (survey.red, survey.green, survey.blue) = _POINTS + survey.header.offsets, 256 * _TINTS.T.astype(int)
    survey.write(path)
    return [path] * 2


@specimen
def las(folder):
    return _surveyed(folder / "yard.las")


@specimen
def laz(folder):
    return _surveyed(folder / "yard.laz")


_SCENE = """format = 1

[render]
exposure = 1.5
shadows = true

[environment]
sun = [1, 2, 1]
intensity = 0.5

[lights.lamp]
type = "spot"
position = [1, 4, "30 cm"]
outer_angle = 40
intensity = 90

[materials.wall]
color = "#a01010"
roughness = 0.3
color_texture = { image = 'maps/Mauer grün.png', scale = [2, 1] }

[nodes.group]
rotation = [0, 30, 0]
instances = [[0, 0, 0], [4, 0, 0]]

[nodes.house]
model = 'house.obj'
parent = "group"
unit = "50 cm"
scale = 1.5
materials = { "Sü*" = "wall" }

[nodes."house/Rest"]
translation = [0, 0.5, 0]

[cameras.front]
eye = [4, 1.5, 9]
target = [2, 0.6, 0]
fov = 35

[paths.tour]
cameras = ["front", "front"]
seconds = 10

[variants.blue]
"materials.wall.color" = "#1030a0"
"""


@specimen
def scene(folder):
    obj(folder)
    return [put(folder / "scene.toml", _SCENE)] * 2


def _built(source, **options):
    veduta.build(source, source.with_name("model.veduta"), **options)
    return [source.with_name("model.veduta")] * 2


@specimen
def built_gltf(folder):
    return _built(glb(folder)[0])


@specimen
def built_cad(folder):
    return _built(geomdl(folder)[0])


@specimen
def built_levels(folder):
    from ..shapes import lump, save

    return _built(save(lump(4), folder / "lump.ply"))


@specimen
def built_points(folder):
    return _built(xyz(folder)[0])


@specimen
def built_billboards(folder):
    return _built(off(folder)[0], lod="billboards")


def account(path):
    """All that a scene shows, in a form that compares: its export, its lamps, surroundings and BTFs."""
    scene = veduta.load(path)
    veduta.export(scene, exported := path.with_name("exported.glb"), triangles=500)
    tables = [each.profile.candela for each in scene.lights.values() if each.profile] + [scene.environment.image]
    tables += [drawable(each.file).image((20, 80), (30, 10)) for each in scene.materials.values() if each.type == "btf"]
    digests = [
        crc32(exported.read_bytes()),
        *(crc32(np.ascontiguousarray(each)) for each in tables if each is not None),
    ]
    return veduta.info(scene) | {"names": [node.name for node in scene.find("*")], "digests": digests}
