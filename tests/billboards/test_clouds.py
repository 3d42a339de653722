"""Billboards beside the triangles that they stand for: in a frame, in a built file and as glTF."""

import msgspec
import numpy as np
import pytest
import trimesh
from shapes import lump, save, scene_of

import veduta
from veduta.cli.billboards import billboards
from veduta.model.billboards import storing, thinning
from veduta.scene.snapshot import snapshot_of

SIDE = 48
WAYS = np.array([(0.6, 0.48, 0.64), (-0.8, 0, 0.6), (0, -0.6, -0.8)])


def bush(count=2500):
    """Leaves in a ball of radius 1: green above and red below."""
    random = np.random.default_rng(0)
    places = random.normal(size=(count, 1, 3))
    places *= 0.9 * random.random((count, 1, 1)) ** (1 / 3) / np.linalg.norm(places, axis=2, keepdims=True)
    corners = (places + random.uniform(-0.07, 0.07, (count, 3, 3))).reshape(-1, 3)
    colors = np.where(places[..., 1] > 0, (60, 200, 60), (200, 60, 60)).repeat(3, axis=0).astype(np.uint8)
    return trimesh.Trimesh(corners, np.arange(3 * count).reshape(-1, 3), vertex_colors=colors, process=False)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The clouds start coarser than usual, which is quicker."""
    folder = tmp_path_factory.mktemp("bush")
    bush().export(folder / "bush.ply")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thinning, "_BTF", 1 / 16)
        patch.setattr(thinning, "FINEST", 1 / 16)
        for lod in ("billboards", "btf-billboards"):
            veduta.build(folder / "bush.ply", folder / f"{lod}.veduta", lod=lod)
    return folder


@pytest.fixture(scope="module")
def small():
    with veduta.Renderer((SIDE, SIDE)) as renderer:
        yield renderer


def seen_from(way, pixels):
    """The ball is so many pixels wide."""
    return veduta.Camera(eye=9 * np.asarray(way), target=(0, 0, 0), projection="orthographic", height=2 * SIDE / pixels)


def placed(model, lod, sky=0.0, **settings):
    scene = veduta.Scene()
    scene.add(model, lod=lod, **settings)
    scene.environment = veduta.Environment(color=(sky, sky, sky))
    return scene


def cover(renderer, model, lod, pixels):
    """In squares of the ball's width, and the most triangles drawn."""
    scene = placed(model, lod, 1.0)
    scene.render.shadows = False
    for material in snapshot_of(scene).materials:
        material.type, material.color = "diffuse", (0, 0, 0)
    areas, triangles = [], 0
    for way in WAYS:
        frame = renderer.render(scene, seen_from(way, pixels))
        areas.append((1 - frame.linear[..., 0]).sum() / pixels**2)
        triangles = max(triangles, frame.stats.triangles)
    return np.mean(areas), triangles


@pytest.mark.parametrize("name", ["billboards", "btf-billboards"])
def test_a_far_bush_keeps_its_coverage_with_few_triangles_and_a_near_one_is_itself(files, small, name):
    built = files / f"{name}.veduta"
    true, _ = cover(small, built, "none", 45)
    far, triangles = cover(small, built, "auto", 15)
    assert far == pytest.approx(true, rel=0.05) and triangles < 300
    assert cover(small, built, "auto", 45)[1] > 1500
    assert veduta.info(built, verify=True)["triangles"] == 2500


def has_clouds(scene):
    return any(shape.billboards for shape in snapshot_of(scene).shapes)


def test_a_build_stores_billboards_for_leaves_and_not_for_a_solid(files, tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "FINEST", 1 / 64)
    save(lump(4), tmp_path / "lump.ply")
    for model, expected in ((files / "bush.ply", True), (tmp_path / "lump.ply", False)):
        veduta.build(model, built := tmp_path / f"{model.stem}.veduta")
        assert has_clouds(veduta.load(built)) == expected


def test_a_build_stores_no_billboards_for_a_scan_that_simplifies_badly(data, tmp_path):
    veduta.build(data / "scan" / "museum.obj", tmp_path / "museum.veduta")
    assert not has_clouds(veduta.load(tmp_path / "museum.veduta"))


@pytest.mark.parametrize(
    ("lod", "count", "pixels", "bakes"),
    [("auto", 1, 4, False), ("auto", 50, 300, False), ("mesh", 50, 4, False), ("auto", 50, 4, True)],
)
def test_an_opened_model_gets_billboards_only_in_a_far_crowd(small, tmp_path, monkeypatch, lod, count, pixels, bakes):
    monkeypatch.setattr(thinning, "FINEST", 1 / 64)
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path))
    bush().export(tmp_path / "bush.ply")
    scene = placed(tmp_path / "bush.ply", lod, instances=np.random.default_rng(0).uniform(-4, 4, (count, 3)))
    assert not has_clouds(scene)
    small.render(scene, seen_from(WAYS[0], pixels))
    assert has_clouds(scene) == bakes


def test_a_cloud_in_the_cache_is_in_the_first_moving_frame(small, tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "FINEST", 1 / 8)
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path))
    bush(300).export(tmp_path / "bush.ply")
    for still in (True, False):
        scene = placed(tmp_path / "bush.ply", "billboards")
        assert not has_clouds(scene)
        small.render(scene, seen_from(WAYS[0], 6), wait=still)
        assert has_clouds(scene)


def test_btf_textures_follow_a_moving_light_better_than_normal_maps(files, small):
    def pictures(name, lod, pixels):
        scene = placed(files / f"{name}.veduta", lod, material=veduta.Material(type="diffuse", color=(1, 1, 1)))
        scene.render.shadows, found = False, []
        for way in np.r_[WAYS, -WAYS]:
            scene.lights["sun"] = veduta.Light(type="directional", direction=way, intensity=np.pi)
            found.append(small.render(scene, seen_from(WAYS[0], pixels)).linear[..., :3])
        return np.array(found)

    true = pictures("billboards", "none", 45).reshape(-1, 16, 3, 16, 3, 3).mean(axis=(2, 4))
    plain, btf = (pictures(name, "auto", 15)[:, 16:32, 16:32] - true for name in ("billboards", "btf-billboards"))
    assert np.sqrt(np.mean(btf**2)) < 0.9 * np.sqrt(np.mean(plain**2))


def test_billboards_cast_the_shadow_of_their_source(files, small):
    def shadow(lod):
        scene = placed(files / "billboards.veduta", lod, translation=(3, 3, 0))
        floor = veduta.Mesh([(-2, 0, -2), (-2, 0, 2), (2, 0, 2), (2, 0, -2)], [(0, 1, 2), (0, 2, 3)])
        scene.add(floor, material=veduta.Material(type="diffuse", color=(1, 1, 1)))
        scene.lights["sun"] = veduta.Light(type="directional", direction=(-1, -1, 0), intensity=np.pi * 2**0.5)
        return 1 - small.render(scene, seen_from((0, 1, 1e-3), 26)).linear[..., 0].mean()

    assert shadow("billboards") == pytest.approx(shadow("none"), rel=0.12) and shadow("none") > 0.1


def test_a_cut_out_stays_cut_out(small, tmp_path):
    pixels = np.full((8, 8, 4), (255, 0, 0, 255), np.uint8)
    pixels[:, 4:, 3] = 0
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    card = veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)], uvs=corners[:, :2] / 2 + 0.5)
    material = veduta.Material(color=(1, 1, 1), color_texture=veduta.Texture(pixels), alpha_mode="mask", unlit=True)
    assert veduta.billboards(placed(card, "auto", material=material), tmp_path / "a.glb", error="5%")["quads"] == 1
    frame = small.render(placed(tmp_path / "a.glb", "auto"), seen_from((0, 0, 1), SIDE))
    assert frame.linear[6:-6, 6:20].min(axis=(0, 1))[0] > 0.9 and not np.isfinite(frame.depth[:, 28:]).any()


def test_a_far_card_is_not_darkened_by_its_clear_texels_so_its_billboards_do_not_pop(small):
    pixels = np.zeros((256, 256, 4), np.uint8)
    pixels[::2] = 255
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    card = veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)], uvs=corners[:, :2] / 2 + 0.5)
    material = veduta.Material(color=(1, 1, 1), color_texture=veduta.Texture(pixels), alpha_mode="blend", unlit=True)
    frame = small.render(placed(card, "auto", material=material), seen_from((0, 0, 1), 20))
    assert frame.linear[24, 24, 0] == pytest.approx(0.5, abs=0.02)


def test_a_card_with_bent_normals_is_lit_on_the_side_that_shows(small):
    """Its normals point away from the eye, and its face does not."""
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    card = veduta.Mesh(corners, [(0, 1, 2), (0, 2, 3)], normals=[(-0.96, 0, 0.28)] * 4)

    def light(lod):
        scene = placed(card, lod, material=veduta.Material(type="diffuse", color=(1, 1, 1), double_sided=True))
        scene.lights["sun"], scene.render.shadows = veduta.Light(direction=(1, 0, 0), intensity=np.pi), False
        return small.render(scene, seen_from((0.8, 0, 0.6), 20)).linear[24, 24, 0]

    assert [light("none"), light("billboards")] == pytest.approx([0.96] * 2, abs=0.02)


def test_the_command_writes_gltf_that_trimesh_opens_and_that_does_not_thin_out(files, small, tmp_path, capsys):
    billboards(str(files / "billboards.veduta"), output=(cloud := tmp_path / "a.glb"), error="5%")
    (mesh,) = trimesh.load(cloud, process=False).geometry.values()
    printed = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert int(printed["Quads"]) == len(mesh.faces) // 2 and mesh.visual.material.alphaMode == "MASK"
    assert int(printed["Texels"].replace(",", "")) == np.prod(mesh.visual.material.baseColorTexture.size)
    assert float(printed["Error"].split()[0]) <= 0.05 * bush().extents.max() + 1e-4
    true, _ = cover(small, files / "billboards.veduta", "none", 45)
    assert [cover(small, cloud, "none", pixels)[0] for pixels in (10, 40)] == pytest.approx([true] * 2, rel=0.12)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [("a.obj", {}, "must end in"), ("a.glb", {"error": "0%"}, "error"), ("a.glb", {"method": "huff"}, "hough")],
)
def test_bad_options_write_nothing(files, tmp_path, name, options, message):
    with pytest.raises(veduta.VedutaError, match=message):
        veduta.billboards(files / "billboards.veduta", tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.realdata
def test_the_head_takes_few_quads_and_texels(data, tmp_path):
    made = veduta.billboards(data / "mesh" / "igea.ply", tmp_path / "head.glb")
    assert made["quads"] <= 250 and made["texels"] <= 200_000 and made["error"] <= 0.01 * made["size"] * (1 + 1e-9)


def test_a_cloud_that_was_asked_for_once_does_not_change_auto(renderer):
    scene, far = scene_of(veduta.Mesh(lump(2).vertices, lump(2).triangles)), veduta.Camera(eye=(0, 0, 20))
    pictures = []
    for scene.nodes["it"].lod in ("auto", "billboards", "auto"):
        pictures.append(renderer.render(scene, far).depth)
    assert np.array_equal(pictures[0], pictures[2]) and not np.array_equal(pictures[0], pictures[1])


def test_a_cached_cloud_that_does_not_fit_its_shape_is_baked_again(small, tmp_path, monkeypatch):
    def picture():
        return small.render(placed(tmp_path / "bush.ply", "billboards"), seen_from(WAYS[0], 6)).color

    bush(300).export(tmp_path / "bush.ply")
    monkeypatch.setenv("VEDUTA_CACHE", str(tmp_path))
    monkeypatch.setattr(thinning, "FINEST", 1 / 8)
    with monkeypatch.context() as patch:
        write = storing.write_cloud
        patch.setattr(storing, "write_cloud", lambda *given: msgspec.structs.replace(write(*given), sided=()))
        first = picture()
    (entry,) = (tmp_path / "billboards").iterdir()
    damaged = entry.read_bytes()
    assert np.array_equal(picture(), first) and entry.read_bytes() != damaged


@pytest.mark.parametrize("name", ["billboards", "btf-billboards"])
def test_software_occlusion_culling_changes_no_pixel_of_a_thicket(files, name, cpu_culled):
    places = np.random.default_rng(1).uniform((-6, -4, -60), (6, 4, 0), (300, 3))
    scene = placed(files / f"{name}.veduta", "auto", 1.0, instances=places)
    scene.lights["sun"] = veduta.Light(type="directional", direction=(-1, -1, 0))
    assert 0 < cpu_culled(scene, [veduta.Camera(eye=(0, 0, 12))], (64, 48)) < 0.5


def test_clouds_follow_edits_as_a_new_renderer_would_choose_them(files, small):
    scene, camera = veduta.Scene(), seen_from((0, 0, 1), 12)
    nodes = [scene.add(files / "billboards.veduta", translation=(x, 0, 0)) for x in (-2.2, 0, 2.2)]
    blue, glass = veduta.Material(color=(0, 0, 1)), veduta.Material(transmission=1)
    triangles = [small.render(scene, camera).stats.triangles]
    edits = [(nodes[0], "material", blue), (nodes[1], "material", glass), (nodes[2], "visible", False)]
    for target, key, value in [*edits, (nodes[1], "material", blue), (blue, "color", (1, 0, 0))]:
        setattr(target, key, value)
        frame = small.render(scene, camera)
        with veduta.Renderer(small.size) as new:
            assert np.array_equal(frame.color, new.render(scene, camera).color)
        triangles.append(frame.stats.triangles)
    assert triangles[2] > triangles[1] == triangles[0] > triangles[4]  # glass takes no cloud
