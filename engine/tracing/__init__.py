"""Paths of light through a scene, on the CPU: what the reference pictures and the bakes share."""
