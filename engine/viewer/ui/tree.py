"""The scene's tree. Its rows are listed when it changes, and only those in view are laid out."""

import fnmatch
import re
from typing import Any

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from veduta.scene.graph import ROOT, Graph
from veduta.scene.history import assignment
from veduta.scene.node import Node, handle_of
from veduta.scene.state import state_of
from veduta.viewer import commands
from veduta.viewer.pointer import toggled
from veduta.viewer.session import Session
from veduta.viewer.ui import widgets
from veduta.viewer.ui.command_widgets import menu_items
from veduta.viewer.ui.style import ACCENT, DIM, TEXT, packed

PART_MENU = commands.HIDE, commands.ISOLATE, commands.SHOW_ALL, None, commands.FRAME, commands.MOVE_TOOL

_INDENT, _DEEPEST, _ICON, _ROW = 14, 12, 22, 21
_HINT = f"{icons.ICON_FA_MAGNIFYING_GLASS}  Find a part"
_FIRST_ROWS = 12  # a new tree is opened level by level until it has about so many


class Tree:
    def __init__(self, session: Session) -> None:
        self._session, self._search = session, ""
        self._graph: Graph | None = None
        self._opened: set[int] = set()
        self._rows: list[tuple[int, int]] = []  # a node and its depth
        self._listed: tuple[Any, ...] = ()
        self._revealed: Node | None = None

    def build(self, height: float) -> None:
        imgui.set_next_item_width(-1)
        self._search = imgui.input_text_with_hint("##search", _HINT, self._search)[1]
        nodes = self._session.selection.nodes
        graph, place = self._follow(nodes[-1] if nodes else None)
        tallest = max(imgui.get_content_region_avail().y - 120, 2 * _ROW)
        imgui.set_next_window_size_constraints((0, 2 * _ROW), (1e6, tallest))
        imgui.begin_child("tree", (0, height // _ROW * _ROW), imgui.ChildFlags_.resize_y)
        if place is not None and not 0 <= place * _ROW - imgui.get_scroll_y() <= imgui.get_window_height() - _ROW:
            imgui.set_scroll_y(place * _ROW - imgui.get_window_height() / 2)
        selected = {handle_of(each).number for each in nodes}
        imgui.push_style_var(imgui.StyleVar_.item_spacing, (0, 0))
        for i in widgets.in_view(len(self._rows)):
            self._row(graph, *self._rows[i], selected)
        imgui.pop_style_var()
        if not self._rows:
            widgets.note("No part has that name" if self._search else "The scene is empty")
        imgui.end_child()
        imgui.spacing()

    def _follow(self, newest: Node | None) -> tuple[Graph, int | None]:
        """Update the rows. Returns the graph, and the row to scroll to if the selection was made elsewhere."""
        graph = state_of(self._session.scene).graph
        if graph is not self._graph:
            self._graph, self._opened, self._listed = graph, _first_opened(graph), ()
        revealed = handle_of(newest).number if newest is not None and newest != self._revealed else None
        self._revealed = newest
        if revealed is not None:
            self._opened.update(list(graph.lineage(revealed))[1:])
        if (state := (graph.edits, self._search, len(self._opened))) != self._listed:
            self._listed = state
            self._rows = _found(graph, self._search) if self._search.strip() else _listed(graph, self._opened)
        rows = (i for i, (node, _) in enumerate(self._rows) if node == revealed)
        return graph, None if revealed is None else next(rows, None)

    def _row(self, graph: Graph, number: int, depth: int, selected: set[int]) -> None:
        entry, (left, top) = graph.entries[number], imgui.get_cursor_screen_pos()
        right, drawing = left + imgui.get_content_region_avail().x, imgui.get_window_draw_list()
        fold = left + _INDENT * min(depth, _DEEPEST)
        can_open = graph.has_children(number) and not self._search.strip()
        with widgets.colored(header=ACCENT, **{"header_hovered": ACCENT} if number in selected else {}):
            flags = imgui.SelectableFlags_.allow_double_click
            is_clicked = imgui.selectable(f"##{number}", number in selected, flags, (0, _ROW))[0]
        is_hovered, is_shown = imgui.is_item_hovered(), all(graph.visible[each] for each in graph.lineage(number))
        if can_open:
            caret = icons.ICON_FA_CARET_DOWN if number in self._opened else icons.ICON_FA_CARET_RIGHT
            drawing.add_text((fold + 5, top + 3), packed(DIM), caret)
        drawing.push_clip_rect((left, top), (right - _ICON - 2, top + _ROW), True)
        drawing.add_text((fold + 18, top + 3), packed(TEXT, 1 if is_shown else 0.45), widgets.literal(entry.name))
        drawing.pop_clip_rect()
        eye = icons.ICON_FA_EYE if graph.visible[number] else icons.ICON_FA_EYE_SLASH
        ink = packed(TEXT, 0.9 if is_hovered or not graph.visible[number] else 0.3)
        drawing.add_text((right - _ICON, top + 3), ink, eye)
        if is_hovered:
            node = Node(self._session.scene, number)
            if self._search.strip():
                imgui.set_item_tooltip(widgets.literal(node.path))
            if is_clicked:
                self._click(node, imgui.get_mouse_pos().x, fold + 18 if can_open else left, right - _ICON - 4)
            elif imgui.is_mouse_released(1) and number not in selected:
                self._select([node])
        imgui.push_style_var(imgui.StyleVar_.item_spacing, (6, 5))
        if imgui.begin_popup_context_item():
            menu_items(self._session, PART_MENU)
            imgui.end_popup()
        imgui.pop_style_var()

    def _click(self, node: Node, x: float, fold_end: float, eye_start: float) -> None:
        session, is_double = self._session, imgui.is_mouse_double_clicked(0)
        if x >= eye_start:
            session.do(assignment(f"{'hide' if node.visible else 'show'} {node.name}", node, visible=not node.visible))
        elif x < fold_end:
            self._opened ^= {handle_of(node).number}
        elif is_double:
            commands.FRAME(session)
        else:
            self._select(toggled(session.selection.nodes, node) if imgui.get_io().key_ctrl else [node])

    def _select(self, nodes: list[Node]) -> None:
        self._session.select(nodes)
        self._revealed = nodes[-1] if nodes else None


def _first_opened(graph: Graph) -> set[int]:
    opened, level, count = set(), [ROOT], 0
    while (below := [child for each in level for child in graph.children(each)]) and count < _FIRST_ROWS:
        if count + len(below) > 2 * _FIRST_ROWS and len(level) > 1:
            break
        opened.update(level)
        level, count = below, count + len(below)
    return opened


def _listed(graph: Graph, opened: set[int]) -> list[tuple[int, int]]:
    rows, waiting = [], [(each, 0) for each in reversed(graph.children(ROOT))]
    while waiting:
        node, depth = row = waiting.pop()
        rows.append(row)
        if node in opened:
            waiting += [(each, depth + 1) for each in reversed(graph.children(node))]
    return rows


def _found(graph: Graph, search: str) -> list[tuple[int, int]]:
    """The rows of the nodes whose name holds `search`, or fits it as a pattern of `*` and `?`, ignoring case."""
    wanted = search.strip().lower()
    if "*" in wanted or "?" in wanted:
        fits = re.compile(fnmatch.translate(wanted), re.IGNORECASE).match
        return [(node, 0) for node, entry in graph.entries.items() if node != ROOT and fits(entry.name)]
    return [(node, 0) for node, entry in graph.entries.items() if wanted in entry.name.lower()]
