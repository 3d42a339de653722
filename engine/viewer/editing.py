"""What the panels and the keys do to a scene. All of it can be undone."""

import itertools
import math
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from veduta.core.arrays import Vector
from veduta.core.camera import axes
from veduta.lighting.exposure import uses_studio
from veduta.lighting.lights import Light
from veduta.materials.standard import Material
from veduta.render.frame import drawn
from veduta.scene.graph import ROOT
from veduta.scene.history import Step, assignment, entry_change, joined
from veduta.scene.node import Node, handle_of
from veduta.scene.scene import Scene
from veduta.scene.section import MOST_SECTIONS, Section
from veduta.scene.state import state_of
from veduta.viewer.session import Session


def unused(stem: str, taken: Container[str]) -> str:
    """The first of "stem", "stem 2", "stem 3" and so on that is not taken."""
    return next(name for i in itertools.count(1) if (name := f"{stem} {i}" if i > 1 else stem) not in taken)


def rounded(values: Any, size: float) -> tuple[float, ...]:
    """The values to about five digits of `size`, so that a saved file stays readable."""
    return tuple((np.round(values, 4 - math.floor(math.log10(size))) + 0.0).tolist())


def undo(session: Session) -> None:
    session.say(f"Undone: {session.history.done[-1].label}")
    session.history.undo()


def redo(session: Session) -> None:
    session.say(f"Redone: {session.history.undone[-1].label}")
    session.history.redo()


def hide(session: Session) -> None:
    nodes = session.selection.nodes
    name = nodes[0].name if len(nodes) == 1 else f"{len(nodes)} parts"
    session.do(joined(f"hide {name}", *(assignment("", each, visible=False) for each in nodes)))
    session.select([])
    session.say(f"Hid {name}. U shows all again")


def show_all(session: Session) -> None:
    if session.isolated is not None:
        toggle_isolation(session)
        return
    graph = state_of(session.scene).graph
    nodes = np.fromiter(graph.entries, int)
    if len(hidden := nodes[~graph.visible[nodes]]):
        session.do(Step("show all", partial(graph.show, hidden, False), partial(graph.show, hidden, True)))


def toggle_isolation(session: Session) -> None:
    """Show the selection alone, or the rest again. It is a way of looking, and is not saved."""
    graph = state_of(session.scene).graph
    if is_on := session.isolated is None:
        selected = {handle_of(each).number for each in session.selection.nodes}
        kept = {above for each in selected for above in graph.lineage(each)}
        opened = [ROOT, *(each for each in kept if selected.isdisjoint(graph.lineage(each)))]
        others = np.array([child for each in opened for child in graph.children(each) if child not in kept], int)
        hidden = others[graph.visible[others]]
    else:
        hidden = np.asarray(session.isolated)

    def isolate(is_isolated: bool) -> None:
        graph.show(hidden, not is_isolated)
        session.isolated = hidden if is_isolated else None

    session.do(Step("isolation", partial(isolate, not is_on), partial(isolate, is_on), is_edit=False))


@contextmanager
def without_isolation(session: Session) -> Iterator[None]:
    if (isolated := session.isolated) is None:
        yield
        return
    graph = state_of(session.scene).graph
    hidden = isolated[~graph.visible[isolated]]
    graph.show(hidden, True)
    try:
        yield
    finally:
        graph.show(hidden, False)


def toggle_setting(session: Session, key: str) -> None:
    """Switch a render setting that is only a way of looking. It can be undone, but does not call for saving."""
    settings = session.scene.render
    session.do(replace(assignment(key, settings, **{key: not getattr(settings, key)}), is_edit=False))


def choose_variant(session: Session, name: str | None) -> None:
    choose = partial(setattr, session.scene, "variant")
    session.say(f"Variant: {name or 'none'}")
    session.do(Step("variant", partial(choose, session.scene.variant), partial(choose, name), is_edit=False))


def next_variant(session: Session) -> None:
    names = [*session.scene.variants, None]
    choose_variant(session, names[(names.index(session.scene.variant) + 1) % len(names)])


def name_of(scene: Scene, material: Material) -> str | None:
    return next((name for name, each in scene.materials.items() if each is material), None)


def assign(session: Session, material: Material | None, stem: str = "") -> None:
    """Give the selected nodes a material. A new one is listed in the scene under a name made from `stem`."""
    _assign(session, session.selection.nodes, material, stem, "assign material")


def change_material(session: Session, material: Material, **values: Any) -> Material:
    """Change a material's settings, and return the material that has them now.

    A scene file cannot refer to a material that the scene does not list, so the selected parts get a listed copy of it.
    """
    if name_of(session.scene, material) is not None:
        session.set(material, **values)
        return material
    with session.telling():
        own, label = replace(material, **values), f"change {next(iter(values)).replace('_', ' ')}"
        _assign(session, session.selection.wearing(material), own, material.name, label)
        return own
    return material


def add_section(session: Session, normal: Vector | None = None) -> None:
    """Add a section through the middle of the selection, or of the scene. By default it faces the nearest axis."""
    sections, back = session.scene.sections, axes(session.camera)[2]
    way = np.eye(3)[np.abs(back).argmax()] if normal is None else normal
    box = session.bounds if (own := session.selection.box) is None else own
    point = rounded(box.mean(axis=0), math.dist(*session.bounds))
    section = Section(point=point, normal=rounded(way * math.copysign(1, way @ back), 1), enabled=False)
    session.do(entry_change("add section", sections, unused("cut", sections), section), merges=True)
    enable_section(session, section, True, "add section")
    session.held, session.tab = section, "Review"


def enable_section(session: Session, section: Section, is_on: bool, label: str = "switch section") -> None:
    if is_on and sum(each.enabled for each in session.scene.sections.values()) >= MOST_SECTIONS:
        session.say(f"At most {MOST_SECTIONS} sections cut at once")
    else:
        session.do(assignment(label, section, enabled=is_on), merges=True)


def toggle_sections(session: Session) -> None:
    if not (sections := list(session.scene.sections.values())):
        add_section(session)
        return
    is_on = not any(each.enabled for each in sections)
    changed = sections[:MOST_SECTIONS] if is_on else sections
    session.do(joined("switch sections", *(assignment("", each, enabled=is_on) for each in changed)))
    session.held = sections[0] if is_on else None


def add_light(session: Session, kind: str) -> None:
    """Add a lamp above the scene on the camera's side, about as bright there as the present light."""
    middle, size = session.bounds.mean(axis=0), math.dist(*session.bounds)
    right, _, back = axes(session.camera)
    offset = size * (0.3 * back - 0.25 * right + (0, 0.4, 0))
    lux, side = math.pi / (drawn(session.frame).readback.exposure if session.frame else 1), size / 5
    candela = lux * float(offset @ offset)
    intensity = {"directional": lux, "area": candela / side**2}.get(kind, candela)
    light = Light(type=kind, intensity=float(f"{intensity:.3g}"))
    if kind != "point":
        light.direction = rounded(-offset / np.linalg.norm(offset), 10)  # type: ignore[assignment]
    if kind != "directional":
        light.position = rounded(middle + offset, size)  # type: ignore[assignment]
    if kind == "area":
        light.size = rounded((side, side), size)  # type: ignore[assignment]
    if uses_studio(session.scene.environment, list(session.scene.lights.values())):
        session.say("The lamp takes the studio's place. For light from all round, choose an environment or the sky")
    session.do(entry_change("add light", session.scene.lights, unused(kind, session.scene.lights), light))
    session.held = light


def _assign(session: Session, nodes: list[Node], material: Material | None, stem: str, label: str) -> None:
    """Give nodes a material as one edit. A material that the scene does not list is added to it."""
    scene, steps = session.scene, [assignment("", each, material=material) for each in nodes]
    if material is not None and name_of(scene, material) is None:
        name = unused(stem or (nodes[-1].name if nodes else "") or "material", scene.materials)
        steps.insert(0, entry_change("", scene.materials, name, material))
    session.do(joined(label, *steps), merges=True)
