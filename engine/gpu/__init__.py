"""The WebGPU device, its buffers, bindings and shader assembly, and every driver quirk."""
