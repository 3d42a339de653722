"""The panel of materials: that of the selection, or with none any of the scene's."""

from dataclasses import replace
from functools import partial

from imgui_bundle import imgui

from veduta.core.origins import origin
from veduta.materials.models.registry import model_named
from veduta.materials.standard import Material, model_of
from veduta.viewer import editing, opening
from veduta.viewer.session import Session
from veduta.viewer.ui import fields, widgets
from veduta.viewer.ui.browser import Browser

PALETTE = ("#f2f2ee", "#8c9096", "#1c1d20", "#c81e1e", "#f07818", "#f0c828", "#2e9e4f", "#1e64d2", "#7a3cb4")
_OWN, _GALLERY = "As in the model", "Measured materials"


class Materials:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._chosen: Material | None = None
        self._named: tuple[object, object, list[str]] = None, None, []

    def build(self) -> None:
        session, selection = self._session, self._session.selection
        choices = selection.materials if selection.nodes else list(session.scene.materials.values())
        if selection.nodes:
            self._assignment(choices)
        if not choices:
            widgets.note("The selection is hidden." if selection.nodes else "Click a part to change its material.")
            return
        material = self._chosen if self._chosen is not None and self._chosen in choices else choices[0]
        if len(choices) > 1 or not selection.nodes:
            names = self._names_of(choices)
            widgets.label("Edit")
            if (picked := widgets.choose("edited", names[choices.index(material)], names)) is not None:
                material = self._chosen = choices[picked]
        self._editor(material)

    def _names_of(self, choices: list[Material]) -> list[str]:
        """The materials' labels. They are cached, since a selection may hold very many."""
        listed = self._session.scene.materials
        if self._named[0] is not choices or self._named[1] is not listed.data:
            named = {each: name for name, each in listed.items()}
            names = [named.get(each) or each.name or f"The model's, {i}" for i, each in enumerate(choices, 1)]
            self._named = choices, listed.data, names
        return self._named[2]

    def _assignment(self, materials: list[Material]) -> None:
        session, names = self._session, [_OWN, *self._session.scene.materials]
        only = editing.name_of(session.scene, materials[0]) if len(materials) == 1 else None
        widgets.label("Material")
        if (picked := widgets.choose("assigned", only or ("Several" if materials[1:] else _OWN), names)) is not None:
            editing.assign(session, session.scene.materials[names[picked]] if picked else None)
        is_shared = only is not None and materials[0] in session.selection.materials_elsewhere
        pressed = widgets.buttons("Measured materials…", *["Make it unique"] * is_shared)
        if is_shared:
            imgui.set_item_tooltip("Other parts share this material. Give the selection a copy of its own.")
        if pressed == 0:
            take = partial(opening.assign_measured, session)
            session.dialog = Browser(session, _GALLERY, tuple(opening.MEASURED), take, is_gallery=True)
        elif pressed == 1:
            editing.assign(session, replace(materials[0]))

    def _editor(self, material: Material) -> None:
        session, change = self._session, partial(self._change, material)
        model = model_of(material)
        keys = ["type", *(key for key in (*model.main_settings, *model.own_settings) if key != "color")]
        if model.file_suffixes:
            widgets.label("File")
            if imgui.button(widgets.literal(getattr(material.file, "name", "")), (-1, 0)):
                self._browse(material, tuple(opening.MEASURED))
        else:
            keys = ["color", *keys, "opacity"]
            if color := _palette():
                change(color=color)
        fields.fields(session, material, *keys, change=change)
        fields.other_fields(session, material, {"name", "file", *keys}, change)

    def _change(self, material: Material, **values: object) -> None:
        """A measured type needs its file in the same step."""
        if "type" in values and (suffixes := model_named(str(values["type"])).file_suffixes):
            self._browse(material, suffixes)
        else:
            self._chosen = editing.change_material(self._session, material, **values)

    def _browse(self, material: Material, suffixes: tuple[str, ...]) -> None:
        session, take = self._session, partial(opening.make_measured, self._session, material)
        session.dialog = Browser(session, _GALLERY, suffixes, take, start=origin(material.file), is_gallery=True)


def _palette() -> str | None:
    size, picked = (widgets.share(len(PALETTE))[0], imgui.get_frame_height()), None
    for i, code in enumerate(PALETTE):
        if i:
            imgui.same_line()
        color = (*(each / 255 for each in bytes.fromhex(code[1:])), 1)
        picked = code if imgui.color_button(code, color, imgui.ColorEditFlags_.no_tooltip, size) else picked
    return picked
