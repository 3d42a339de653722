"""Decode Draco meshes."""

from collections.abc import Mapping

import DracoPy
import numpy as np


def work(inputs: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """For each named stream, "name/faces" and a "name/id" for each attribute."""
    outputs = {}
    for name, stream in inputs.items():
        try:
            mesh = DracoPy.decode(stream.tobytes())
            outputs[f"{name}/faces"] = np.asarray(mesh.faces, np.uint32)
        except Exception as error:
            raise ValueError(f"{name} is not a sound mesh ({error})") from error
        for attribute in mesh.attributes:
            if attribute["data"] is not None:
                outputs[f"{name}/{attribute['unique_id']}"] = attribute["data"]
    return outputs
