"""Writing a scene back to its file."""
