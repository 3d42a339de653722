// The scene's light, as `render/lighting/lights.py` binds it. All of it is already multiplied by the exposure.
#include Lighting
#include microfacet
#if MIRRORED
#include reflect_mirrored
#endif
#if BAKED
#include transport_baked
#endif

var<uniform> lighting: Lighting;
var background_map: texture_2d<f32>;
var specular_map: texture_2d<f32>;
var diffuse_map: texture_2d<f32>;
var albedo_table: texture_2d<f32>;
var round_sampler: sampler;
var flat_sampler: sampler;

const ROUGHEST_LEVEL = 6.0;
const ALBEDO_SIZE = 32.0;

fn lat_long(direction: vec3f) -> vec2f {
    let azimuth = atan2(direction.x, -direction.z + 1e-20);  // atan2(0, 0) is undefined
    return vec2f(azimuth / (2.0 * PI) + 0.5 + lighting.turn, acos(clamp(direction.y, -1.0, 1.0)) / PI);
}

fn sky(direction: vec3f) -> vec3f {
    return textureSampleLevel(background_map, round_sampler, lat_long(direction), 0.0).rgb * lighting.tint;
}

fn glossy_sky(direction: vec3f, roughness: f32) -> vec3f {
    let level = lighting.sharpest_level + ROUGHEST_LEVEL * pow(max(roughness, 1e-4), 2.0 / 3.0);
    var light = textureSampleLevel(specular_map, round_sampler, lat_long(direction), max(level, 0.0)).rgb * lighting.tint;
#if BAKED
    light = baked_glossy(light, roughness);
#endif
#if MIRRORED
    light = behind_mirrored(light, roughness);
#endif
    return light;
}

fn matt_sky(normal: vec3f) -> vec3f {
    var light = textureSampleLevel(diffuse_map, round_sampler, lat_long(normal), 0.0).rgb * lighting.tint;
#if BAKED
    light = baked_matt(light);
#endif
    return light;
}

// The albedo of the GGX lobe is f0 * x + y.
fn lobe_albedo(n_dot_v: f32, roughness: f32) -> vec2f {
    let uv = (vec2f(sqrt(n_dot_v), roughness) * (ALBEDO_SIZE - 1.0) + 0.5) / ALBEDO_SIZE;
    return textureSampleLevel(albedo_table, flat_sampler, uv, 0.0).xy;
}
