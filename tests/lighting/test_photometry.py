import numpy as np
import pytest

from veduta.core.errors import FileError
from veduta.lighting.lights import Light, frame, strength
from veduta.lighting.profile import Profile

GAMMA = np.arange(0, 181, 15)


def way(gamma, c):
    gamma, c = np.broadcast_arrays(np.radians(gamma), np.radians(c))
    return np.stack([np.sin(gamma) * np.cos(c), np.sin(gamma) * np.sin(c), np.cos(gamma)], axis=-1)


def ies(vertical, horizontal, pattern, kind=1, head="IESNA:LM-63-2002\nTILT=NONE", factors=(1, 1, 1)):
    counts = f"1 -1 {factors[0]} {len(vertical)} {len(horizontal)} {kind} 2 0 0 0\n{factors[1]} {factors[2]} 10"
    rows = [vertical, horizontal, *([pattern(v, h) for v in vertical] for h in horizontal)]
    return "\n".join([head, counts, *(" ".join(f"{value:g}" for value in row) for row in rows)])


def eulumdat(symmetry, stored, pattern):
    head = ["Maker", 1, symmetry, 24, 15, len(GAMMA), 15, *[""] * 5, *[0] * 9, 50, 100, 1, 0, 2]
    lamps = [1, "LED", 2000, "3000K", 80, 20, 1, "LED", 3000, "3000K", 80, 30, *[0] * 10]
    return "\n".join(
        map(str, [*head, *lamps, *range(0, 360, 15), *GAMMA, *(pattern(g, c) / 2 for c in stored for g in GAMMA)])
    )


def load(tmp_path, text, name="lamp.ies", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return Profile.load(tmp_path / name)


def axial(gamma, c):
    return 200 + gamma + 0 * c


def quadrant(gamma, c):
    return axial(gamma, c) + 50 * way(gamma, c)[..., 0] ** 2


def about_c0(gamma, c):
    return quadrant(gamma, c) + 70 * way(gamma, c)[..., 0]


def about_c90(gamma, c):
    return quadrant(gamma, c) + 90 * way(gamma, c)[..., 1]


def uneven(gamma, c):
    return about_c0(gamma, c) + about_c90(gamma, c)


def assert_pattern(profile, pattern):
    gamma, c = np.meshgrid(np.arange(0, 180, 7), np.arange(0, 360, 11))
    assert profile.towards(way(gamma, c)) == pytest.approx(pattern(gamma, c), rel=0.015)


@pytest.mark.parametrize(
    ("first", "last", "pattern"),
    [
        (0, 0, axial),
        (0, 90, quadrant),
        (0, 180, about_c0),
        (90, 270, about_c90),
        (0, 345, uneven),
        (0, 360, uneven),
        (-180, 180, uneven),
    ],
)
def test_ies_symmetries(tmp_path, first, last, pattern):
    assert_pattern(load(tmp_path, ies(GAMMA, range(first, last + 1, 15), pattern)), pattern)


@pytest.mark.parametrize(
    ("symmetry", "first", "last", "pattern"),
    [(0, 0, 345, uneven), (1, 0, 0, axial), (2, 0, 180, about_c0), (3, 270, 450, about_c90), (4, 0, 90, quadrant)],
)
@pytest.mark.parametrize("mark", ".,")
def test_eulumdat_symmetries(tmp_path, symmetry, first, last, pattern, mark):
    text = eulumdat(symmetry, range(first, last + 1, 15), pattern).replace(".", mark)
    assert_pattern(load(tmp_path, text, "lamp.ldt"), pattern)


@pytest.mark.parametrize("kind", [2, 3])
@pytest.mark.parametrize("first", [-90, 0])
def test_floodlight_angles(tmp_path, kind, first):
    profile = load(tmp_path, ies(range(-90, 91, 10), range(first, 91, 10), lambda v, h: 500 + 3 * v + h, kind))
    v, h = np.radians(50), np.radians(-40)
    type_b = np.sin(h), np.cos(h) * np.sin(v), np.cos(h) * np.cos(v)
    type_a = np.cos(v) * np.sin(h), np.sin(v), np.cos(v) * np.cos(h)
    assert profile.towards(np.array(type_b if kind == 2 else type_a)) == pytest.approx(610 if first else 690, rel=1e-3)
    assert profile.towards(way(120, 30)) == 0


@pytest.mark.parametrize(("edition", "factor"), [("", 3), ("IESNA91", 3), ("IES:LM-63-2019", 1)])
def test_factors_by_edition(tmp_path, edition, factor):
    text = ies([0, 90], [0], lambda v, h: 100, head=f"{edition}\nTILT=NONE", factors=(4, 0.5, 3))
    assert load(tmp_path, text).lumens == pytest.approx(2 * np.pi * 200 * factor, rel=0.003)


@pytest.mark.parametrize("tilt", ["INCLUDE\n1 2 0 90 1 0.5", r"C:\lamps\lamp.tlt"])
def test_tilt_dims_a_lamp_that_leans(tmp_path, tilt):
    (tmp_path / "lamp.tlt").write_text("1\n2\n0,90\n1,0.5\n")
    profile = load(tmp_path, ies(GAMMA, [0], axial, head=f"TILT={tilt}"))
    assert strength(Light(type="point", profile=profile, intensity=2)) == pytest.approx([2] * 3)
    assert strength(Light(type="point", profile=profile, direction=(1, -1, 0))) == pytest.approx([0.75] * 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    text = ies(GAMMA, [0], axial, head="[LAMP] 30°\nTILT=NONE").replace("\n", "\r\n") + "\r\nEND\r\n\x1a"
    assert_pattern(load(tmp_path, text, encoding=encoding), axial)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 380", "", r"ies:7: ends before the intensities: 12 values of 13"),
        (" 380", " 380 5", r"ies:7: has more than"),
        ("215", "2l5", r'ies:7: expected a number for the intensities, not "2l5"'),
        (" 30 ", " 3 ", r"ies:5: the vertical angles must rise"),
        ("13 1 1", "13 1 4", r"ies:3: the photometric type"),
        ("NONE", "gone.tlt", r"ies:2: there is no tilt file"),
        ("TILT", "", r"neither an IES file"),
    ],
)
def test_errors_name_the_line(tmp_path, old, new, message):
    with pytest.raises(FileError, match=message):
        load(tmp_path, ies(GAMMA, [0], axial).replace(old, new))


def test_the_frame_is_a_cameras():
    assert frame(Light()) == pytest.approx(np.array([[1, 0, 0], [0, 0, -1], [0, -1, 0]]))
    assert frame(Light(direction=(0, 0, -2))) == pytest.approx(np.diag([1, 1, -1]))
    assert frame(Light(up=(1, 5, 0)))[1] == pytest.approx([1, 0, 0])


@pytest.mark.realdata
def test_real_files_load_and_give_the_lumens_that_they_state(data):
    profiles = {path.name: Profile.load(path) for path in (data / "lights").iterdir()}
    assert all(profile.lumens > 0 for profile in profiles.values())
    stated = {"ieslib_h0_345.ies": 1221, "pair_isym2_erco.ldt": 0.41 * 4350}
    stated |= {f"eulumdat_sample{i}.ldt": lm for i, lm in ((1, 1983), (2, 4600), (3, 12800), (5, 611.9), (9, 10002))}
    assert {name: profiles[name].lumens for name in stated} == pytest.approx(stated, rel=0.01)
    assert np.allclose(profiles["pair_isym2_erco.ies"].candela, profiles["pair_isym2_erco.ldt"].candela, atol=0.01)
