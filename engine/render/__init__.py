"""The renderer, one module a pass."""
