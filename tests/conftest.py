import os
from pathlib import Path

import pytest
from hypothesis import settings

import veduta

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
