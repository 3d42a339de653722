"""Calls into native libraries that bad input can crash. Each runs in a child process: see `isolation`."""
