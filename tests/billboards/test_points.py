"""Point clouds: their files, their splats, and how they look from near and far."""

import gzip

import laspy
import numpy as np
import pytest
import trimesh
from laspy.vlrs.known import WktCoordinateSystemVlr
from scipy.spatial import KDTree

import veduta
from veduta.core.errors import FileError
from veduta.importers.formats import read_model
from veduta.lod.billboards.cloud import spiral_directions
from veduta.lod.select.extract import UniformCut
from veduta.model.billboards import thinning
from veduta.scene.snapshot import snapshot_of

SURVEY = np.array([636_000.0, 5_849_000.0, 400.0])
POINTS, COLORS = [[1.5, 2, -3], [4, 5.25, 6], [7, 8, 9.5]], [[255, 0, 0], [0, 128, 0], [10, 20, 30]]


def ball(count):
    """Of radius 1, red where x is positive and blue elsewhere."""
    points = spiral_directions(count)
    return points, np.where(points[:, :1] > 0, (255, 0, 0), (0, 0, 255)).astype(np.uint8)


def write_las(path, points, colors=None, wkt=None, scale=0.001):
    header = laspy.LasHeader(point_format=6 if colors is None else 7, version="1.4")
    header.offsets, header.scales = points.min(axis=0), [scale, scale, 0.001]
    header.vlrs.extend([WktCoordinateSystemVlr(wkt)] if wkt else [])
    las = laspy.LasData(header)
    las.x, las.y, las.z, las.intensity = *points.T, np.arange(len(points))
    if colors is not None:
        las.red, las.green, las.blue = colors.T
    las.write(path)
    return path


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    points, colors = ball(12_000)
    path = write_las(tmp_path_factory.mktemp("points") / "ball.laz", points + SURVEY, colors * np.uint16(257))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(thinning, "_POINTS", 1 / 16)  # quicker
        veduta.build(path, path.with_suffix(".veduta"))
    return veduta.load(path.with_suffix(".veduta"))


def test_a_ball_at_survey_coordinates_is_closed_smooth_and_coloured_at_every_distance(survey, renderer):
    center, triangles = SURVEY[[0, 2, 1]] * (1, 1, -1), []
    assert np.allclose(survey.bounds - center, [[-1] * 3, [1] * 3], atol=0.003)
    assert veduta.info(survey, verify=True)["points"] == 12_000
    for radius in (55, 20, 7):
        camera = veduta.Camera(
            eye=np.add(center, (0, 0, 9)), target=center, projection="orthographic", height=120 / radius
        )
        frame, off = renderer.render(survey, camera), np.hypot(*np.mgrid[-59.5:60, -79.5:80])
        assert np.count_nonzero(frame.depth[off < radius - 1.5] > 9) <= 1  # a pinhole
        assert not np.isfinite(frame.depth[off > radius + 2]).any()
        assert np.abs(np.hypot((9 - frame.depth) * radius, off) - radius)[np.isfinite(frame.depth)].max() < 2
        assert [frame.linear[60, 80 + side * radius // 2, :3].argmax() for side in (1, -1)] == [0, 2]
        triangles.append(frame.stats.triangles)
    assert triangles[0] > 2 * triangles[1] and triangles[2] < 200


def test_normals_are_estimated_and_every_cut_stays_within_its_error(survey):
    shape = snapshot_of(survey).shapes[0]
    cut = UniformCut(shape.hierarchy, shape.page)
    for tolerance in (0.3, 0.05, 0):
        mesh = cut.refine_to(tolerance).mesh()
        nearest = trimesh.proximity.closest_point_naive(
            trimesh.Trimesh(mesh.vertices - SURVEY, mesh.triangles, process=False), ball(12_000)[0][::2500]
        )
        assert nearest[1].max() <= cut.error + 0.003
    assert np.einsum("ni,ni->n", mesh.normals, mesh.vertices - SURVEY).min() > 0.99


def test_strays_and_twins_stay_small_and_a_lone_point_shows(tmp_path, renderer):
    wall = np.mgrid[:30, :30, :1].reshape(3, -1).T
    np.savetxt(tmp_path / "a.xyz", np.r_[wall, wall[:1].repeat(40, axis=0), [(15, 15, 300), (200, 0, 0)]])
    veduta.export(tmp_path / "a.xyz", tmp_path / "a.ply", tolerance=1e-4)
    corners = trimesh.load(tmp_path / "a.ply").vertices
    assert KDTree(np.loadtxt(tmp_path / "a.xyz")).query(corners)[0].max() < 4
    (tmp_path / "b.xyz").write_text("1 2 3")
    frame = renderer.render(veduta.load(tmp_path / "b.xyz"), veduta.Camera(eye=(1, 2, 3.1), target=(1, 2, 3)))
    assert frame.depth[60, 80] == pytest.approx(0.1, abs=1e-3)


def lines(form):
    return "".join(form.format(*point, *color) + "\n" for point, color in zip(POINTS, COLORS, strict=True))


PLY = "ply\nformat ascii 1.0\nelement vertex 3\n" + "".join(
    f"property {kind} {name}\n" for kind, names in (("double", "xyz"), ("uchar", "rgb")) for name in names
)
TEXTS = {
    "plain.xyz": lines("{} {} {} {} {} {}"),
    "commas.xyz": lines("{},{},{},{},{},{}"),
    "german.xyz": "Scan 1\nX;Y;Z;R;G;B\n" + lines("{};{};{};{};{};{}").replace(".", ","),
    "named.xyz": "//R G B X Y Z\n3\n" + lines("{3} {4} {5} {0} {1} {2}"),
    "normals.xyz": lines("{} {} {} 0 0.6 0.8 {} {} {}"),
    "alpha.xyz": lines("{}\t{}\t{}\t{}\t{}\t{}\t255"),
    "scans.pts": lines("1\n{0} {1} {2} -9{3} {3} {4} {5}"),
    "points.ply": PLY + "element face 0\nproperty list uchar int vertex_indices\nend_header\n" + lines("{} " * 6),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(tmp_path, name):
    (tmp_path / name).write_text(TEXTS[name], "utf-8-sig", newline="\r\n")
    (cloud,) = read_model(tmp_path / name).meshes
    assert cloud.vertices.tolist() == POINTS and cloud.colors.tolist() == COLORS
    assert (cloud.normals is not None) == (name == "normals.xyz")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xyz", "# a\n1 2 3\n4 5\n", "xyz:3: expected 3 numbers"),
        ("a.xyz", "1 2 3\n4 five 6\n", 'xyz:2: expected a number, not "five"'),
        ("a.xyz", "X,Y,Z\nN/A,2,3\n4,5,6\n", "xyz:2: expected x, y and z"),
        ("a.xyz", '"1,000.5","2,000.5",3\n', "has no points"),
        ("a.xyz", "hello\n", "has no points"),
        ("a.xyz", "1 2 nan\n", "no point with finite"),
        ("a.xyz", "1\nargon\nAr 0.0 0.0 0.0\n", "atoms"),
        ("a.las", "1 2 3\n", "not a LAS"),
    ],
)
def test_refusals_say_why(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(FileError, match=message):
        read_model(tmp_path / name)


def test_a_point_that_is_not_finite_is_reported(tmp_path):
    (tmp_path / "a.xyz").write_text("1 2 3\n4 nan 6\n")
    asset = read_model(tmp_path / "a.xyz")
    assert len(asset.meshes[0].vertices) == 1 and "left out 1 point" in asset.warnings[0]


def test_las_gives_its_units_and_its_intensities(tmp_path):
    wkt = (
        'COMPD_CS["a",PROJCS["b",GEOGCS["c",UNIT["degree",0.01745]],UNIT["foot",0.3048]],VERT_CS["d",UNIT["metre",1]]]'
    )
    data = write_las(tmp_path / "a.las", np.array(POINTS), wkt=wkt).read_bytes()
    (tmp_path / "a.las.gz").write_bytes(gzip.compress(data))
    asset = read_model(tmp_path / "a.las.gz")
    assert np.allclose(asset.meshes[0].vertices * asset.unit, np.multiply(POINTS, (0.3048, 0.3048, 1)))
    assert asset.up == "z" and (np.diff(asset.meshes[0].colors[:, 0].astype(int)) > 0).all()


def test_las_in_degrees_is_laid_flat(tmp_path):
    points = np.array([(10, 60, 0), (10.002, 60.001, 5)])
    asset = read_model(write_las(tmp_path / "a.las", points, wkt='GEOGCS["a",UNIT["degree",0.01745]]', scale=1e-7))
    assert np.allclose(np.ptp(asset.meshes[0].vertices, axis=0), (111.2, 111.2, 5), atol=0.5) and asset.warnings


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    path = write_las(tmp_path / name, ball(500)[0])
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(FileError, match="cut short"):
        read_model(path)


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "count"), [("points_pond.ply", 70_051), ("points_autzen.laz", 110_000), ("points_simple_rgb.las", 1065)]
)
def test_real_clouds_have_all_their_points_and_colours(data, name, count):
    (cloud,) = read_model(data / "mesh" / name).meshes
    assert len(cloud.vertices) == count and cloud.colors.std() > 20
