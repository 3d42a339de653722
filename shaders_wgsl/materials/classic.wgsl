// What Blinn-Phong and Cook-Torrance share: one glossy lobe over a matt one. `materials/classic.py` is its CPU reference.
#include lobes

// Of a half vector's angle from the normal. 1 - cos² would lose its digits in a sharp highlight.
fn squared_sine(n: vec3f, h: vec3f) -> f32 {
    return min(dot(cross(n, h), cross(n, h)), 0.9999);
}

// The whole BRDF, from the glossy lobe's value and Schlick's weight.
fn over_matt(surface: Surface, lobe: f32, edge: f32) -> vec3f {
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    return matt_color(surface) * (1.0 - DIELECTRIC_F0) * (1.0 - edge) / PI + mix(f0, vec3f(1.0), edge) * lobe;
}

// For a model whose lookup table is the albedo of its glossy lobe.
fn classic_lobes(surface: Surface, v: vec3f) -> Lobes {
    let lobe = model_lookup(vec2f(sqrt(saturate(dot(surface.normal, v))), surface.roughness) * (ALBEDO_SIZE - 1.0));
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    return Lobes(matt_color(surface) * (1.0 - DIELECTRIC_F0), f0 * lobe.x + lobe.y, vec3f(0.0), vec2f(surface.roughness));
}
