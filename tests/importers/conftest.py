import pytest
from importers.samples import Gltf, read


@pytest.fixture
def gltf():
    return Gltf()


@pytest.fixture
def load(gltf, tmp_path):
    return lambda: read(tmp_path / "a.glb", gltf.binary())
