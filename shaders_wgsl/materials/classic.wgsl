// Blinn-Phong and Cook-Torrance. The twin of `materials/classic.py`.
#include lobes

const BLINN_PHONG = 0u;

fn blinn_phong(sine_squared: f32, alpha: f32) -> f32 {
    let n = max(2.0 / (alpha * alpha) - 2.0, 0.0);
    let log_cosine = 0.5 * select(log(1.0 - sine_squared), -sine_squared, sine_squared < 1e-3);
    return exp(n * log_cosine) * (n + 2.0) * (n + 4.0) / (8.0 * PI * (exp2(-n / 2.0) + n));
}

fn d_beckmann(sine_squared: f32, alpha: f32) -> f32 {
    let k = alpha * (1.0 - sine_squared);
    return exp(-sine_squared / (k * alpha)) / (PI * k * k);
}

// Masking and shadowing in V-shaped grooves, over 4 n·v n·l.
fn v_grooves(n_dot_v: f32, n_dot_l: f32, n_dot_h: f32, v_dot_h: f32) -> f32 {
    return saturate(2.0 * n_dot_h * min(n_dot_v, n_dot_l) / v_dot_h) / (4.0 * n_dot_v * n_dot_l);
}

fn classic_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let n = surface.normal;
    let h = halfway(v, l, n);
    let alpha = widened(surface.roughness, spread);
    let sine_squared = min(dot(cross(n, h), cross(n, h)), 0.9999);
    let is_phong = model_of(surface) == BLINN_PHONG;
    let grooves = v_grooves(max(dot(n, v), 1e-4), max(dot(n, l), 1e-4), dot(n, h), max(dot(v, h), 1e-4));
    let lobe = select(d_beckmann(sine_squared, alpha) * grooves, blinn_phong(sine_squared, alpha), is_phong);
    let edge = select(schlick(dot(v, h)), 0.0, is_phong);
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    return matt_color(surface) * (1.0 - DIELECTRIC_F0) * (1.0 - edge) / PI + shines * mix(f0, vec3f(1.0), edge) * lobe;
}

fn classic_lobes(surface: Surface, v: vec3f) -> Lobes {
    let place = vec2f(sqrt(saturate(dot(surface.normal, v))), surface.roughness) * (ALBEDO_SIZE - 1.0);
    let lobe = reflectance_at(place + vec2f(f32(model_of(surface)) * ALBEDO_SIZE, 0.0));
    let f0 = mix(vec3f(DIELECTRIC_F0), surface.color, surface.metallic);
    return Lobes(matt_color(surface) * (1.0 - DIELECTRIC_F0), f0 * lobe.x + lobe.y, vec3f(0.0), vec2f(surface.roughness));
}
