"""The half-float texture from which the material models with shaders of their own read: `model_record.wgsl`.

It is a stack of blocks. The first holds the records that the G-buffer's pixels point to: a texel with the model's
number, its lookup table's block and its fixed roughness, and three texels of parameters. Each later block is a lookup
table. Materials that are equal in all of that share a record.
"""

from collections import Counter, deque
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.errors import InputError
from veduta.gpu.buffers import halves, upload, write_texture
from veduta.gpu.shaders import add_shader_file
from veduta.materials.models.model import LOOKUP_SHAPE, MOST_PARAMETERS, LookupTable, MaterialModel
from veduta.materials.models.registry import model_number
from veduta.materials.standard import Material, model_of

MOST_RECORDS, MOST_EMITTING = 8192, 64  # an emitting pixel has only six bits for its record
MOST_LOOKUP_TABLES = 120  # so that the texture has under 8192 rows
_RECORD_TEXELS, _RECORDS_IN_ROW = 4, 128
_LARGEST_HALF = 65504


class ModelRecord(NamedTuple):
    """What tells one record from another."""

    model: MaterialModel
    parameters: tuple[float, ...]
    table: int | None  # the `id` of its lookup table
    emits: bool


def model_flag(model: MaterialModel) -> str:
    """The flag that has `material.wgsl` include this model and dispatch to it."""
    name = add_shader_file(model.shader) if isinstance(model.shader, Path) else model.shader
    return f"MODEL={name},{model_number(model)}"


class ModelTable:
    """After `acquire` and `release`, `flush` brings `view` up to date. That is None while no record is in use."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self._device = device
        self.view: wgpu.GPUTextureView | None = None
        self.numbers: dict[ModelRecord, int] = {}
        self._users: Counter[ModelRecord] = Counter()
        # The oldest is reused first, since a frame that was drawn earlier may have its radiance shaded later.
        self._unused = {True: deque(range(MOST_EMITTING)), False: deque(range(MOST_EMITTING, MOST_RECORDS))}
        self._tables: dict[int, LookupTable] = {}  # by `id`, in the order of the blocks
        self._unwritten: list[ModelRecord] = []
        self._has_new_table = False

    def acquire(self, material: Material) -> ModelRecord:
        """Count one more user of a material's record. `numbers` then has its number."""
        model = model_of(material)
        parameters, table = model.parameters(material), model.lookup_table(material)
        _check(model, parameters, table)
        record = ModelRecord(model, parameters, None if table is None else id(table), any(material.emissive))
        if record not in self.numbers:
            if not self._unused[record.emits]:
                kind, most = ("emissive", MOST_EMITTING) if record.emits else ("other", MOST_RECORDS - MOST_EMITTING)
                raise InputError(
                    f'too many different files and own settings, at a material of type "{model.name}";'
                    f" the limit for {kind} materials is {most:,}"
                )
            if table is not None and id(table) not in self._tables:
                self._tables[id(table)], self._has_new_table = table, True
            self.numbers[record] = self._unused[record.emits].popleft()
            self._unwritten.append(record)
        self._users[record] += 1
        return record

    def release(self, record: ModelRecord) -> None:
        self._users[record] -= 1
        if not self._users[record]:
            del self._users[record]
            self._unused[record.emits].append(self.numbers.pop(record))

    def flush(self) -> None:
        if not self.numbers:
            self.view, self._tables = None, {}
        elif self.view is None or self._has_new_table:
            self.view = self._new_texture().create_view()
        else:
            for record in self.numbers.keys() & self._unwritten:
                row, place = divmod(self.numbers[record], _RECORDS_IN_ROW)
                where = {"texture": self.view.texture, "origin": (place * _RECORD_TEXELS, row, 0)}
                data = self._texels(record).view(np.uint8)
                write_texture(self._device, where, data, {"bytes_per_row": data.nbytes}, (_RECORD_TEXELS, 1, 1))
        self._unwritten, self._has_new_table = [], False

    def _new_texture(self) -> wgpu.GPUTexture:
        """A texture of the records and the lookup tables that are in use."""
        used = {record.table for record in self.numbers}
        self._tables = {key: table for key, table in self._tables.items() if key in used}
        if (count := len(self._tables)) > MOST_LOOKUP_TABLES:
            raise InputError(
                f"the scene has {count} measured BRDFs and other tables; the limit is {MOST_LOOKUP_TABLES}"
            )
        blocks = np.zeros((1 + count, *LOOKUP_SHAPE, 4), np.float16)
        for record, number in self.numbers.items():
            blocks[0].reshape(-1, _RECORD_TEXELS, 4)[number] = self._texels(record)
        for block, table in zip(blocks[1:], self._tables.values(), strict=True):
            block[: table.shape[0], : table.shape[1]] = halves(table)
        texels = blocks.reshape(-1, *blocks.shape[2:])
        size = texels.shape[1], texels.shape[0], 1
        texture = self._device.create_texture(
            label="material models", size=size, format="rgba16float", usage="TEXTURE_BINDING|COPY_DST"
        )
        upload(self._device, texture, texels)
        return texture

    def _texels(self, record: ModelRecord) -> np.ndarray:
        block = 0 if record.table is None else 1 + list(self._tables).index(record.table)
        head = model_number(record.model), block, record.model.fixed_roughness or 0, 0
        values = *head, *record.parameters, *[0] * (MOST_PARAMETERS - len(record.parameters))
        return np.array(values, np.float16).reshape(_RECORD_TEXELS, 4)


def _check(model: MaterialModel, parameters: tuple[float, ...], table: LookupTable | None) -> None:
    if len(parameters) > MOST_PARAMETERS or any(abs(each) > _LARGEST_HALF for each in parameters):
        limits = f"{MOST_PARAMETERS} parameters, each at most {_LARGEST_HALF}"
        raise InputError(f'the shader of the material model "{model.name}" can read {limits}, not {parameters}')
    most = *LOOKUP_SHAPE, 4
    if table is not None and (table.ndim != len(most) or any(map(int.__gt__, table.shape, most))):
        raise InputError(f'the material model "{model.name}" has a lookup table of {table.shape}; the limit is {most}')
