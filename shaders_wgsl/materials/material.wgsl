// Any surface under any light: the dispatch to its material model.
//
// The standard, diffuse and mirror models are `standard.wgsl`. Each other model that the scene uses is a flag
// MODEL=name,number, and a file of that name which defines two functions:
//
//     fn name_brdf(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f
//     fn name_lobes(surface: Surface, v: vec3f) -> Lobes
//
// The first is for lamps: the BRDF without the cosine, for unit vectors v to the eye and l to a source of angular radius
// `spread`. Its highlights are multiplied by `shines`. The second is for the environment and for area lights.
// Both may call `model_parameters` and `model_lookup`.
#include area_light

#if OTHER_MODELS
#include lobes
#for name, number in MODEL
#include ${name}
#endfor

fn lobes_of(surface: Surface, v: vec3f) -> Lobes {
    read_model(surface);
#for name, number in MODEL
    if model.number == ${number}u { return ${name}_lobes(surface, v); }
#endfor
    return Lobes();
}

fn brdf_of(surface: Surface, v: vec3f, l: vec3f, spread: f32, shines: f32) -> vec3f {
    read_model(surface);
#for name, number in MODEL
    if model.number == ${number}u { return ${name}_brdf(surface, v, l, spread, shines); }
#endfor
    return vec3f();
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
        return brdf_of(surface, v, l, spread, shines) * cosine;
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
