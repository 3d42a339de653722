// glTF's metal-rough material, under the environment (the split sum of Karis 2013) and under lamps.
#include gbuffer
#include environment

const DIELECTRIC_F0 = 0.04;
const LEAST_ALPHA = 0.002;  // a lamp is a point, and would never show in a perfect mirror
const COAT_ROUGHNESS = 0.04;

fn specular_share(surface: Surface) -> f32 {
    return select(1.0, 0.0, (surface.flags & MATT) != 0u);
}

fn under_sky(surface: Surface, v: vec3f) -> vec3f {
    let n = surface.normal;
    let n_dot_v = clamp(dot(n, v), 1e-4, 1.0);
    let lobe = lobe_albedo(n_dot_v, surface.roughness) * specular_share(surface);
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    // A rough lobe leans from the mirror direction towards the normal (Lagarde and de Rousiers 2014).
    let smoothness = 1.0 - surface.roughness * surface.roughness;
    let peak = normalize(mix(n, reflect(-v, n), smoothness * (sqrt(smoothness) + 1.0 - smoothness)));
    let matt = surface.color * (1.0 - surface.metallic) * (1.0 - DIELECTRIC_F0 * lobe.x - lobe.y);
    return (matt * matt_sky(n) + (f0 * lobe.x + lobe.y) * glossy_sky(peak, surface.roughness)) * surface.occlusion;
}

fn coat_reflectance(surface: Surface, v: vec3f) -> f32 {
    return surface.clearcoat * mix(DIELECTRIC_F0, 1.0, schlick(abs(dot(surface.normal, v))));
}

fn ggx(n: vec3f, v: vec3f, l: vec3f, h: vec3f, roughness: f32) -> f32 {
    let alpha = max(roughness * roughness, LEAST_ALPHA);
    let across = cross(n, h);
    return d_ggx(dot(n, h), dot(across, across), alpha) * v_smith(max(dot(n, v), 1e-4), max(dot(n, l), 1e-4), alpha);
}

// The BRDF times the cosine.
fn reflected(surface: Surface, v: vec3f, l: vec3f) -> vec3f {
    let h = normalize(v + l + 1e-9);
    let edge = schlick(dot(v, h));
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    let matt = surface.color * (1.0 - surface.metallic) * (1.0 - specular_share(surface) * mix(DIELECTRIC_F0, 1.0, edge));
    var brdf = matt / PI + specular_share(surface) * mix(f0, vec3f(1.0), edge) * ggx(surface.normal, v, l, h, surface.roughness);
#if CLEARCOAT
    brdf = mix(brdf, vec3f(ggx(surface.normal, v, l, h, COAT_ROUGHNESS)), coat_reflectance(surface, v));
#endif
    return brdf * max(dot(surface.normal, l), 0.0);
}

fn under_lamps(surface: Surface, position: vec3f, v: vec3f) -> vec3f {
    var sum = vec3f(0.0);
    for (var i = 0u; i < lighting.light_count; i++) {
        let offset = lighting.positions[i].xyz - position * lighting.positions[i].w;
        let distance_squared = max(dot(offset, offset), 1e-20);
        let l = offset * inverseSqrt(distance_squared);
        let cone = saturate(dot(lighting.cones[i], vec4f(-l, 1.0)));
        sum += reflected(surface, v, l) * lighting.colors[i].rgb * (cone * cone / distance_squared);
    }
    return sum;
}

// What leaves the surface along v.
fn radiance(surface: Surface, position: vec3f, v: vec3f) -> vec3f {
    var sum = under_sky(surface, v) + surface.emissive;
#if CLEARCOAT
    let mirrored = glossy_sky(reflect(-v, surface.normal), COAT_ROUGHNESS) * surface.occlusion;
    sum = mix(sum, mirrored, coat_reflectance(surface, v));
#endif
#if LIGHTS
    sum += under_lamps(surface, position, v);
#endif
    return sum;
}
