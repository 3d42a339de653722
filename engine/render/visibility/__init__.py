"""What a view draws: frustum and occlusion culling, and level-of-detail selection."""
