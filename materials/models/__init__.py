"""The material models, one to a module. `model.py` says what a model is, and `registry.py` finds them by name."""
