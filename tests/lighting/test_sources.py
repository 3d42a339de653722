import numpy as np
import pytest

from veduta.core.color import LUMINANCE
from veduta.lighting.environment import Environment, radiance_map
from veduta.lighting.latlong import directions, solid_angles
from veduta.lighting.sources import cluster_lights, extract_sources
from veduta.lighting.studio import studio


def texel_lux(radiance):
    return (radiance * solid_angles(*radiance.shape[:2])[:, None, None]).reshape(-1, 3)


def with_disc(towards, radius, level):
    return (1 + level * (directions(512) @ towards > np.cos(radius))[..., None] * np.ones(3)).astype(np.float32)


@pytest.mark.parametrize("towards", [(0.6, 0.0, -0.8), (0.0, 0.0, 1.0), (0.0, 1.0, 0.0)])
def test_a_disc_is_one_source_also_on_the_seam_and_at_the_pole(towards):
    radiance = with_disc(towards, 0.1, 1000)
    residual, ways, lux, radii = extract_sources(radiance, 4)
    assert ways == pytest.approx(np.array([towards]), abs=1e-3)
    assert radii == pytest.approx([0.1], rel=0.03)
    assert texel_lux(residual).sum(axis=0) + lux[0] == pytest.approx(texel_lux(radiance).sum(axis=0), rel=1e-5)
    assert residual.min() >= 1 and residual.max() < 20


@pytest.mark.parametrize(("radius", "level"), [(0.1, 0), (0.02, 50), (0.6, 20)])
def test_what_is_faint_or_wide_stays(radius, level):
    radiance = with_disc((1.0, 0.0, 0.0), radius, level)
    sources = extract_sources(radiance, 4)
    assert sources.residual is radiance and sources.directions.shape == (0, 3)


def test_only_the_strongest_are_taken():
    radiance = with_disc((1.0, 0.0, 0.0), 0.05, 2000) + with_disc((-1.0, 0.0, 0.0), 0.05, 4000)
    assert extract_sources(radiance, 1).directions[:, 0] == pytest.approx([-1])
    assert extract_sources(radiance, 3).directions[:, 0] == pytest.approx([-1, 1])


@pytest.mark.parametrize("count", [64, 128])
@pytest.mark.parametrize("sun", [None, (1, 1, 0.3)])
def test_clusters_light_a_matt_surface_as_the_picture_does(sun, count):
    radiance = studio() if sun is None else radiance_map(Environment(sun=sun))
    ways, lux, _ = cluster_lights(radiance, count)
    normals = directions(8).reshape(-1, 3)
    exact = np.maximum(normals @ directions(radiance.shape[1]).reshape(-1, 3).T, 0) @ texel_lux(radiance)
    assert len(ways) == count
    assert lux.sum(axis=0) == pytest.approx(texel_lux(radiance).sum(axis=0), rel=1e-5)
    assert np.abs(np.maximum(normals @ ways.T, 0) @ lux - exact).max() < 0.03 * exact.mean()


def test_darkness_has_no_lights():
    dark = np.zeros((8, 16, 3), np.float32)
    assert len(cluster_lights(dark, 64).radii) == len(extract_sources(dark, 4).radii) == 0


def test_the_generated_sun_is_where_it_was_put_and_as_bright_as_daylight():
    environment = Environment(sun=(0, 4, -3))
    radiance = radiance_map(environment)
    _, ways, lux, _ = extract_sources(radiance, 4)
    assert ways == pytest.approx(np.array([[0, 0.8, -0.6]]), abs=2e-3)
    assert 70_000 < lux[0] @ LUMINANCE < 110_000
    assert radiance[0, 0, 2] > radiance[0, 0, 0]
    environment.intensity = 2
    assert radiance_map(environment) is radiance
    environment.turbidity = 8
    assert extract_sources(radiance_map(environment), 1).illuminances[0, 1] < 0.8 * lux[0, 1]


@pytest.mark.parametrize("turbidity", [2, 10])
def test_the_sky_darkens_as_the_sun_sets(turbidity):
    maps = [radiance_map(Environment(sun=(1, y, 0), turbidity=turbidity)) for y in (9, 0.2, 0, -0.1, -9)]
    totals = [texel_lux(each).sum() for each in maps]
    assert all(each.min() >= 0 for each in maps) and totals == sorted(totals, reverse=True)
