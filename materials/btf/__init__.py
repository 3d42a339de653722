"""Bidirectional texture functions: a material as its pictures from many views under many lights."""
