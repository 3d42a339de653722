// The measured model, from the grid and the lobes that `materials/models/measured.py` puts in its lookup table.
#include lobes

const VIEWS = 32.0;
const HALVES = 64.0;
const TURNS = 16.0;

// The angle between two unit vectors, as a share of a right angle.
fn polar_angle(n: vec3f, way: vec3f) -> f32 {
    return saturate(atan2(length(cross(n, way)), dot(n, way)) * 2.0 / PI);
}

fn measured_lobes(surface: Surface, v: vec3f) -> Lobes {
    let column = polar_angle(surface.normal, v) * (VIEWS - 1.0);
    let sharp = model_lookup(vec2f(column + VIEWS, HALVES));
    let broad = model_lookup(vec2f(column + 2.0 * VIEWS, HALVES));
    return Lobes(model_lookup(vec2f(column, HALVES)).rgb, sharp.rgb, broad.rgb, vec2f(sharp.a, broad.a));
}

fn tabulated(surface: Surface, v: vec3f, h: vec3f) -> vec3f {
    let n = surface.normal;
    let turn = atan2(abs(dot(n, cross(v, h))), dot(cross(n, v), cross(n, h)) + 1e-20) / PI;
    let tilt = min(polar_angle(n, v) * (VIEWS - 1.0), VIEWS - 1.001);
    let texel = vec2f(
        floor(tilt) * TURNS + saturate(turn) * (TURNS - 1.0),
        sqrt(polar_angle(n, h)) * (HALVES - 1.0),
    );
    return mix(model_lookup(texel), model_lookup(texel + vec2f(TURNS, 0.0)), fract(tilt)).rgb;
}

// GGX, scaled to an albedo of 1.
fn whole_ggx(n: vec3f, v: vec3f, l: vec3f, h: vec3f, roughness: f32, spread: f32) -> f32 {
    return ggx(n, v, l, h, roughness, spread) / dot(lobe_albedo(clamp(dot(n, v), 1e-4, 1.0), roughness), vec2f(1.0));
}

// The table cannot be blurred, so within its own mirror image a wide source lights the lobes instead. A source that
// does not shine is still in the environment, which has lit the glossy lobes already.
fn measured_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let n = surface.normal;
    let h = halfway(v, l, n);
    let lobes = measured_lobes(surface, v);
    let glossy = lobes.sharp * whole_ggx(n, v, l, h, lobes.roughness.x, spread)
        + lobes.broad * whole_ggx(n, v, l, h, lobes.roughness.y, spread);
    let is_narrow = shines * (1.0 - smoothstep(0.02, 0.1, spread));
    let is_aside = smoothstep(0.5, 1.5, length(cross(n, h)) / max(spread, 1e-6));
    let whole = mix(lobes.matt / PI + glossy, tabulated(surface, v, h), max(is_narrow, is_aside));
    return max(whole - (1.0 - shines) * glossy, vec3f(0.0));
}
