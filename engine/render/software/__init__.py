"""Shortcuts for drivers that rasterise on the CPU. The renderer is whole without them."""
