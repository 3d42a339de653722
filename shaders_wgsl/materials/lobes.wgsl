// A material as a matt lobe and two of GGX, which is all that the prefiltered environment and area lights can light.
#include area_light
#include model_record

// Each lobe's albedo: the share of uniform light that it sends towards the eye. Then the roughness of the last two.
struct Lobes {
    matt: vec3f,
    sharp: vec3f,
    broad: vec3f,
    roughness: vec2f,
}

// The model's `lookup_table` at a column and a row, blended between texels.
fn model_lookup(texel: vec2f) -> vec4f {
    let place = texel + vec2f(0.5, model.first_row + 0.5);
    return textureSampleLevel(reflectance, flat_sampler, place / vec2f(textureDimensions(reflectance)), 0.0);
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
