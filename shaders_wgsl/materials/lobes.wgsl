// A material as a matt lobe and two of GGX, which is all that the prefiltered environment and area lights can light.
#include area_light

var reflectance: texture_2d<f32>;  // as `render/materials/reflectance.py` lays it out

// Each is the share of even light that it sends towards the eye.
struct Lobes {
    matt: vec3f,
    sharp: vec3f,
    broad: vec3f,
    roughness: vec2f,
}

fn reflectance_at(texel: vec2f) -> vec3f {
    return textureSampleLevel(reflectance, flat_sampler, (texel + 0.5) / vec2f(textureDimensions(reflectance)), 0.0).rgb;
}

fn lobes_under_sky(lobes: Lobes, n: vec3f, v: vec3f) -> vec3f {
    return lobes.matt * matt_sky(n)
        + lobes.sharp * glossy_sky(lobe_peak(n, v, lobes.roughness.x), lobes.roughness.x)
        + lobes.broad * glossy_sky(lobe_peak(n, v, lobes.roughness.y), lobes.roughness.y);
}

fn lobes_under_rectangle(lobes: Lobes, n: vec3f, v: vec3f, corners: mat4x3f) -> vec3f {
    return lobes.matt * form_factor(corners, lobe_space(n, v, 1.0))
        + lobes.sharp * form_factor(corners, lobe_space(n, v, lobes.roughness.x))
        + lobes.broad * form_factor(corners, lobe_space(n, v, lobes.roughness.y));
}
