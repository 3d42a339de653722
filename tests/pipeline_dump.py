"""A pytest plugin that writes each pipeline that is made into the folder `VEDUTA_PIPELINE_DUMP`, for other compilers.

A file is JSON: the arguments of `create_render_pipeline` or `create_compute_pipeline`, in which the layouts and the
shader modules are replaced by the arguments that made them. Child processes load this file as their `sitecustomize`,
so it imports only the standard library, and leaves wgpu alone until the program imports it.
"""

import functools
import hashlib
import importlib.util
import json
import os
import re
import shutil
import sys
import tempfile
import weakref
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

VARIABLE = "VEDUTA_PIPELINE_DUMP"
_BACKEND = "wgpu.backends.wgpu_native"
_MADE = ("shader_module", "bind_group_layout", "pipeline_layout", "render_pipeline", "compute_pipeline")
_STAGES = ("compute", "fragment", "vertex")
_STORAGE = re.compile(r"@group\((\d+)\) @binding\((\d+)\) var<storage> (\w+: \w+);")

_arguments = weakref.WeakKeyDictionary()  # of each module and layout


def pytest_configure(config):
    if not os.environ.get(VARIABLE):
        return
    os.environ[VARIABLE] = str(Path(os.environ[VARIABLE]).absolute())
    if not hasattr(config, "workerinput"):  # a worker of xdist is a child process like any other
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["PYTHONPATH"] = path_for_children(Path(folder.name))
    install()


def path_for_children(folder):
    """A `PYTHONPATH` under which a process dumps its pipelines. `folder` must outlast it."""
    shutil.copyfile(__file__, folder / "sitecustomize.py")
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


def install():
    if _BACKEND in sys.modules:
        _wrap(sys.modules[_BACKEND].GPUDevice)
    else:
        sys.meta_path.insert(0, _WrapOnImport())


class _WrapOnImport:
    def find_spec(self, name, path, target=None):
        if name != _BACKEND:
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        execute = spec.loader.exec_module

        def execute_and_wrap(module):
            execute(module)
            _wrap(module.GPUDevice)

        spec.loader.exec_module = execute_and_wrap
        return spec


def _wrap(device_class):
    if not hasattr(device_class.create_shader_module, "__wrapped__"):  # both the plugin and `sitecustomize` may try
        for kind in _MADE:
            setattr(device_class, f"create_{kind}", _recording(getattr(device_class, f"create_{kind}")))


def _recording(create):
    @functools.wraps(create)
    def recorded(device, **arguments):
        made = create(device, **arguments)
        if create.__name__.endswith("_pipeline"):
            _write(_as_on_a_gpu(_as_json(arguments)))
        else:
            _arguments[made] = _as_json(arguments)
        return made

    return recorded


def _as_json(value):
    if isinstance(value, Mapping):
        return {key: _as_json(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_as_json(each) for each in value]
    return value if value is None or isinstance(value, str | int | float) else _arguments[value]


def _as_on_a_gpu(pipeline):
    """The pipeline with each uniform bound as one again, where `leaks_when_steered` had it bound as storage.

    Only llvmpipe is given that form, which is beyond WebGPU's default limits.
    """
    pipeline = json.loads(json.dumps(pipeline))

    def restored(match):
        if match[3] not in _declared_uniforms():
            return match[0]
        entries = pipeline["layout"]["bind_group_layouts"][int(match[1])]["entries"]
        entries[int(match[2])]["buffer"]["type"] = "uniform"
        return match[0].replace("<storage>", "<uniform>")

    for stage in filter(None, map(pipeline.get, _STAGES)):
        stage["module"]["code"] = _STORAGE.sub(restored, stage["module"]["code"])
    return pipeline


@functools.cache
def _declared_uniforms():
    """The "name: Type" of each uniform in Veduta's shaders."""
    folders = [each for each in files("veduta.shaders_wgsl").iterdir() if each.is_dir()]
    code = "".join(each.read_text("utf-8") for f in folders for each in f.iterdir() if each.name.endswith(".wgsl"))
    return set(re.findall(r"var<uniform> (\w+: \w+);", code))


def _write(pipeline):
    """Named by its content, and moved into place whole, since several processes may make the same pipeline."""
    text, stage = json.dumps(pipeline, sort_keys=True), next(filter(None, map(pipeline.get, _STAGES)))
    digest = hashlib.sha256(text.encode()).hexdigest()[:10]
    name = re.sub(r"[^\w.]", "_", f"{stage['module'].get('label', '')}.{stage.get('entry_point', '')}.{digest}")
    if not (path := Path(os.environ[VARIABLE], f"{name}.json")).exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(text, "utf-8")
        partial.replace(path)


if __name__ == "sitecustomize" and os.environ.get(VARIABLE):
    install()
