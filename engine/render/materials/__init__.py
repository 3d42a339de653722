"""The scene's materials and their textures on the GPU."""
