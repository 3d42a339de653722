"""What surfaces are made of: materials and their textures."""
