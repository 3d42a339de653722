"""Reflections of the scene itself. Each method finds what a reflector sees, and the shading pass lights that."""
