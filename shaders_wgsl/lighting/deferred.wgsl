// What the passes that light a G-buffer share.
#include screen
#include gbuffer
#include View

var<uniform> view: View;
var surfaces: texture_2d<u32>;
var ambient_occlusion: texture_2d<f32>;
var tints: texture_2d<f32>;
var bakes: texture_2d<u32>;  // as `transport_baked.wgsl` packs them

const LARGEST_HALF = 65000.0;

fn surface_at(pixel: vec2f) -> Surface {
    return unpack_surface(textureLoad(surfaces, vec2u(pixel), 0));
}

fn layer_at(pixel: vec2f) -> Surface {
    return unpack_layer(textureLoad(surfaces, vec2u(pixel), 0));
}

// The share of the sky that is not occluded, from 0 to 1: the half-size picture of `ambient.wgsl`, blurred.
fn ambient_occlusion_at(uv: vec2f, smoothing: sampler) -> f32 {
    var open = 0.0;
    for (var i = 0u; i < 4u; i++) {
        let offset = (vec2f(f32(i & 1u), f32(i >> 1u)) * 3.0 - 1.5) / view.size;
        open += textureSampleLevel(ambient_occlusion, smoothing, uv + offset, 0.0).x / 4.0;
    }
    return open;
}

// Light, as the glass in front of it colours it.
fn tinted(light: vec4f, pixel: vec2f) -> vec4f {
#if TINTED
    return vec4f(light.rgb * textureLoad(tints, vec2u(pixel), 0).rgb, light.a);
#else
    return light;
#endif
}

#if RAYS
#include reflect_rays
#else
#if OPENGL
var depths: texture_2d<u32>;  // a copy
#else
var depths: texture_2d<f32>;
#endif

fn stored_depth(pixel: vec2f) -> f32 {
    return bitcast<f32>(textureLoad(depths, vec2u(pixel), 0).x);
}

fn ray_through(pixel: vec2f) -> vec3f {
    return (view.ray_direction * vec3f(pixel, 1.0)).xyz;
}

fn ray_start(pixel: vec2f) -> vec3f {
    return (view.ray_origin * vec3f(pixel, 1.0)).xyz;
}

fn depth_at(pixel: vec2f) -> f32 {
    return unprojected(stored_depth(pixel), view.unproject);
}
#endif

fn unprojected(z: f32, terms: vec4f) -> f32 {
    return select((terms.x + terms.y * z) / (terms.z + terms.w * z), 1e30, z == 0.0);
}

fn pixel_size(depth: f32) -> f32 {
    return length(view.ray_origin[1].xyz + view.ray_direction[1].xyz * depth);
}

// The next of a spiral of points that covers the unit disc evenly (Vogel 1979).
fn spiral_step(way: vec2f) -> vec2f {
    return mat2x2f(-0.7373689, 0.6754903, -0.6754903, -0.7373689) * way;
}

// From 0 to 1, very different in neighbouring pixels (Jimenez 2014) and in each sample of a still.
fn noise(pixel: vec2f) -> f32 {
    return fract(52.9829189 * fract(dot(pixel, vec2f(0.06711056, 0.00583715))) + view.phase);
}
