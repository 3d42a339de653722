// A rectangle's light. The matt part is Lambert's exact integral. The glossy part is the same integral after a linear
// map that takes the lobe to a cosine (Heitz et al. 2016), where the map is a closed form and not a fitted table.
#include standard

fn edge_integral(a: vec3f, b: vec3f) -> vec3f {
    let across = cross(a, b);
    let sine = max(length(across), 1e-12);
    return across * (atan2(sine, dot(a, b)) / sine);
}

// The share of a cosine lobe about z that the corners cover, after `to_lobe`.
fn form_factor(corners: mat4x3f, to_lobe: mat3x3f) -> f32 {
    let a = normalize(corners[0] * to_lobe);
    let b = normalize(corners[1] * to_lobe);
    let c = normalize(corners[2] * to_lobe);
    let d = normalize(corners[3] * to_lobe);
    let sum = (edge_integral(a, b) + edge_integral(b, c) + edge_integral(c, d) + edge_integral(d, a)) / (2.0 * PI);
    let flux = sum * sign(dot(sum, a + c));
    let size = length(flux);
    let clipped = (size * size + flux.z) / (size + 1.0);  // as for a sphere on the horizon (Hill and Heitz 2016)
    let heights = vec4f(a.z, b.z, c.z, d.z);
    return max(select(select(clipped, 0.0, all(heights < vec4f(0.0))), flux.z, all(heights > vec4f(0.0))), 0.0);
}

fn lobe_space(n: vec3f, v: vec3f, roughness: f32) -> mat3x3f {
    let peak = lobe_peak(n, v, roughness);
    let across = normalize(cross(n, v) + vec3f(1e-6, 2e-6, 3e-6));
    let alpha = max(roughness * roughness, LEAST_ALPHA);
    let width = 2.0 * alpha / (1.0 + alpha);
    return mat3x3f(cross(across, peak) / width, across / (width * mix(max(dot(n, v), 0.05), 1.0, alpha)), peak);
}

// For a rectangle of radiance 1, whose corners are relative to the surface.
fn under_rectangle(surface: Surface, v: vec3f, corners: mat4x3f) -> vec3f {
    let n = surface.normal;
    let shares = albedos(surface, v);
    var sum = shares[0] * form_factor(corners, lobe_space(n, v, 1.0)) + shares[1] * form_factor(corners, lobe_space(n, v, surface.roughness));
#if CLEARCOAT
    sum = mix(sum, vec3f(form_factor(corners, lobe_space(n, v, COAT_ROUGHNESS))), coat_reflectance(surface, v));
#endif
    return sum;
}
