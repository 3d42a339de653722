// Up to three Gaussian lobes among the half vectors, as `lighting/transport/gaussians.py` fits them.
#include GaussianLight
#if TENSOR
#include tensor_sample
#else
#include gaussian_sample
#endif

var<uniform> gaussian_light: GaussianLight;
var aimed: texture_2d<u32>;
var gaussian_sky: texture_2d<f32>;
var round_sampler: sampler;

const RING_STEP = 0.25;
const LAST_RING = 6u;
const FULL_TURN = 6.28318531;

struct Gaussians {
    shapes: mat3x4f,  // of each: a quarter of its mean, along the surface, and (log2 of its deviation + 1) / 4
    weights: vec3f,  // which add up to the share of the highlight that they hold
}

fn pack_gaussians(lobes: Gaussians) -> vec4u {
    let weights = vec3u(saturate(lobes.weights) * 1023.0 + 0.5) << vec3u(0u, 10u, 20u);
    let shapes = vec3u(pack4x8snorm(lobes.shapes[0]), pack4x8snorm(lobes.shapes[1]), pack4x8snorm(lobes.shapes[2]));
    return vec4u(shapes, weights.x | weights.y | weights.z);
}

fn unpack_gaussians(words: vec4u) -> Gaussians {
    let weights = vec3f((words.www >> vec3u(0u, 10u, 20u)) & vec3u(1023u)) / 1023.0;
    return Gaussians(mat3x4f(unpack4x8snorm(words.x), unpack4x8snorm(words.y), unpack4x8snorm(words.z)), weights);
}

fn aimed_at(number: u32, towards: vec3f) -> Gaussians {
#if RAYS
    return gaussians_at(number, towards);  // each pixel of a mirror has its own eye
#else
    return unpack_gaussians(textureLoad(aimed, vec2u(number & ((1u << WIDTH_BITS) - 1u), number >> WIDTH_BITS), 0));
#endif
}

// Between which two rings of views one lies.
fn ring_at(view: vec3f) -> f32 {
    return min(acos(clamp(view.z, 0.0, 1.0)) / RING_STEP, f32(LAST_RING) - 1e-4);
}

fn deviation(shape: vec4f) -> f32 {
    return exp2(4.0 * shape.w - 1.0);
}

// From its stereographic projection onto the surface.
fn half_vector(place: vec3f, normal: vec3f) -> vec3f {
    let square = dot(place, place);
    return (4.0 * place + (4.0 - square) * normal) / (4.0 + square);
}
