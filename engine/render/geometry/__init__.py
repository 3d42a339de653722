"""The geometry sources, and the passes that rasterise their draws into the G-buffer."""
