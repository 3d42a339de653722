"""From radiance to the picture: anti-aliasing and tone mapping."""
