// `surface.wgsl` for opaque clusters without textures. The vertices pack all that is the same across a triangle,
// because a software driver pays for each value that it passes on.
#include vertex

struct Corner {
    @builtin(position) @invariant clip: vec4f,
    @location(0) normal: vec3f,
    @location(1) @interpolate(flat, either) words: vec4u,  // the draw, and the G-buffer's last three
#if SECOND_TEXEL
    @location(2) color: vec3f,  // the face then takes its word's place, and the flags that of alpha
#endif
}

@vertex
fn place(@builtin(vertex_index) index: u32) -> Corner {
    let draw = draws[index >> CORNER_BITS];
    let instance = instances[draw.instance];
    let material = materials[draw.material & ~CULLS_BACK];
    let address = draw.vertices + (index & CORNER_MASK) * VERTEX_TEXELS;
    let first = texel(address);
    var color = material.color.rgb;
#if SECOND_TEXEL
    let second = texel(address + 1u);
    color *= srgb_to_linear(unpack4x8unorm(second.x).rgb);
#endif
    color = painted(color, draw);
    let finish = unpack4x8unorm(painted_finish(material));
    let flags = painted_flags(material.flags, view.is_cluster_view);
    let words = pack_surface(Surface(
        vec3f(), color, 1.0, material.emissive * view.exposure, finish.x, finish.y, finish.z, 1.0, flags, 0.0, material.record,
    ));

    var corner: Corner;
    corner.clip = clip_of(first.xyz, instance);
    corner.normal = turn_normal(unpack_normal(first.w), instance);
#if SECOND_TEXEL
    corner.words = vec4u(index >> CORNER_BITS, second.y, words.z, (words.w & 0xFFFFFFu) | (flags << 30u));
    corner.color = color;
#else
    corner.words = vec4u(index >> CORNER_BITS, words.yzw);
#endif
    return corner;
}

struct Stored {
    @location(0) surface: vec4u,
    @location(1) ids: vec2u,
}

@fragment
fn store(corner: Corner, @builtin(front_facing) is_front: bool) -> Stored {
    let normal = pack_normal(corner.normal * select(-1.0, 1.0, is_front));
    let words = corner.words;
#if SECOND_TEXEL
    return Stored(vec4u(normal, pack_color(corner.color, words.w >> 30u), words.z, words.w | 0xFF000000u), words.xy);
#else
    return Stored(vec4u(normal, words.yzw), vec2u(words.x, ~0u));
#endif
}
