// Which of a surface's lobes shows the scene: its most polished one.
#include gbuffer

fn is_coated(surface: Surface) -> bool {
    return surface.flags == 0u && surface.clearcoat > 0.0;
}

fn gloss_roughness(surface: Surface) -> f32 {
    return select(surface.roughness, min(surface.roughness, 0.04), is_coated(surface));
}

// Brightness and roughness, which with its normal tell a surface from the other layers at its pixel.
fn fingerprint(surface: Surface) -> vec2f {
    return vec2f(dot(surface.color, vec3f(0.2, 0.5, 0.3)), surface.roughness);
}

// Pack the reflected light, the share of the environment that it hides, and the fingerprint of the reflecting surface.
fn pack_mirrored(light: vec3f, hidden: vec3f, surface: Surface) -> vec4u {
    let marks = pack4x8unorm(vec4f(fingerprint(surface), 0.0, 0.0)) << 16u;
    let finite = min(light, vec3f(65504.0));  // what `pack2x16float` makes of more is not defined
    return vec4u(
        pack2x16float(finite.rg), (pack2x16float(finite.bb) & 0xFFFFu) | marks,
        dot(vec3u(saturate(hidden) * 1023.0 + 0.5), vec3u(1u, 1u << 10u, 1u << 20u)), pack_normal(surface.normal),
    );
}

// The reflected light and the hidden share, as columns. Both are zero if they were packed for another surface.
fn unpack_mirrored(words: vec4u, surface: Surface) -> mat2x3f {
    let is_own = dot(unpack_normal(words.w), surface.normal) > 0.9999
        && all(abs(unpack4x8unorm(words.y).zw - fingerprint(surface)) < vec2f(0.01));
    let hidden = vec3f((vec3u(words.z) >> vec3u(0u, 10u, 20u)) & vec3u(1023u)) / 1023.0;
    return mat2x3f(vec3f(unpack2x16float(words.x), unpack2x16float(words.y).x), hidden) * f32(is_own);
}
