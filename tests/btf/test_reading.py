import io
import struct
import zipfile

import numpy as np
import PIL.Image
import pytest

import veduta
from veduta import Btf, VedutaError
from veduta.cli.main import run
from veduta.core.exr import write_exr
from veduta.materials.btf.directions import from_angles
from veduta.materials.btf.reading import read_photographs

ANGLES = [(0, 0), (45, 0), (45, 120), (45, 240)]
PAIRS = [(view, light) for view in range(4) for light in range(4)]
BYTES = np.random.default_rng(0).integers(30, 250, (4, 4, 3, 5, 3), np.uint8)
VALUES = (BYTES / 255) ** 2.2


def png(pixels):
    PIL.Image.fromarray(pixels).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def rgbe(pixels):
    return b"#?RADIANCE\n\n-Y 3 +X 5\n" + np.dstack([pixels, np.full((3, 5), 130, np.uint8)]).tobytes()


def members(encode=png, suffix="png"):
    name = "MANYFILES/x/00000 tl{:03} pl{:03} tv{:03} pv{:03}." + suffix
    return {name.format(*ANGLES[light], *ANGLES[view]): encode(BYTES[view, light]) for view, light in PAIRS[::-1]}


def archive(folder, files):
    with zipfile.ZipFile(folder / "cloth.zip", "w") as made:
        for name, data in files.items():
            made.writestr(name, data)
    return folder / "cloth.zip"


def pictures(path, **options):
    read = read_photographs(path, **options)
    assert np.allclose(read.lights.vectors, from_angles(ANGLES), atol=1e-4)
    return np.array([[read.image(view, light) for light in range(4)] for view in range(len(read.views))])


def test_a_bonn_archive_and_its_folder_give_linear_values(tmp_path):
    path = archive(tmp_path, members())
    zipfile.ZipFile(path).extractall(tmp_path / "cloth")
    assert np.allclose(pictures(path), VALUES) and np.allclose(pictures(tmp_path / "cloth"), VALUES)
    cosines = from_angles(ANGLES)[:, 2, None, None, None]
    assert np.allclose(pictures(path, gamma=1, cosine=False), BYTES / 255 * cosines)


def test_radiance_files_have_no_gamma(tmp_path):
    assert np.allclose(pictures(archive(tmp_path, members(rgbe, "hdr"))), BYTES / 64)


def test_missing_odd_and_damaged_pictures_are_named(tmp_path):
    name = next(iter(files := members()))
    for change, cause in ((png(BYTES[0, 0, :2]), "5 x 2 pixels"), (b"junk", "not a picture"), (None, "lacks 1 of")):
        changed = {key: data for key, data in (files | {name: change}).items() if data}
        with pytest.raises(VedutaError, match=cause) as raised:
            Btf.compress(archive(tmp_path, changed))
        assert "tl045 pl240 tv045 pv240" in str(raised.value)


def test_an_rti_set_finds_its_pictures_by_their_base_names(tmp_path):
    lines = ["4"]
    for light, way in enumerate(from_angles(ANGLES) * 0.95):
        (tmp_path / f"shot {light}.png").write_bytes(png(BYTES[0, light]))
        lines.append(f"C:\\My coins\\shot {light}.png {way[0]} {way[1]} {way[2]}")
    (tmp_path / "coin.lp").write_text("\r\n".join(lines))
    assert np.allclose(pictures(tmp_path), VALUES[:1])
    (tmp_path / "shot 2.png").unlink()
    with pytest.raises(VedutaError, match=r"coin.lp:4: .*shot 2"):
        pictures(tmp_path)


def test_a_lamp_on_the_horizon_is_raised_a_little(tmp_path):
    (tmp_path / "a.png").write_bytes(png(BYTES[0, 0]))
    (path := tmp_path / "coin.lp").write_text("2\na.png 0 0 1\na.png 1 0 -0.001")
    assert Btf.compress(path).image(light=(60, 0)).mean() < 4 * VALUES[0, 0].mean()
    path.write_text("2\na.png 0 0 1\na.png 1 0 -0.5")
    with pytest.raises(VedutaError, match="not above the surface"):
        Btf.compress(path)


def test_a_table_may_come_from_a_spreadsheet(tmp_path):
    lines = ["Dome, March", "Light theta;Light phi;View theta;View phi;File"]
    for view, light in PAIRS:
        write_exr(tmp_path / f"{view}{light}.exr", 3 * VALUES[view, light])
        lines.append("{},0;{};{};{};".format(*ANGLES[light], *ANGLES[view]) + f"{view}{light}.exr")
    (tmp_path / "dome.csv").write_text("\n".join([*lines, ";;;;"]), "utf-8-sig")
    assert np.allclose(pictures(tmp_path / "dome.csv"), 3 * VALUES)


def test_ubo2014_is_decoded_from_its_logarithmic_colours(tmp_path):
    y = VALUES @ (0.299, 0.587, 0.114)
    channels = np.log(y + 1e-5), (VALUES[..., 2] - y) / 2.03211 / y, (VALUES[..., 0] - y) / 1.13983 / y
    angles = np.radians(ANGLES).astype("<f4")
    data = b"!DFMF08FCR" + struct.pack("<2I240x4f3I", 0, 3, 0.25, 1, 1, 1, 0, 0, 4)
    data += b"".join(view.tobytes() + struct.pack("<I", 4) + angles.tobytes() for view in angles)
    data += struct.pack("<5I48x", 5, 3, 0, 15, 11)
    for channel in channels:
        u, s, v = np.linalg.svd(channel.reshape(16, 15), full_matrices=False)
        data += struct.pack("<B3I", 4, 15, 16, 15) + b"".join(each.astype("<f4").tobytes() for each in (s, u, v.T * s))
    (path := tmp_path / "cloth.btf").write_bytes(data)
    assert np.allclose(pictures(path), np.pi * VALUES * from_angles(ANGLES)[:, 2, None, None, None], atol=2e-3)
    assert read_photographs(path).size == pytest.approx(0.02)
    path.write_bytes(data[:-9])
    with pytest.raises(VedutaError, match="truncated"):
        read_photographs(path)


def test_the_command_reports_and_writes_a_sheet(tmp_path, capsys):
    source, output, sheet = archive(tmp_path, members()), tmp_path / "a.vbtf", tmp_path / "a.png"
    assert run(["btf", "compress", str(source), "-o", str(output), "--sheet", str(sheet), "--size", "3 cm"]) == 0
    assert all(word in printed for printed in [capsys.readouterr().out] for word in ("size", "ratio", "RMS error"))
    assert np.allclose(Btf.load(output).image(ANGLES[2], ANGLES[1]), VALUES[2, 1], atol=2e-3)
    assert Btf.load(output).size == pytest.approx(0.03) and PIL.Image.open(sheet).height > 3 * 3
    assert run(["btf", "compress", str(source), "-o", str(tmp_path / "b.vbtf"), "--components", "0"]) == 1
    assert not (tmp_path / "b.vbtf").exists()


def test_a_material_may_name_a_measurement(tmp_path, monkeypatch):
    from veduta.materials.btf.compressed import drawable
    from veduta.materials.btf.compression import Compression

    path = archive(tmp_path, members())
    assert np.allclose(drawable(veduta.Material(type="btf", file=path).file).image(), VALUES[0, 0], atol=2e-3)
    monkeypatch.delattr(Compression, "of")  # the second time, it is in the cache
    assert np.allclose(drawable(veduta.Material(type="btf", file=path).file).image(), VALUES[0, 0], atol=2e-3)
    with pytest.raises(VedutaError, match="needs one"):
        veduta.Material(type="btf")


@pytest.mark.realdata
def test_real_photographs_compress_well(data):
    btf = Btf.compress(data / "btf" / "rti_coin")
    assert btf.shape == (289, 279) and len(btf.lights) == 48 and btf.error.rms < 0.03
