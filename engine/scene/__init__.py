"""The scene graph and the scene file. Nothing here knows the renderer."""
