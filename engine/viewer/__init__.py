"""The viewer: a scene on a canvas, with the tools to review it. `session` is its state, and `ui` its panels."""
