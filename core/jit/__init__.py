"""How the kernels of `core/kernel.py` are compiled, kept on disk, and warmed up on a first run."""
