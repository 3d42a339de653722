"""Example scenes. Each is a scene file, and a module of the same name whose `write_models` generates its models."""

EXAMPLES = ("gallery", "showroom", "factory", "car", "driver", "cabin", "forest", "copperware", "paintshop")
