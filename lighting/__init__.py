"""Where light comes from: environments and lamps."""
