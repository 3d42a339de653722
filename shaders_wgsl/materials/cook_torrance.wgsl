// The Cook-Torrance model. `materials/models/cook_torrance.py` is its CPU reference.
#include classic

fn d_beckmann(sine_squared: f32, alpha: f32) -> f32 {
    let k = alpha * (1.0 - sine_squared);
    return exp(-sine_squared / (k * alpha)) / (PI * k * k);
}

// Masking and shadowing in V-shaped grooves, over 4 n·v n·l.
fn v_grooves(n_dot_v: f32, n_dot_l: f32, n_dot_h: f32, v_dot_h: f32) -> f32 {
    return saturate(2.0 * n_dot_h * min(n_dot_v, n_dot_l) / v_dot_h) / (4.0 * n_dot_v * n_dot_l);
}

fn cook_torrance_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let n = surface.normal;
    let h = halfway(v, l, n);
    let grooves = v_grooves(max(dot(n, v), 1e-4), max(dot(n, l), 1e-4), dot(n, h), max(dot(v, h), 1e-4));
    let lobe = d_beckmann(squared_sine(n, h), widened(surface.roughness, spread)) * grooves;
    return over_matt(surface, shines * lobe, schlick(dot(v, h)));
}

fn cook_torrance_lobes(surface: Surface, v: vec3f) -> Lobes {
    return classic_lobes(surface, v);
}
