import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import veduta

pytest_plugins = ["pipeline_dump"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """No test reads or fills the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VEDUTA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of third-party files, for tests marked `realdata`."""
    folder = Path(os.environ.get("VEDUTA_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no third-party test files: set VEDUTA_TEST_DATA to their folder")
    return folder


@pytest.fixture
def renderer():
    with veduta.Renderer(size=(160, 120)) as small:
        yield small


@pytest.fixture
def sifted(monkeypatch):
    """Checks that the sieve changes no pixel of a scene, and gives the share of the triangles that it kept."""
    from veduta.render.software import occlusion as sieve

    def compare(scene, cameras, size):
        counts, sift = [], sieve.Sieve.sift

        def counting(self, pool, draws, first, stop):
            if found := sift(self, pool, draws, first, stop):
                counts.append((len(found.indices) // 3, draws.triangles[first:stop].sum()))
            return found

        monkeypatch.setattr(sieve, "is_llvmpipe", lambda device: True)
        monkeypatch.setattr(sieve.Sieve, "sift", counting)
        frames = {}
        for fewest in (10**9, -(10**9)):
            monkeypatch.setattr(sieve, "FEWEST_TRIANGLES", fewest)
            with veduta.Renderer(size) as renderer:
                frames[fewest] = [renderer.render(scene, each, wait=wait) for each in cameras for wait in (True, False)]
        for plain, other in zip(*frames.values(), strict=True):
            assert np.array_equal(plain.depth, other.depth) and np.array_equal(plain.color, other.color)
        return np.divide(*np.sum(counts, axis=0))

    return compare
