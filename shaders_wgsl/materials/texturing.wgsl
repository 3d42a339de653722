// The textures of glTF's metal-rough material. Only those that a material has are compiled in.
#include Texturing
#if TILING
#include tiling
#endif

var<uniform> texturing: Texturing;
var color_texture: texture_2d<f32>;
var color_sampler: sampler;
var finish_texture: texture_2d<f32>;
var finish_sampler: sampler;
var normal_texture: texture_2d<f32>;
var normal_sampler: sampler;
var occlusion_texture: texture_2d<f32>;
var occlusion_sampler: sampler;
var emissive_texture: texture_2d<f32>;
var emissive_sampler: sampler;
var transmission_texture: texture_2d<f32>;
var transmission_sampler: sampler;

fn slot_uv(slot: u32, uv01: vec4f, uv2: vec2f) -> vec2f {
    let u = texturing.rows[2u * slot];
    let v = texturing.rows[2u * slot + 1u];
    let uv = vec3f(select(select(uv01.xy, uv01.zw, u.w == 1.0), uv2, u.w == 2.0), 1.0);
    return vec2f(dot(u.xyz, uv), dot(v.xyz, uv));
}

fn slot_texel(slot: u32, picture: texture_2d<f32>, filtering: sampler, uv: vec2f) -> vec4f {
#if TILING
    let grid = vec2u(texturing.grids[slot].xy);
    return textureSampleGrad(picture, filtering, select(uv, tiled(uv, grid), grid.x > 1u), dpdx(uv), dpdy(uv));
#else
    return textureSample(picture, filtering, uv);
#endif
}

fn unit_or_zero(v: vec3f) -> vec3f {
    let scaled = v / max(max(abs(v.x), abs(v.y)), max(abs(v.z), 1e-35));
    return scaled * inverseSqrt(max(dot(scaled, scaled), 1e-30));
}

// The tangent frame comes from how position and UV change across the pixel, so it holds at every level of detail.
// v runs down the picture, and the map's green points up it.
fn bumped(normal: vec3f, bump: vec3f, position: vec3f, uv: vec2f) -> vec3f {
    let n = unit_or_zero(normal);
    let along_x = dpdx(uv);
    let along_y = dpdy(uv);
    let handedness = sign(along_x.x * along_y.y - along_y.x * along_x.y);
    let dp_du = (dpdx(position) * along_y.y - dpdy(position) * along_x.y) * handedness;
    let dp_dv = (dpdy(position) * along_x.x - dpdx(position) * along_y.x) * handedness;
    let tangent = unit_or_zero(dp_du - n * dot(n, dp_du));
    let bitangent = cross(n, tangent);
    return bump.x * tangent - bump.y * sign(dot(bitangent, dp_dv)) * bitangent + max(bump.z, 0.01) * n;
}

fn textured(plain: Surface, uv01: vec4f, uv2: vec2f, position: vec3f) -> Surface {
    var surface = plain;
#if COLOR_TEXTURE
    let color = slot_texel(0u, color_texture, color_sampler, slot_uv(0u, uv01, uv2));
    surface.color *= select(color.rgb, vec3f(1.0), view.is_cluster_view != 0u);
    surface.alpha *= color.a;
#endif
#if METALLIC_ROUGHNESS_TEXTURE
    let finish = slot_texel(1u, finish_texture, finish_sampler, slot_uv(1u, uv01, uv2));
    surface.roughness *= finish.g;
    surface.metallic *= finish.b;
#endif
#if NORMAL_TEXTURE
    let uv = slot_uv(2u, uv01, uv2);
    let bump = slot_texel(2u, normal_texture, normal_sampler, uv).xyz * 2.0 - 1.0;
    surface.normal = bumped(surface.normal, vec3f(bump.xy * texturing.normal_scale, bump.z), position, uv);
#endif
#if OCCLUSION_TEXTURE
    let open = slot_texel(3u, occlusion_texture, occlusion_sampler, slot_uv(3u, uv01, uv2)).r;
    surface.occlusion = mix(1.0, open, texturing.occlusion_strength);
#endif
#if EMISSIVE_TEXTURE
    surface.emissive *= slot_texel(4u, emissive_texture, emissive_sampler, slot_uv(4u, uv01, uv2)).rgb;
#endif
#if TRANSMISSION_TEXTURE
    surface.transmission *= slot_texel(5u, transmission_texture, transmission_sampler, slot_uv(5u, uv01, uv2)).r;
#endif
    return surface;
}
