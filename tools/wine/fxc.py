"""`fxc.py PIPELINES PASSED` makes the dumped pipelines again on Direct3D 12, whose shaders go through FXC.

Each JSON file in PIPELINES holds the arguments of one `create_*_pipeline`, with those that made its layouts and its
shader modules in their places. The file PASSED remembers the stages that have compiled, so each is compiled only once.
"""

import hashlib
import json
import re
import sys
from pathlib import Path
from typing import Any

import wgpu
from wgpu.backends.wgpu_native.extras import set_instance_extras

_STAGES = ("vertex", "fragment", "compute")


def stage_keys(pipeline: dict[str, Any]) -> set[str]:
    """For each stage, a digest of what decides its HLSL, but for the numbers of its registers."""
    stages = [pipeline[name] for name in _STAGES if pipeline.get(name)]
    facts = [
        (wgpu.__version__, each["module"]["code"], each.get("entry_point"), each.get("constants")) for each in stages
    ]
    return {hashlib.blake2b(json.dumps(each, sort_keys=True).encode(), digest_size=12).hexdigest() for each in facts}


def create(device: wgpu.GPUDevice, pipeline: dict[str, Any]) -> None:
    made = dict(pipeline)
    if isinstance(layout := pipeline["layout"], dict):  # else it is "auto"
        groups = [device.create_bind_group_layout(**each) for each in layout["bind_group_layouts"]]
        made["layout"] = device.create_pipeline_layout(bind_group_layouts=groups)
    for name in filter(pipeline.get, _STAGES):
        made[name] = pipeline[name] | {"module": device.create_shader_module(**pipeline[name]["module"])}
    (device.create_compute_pipeline if "compute" in pipeline else device.create_render_pipeline)(**made)


def main(folder: Path, memory: Path) -> int:
    set_instance_extras(backends=["DX12"], dx12_compiler="fxc")
    adapter = wgpu.gpu.request_adapter_sync()
    if adapter.info["backend_type"] != "D3D12":
        raise SystemExit(f"expected Direct3D 12, not {adapter.summary}")
    device, paths = adapter.request_device_sync(), sorted(folder.glob("*.json"))
    memory.touch()
    passed, refused, compiled, failures = set(memory.read_text().split()), set(), 0, 0
    for path in paths:
        pipeline = json.loads(path.read_text("utf-8"))
        if not (new := stage_keys(pipeline) - passed):
            continue
        if frozenset(new) in refused:
            failures += 1
            print(f"FAILED {path.stem}: as above", flush=True)
            continue
        compiled += 1
        try:
            create(device, pipeline)
        except wgpu.GPUError as error:
            refused.add(frozenset(new))
            failures += 1
            causes = re.findall(r"error X\d+.*", str(error)) or [" ".join(str(error).split())]
            print(f"FAILED {path.stem}: {causes[0]}", flush=True)
        else:
            passed |= new
            with memory.open("a") as stream:
                stream.writelines(f"{each}\n" for each in new)
        if compiled % 25 == 0:
            print(f"at pipeline {paths.index(path) + 1} of {len(paths)}", flush=True)
    print(f"{len(paths) - failures} of {len(paths)} pipelines pass FXC; {compiled} had to be compiled")
    return int(failures > 0 or not paths)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
