"""The earlier home of `veduta.billboards`."""

from veduta.scene.billboards import billboards

__all__ = ["billboards"]
