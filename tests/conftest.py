import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import veduta

pytest_plugins = ["pipeline_dump"]
os.environ.setdefault("VEDUTA_WARM_UP", "0")  # the commands that tests start need no compiling processes beside them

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
def as_gpu(monkeypatch):
    """Renderers that are made from now on take the branches that a GPU takes."""
    monkeypatch.setenv("VEDUTA_AS_GPU", "1")


@pytest.fixture
def software_driver():
    """For tests of `render/software`."""
    from veduta.gpu.device import shared_device
    from veduta.gpu.quirks import is_llvmpipe

    if not is_llvmpipe(shared_device()):
        pytest.skip("the shortcuts for CPU drivers are off: this is not llvmpipe, or VEDUTA_AS_GPU is set")


@pytest.fixture
def cpu_culled(monkeypatch, software_driver):
    """Checks that software occlusion culling changes no pixel of a scene. Gives the share of triangles that it kept."""
    from veduta.render.software import occlusion

    def compare(scene, cameras, size):
        counts, cull = [], occlusion.SoftwareOcclusion.__call__

        def counting(self, pool, draws, *more):
            if found := cull(self, pool, draws, *more):
                counts.append((len(found.indices) // 3, draws.triangles[: draws.opaque].sum()))
            return found

        monkeypatch.setattr(occlusion.SoftwareOcclusion, "__call__", counting)
        frames = {}
        for fewest in (10**9, -(10**9)):
            monkeypatch.setattr(occlusion, "FEWEST_TRIANGLES", fewest)
            with veduta.Renderer(size) as renderer:
                frames[fewest] = [renderer.render(scene, each, wait=wait) for each in cameras for wait in (True, False)]
        for plain, other in zip(*frames.values(), strict=True):
            assert np.array_equal(plain.depth, other.depth) and np.array_equal(plain.color, other.color)
        return np.divide(*np.sum(counts, axis=0))

    return compare
