"""Ways to damage a file. Each takes a seeded generator and the bytes, and returns other bytes."""

import io
import json
import math
import re
import struct
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

import msgspec

from veduta.core.container import MAGIC, Container, writing_container

_INTEGERS = (0, 1, -1, 2, 3, 127, 128, 255, 256, 65535, 65536, 2**24, 2**31 - 1, -(2**31), 2**32 - 1, 2**63 - 1)
_FLOATS = (0.0, 0.5, -1.5, 1e-9, 1e9, 1e-30, 1e20, 1e29, -3e38, 1e-44, math.inf, math.nan)
_NUMBERS = (*_INTEGERS, *_FLOATS, 1e-320, 1e200, -1e308)
_VALUES = (*_NUMBERS, None, True, "", "x", "\0", "\ud800", "../x", [], {}, [0], [[]], [0, 0, 0], {"x": 1})
_NUMBER = re.compile(rb"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_WORD = re.compile(rb'"[^"\n]*"|[A-Za-z_]\w*|\[[^][\n]*\]')


def mutate(random: Random, path: Path) -> bytes:
    """Most of the time, damage that gets past the first checks: sound syntax, and checksums that fit."""
    data = path.read_bytes()
    if random.random() < 0.15:
        return in_bytes(random, data)
    if data.startswith(MAGIC):
        return in_container(random, path, kind=data[12:16])
    if data.startswith(b"PK") and random.random() < 0.6:
        return in_zip(random, path)
    if data.startswith(b"glTF") and random.random() < 0.5:
        end = 20 + int.from_bytes(data[12:16], "little")
        text = in_json(random, data[20:end])
        return data[:12] + struct.pack("<I4s", len(text), b"JSON") + text + data[end:]
    if data.startswith(b"{"):
        return in_json(random, data)
    is_text = b"\0" not in data
    for _ in range(random.choice((1, 1, 2, 4))):
        data = in_text(random, data) if is_text or random.random() < 0.2 else in_bytes(random, data)
    return data


def in_bytes(random: Random, data: bytes) -> bytes:
    at = random.randrange(min(len(data), random.choice((160, len(data), len(data)))) or 1)  # headers matter most
    end = at + random.choice((1, 4, 64))
    match random.randrange(8):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at:end] * random.choice((0, 2, 100)) + data[end:]
        case 2 | 3:
            patch = bytes([data[at] ^ 1 << random.randrange(8)]) if data else b""
        case 4:
            patch = random.randbytes(end - at)
        case 5 | 6:
            patch = random.choice(_INTEGERS).to_bytes(8, "little", signed=True)[: random.choice((1, 2, 4, 8))]
        case _:
            patch, at = struct.pack(random.choice(("<f", ">f", "<d")), random.choice(_FLOATS)), at // 4 * 4
    return (data[:at] + patch + data[at + len(patch) :])[: len(data)]


def in_text(random: Random, data: bytes) -> bytes:
    way = random.randrange(8)
    if way < 6 and (found := list((_NUMBER if way < 4 else _WORD).finditer(data))):
        match = random.choice(found)
        new = random.choice(found)[0] if way in (3, 4) else _spelt(random.choice(_NUMBERS if way < 4 else _VALUES))
        return data[: match.start()] + new + data[match.end() :]
    lines = data.split(b"\n")
    line = lines.pop(random.randrange(len(lines)))
    at = random.randint(0, len(lines))
    return b"\n".join(lines[:at] + [line] * random.choice((0, 1, 2, 50)) + lines[at:])


def _spelt(value: Any) -> bytes:
    return (str(value) if isinstance(value, float) else json.dumps(value)).encode()


def in_json(random: Random, data: bytes) -> bytes:
    return json.dumps(in_tree(random, json.loads(data))).encode()


def in_tree(random: Random, tree: Any) -> Any:
    """Change, drop or repeat one value among nested lists and maps."""
    owner, key = random.choice(list(_places(tree)))
    value, way = owner[key], random.random()
    if isinstance(value, bytes) and way < 0.9:
        owner[key] = in_bytes(random, value)
    elif isinstance(value, int | float) and way < 0.8:
        owner[key] = random.choice((value + 1, value - 1, -value, 2 * value, *_NUMBERS))
    elif isinstance(value, list) and way < 0.4:
        owner[key] = value * 2
    elif way < 0.9:
        owner[key] = random.choice(_VALUES)
    else:
        del owner[key]
    return tree


def _places(tree: Any) -> Iterator[tuple[Any, Any]]:
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield from [(tree, key)] * (6 if isinstance(tree[key], bytes) else 1)  # packed arrays hold many values
        yield from _places(tree[key])


def in_zip(random: Random, path: Path) -> bytes:
    """Damage to one member or to its name."""
    with zipfile.ZipFile(path) as archive:
        members = {name.encode(): archive.read(name) for name in archive.namelist()}
    data = members.pop(name := random.choice(list(members)))
    members |= {in_text(random, name): data} if random.random() < 0.5 else {name: in_bytes(random, data)}
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name.decode()), data)
    return stream.getvalue()


def in_container(random: Random, path: Path, kind: bytes) -> bytes:
    """Damage inside one block, half of the time the manifest, which is then sealed again."""
    container = Container(path, kind)
    blocks = [container.read(number) for number in range(len(container))]
    number = random.choice((-1, random.randrange(len(blocks))))
    try:
        codec = msgspec.json if blocks[number].startswith(b'{"') else msgspec.msgpack
        blocks[number] = codec.encode(in_tree(random, codec.decode(blocks[number])))
    except (ValueError, TypeError, IndexError, OverflowError):  # it is an array, or holds no values
        blocks[number] = in_bytes(random, blocks[number])
    with tempfile.TemporaryDirectory() as folder:
        with writing_container(Path(folder, "sealed"), kind) as writer:
            for block in blocks:
                writer.add(block)
        return Path(folder, "sealed").read_bytes()
