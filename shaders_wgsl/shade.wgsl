// Light the G-buffer, and fill the background. Alpha says that a pixel is unlit, and so escapes the tone map.
#include screen
#include standard
#include View

@group(0) @binding(0) var<uniform> view: View;
@group(0) @binding(1) var surfaces: texture_2d<u32>;
@group(0) @binding(2) var depths: texture_2d<f32>;

const LARGEST_HALF = 65000.0;

fn lit(pixel: vec2f, surface: Surface) -> vec4f {
    let ray = (view.ray_direction * vec3f(pixel, 1.0)).xyz;
#if LIGHTS
    let z = textureLoad(depths, vec2u(pixel), 0).x;
    let depth = (view.unproject.x + view.unproject.y * z) / (view.unproject.z + view.unproject.w * z);
    let position = (view.ray_origin * vec3f(pixel, 1.0)).xyz + ray * depth;
#else
    let position = vec3f(0.0);
#endif
    let light = min(radiance(surface, position, -normalize(ray)), vec3f(LARGEST_HALF));
    return select(vec4f(light, 0.0), vec4f(surface.color, 1.0), (surface.flags & UNLIT) != 0u);
}

@fragment
fn shade(covered: Covered) -> @location(0) vec4f {
    return lit(covered.pixel.xy, unpack_surface(textureLoad(surfaces, vec2u(covered.pixel.xy), 0)));
}

// For a blended layer, alpha is its coverage.
@fragment
fn shade_layer(covered: Covered) -> @location(0) vec4f {
    let surface = unpack_surface(textureLoad(surfaces, vec2u(covered.pixel.xy), 0));
    return vec4f(lit(covered.pixel.xy, surface).rgb * surface.alpha, surface.alpha);
}

@fragment
fn background(covered: Covered) -> @location(0) vec4f {
#if BACKDROP
    let from_glow = (covered.uv - vec2f(0.5, 0.4)) * vec2f(1.0, 0.8);
    return vec4f(mix(vec3f(0.062, 0.068, 0.08), vec3f(0.012, 0.013, 0.016), saturate(2.0 * dot(from_glow, from_glow))), 1.0);
#else
    let ray = (view.ray_direction * vec3f(covered.pixel.xy, 1.0)).xyz;
    return vec4f(min(sky(normalize(ray)), vec3f(LARGEST_HALF)), 0.0);
#endif
}
