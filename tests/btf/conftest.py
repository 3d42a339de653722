import pytest

from veduta import Btf


@pytest.fixture(scope="session")
def knit():
    return Btf.simulate("knit", "#c08060", texels=48, directions=19, clusters=4, size=1)


@pytest.fixture(scope="session")
def lobes():
    return Btf.simulate("leather", texels=32, directions=19, method="reflectance-field", clusters=24, size=1)
