"""The writer of glTF and GLB."""
