"""Where a frame goes: arrays, files, a host's textures, stereo pairs and tiles."""
