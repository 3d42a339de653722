// Any surface under any light. The models beside the standard one are compiled in only for scenes that have one.
#include area_light

#if OTHER_MODELS
#include classic
#include measured

fn lobes_of(surface: Surface, v: vec3f) -> Lobes {
    if model_of(surface) >= FIRST_MEASURED {
        return measured_lobes(surface, v);
    }
    return classic_lobes(surface, v);
}
#endif

// What leaves the surface along v, but for the light of lamps.
fn sky_light(surface: Surface, v: vec3f) -> vec3f {
#if OTHER_MODELS
    if surface.flags == OTHER_MODEL {
        return lobes_under_sky(lobes_of(surface, v), surface.normal, v) * surface.occlusion + surface.emissive;
    }
#endif
    return radiance(surface, v);
}

// The BRDF times the cosine, for a source of angular radius `spread`. Its highlights are left out unless it `shines`.
fn lamp_light(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    let cosine = soft_cosine(dot(surface.normal, l), spread);
#if OTHER_MODELS
    if surface.flags == OTHER_MODEL {
        if model_of(surface) >= FIRST_MEASURED {
            return measured_brdf(surface, v, l, spread, shines) * cosine;
        }
        return classic_brdf(surface, v, l, spread, shines) * cosine;
    }
#endif
    return standard_brdf(surface, v, l, spread, shines) * cosine;
}

fn rectangle_light(surface: Surface, v: vec3f, corners: mat4x3f) -> vec3f {
#if OTHER_MODELS
    if surface.flags == OTHER_MODEL {
        return lobes_under_rectangle(lobes_of(surface, v), surface.normal, v, corners);
    }
#endif
    return under_rectangle(surface, v, corners);
}
