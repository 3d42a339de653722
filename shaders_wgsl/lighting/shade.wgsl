// Light the G-buffer by the environment, and fill the background. Alpha says that a pixel escapes the tone map.
#include deferred
#include material
#if BILLBOARD_BTF
#include billboard_lobe
#endif

#if DIRECT
#include tone_map
var<uniform> display: Display;
#endif
#if DISTANT
#include lamplight
#endif

#if RAYS
const ESCAPES = 0.0;  // in a reflection, alpha is how much of the environment shows
#else
const ESCAPES = 1.0;
#endif

// As the target holds it.
fn written(light: vec4f) -> vec4f {
#if DIRECT
    return picture_color(light);
#else
    return light;
#endif
}

fn lit(pixel: vec2f, surface: Surface) -> vec4f {
#if MIRRORED
    look_into_mirror(pixel, surface);
#endif
    let light = min(sky_light(surface, -normalize(ray_through(pixel))), vec3f(LARGEST_HALF));
    return tinted(select(vec4f(light, 0.0), vec4f(surface.color, ESCAPES), surface.flags == UNLIT), pixel);
}

@fragment
fn shade(covered: Covered) -> @location(0) vec4f {
    var surface = surface_at(covered.pixel.xy);
#if BAKED
    baked = unpack_baked(textureLoad(bakes, vec2u(covered.pixel.xy), 0));
#endif
#if OCCLUDED
    var open = ambient_occlusion_at(covered.uv, flat_sampler);
#if BAKED
    open = select(1.0, open, baked.state == 0u);
#endif
    surface.occlusion = min(surface.occlusion, open);
#endif
#if BILLBOARD_BTF
    read_lobe(covered.pixel.xy);
    surface.emissive += lobe_under_sky(surface);
#endif
    var light = lit(covered.pixel.xy, surface);
#if DISTANT
    light += vec4f(from_lamp(covered.pixel.xy, surface), 0.0);  // `render/lighting/direct.py` takes one sun along
#endif
    return written(light);
}

// The share of what lies behind a layer that shows, and in w, its largest channel.
fn passed(pixel: vec2f, surface: Surface) -> vec4f {
    let share = mix(vec3f(1.0), transmitted(surface, -normalize(ray_through(pixel))), surface.alpha);
    return vec4f(share, max(share.r, max(share.g, share.b)));
}

// For a layer, alpha is how much it hides in every channel. `tint_layer` takes away the rest.
@fragment
fn shade_layer(covered: Covered) -> @location(0) vec4f {
    let surface = layer_at(covered.pixel.xy);
    return vec4f(lit(covered.pixel.xy, surface).rgb * surface.alpha, 1.0 - passed(covered.pixel.xy, surface).w);
}

@fragment
fn tint_layer(covered: Covered) -> @location(0) vec4f {
    let share = passed(covered.pixel.xy, layer_at(covered.pixel.xy));
    return share / max(share.w, 1e-6);
}

@fragment
fn background(covered: Covered) -> @location(0) vec4f {
#if BACKDROP
    let from_glow = (covered.uv - vec2f(0.5, 0.4)) * vec2f(1.0, 0.8);
    var color = mix(vec3f(0.062, 0.068, 0.08), vec3f(0.012, 0.013, 0.016), saturate(2.0 * dot(from_glow, from_glow)));
#if GROUND
    color *= 3.5;  // light enough for a shadow to show
#endif
    let light = vec4f(color, 1.0);
#else
    let light = vec4f(min(sky(normalize(ray_through(covered.pixel.xy))), vec3f(LARGEST_HALF)), 0.0);
#endif
    return written(tinted(light, covered.pixel.xy));
}
