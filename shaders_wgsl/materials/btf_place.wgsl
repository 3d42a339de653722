// What a pixel of a BTF keeps in the G-buffer, in place of colour, emission and finish. See `is_btf`.
#include gbuffer

struct Place {
    btf: u32,
    uv: vec2f,  // in repeats, from the top left corner
    frame: mat3x3f,  // the picture's right, its top, and the normal
    reach: vec2f,  // the long axis of the pixel's footprint, in widths of a repeat
    breadth: f32,  // its short axis
}

const TURN = 6.2831853;
const TANGENT_STEPS = 16384.0;
const UV_STEPS = 262144.0;  // in a repeat, which leaves 8 of 26 bits to count repeats
const FINEST_FOOTPRINT = -15.0;  // octaves, in 127 steps of an eighth

// Tangents are angles from this one. It fails for one normal, so that is one that no modeller would choose.
fn any_tangent(normal: vec3f) -> vec3f {
    return normalize(cross(vec3f(0.37, 0.51, 0.78), normal) + vec3f(1e-12, 0.0, 0.0));
}

fn angle_steps(way: vec2f, count: f32) -> u32 {
    return u32((atan2(way.y, way.x + 1e-30) / TURN + 1.0) * count + 0.5);
}

fn way_at(steps: u32, count: f32) -> vec2f {
    let angle = f32(steps) * (TURN / count);
    return vec2f(cos(angle), sin(angle));
}

fn pack_place(place: Place) -> vec4u {
    let normal = place.frame[2];
    let first = any_tangent(normal);
    let tangent = angle_steps(vec2f(dot(place.frame[0], first), dot(place.frame[0], cross(normal, first))), TANGENT_STEPS);
    let is_mirrored = dot(cross(place.frame[0], place.frame[1]), normal) < 0.0;
    let octaves = log2(max(vec2f(length(place.reach), place.breadth), vec2f(1e-20)));
    let sizes = vec2u(clamp((octaves - FINEST_FOOTPRINT) * 8.0 + 0.5, vec2f(0.0), vec2f(127.0)));
    let uv = bitcast<vec2u>(vec2i(round((place.uv - 256.0 * round(place.uv / 256.0)) * UV_STEPS))) & vec2u(0x3FFFFFFu);
    let footprint = sizes.x | (sizes.y << 7u) | ((angle_steps(place.reach, 256.0) & 127u) << 14u);
    return vec4u(
        pack_normal(normal),
        uv.x | ((tangent & 15u) << 26u) | (MATT << 30u),
        uv.y | ((place.btf + 1u) << 26u),
        ((tangent >> 4u) & 1023u) | (u32(is_mirrored) << 10u) | (footprint << 11u),
    );
}

fn unpack_place(words: vec4u) -> Place {
    let normal = unpack_normal(words.x);
    let first = any_tangent(normal);
    let right = mat2x3f(first, cross(normal, first)) * way_at(((words.w & 1023u) << 4u) | ((words.y >> 26u) & 15u), TANGENT_STEPS);
    let top = cross(normal, right) * select(1.0, -1.0, (words.w & 1024u) != 0u);
    let sizes = exp2(vec2f((words.ww >> vec2u(11u, 18u)) & vec2u(127u)) / 8.0 + FINEST_FOOTPRINT);
    let uv = vec2f(bitcast<vec2i>(words.yz << vec2u(6u)) >> vec2u(6u)) / UV_STEPS;
#if BTF_ALONE
    let btf = 0u;  // so its record is read once, and not for each pixel
#else
    let btf = (words.z >> 26u) - 1u;
#endif
    return Place(btf, uv, mat3x3f(right, top, normal), way_at(words.w >> 25u, 256.0) * sizes.x, sizes.y);
}
