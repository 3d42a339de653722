// What a pixel knows of its surface, in four words.
#include octahedral

const UNLIT = 1u;
const MATT = 2u;  // no specular lobe at all
const OTHER_MODEL = 3u;  // a material model with a shader of its own, which its `record` names

struct Surface {
    normal: vec3f,
    color: vec3f,
    alpha: f32,
    emissive: vec3f,  // times the exposure
    roughness: f32,
    metallic: f32,
    clearcoat: f32,
    occlusion: f32,
    flags: u32,  // 0, or one of the three above
    transmission: f32,  // only a layer keeps it
    record: u32,  // for an OTHER_MODEL: see `model_record.wgsl`. It is below 64 if the material emits
}

// A material's flags as they are drawn. The view of clusters paints every model's surface as a standard one.
fn painted_flags(flags: u32, is_cluster_view: u32) -> u32 {
    return select(flags, 0u, is_cluster_view != 0u && flags == OTHER_MODEL);
}

// Colour is stored as its square root, which spends the 10 bits where the eye sees them.
fn pack_color(color: vec3f, flags: u32) -> u32 {
    let root = vec3u(sqrt(saturate(color)) * 1023.0 + 0.5);
    return root.r | (root.g << 10u) | (root.b << 20u) | (flags << 30u);
}

// Emission is three 7-bit mantissas under one 5-bit exponent, beside 6 bits of clear coat. An OTHER_MODEL has no clear
// coat, and keeps its record's low bits there. The high ones take the mantissas' place where the exponent is 0: black.
fn pack_surface(s: Surface) -> vec4u {
    let light = min(s.emissive, vec3f(65000.0));
    let exponent = max(bitcast<u32>(max(light.r, max(light.g, light.b))) >> 23u, 111u) - 111u;
    let mantissa = min(vec3u(light * bitcast<f32>((149u - exponent) << 23u) + 0.5), vec3u(127u));
    let emission = mantissa.r | (mantissa.g << 7u) | (mantissa.b << 14u) | (exponent << 21u);
    let with_record = select(emission, s.record >> 6u, exponent == 0u) | (s.record << 26u);
    return vec4u(
        pack_normal(s.normal),
        pack_color(s.color, s.flags),
        select(emission | (u32(s.clearcoat * 63.0 + 0.5) << 26u), with_record, s.flags == OTHER_MODEL),
        pack4x8unorm(vec4f(s.roughness, s.metallic, s.occlusion, s.alpha)),
    );
}

// Matt, and with a number in place of the clear coat. `btf_place.wgsl` says what else such a pixel holds.
fn is_btf(words: vec4u) -> bool {
    return words.y >> 30u == MATT && words.z >> 26u != 0u;
}

// A BTF is black here: its own passes add its light.
fn unpack_surface(stored: vec4u) -> Surface {
    let words = select(stored, vec4u(stored.x, MATT << 30u, 0u, 0xFFFF00FFu), is_btf(stored));
    let root = vec3f((vec3u(words.y) >> vec3u(0u, 10u, 20u)) & vec3u(1023u)) / 1023.0;
    let mantissa = vec3f((vec3u(words.z) >> vec3u(0u, 7u, 14u)) & vec3u(127u));
    let exponent = (words.z >> 21u) & 31u;
    var emissive = mantissa * bitcast<f32>((exponent + 105u) << 23u);
#if OTHER_MODELS
    emissive *= f32(exponent != 0u || words.y >> 30u != OTHER_MODEL);
#endif
    let record = (words.z >> 26u) | select(0u, (words.z & 0x1FFFFFu) << 6u, exponent == 0u);
    let bytes = unpack4x8unorm(words.w);
    let clearcoat = f32(words.z >> 26u) / 63.0;
    return Surface(unpack_normal(words.x), root * root, bytes.w, emissive, bytes.x, bytes.y, clearcoat, bytes.z, words.y >> 30u, 0.0, record);
}

// A see-through layer keeps its transmission in the lowest four bits of each half of its normal.
fn pack_layer(s: Surface) -> vec4u {
    let words = pack_surface(s);
    let byte = u32(s.transmission * 255.0 + 0.5);
    return vec4u((words.x & 0xFFF0FFF0u) | (byte & 15u) | ((byte >> 4u) << 16u), words.yzw);
}

fn unpack_layer(words: vec4u) -> Surface {
    var s = unpack_surface(vec4u((words.x & 0xFFF0FFF0u) | 0x00080008u, words.yzw));
    s.transmission = f32((words.x & 15u) | (((words.x >> 16u) & 15u) << 4u)) / 255.0;
    return s;
}
