// A pixel's baked light, which takes the environment's place. It is times the exposure.

struct Baked {
    matt: vec3f,  // what a white matt surface reflects
    glossy: vec3f,  // what the glossy lobe shows, for an albedo of 1
    open: f32,  // the share of the mirror direction that sees the sky
    state: u32,  // 0 where nothing is baked. Else 1, and the kinds of lamp whose direct light this holds
}

var<private> baked: Baked;

const SHARP = 0.2;  // a lobe this smooth shows the environment itself, where it can see it
const BROAD = 0.35;

fn pack_colors(matt: vec3f, glossy: vec3f) -> vec3u {
    let a = clamp(matt, vec3f(0.0), vec3f(65000.0));
    let b = clamp(glossy, vec3f(0.0), vec3f(65000.0));
    return vec3u(pack2x16float(a.rg), pack2x16float(vec2f(a.b, b.r)), pack2x16float(b.gb));
}

fn unpack_colors(words: vec3u) -> mat2x3f {
    let middle = unpack2x16float(words.y);
    return mat2x3f(vec3f(unpack2x16float(words.x), middle.x), vec3f(middle.y, unpack2x16float(words.z)));
}

fn pack_baked(light: Baked) -> vec4u {
    return vec4u(pack_colors(light.matt, light.glossy), (u32(light.open * 255.0 + 0.5) << 8u) | light.state);
}

fn unpack_baked(words: vec4u) -> Baked {
    let colors = unpack_colors(words.xyz);
    return Baked(colors[0], colors[1], f32((words.w >> 8u) & 255u) / 255.0, words.w & 255u);
}

fn baked_matt(sky: vec3f) -> vec3f {
#if ALL_MATT_BAKED
    return baked.matt;
#else
    return select(baked.matt, sky, baked.state == 0u);
#endif
}

fn baked_glossy(sky: vec3f, roughness: f32) -> vec3f {
#if ALL_GLOSS_BAKED
    return baked.glossy;
#else
    return select(mix(baked.glossy, sky, baked.open * (1.0 - smoothstep(SHARP, BROAD, roughness))), sky, baked.state == 0u);
#endif
}
