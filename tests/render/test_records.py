import numpy as np
import pytest

from veduta.gpu import records as declaring
from veduta.gpu.buffers import halves
from veduta.gpu.device import shared_device
from veduta.render import records
from veduta.render.materials import records as material_records


@pytest.mark.parametrize("name", ["View", "Instance", "Draw", "Factors", "Texturing", "Indirect"])
def test_a_shader_finds_each_field_where_numpy_put_it(name):
    """The shader reads the first number of each field of the second record."""
    device, dtype = shared_device(), (vars(records) | vars(material_records))[name.upper()]
    table, reads = np.zeros(2, dtype), []
    for number, field in enumerate(dtype.names, 1):
        table[field][1] = number
        reads.append(f"found[{number - 1}] = f32(table[1].{field}{'[0]' * dtype[field].ndim});")
    code = f"""{declaring.STRUCTS[name]}
        @group(0) @binding(0) var<storage> table: array<{name}>;
        @group(0) @binding(1) var<storage, read_write> found: array<f32>;
        @compute @workgroup_size(1) fn main() {{ {"".join(reads)} }}"""
    pipeline = device.create_compute_pipeline(layout="auto", compute={"module": device.create_shader_module(code=code)})
    found = device.create_buffer(size=4 * len(reads), usage="STORAGE|COPY_SRC")
    buffers = device.create_buffer_with_data(data=table.tobytes(), usage="STORAGE"), found
    entries = [{"binding": i, "resource": each} for i, each in enumerate(buffers)]
    encoder = device.create_command_encoder()
    computing = encoder.begin_compute_pass()
    computing.set_pipeline(pipeline)
    computing.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    computing.dispatch_workgroups(1)
    computing.end()
    device.queue.submit([encoder.finish()])
    assert np.frombuffer(device.queue.read_buffer(found), np.float32).tolist() == list(range(1, len(reads) + 1))


def test_half_floats_are_numpy_s():
    rng = np.random.default_rng(0)
    values = (rng.standard_normal((64, 64, 2)) * 10.0 ** rng.uniform(-9, 6, (64, 64, 2))).astype(np.float32)
    found = halves(values)
    assert np.array_equal(found[..., :2], values.clip(-65504, 65504).astype(np.float16))
    assert (found[..., 2:] == 1).all()
