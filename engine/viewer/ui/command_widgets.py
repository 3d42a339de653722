"""Buttons and menu entries that run the viewer's commands."""

from collections.abc import Sequence
from typing import Any

from imgui_bundle import imgui

from veduta.viewer.commands import Command
from veduta.viewer.session import Session
from veduta.viewer.ui.widgets import lit, share


def command_button(session: Session, command: Command, text: str, size: Any = None, *, is_flat: bool = False) -> None:
    """A button that runs the command. It is lit while the command is on, and disabled while it cannot run."""
    with lit(command.is_on(session), is_flat=is_flat):
        imgui.begin_disabled(not command.is_ready(session))
        is_pressed = imgui.button(f"{text}##{command.label}", size)
        imgui.end_disabled()
    imgui.set_item_tooltip(command.label + f"  ({command.key})" * bool(command.key))
    if is_pressed:
        command(session)


def command_row(session: Session, commands: dict[str, Command]) -> None:
    """A row of equal buttons, by their texts."""
    size = share(len(commands))
    for i, (text, command) in enumerate(commands.items()):
        if i:
            imgui.same_line()
        command_button(session, command, text, size)


def menu_items(session: Session, commands: Sequence[Command | None]) -> None:
    """The entries of an open menu. None is a separator."""
    for each in commands:
        if each is None:
            imgui.separator()
        elif imgui.menu_item(each.label, each.key, bool(each.is_on(session)), bool(each.is_ready(session)))[0]:
            each(session)
