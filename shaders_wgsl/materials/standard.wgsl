// glTF's metal-rough material, under the environment (the split sum of Karis 2013) and under lamps.
// `materials/models/standard.py` is its CPU reference.
#include gbuffer
#include environment
#include diffuse

const DIELECTRIC_F0 = 0.04;
const LEAST_ALPHA = 0.002;  // a lamp is a point, and would never show in a perfect mirror
const COAT_ROUGHNESS = 0.04;

fn matt_color(surface: Surface) -> vec3f {
#if GLASS
    return surface.color * (1.0 - surface.metallic) * (1.0 - surface.transmission);
#else
    return surface.color * (1.0 - surface.metallic);
#endif
}

// A rough lobe leans from the mirror direction towards the normal (Lagarde and de Rousiers 2014).
fn lobe_peak(n: vec3f, v: vec3f, roughness: f32) -> vec3f {
    let smoothness = saturate(1.0 - roughness * roughness);  // a driver's 255 / 255 may be just above 1
    return normalize(mix(n, reflect(-v, n), smoothness * (sqrt(smoothness) + 1.0 - smoothness)));
}

// The shares of even light that the matt and the glossy lobe send along v.
fn albedos(surface: Surface, v: vec3f) -> mat2x3f {
    let lobe = lobe_albedo(clamp(dot(surface.normal, v), 1e-4, 1.0), surface.roughness) * specular_share(surface);
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    return mat2x3f(matt_color(surface) * (1.0 - DIELECTRIC_F0 * lobe.x - lobe.y), f0 * lobe.x + lobe.y);
}

fn under_sky(surface: Surface, v: vec3f) -> vec3f {
    let shares = albedos(surface, v);
    let glossy = glossy_sky(lobe_peak(surface.normal, v, surface.roughness), surface.roughness);
    return (shares[0] * matt_sky(surface.normal) + shares[1] * glossy) * surface.occlusion;
}

fn coat_at(surface: Surface, cosine: f32) -> f32 {
    return surface.clearcoat * mix(DIELECTRIC_F0, 1.0, schlick(cosine));
}

fn coat_reflectance(surface: Surface, v: vec3f) -> f32 {
    return coat_at(surface, abs(dot(surface.normal, v)));
}

// The matt part takes what the lobe leaves, on the way in and out (Kelemen and Szirmay-Kalos 2001). The three are fits
// to the albedo of a dielectric's lobe: along v, along l, and on average.
fn under_gloss(n_dot_v: f32, n_dot_l: f32, alpha: f32) -> f32 {
    let edge = vec2f(schlick(n_dot_v), schlick(n_dot_l));
    let rise = vec3f(edge, 1.0 / 21.0) / (1.0 + alpha * (18.0 * alpha + vec3f(13.0 * edge, 4.0)));
    let left = 1.0 - (DIELECTRIC_F0 - 0.018 * alpha + (1.0 - DIELECTRIC_F0) * rise);
    return left.x * left.y / left.z;
}

// The share of light that thin glass lets straight through.
fn transmitted(surface: Surface, v: vec3f) -> vec3f {
    let entering = (1.0 - DIELECTRIC_F0) * (1.0 - schlick(abs(dot(surface.normal, v)))) * (1.0 - coat_reflectance(surface, v));
    return surface.color * surface.transmission * (1.0 - surface.metallic) * entering;
}

// The alpha of a lobe, as a source of angular radius `spread` blurs it.
fn widened(roughness: f32, spread: f32) -> f32 {
    return max(length(vec2f(roughness * roughness, spread / 3.0)), LEAST_ALPHA);
}

fn ggx(n: vec3f, v: vec3f, l: vec3f, h: vec3f, roughness: f32, spread: f32) -> f32 {
    let alpha = widened(roughness, spread);
    let across = cross(n, h);
    return d_ggx(dot(n, h), dot(across, across), alpha) * v_smith(max(dot(n, v), 1e-4), max(dot(n, l), 1e-4), alpha);
}

fn standard_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let n = surface.normal;
    let h = halfway(v, l, n);
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    let edge = schlick(dot(v, h));
    let unreflected = under_gloss(dot(n, v), dot(n, l), surface.roughness * surface.roughness);
    let matt = matt_color(surface) * mix(1.0, unreflected, specular_share(surface));
    let glossy = specular_share(surface) * mix(f0, vec3f(1.0), edge) * ggx(n, v, l, h, surface.roughness, spread);
    var brdf = matt / PI + shines * glossy;
#if CLEARCOAT
    let coat = shines * ggx(n, v, l, h, COAT_ROUGHNESS, spread) * coat_at(surface, dot(v, h));
    brdf = brdf * (1.0 - coat_at(surface, min(dot(n, v), dot(n, l)))) + coat;
#endif
    return brdf;
}

// A wide source sinks below the horizon by degrees.
fn soft_cosine(cosine: f32, spread: f32) -> f32 {
    let setting = max(0.85 * spread, 1e-6);
    return select(max(cosine, 0.0), (cosine + setting) * (cosine + setting) / (4.0 * setting), abs(cosine) < setting);
}

// What leaves the surface along v, but for the light of lamps.
fn radiance(surface: Surface, v: vec3f) -> vec3f {
    var sum = under_sky(surface, v) + surface.emissive;
#if CLEARCOAT
    let mirrored = glossy_sky(reflect(-v, surface.normal), COAT_ROUGHNESS) * surface.occlusion;
    sum = mix(sum, mirrored, coat_reflectance(surface, v));
#endif
    return sum;
}
