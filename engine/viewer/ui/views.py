"""The panel of views: standard ones, saved cameras and paths."""

from dataclasses import replace

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.scene.history import entry_change
from veduta.viewer import commands, looking
from veduta.viewer.session import Session
from veduta.viewer.ui import fields, lights, review, widgets
from veduta.viewer.ui.command_widgets import command_row


class Views:
    def __init__(self, session: Session) -> None:
        self._session, self._name = session, ""

    def build(self) -> None:
        session = self._session
        command_row(session, {each.label: each for each in commands.VIEWS})
        opposite = {each.label: each for each in commands.OPPOSITE_VIEWS}
        command_row(session, opposite | {"Ortho": commands.ORTHOGRAPHIC})
        widgets.label("Field of view")
        if (fov := fields.slider(session.camera.fov, 5, 120, "%.0f°")) is not None and 0 < fov < 180:
            session.camera = replace(session.camera, fov=fov)
        self._cameras()
        self._paths()
        imgui.spacing()
        fields.other_fields(session, session.scene.render, {*lights.SETTINGS, *review.SETTINGS} - {"zebra"})

    def _cameras(self) -> None:
        session, names = self._session, list(self._session.scene.cameras)
        widgets.heading("Cameras")
        for name in (names[i] for i in widgets.in_view(len(names))):
            with widgets.scope(name):
                if widgets.row(name, session.scene.cameras[name] == session.camera, 1):
                    looking.go_to(session, name)
                if widgets.icon_button(icons.ICON_FA_TRASH_CAN, "Remove"):
                    with session.telling():
                        looking.remove_camera(session, name)
        imgui.set_next_item_width(widgets.share(2)[0])
        self._name = imgui.input_text_with_hint("##name", "Name", self._name)[1]
        is_entered = imgui.is_item_deactivated() and imgui.is_key_pressed(imgui.Key.enter)
        imgui.same_line()
        if imgui.button("Keep this view", (-1, 0)) or is_entered:
            looking.keep_camera(session, self._name)
            self._name = ""

    def _paths(self) -> None:
        session, paths = self._session, self._session.scene.paths
        widgets.heading("Paths")
        for name, path in list(paths.items()):
            is_flown = session.flight is not None and session.flight[0] == name
            with widgets.scope(f"path {name}"):
                icon = icons.ICON_FA_STOP if is_flown else icons.ICON_FA_PLAY
                if widgets.row(f"{icon}  {name}, {path.seconds:g} s", is_flown, 1):
                    looking.toggle_flight(session, name)
                if widgets.icon_button(icons.ICON_FA_TRASH_CAN, "Remove"):
                    session.do(entry_change("remove path", paths, name, None))
                if is_flown:
                    fields.fields(session, path, "seconds", "loop", turn="Light turns, °")
        command_row(session, {"Tour the cameras": commands.TOUR, "Record": commands.RECORD})
