// Minnaert's model. `minnaert.py` is its CPU reference.

fn minnaert_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let k = model_parameters(surface, 0u).x;
    let cosines = max(dot(surface.normal, v), 1e-4) * max(dot(surface.normal, l), 1e-4);
    return surface.color * (k + 2.0) / (2.0 * PI) * pow(cosines, k);
}

fn minnaert_lobes(surface: Surface, v: vec3f) -> Lobes {
    let albedo = surface.color * pow(max(dot(surface.normal, v), 1e-4), model_parameters(surface, 0u).x);
    return Lobes(albedo, vec3f(), vec3f(), vec2f(1.0));
}
