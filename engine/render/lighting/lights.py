"""The scene's light on the GPU: its environment, its lamps with their shadow maps, and the exposure that suits it."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import wgpu

from veduta.core.arrays import Box, RadianceImage, Records
from veduta.core.color import LUMINANCE
from veduta.core.errors import InputError
from veduta.core.transform import euler_rotation
from veduta.gpu.bindings import Bindings
from veduta.gpu.buffers import UNIFORM, Buffer, half_float_texture
from veduta.lighting.environment import Environment
from veduta.lighting.exposure import automatic_exposure, surroundings, uses_studio
from veduta.lighting.lights import Light
from veduta.lighting.prefilter import REFERENCE_WIDTH
from veduta.lighting.profile import Profile
from veduta.materials.microfacet import albedo_table
from veduta.render.context import FrameContext, Pass
from veduta.render.lighting import skies
from veduta.render.lighting.lamps import Lamp, strongest
from veduta.render.lighting.shadow_maps import Casters, ShadowMap
from veduta.render.materials.textures import sampler
from veduta.render.records import LAMP, LIGHTING
from veduta.render.shared import Shared
from veduta.render.view import View
from veduta.scene.settings import RenderSettings
from veduta.scene.snapshot import Snapshot

MAX_LIGHTS = 1024
SKY_BINDINGS = {  # of `environment.wgsl`
    "lighting": "uniform",
    **dict.fromkeys(("background_map", "specular_map", "diffuse_map", "albedo_table"), "float"),
    **dict.fromkeys(("round_sampler", "flat_sampler"), "sampler"),
}
LAMP_BINDINGS = {"lamp": "uniform", "shadow_map": "depth", "profile": "float"}
_SHADOW_TEXELS = 2**24  # for all lamps together, unless each then has less than the least
_SHADOW_SIZES = 256, 2048
_SKY_RADIUS = 0.45  # radians: of the one lamp that stands for a whole sky over the ground


class LampDraw(NamedTuple):
    flags: tuple[str, ...]
    group: wgpu.GPUBindGroup
    record: Records  # LAMP
    scissor: tuple[int, int, int, int]
    lights_surfaces: bool
    shades_ground: bool

    @property
    def needs_places(self) -> bool:
        """Whether its light depends on where a surface is."""
        return "SHADOW" in self.flags or "DISTANT" not in self.flags


class _Slot:
    """What the lamp at one place in the list keeps between frames."""

    def __init__(self, device: wgpu.GPUDevice) -> None:
        self.uniform, self.shadow = Buffer(device, "lamp", UNIFORM, LAMP.itemsize), ShadowMap(device)
        self.bindings = Bindings(device, "FRAGMENT", **LAMP_BINDINGS)


class Lights(Pass):
    """Brings the environment, the lamps and the exposure up to date, and aims the shadow maps."""

    reads, writes = ("bakes",), ("lights",)

    def prepare(self, frame: FrameContext) -> None:
        lighting = self.shared.get(Lighting)
        lighting.update(frame)
        frame.exposure = lighting.exposure
        frame.inputs.append(lighting.version)


class Lighting:
    """The bind groups of the environment and of each lamp. `version` counts the changes of the scene's light."""

    def __init__(self, shared: Shared) -> None:
        self._device = device = shared.device
        self.version = 0
        self._uniform = Buffer(device, "lighting", UNIFORM, LIGHTING.itemsize)
        self.record = np.zeros((), LIGHTING)  # as in the buffer
        self._state: tuple[object, ...] | None = None
        self._casters: tuple[Snapshot | None, Casters | None] = None, None
        self._image: RadianceImage | None = None
        self._image_skies: dict[int, skies.Sky] = {}
        self._slots: list[_Slot] = []
        self._profiles: dict[Profile, wgpu.GPUTextureView] = {}
        self.bindings = Bindings(device, "FRAGMENT", **SKY_BINDINGS)

    def update(self, frame: FrameContext) -> None:
        """Sets `exposure`, `flags` and `group` for the shaders, the lamps' `draws`, and their `shadows`.

        The kinds of lamp that are baked on every surface are not drawn.
        """
        scene, snapshot, view, is_still, baked = (
            frame.scene,
            frame.snapshot,
            frame.view,
            frame.is_still,
            frame.baked_lamps,
        )
        lights, quality = list(scene.lights.values()), frame.quality
        edits = [(each, each.last_edit()) for each in (scene.environment, scene.render, *lights)]
        bounds = snapshot.bounds
        if (state := (edits, None if bounds is None else bounds.tobytes(), quality, is_still)) != self._state:
            self._state = None  # so that a failure is met again
            self._follow(scene.environment, lights, frame.settings, bounds, is_still)
            self._state, self.version = state, self.version + 1
        self._baked, self._has_mirrors = baked, snapshot.reflections is not None  # which show what is off screen
        lamps = self._lamps if quality.lamps is None else strongest(self._lamps, quality.lamps, view, baked)
        self._place(lamps, self._overhead, view, self._casters_of(snapshot) if self._casts else None, is_still)
        if bounds is not None and (self._overhead or scene.render.ambient_occlusion):
            self.record = record = self.record.copy()  # a frame that is put off keeps the old one
            record["ground"] = bounds[0, 1] - view.eye[1]
            record["occlusion_radius"] = min(0.06 * math.dist(*bounds), 0.1 * view.distance)
        self._uniform.hold(self.record.tobytes())

    def _follow(
        self,
        environment: Environment,
        lights: list[Light],
        settings: RenderSettings,
        bounds: Box | None,
        is_still: bool,
    ) -> None:
        """All that does not depend on the view."""
        if len(lights) > MAX_LIGHTS:
            raise InputError(f"the scene has {len(lights)} lights; the limit is {MAX_LIGHTS}")
        (image, tint), is_studio = surroundings(environment, lights), uses_studio(environment, lights)
        lamp_count = settings.environment_lights * bool(is_still and tint.any())
        has_ground = settings.ground and bounds is not None
        casts = (not is_studio or has_ground or lamp_count > 0) if settings.shadows == "auto" else settings.shadows
        sky = self._sky(image, is_studio, (lamp_count or skies.DOMINANT) if casts else skies.WHOLE)
        self.sky, self.tint, self._casts = sky, tint, casts
        is_auto = isinstance(settings.exposure, str)
        self.exposure = automatic_exposure(sky.white * tint, lights, bounds) if is_auto else float(settings.exposure)
        self.flags = ("BACKDROP",) * (is_studio or not environment.background)
        self.flags += ("GROUND",) * (has_ground and is_studio)

        turn, up = euler_rotation((0, environment.rotation, 0)), np.array([0.0, 1, 0])
        self._lamps = [Lamp.of(light) for light in lights] + [
            Lamp.distant(turn @ way, lux * tint, size, sky.lamps_shine)
            for way, lux, size in zip(*sky.lamps, strict=True)
        ]
        self._overhead = [Lamp.distant(up, sky.overhead * tint, _SKY_RADIUS, False)] if has_ground else []

        self.record = record = np.zeros((), LIGHTING)
        record["tint"], record["turn"] = tint * sky.scale * self.exposure, environment.rotation / 360 % 1
        record["sharpest_level"] = math.log2(sky.specular.texture.width / REFERENCE_WIDTH)
        self.maps = {
            "background_map": sky.background,
            "specular_map": sky.specular,
            "diffuse_map": sky.diffuse,
            "albedo_table": _albedo(self._device),
            "round_sampler": sampler(self._device, ("repeat", "clamp")),
            "flat_sampler": sampler(self._device),
        }
        self.group = self.bindings(lighting=self._uniform.handle, **self.maps)

    def close(self) -> None:
        while self._slots:
            self._slots.pop().shadow.close()

    def _casters_of(self, snapshot: Snapshot) -> Casters | None:
        if snapshot is not self._casters[0]:
            bounds = snapshot.bounds
            self._casters = snapshot, None if bounds is None else Casters.of(bounds, snapshot.boxes, snapshot.visible)
        return self._casters[1]

    def _place(
        self, lamps: list[Lamp], overhead: list[Lamp], view: View, casters: Casters | None, is_still: bool
    ) -> None:
        """`overhead` only shades the ground."""
        every = [*lamps, *overhead]
        self._slots += [_Slot(self._device) for _ in every[len(self._slots) :]]
        while len(self._slots) > len(every):
            self._slots.pop().shadow.close()
        self._profiles = {each.profile: self._profile(each.profile) for each in lamps if each.profile}
        size = 2 ** math.floor(math.log2(_SHADOW_TEXELS / (2 * len(every) or 1)) / 2)
        size = min(max(size, _SHADOW_SIZES[0]), _SHADOW_SIZES[1])
        on_ground = [_ground_lux(each, casters.bounds) if overhead and casters else 0.0 for each in every]
        self.draws: list[LampDraw] = []
        self.shadows: list[ShadowMap] = []
        for i, (lamp, slot) in enumerate(zip(every, self._slots, strict=True)):
            scissor = lamp.scissor(view, self.exposure) or ((0, 0, 0, 0) if self._has_mirrors else None)
            lights_surfaces = i < len(lamps) and not lamp.bakes_as & self._baked
            if not lamp.peak or scissor is None or not (lights_surfaces or on_ground[i]):
                continue
            record, flags, depth = lamp.record(view.eye, self.exposure), lamp.flags, _nothing(self._device)
            if casters is not None:
                slot.shadow.aim(lamp, casters, view, min(size, 1024) if lamp.spread > 0.05 else size, is_still=is_still)
                slot.shadow.describe(record, view.eye)
                self.shadows.append(slot.shadow)
                flags, depth = (*flags, "SHADOW"), slot.shadow.view
            record["ground_share"] = on_ground[i] / (sum(on_ground) or 1)
            slot.uniform.hold(record.tobytes())
            profile = self._profiles[lamp.profile] if lamp.profile else _nothing(self._device)
            self.draws.append(
                LampDraw(
                    flags,
                    slot.bindings(lamp=slot.uniform.handle, shadow_map=depth, profile=profile),
                    record,
                    scissor,
                    lights_surfaces,
                    on_ground[i] > 0,
                )
            )

    def _profile(self, profile: Profile) -> wgpu.GPUTextureView:
        if profile in self._profiles:
            return self._profiles[profile]
        return half_float_texture(self._device, "profile", [profile.candela[..., None] / (profile.peak or 1)])

    def _sky(self, image: RadianceImage | None, is_studio: bool, lamp_count: int) -> skies.Sky:
        if image is not self._image:
            self._image, self._image_skies = image, {}
        if is_studio or image is None:
            return (skies.studio_sky if is_studio else skies.plain_sky)(self._device, lamp_count)
        if lamp_count not in self._image_skies:
            self._image_skies[lamp_count] = skies.make_sky(self._device, image, lamp_count)
        return self._image_skies[lamp_count]


def _ground_lux(lamp: Lamp, bounds: Box) -> float:
    """Under the middle of the scene."""
    if lamp.kind == "directional":
        return float(lamp.strength @ LUMINANCE) * max(-lamp.frame[2, 1], 0)
    offset = lamp.position - np.array([bounds[:, 0].mean(), bounds[0, 1], bounds[:, 2].mean()])
    return lamp.peak * max(offset[1], 0) / max(float(np.linalg.norm(offset)), 1e-9) ** 3


@cache
def _albedo(device: wgpu.GPUDevice) -> wgpu.GPUTextureView:
    return half_float_texture(device, "albedo", [albedo_table()])


@cache
def _nothing(device: wgpu.GPUDevice) -> wgpu.GPUTextureView:
    return half_float_texture(device, "nothing", [np.zeros((1, 1, 1))])
