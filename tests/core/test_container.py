import numpy as np
import pytest

from veduta.core.container import Container, pack_array, unpack_array, writing_container
from veduta.core.errors import FileError

BLOCKS = [b"", b"a" * 5000, np.random.default_rng(0).bytes(100), b"the manifest"]


@pytest.fixture
def path(tmp_path):
    with writing_container(tmp_path / "file", b"TEST") as writer:
        assert [writer.add(block) for block in BLOCKS] == [0, 1, 2, 3]
    return tmp_path / "file"


def read_all(path):
    container = Container(path, b"TEST")
    return [container.read(block) for block in range(len(container))]


def test_blocks_come_back(path):
    assert read_all(path) == BLOCKS
    assert Container(path, b"TEST").manifest() == BLOCKS[-1]
    assert path.stat().st_size < 400


def test_every_changed_byte_and_every_truncation_is_noticed(path):
    data = path.read_bytes()
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(FileError):
                read_all(path)


def test_another_kind_and_a_missing_block_are_named(path):
    with pytest.raises(FileError, match="kind 'TEST'"):
        Container(path, b"MODL")
    with pytest.raises(FileError, match="block 4"):
        Container(path, b"TEST").read(4)


def test_a_failed_write_leaves_the_old_file_alone(path):
    with pytest.raises(KeyboardInterrupt), writing_container(path, b"TEST") as writer:
        writer.add(b"half")
        raise KeyboardInterrupt
    assert list(path.parent.iterdir()) == [path]
    assert read_all(path) == BLOCKS


@pytest.mark.parametrize("dtype", ["<f8", ">i4", [("a", "<i4"), ("b", "<f4")]])
@pytest.mark.parametrize("count", [0, 7])
def test_arrays_come_back(dtype, count):
    values = np.arange(count).astype(dtype)
    assert np.array_equal(unpack_array(pack_array(values), dtype), values)
