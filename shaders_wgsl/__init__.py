"""Every shader, as a WGSL file."""
