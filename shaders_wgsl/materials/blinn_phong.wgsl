// The Blinn-Phong model. `materials/models/blinn_phong.py` is its CPU reference.
#include classic

fn blinn_phong_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let alpha = widened(surface.roughness, spread);
    let sine_squared = squared_sine(surface.normal, halfway(v, l, surface.normal));
    let n = max(2.0 / (alpha * alpha) - 2.0, 0.0);
    let log_cosine = 0.5 * select(log(1.0 - sine_squared), -sine_squared, sine_squared < 1e-3);
    let lobe = exp(n * log_cosine) * (n + 2.0) * (n + 4.0) / (8.0 * PI * (exp2(-n / 2.0) + n));
    return over_matt(surface, shines * lobe, 0.0);
}

fn blinn_phong_lobes(surface: Surface, v: vec3f) -> Lobes {
    return classic_lobes(surface, v);
}
