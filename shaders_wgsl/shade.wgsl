// Light the G-buffer by the environment, and fill the background. Alpha says that a pixel escapes the tone map.
#include deferred
#include standard

fn lit(pixel: vec2f, surface: Surface) -> vec4f {
    let light = min(radiance(surface, -normalize(ray_through(pixel))), vec3f(LARGEST_HALF));
    return select(vec4f(light, 0.0), vec4f(surface.color, 1.0), (surface.flags & UNLIT) != 0u);
}

@fragment
fn shade(covered: Covered) -> @location(0) vec4f {
    var surface = surface_at(covered.pixel.xy);
#if OCCLUDED
    var open = 0.0;
    for (var i = 0u; i < 4u; i++) {
        let offset = (vec2f(f32(i & 1u), f32(i >> 1u)) * 3.0 - 1.5) / view.size;
        open += textureSampleLevel(openness, flat_sampler, covered.uv + offset, 0.0).x / 4.0;
    }
    surface.occlusion = min(surface.occlusion, open);
#endif
    return lit(covered.pixel.xy, surface);
}

// For a blended layer, alpha is its coverage.
@fragment
fn shade_layer(covered: Covered) -> @location(0) vec4f {
    let surface = surface_at(covered.pixel.xy);
    return vec4f(lit(covered.pixel.xy, surface).rgb * surface.alpha, surface.alpha);
}

@fragment
fn background(covered: Covered) -> @location(0) vec4f {
#if BACKDROP
    let from_glow = (covered.uv - vec2f(0.5, 0.4)) * vec2f(1.0, 0.8);
    var color = mix(vec3f(0.062, 0.068, 0.08), vec3f(0.012, 0.013, 0.016), saturate(2.0 * dot(from_glow, from_glow)));
#if GROUND
    color *= 3.5;  // light enough for a shadow to show
#endif
    return vec4f(color, 1.0);
#else
    return vec4f(min(sky(normalize(ray_through(covered.pixel.xy))), vec3f(LARGEST_HALF)), 0.0);
#endif
}
