"""A synthesized picture is like its sample, and is not a copy of it."""

import numpy as np
import PIL.Image
import pytest
import synthesis_measures as measures
from synthesis_measures import clouds

import veduta
from veduta.cli.main import run
from veduta.materials.synthesis.seams import cheapest_cut, leveled

PERIODS = measures.turned([(13.3, 0), (3, 17.6)], 12)
WEAVE = (128 + 35 * measures.pattern(PERIODS, (96, 96), 0.5)).clip(0, 255).astype(np.uint8)
METHODS = pytest.mark.parametrize("method", ["patch", "pixel"])


@METHODS
def test_the_result_keeps_the_lattice_and_the_statistics_but_is_new(method):
    made = veduta.synthesize(WEAVE, method=method)
    assert made.result.shape == (192, 192) and made.result.dtype == np.uint8
    for shift in 4 * PERIODS:
        assert np.hypot(*(measures.period_near(made.result, shift, 0.05) - shift)) < 0.02 * np.hypot(*shift)
    assert np.corrcoef(made.mask.ravel(), made.result.ravel())[0, 1] > 0.8
    assert measures.drift(WEAVE, made.result).max() < 0.1
    assert measures.highest_correlation(*(measures.detail(each, PERIODS) for each in (WEAVE, made.result))) < 0.5
    assert measures.highest_correlation(*(measures.detail(e, PERIODS) for e in (WEAVE, np.tile(WEAVE, (2, 2))))) > 0.5


def test_the_mask_keeps_courses_straight():
    wall = measures.pattern([(21.3, 0), (10.6, 13.7)], (96, 96), 0.7)
    guided, free = (veduta.synthesize(wall, size=(320, 96), mask=mask).result for mask in (True, False))
    assert measures.wander(guided, 13.7, 42) < 0.3 < measures.wander(free, 13.7, 42)


@METHODS
def test_a_tileable_result_has_no_seam_where_it_wraps(method):
    made = veduta.synthesize(clouds(), size=(101, 90), method=method, tileable=True)
    assert made.periods is None and made.mask is None and "No regular structure" in made.notes[0]
    assert 0.7 < measures.border_step(np.tile(made.result, (2, 2, 1)), (101, 90)) < 1.3
    assert measures.border_step(np.tile(clouds(), (2, 2, 1)), (64, 64)) > 2


@METHODS
def test_a_seed_repeats_its_result(method):
    first, again, other = (veduta.synthesize(clouds(), size=(48, 48), method=method, seed=s).result for s in (1, 1, 2))
    assert (first == again).all() and (first != other).mean() > 0.9


def test_maps_stay_in_register_and_keep_their_depth(tmp_path):
    (tmp_path / "in").mkdir()
    PIL.Image.fromarray(clouds()).save(tmp_path / "in" / "albedo.png")
    PIL.Image.fromarray(clouds()[..., 0].astype(np.uint16) * 200).save(tmp_path / "in" / "height.png")
    assert run(["synthesize", str(tmp_path / "in"), "-o", str(tmp_path / "out"), "--size", "90x70"]) == 0
    albedo, height = (np.asarray(PIL.Image.open(tmp_path / "out" / f"{name}.png")) for name in ("albedo", "height"))
    assert height.shape == (70, 90) and height.dtype == np.uint16
    assert abs(height / 200 - albedo[..., 0]).max() < 0.51


def test_the_command_says_what_it_found_and_writes_the_mask(tmp_path, capsys):
    PIL.Image.fromarray(WEAVE).save(tmp_path / "a.png")
    words = [tmp_path / "a.png", "-o", tmp_path / "b.jpg", "--size", "50x40", "--mask-output", tmp_path / "mask.png"]
    assert run(["synthesize", *map(str, words)]) == 0
    assert "The sample repeats at" in capsys.readouterr().out
    assert np.corrcoef(np.ravel(PIL.Image.open(tmp_path / "mask.png")), WEAVE[:40, :50].ravel())[0, 1] > 0.8


@pytest.mark.parametrize("options", [{}, {"method": "pixel", "tileable": True}, {"tiles": 3}, {"size": (16, 70)}])
def test_the_smallest_and_plainest_samples_work(options):
    assert (veduta.synthesize(np.full((16, 19, 4), 0.25), **options).result == 0.25).all()


def test_a_cut_follows_the_valley():
    y, x = np.mgrid[:30, :30]
    valley = 12 + y // 4
    changes = cheapest_cut(np.where((x == valley) | (x == valley + 1), 0.0, 1.0), x == 0, x == 29)
    assert changes[x > valley + 1].all() and not changes[x < valley].any()


def test_levelling_takes_out_a_step_and_ends_at_its_reach():
    ramp = np.tile(np.arange(64.0), (40, 1))
    sources = np.arange(40)[:, None] * 64 + np.r_[0:20, 40:60]
    row = leveled(ramp, sources, 8, wraps=False)[20, :, 0]
    assert abs(row[20] - row[19] - 1) < 0.25 * 20
    assert row[:11] == pytest.approx(np.arange(11), abs=1e-3)


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        (WEAVE[:8], {}, "96 x 8 texels"),
        (WEAVE * np.nan, {}, "not finite"),
        (WEAVE[0], {}, "expected H x W"),
        (None, {}, "a path or an array"),
        ([], {}, "at least one"),
        ({"a": WEAVE, "b": WEAVE[:50]}, {}, "b has 96 x 50"),
        ("absent.png", {}, "no such file"),
        (WEAVE, {"size": (10**5, 20)}, "size"),
        (WEAVE, {"method": "pixl"}, 'did you mean "pixel"'),
        (WEAVE, {"patch": 60}, "at most half"),
        (WEAVE, {"tiles": 16, "size": (4000, 100)}, "atlas of 16000"),
        (WEAVE, {"tiles": 16, "output": "a.jpg"}, "must be a .png"),
        ([WEAVE, WEAVE], {"output": "a.png"}, "folder"),
    ],
)
def test_bad_input_is_named(sample, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(veduta.VedutaError, match=message):
        veduta.synthesize(sample, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.realdata
@pytest.mark.parametrize(("name", "periods"), [("bricks066", [(170.7, 0), (56.9, 56.9)]), ("tiles093", None)])
def test_the_lattice_of_a_real_wall(data, name, periods):
    found = veduta.synthesize(data / "texture" / name / "albedo.png", size=(16, 16)).periods
    assert found is None if periods is None else measures.lattice_error(found, np.array(periods)) < 0.005
