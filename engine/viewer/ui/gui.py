"""One Dear ImGui context. It lays the panels out after each event, so that no quick click or key is misrouted."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import wgpu
from imgui_bundle import imgui
from wgpu.utils.imgui import ImguiRenderer, ImguiWgpuBackend

from veduta.core.arrays import Pixels
from veduta.gpu.buffers import upload
from veduta.viewer.controls import Event
from veduta.viewer.ui.style import apply_style

_KEYS = ImguiRenderer.KEY_MAP | {each: getattr(imgui.Key, each) for each in "acvxyz"}
_AFTERTHOUGHTS = 0.0, 0.6  # seconds after an event: windows find their size, and then tips appear


class Gui:
    """Runs `build`, which lays the panels out. `due` is the time at which they may change without another event."""

    def __init__(self, device: wgpu.GPUDevice, format: str, build: Callable[["Gui"], None]) -> None:
        self._device, self._build = device, build
        self._context = imgui.create_context()
        self._thought_at, self._wakes = time.perf_counter(), [0.0]
        self._textures: dict[int, tuple[Pixels, Any]] = {}
        self._used: set[int] = set()
        self._held: set[Any] = set()
        self.wants_pointer = self.wants_keys = self.is_editing = False
        with self._current():
            self._backend = ImguiWgpuBackend(device, format)
            self._io = io = imgui.get_io()
            io.config_input_text_cursor_blink = io.config_input_trickle_event_queue = False
            io.config_drag_click_to_input_text = io.config_windows_move_from_title_bar_only = True
            io.config_error_recovery_enable_assert = io.config_error_recovery_enable_debug_log = False
            apply_style()

    @property
    def due(self) -> float:
        return min(self._wakes, default=math.inf)

    def resize(self, size: tuple[int, int], ratio: float) -> None:
        self._io.display_size, self._io.display_framebuffer_scale = (size[0] / ratio, size[1] / ratio), (ratio, ratio)

    def use_clipboard(self, read: Callable[[], str], write: Callable[[str], object]) -> None:
        with self._current():
            platform = imgui.get_platform_io()
            platform.platform_get_clipboard_text_fn = lambda _: read()
            platform.platform_set_clipboard_text_fn = lambda _, text: write(text)

    def feed(self, event: Event, *, thinks: bool = True) -> None:
        io, kind = self._io, event["event_type"]
        with self._current():
            for name, key in ImguiRenderer.KEY_MAP_MOD.items():
                io.add_key_event(key, name in event.get("modifiers", ()))
            if "x" in event and tuple(io.mouse_pos) != (math.floor(event["x"]), math.floor(event["y"])):
                io.add_mouse_pos_event(event["x"], event["y"])
                if kind != "pointer_move":
                    self._think()
            if kind in ("pointer_down", "pointer_up") and 1 <= event["button"] <= 3:
                io.add_mouse_button_event(event["button"] - 1, kind == "pointer_down")
            elif kind == "wheel":
                io.add_mouse_wheel_event(event["dx"] / 100, -event["dy"] / 100)
            elif kind == "char":
                io.add_input_characters_utf8(event.get("data") or event.get("char_str") or "")
            elif kind in ("key_down", "key_up"):
                self._key(event["key"], kind == "key_down")
            for _ in range(thinks * (1 if kind == "pointer_move" else 2)):
                self._think()
        if self.wants_pointer or kind != "pointer_move":
            self._wakes = [time.perf_counter() + each for each in _AFTERTHOUGHTS]

    def think(self) -> None:
        """Lay the panels out for `paint`. What has just appeared needs a second pass to find its size."""
        now, before = time.perf_counter(), self._wakes
        self._wakes = [each for each in before if each > now]
        if self.wants_keys and self._held:  # it repeats
            self._wakes.append(now + self._io.key_repeat_rate)
        with self._current():
            windows = self._io.metrics_active_windows
            self._think()
            if self._wakes != before or self._io.metrics_active_windows != windows:
                self._think()

    def paint(self, drawing: wgpu.GPURenderPassEncoder, size: tuple[int, int]) -> None:
        """Draw the panels into a pass. Nothing is drawn if the canvas has been resized since they were laid out."""
        with self._current():
            data = imgui.get_draw_data()
            sides = zip(data.display_size, data.framebuffer_scale, size, strict=True)
            if all(int(points * scale) <= pixels for points, scale, pixels in sides):
                self._backend.render(data, drawing)
        for key in self._textures.keys() - self._used:
            self._backend.unregister_texture(self._textures.pop(key)[1])

    def texture(self, pixels: Pixels) -> Any:
        """An ImGui texture of H x W x 3 bytes. It is kept for as long as each layout pass asks for it."""
        self._used.add(id(pixels))
        if id(pixels) not in self._textures:
            size, usage = (pixels.shape[1], pixels.shape[0], 1), "TEXTURE_BINDING|COPY_DST"
            texture = self._device.create_texture(size=size, format="rgba8unorm", usage=usage)
            upload(self._device, texture, np.pad(pixels, ((0, 0), (0, 0), (0, 1)), constant_values=255))
            self._textures[id(pixels)] = pixels, self._backend.register_texture(texture.create_view())
        return self._textures[id(pixels)][1]

    def close(self) -> None:
        imgui.destroy_context(self._context)

    def _key(self, name: str, is_down: bool) -> None:
        if (key := _KEYS.get(name if len(name) > 1 else name.lower())) is not None:
            self._io.add_key_event(key, is_down and (self.wants_keys or name != "Tab"))
            (self._held.add if is_down else self._held.discard)(key)
        if name == "Escape" and is_down and not self._io.want_text_input and len(self._context.open_popup_stack):
            imgui.internal.close_popup_to_level(0, True)

    def _think(self) -> None:
        io, now = self._io, time.perf_counter()
        io.delta_time, self._thought_at, self._used = max(now - self._thought_at, 1e-5), now, set()
        imgui.new_frame()
        try:
            self._build(self)
        finally:
            imgui.render()
        self.wants_pointer, self.is_editing = io.want_capture_mouse, imgui.is_any_item_active()
        self.wants_keys = io.want_text_input or self.is_editing or len(self._context.open_popup_stack) > 0

    @contextmanager
    def _current(self) -> Iterator[None]:
        """Make this ImGui context the current one for the block. The host, or another viewer, may have its own."""
        before = imgui.get_current_context()
        imgui.set_current_context(self._context)
        try:
            yield
        finally:
            if before is not None:
                imgui.set_current_context(before)
