"""Larger textures and BTFs from a small sample, and sets of tiles that cover any area without period."""
