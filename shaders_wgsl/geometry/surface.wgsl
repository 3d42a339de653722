// Draw clusters into the G-buffer.
#include vertex

#if PEELING
var depth_in_front: texture_2d<f32>;
var depth_behind: texture_2d<f32>;
#endif

#if TEXTURED
#include texturing
#endif
#if BILLBOARD
#include billboard
#endif
#if BTF
#include btf_mapping
#endif

// The material's factors travel with the vertices: a software driver pays far more for reading a buffer at each pixel.
struct Corner {
    @builtin(position) @invariant clip: vec4f,
    @location(0) normal: vec3f,
#if SECOND_TEXEL
    @location(1) color: vec4f,
#else
    @location(1) @interpolate(flat, either) color: vec4f,
#endif
    @location(2) @interpolate(flat, either) emissive_cutoff: vec4f,
    @location(3) @interpolate(flat, either) words: vec4u,  // draw, face, finish, and two bits of flags under the record
#if TEXTURED
    @location(4) uv01: vec4f,
    @location(5) uv2: vec2f,
    @location(6) position: vec3f,
#endif
#if BILLBOARD
    @location(4) place: vec2f,  // in its chart, in texels
    @location(5) @interpolate(flat, either) chart: vec4u,  // address, columns, rows, and a shift for the dither thresholds
    @location(6) @interpolate(flat, either) turn: vec4u,  // the rows that turn its normals, and the way to the eye
#endif
#if BTF
    @location(4) laid: vec3f,
    @location(5) facing: vec3f,
    @location(6) position: vec3f,
    @location(7) @interpolate(flat, either) btf_aspect: vec2f,
#endif
#if CUT
    @location(14) beyond_first: vec3f,  // how far into what each section cuts away
    @location(15) beyond_last: vec3f,
#endif
}

#if PIECES
#include reflect_pieces
#else
@vertex
fn place(@builtin(vertex_index) index: u32) -> Corner {
    return corner_of(index >> CORNER_BITS, index & CORNER_MASK);
}
#endif

fn corner_of(number: u32, vertex: u32) -> Corner {
    let draw = draws[number];
    let instance = instances[draw.instance];
    let material = materials[draw.material & ~CULLS_BACK];
    let address = draw.vertices + vertex * VERTEX_TEXELS;
    let first = texel(address);
    let position = position_of(first.xyz, instance);

    var corner: Corner;
    corner.clip = clip_of(first.xyz, instance);
    corner.normal = turn_normal(unpack_normal(first.w), instance);
    corner.color = material.color;
    corner.emissive_cutoff = vec4f(material.emissive * view.exposure, material.cutoff);
    corner.words = vec4u(number, ~0u, painted_finish(material), painted_flags(material.flags, view.is_cluster_view) | (material.record << 2u));
#if TEXTURED
    corner.position = position;
#endif
#if SECOND_TEXEL
    let second = texel(address + 1u);
#if BILLBOARD
    corner = on_chart(corner, second, draw, instance, position);
#else
    let color = unpack4x8unorm(second.x);
    corner.color *= vec4f(srgb_to_linear(color.rgb), color.a);
    corner.words.y = second.y;
#endif
#if TEXTURED
    corner.uv01 = bitcast<vec4f>(second.zwzw);
#if THIRD_TEXEL
    let third = bitcast<vec4f>(texel(address + 2u));
    corner.uv01 = vec4f(corner.uv01.xy, third.xy);
    corner.uv2 = third.zw;
#endif
#endif
#endif
#if BTF
    let on_chart = lay(charts[draw.chart], instance, first, bitcast<vec2f>(texel(address + min(VERTEX_TEXELS - 1u, 1u)).zw));
    corner.laid = on_chart.own;
    corner.facing = on_chart.facing;
    corner.btf_aspect = on_chart.btf_aspect;
    corner.position = vec4f(from_anchor(first.xyz, instance), 0.0) * instance.rows;  // small, so derivatives are exact
#endif
#if CUT
    corner.beyond_first = vec4f(position, 1.0) * mat3x4f(view.sections[0], view.sections[1], view.sections[2]);
    corner.beyond_last = vec4f(position, 1.0) * mat3x4f(view.sections[3], view.sections[4], view.sections[5]);
#endif
    corner.color = vec4f(painted(corner.color.rgb, draw), corner.color.a);
    return corner;
}

fn is_cut_away(corner: Corner) -> bool {
#if CUT
    return any(max(corner.beyond_first, corner.beyond_last) > vec3f(0.0));
#else
    return false;
#endif
}

// For a shadow map.
@fragment
fn cut_out(corner: Corner) {
    var surface = Surface();
    surface.alpha = corner.color.a;
#if TEXTURED
    surface = textured(surface, corner.uv01, corner.uv2, corner.position);
#endif
#if MASK
    if surface.alpha < corner.emissive_cutoff.a {
        discard;
    }
#endif
#if BILLBOARD
    shown_texel(corner);
#endif
    if is_cut_away(corner) {
        discard;
    }
}

struct Stored {
    @location(0) surface: vec4u,
#if PEELING
#else
    @location(1) ids: vec2u,
#endif
}

@fragment
fn store(corner: Corner, @builtin(front_facing) is_front: bool) -> Stored {
    let finish = unpack4x8unorm(corner.words.z);
    var surface = Surface(
        corner.normal, corner.color.rgb, corner.color.a, corner.emissive_cutoff.rgb,
        finish.x, finish.y, finish.z, 1.0, corner.words.w & 3u, finish.w, corner.words.w >> 2u,
    );
#if TEXTURED
    surface = textured(surface, corner.uv01, corner.uv2, corner.position);
#endif
    surface.normal *= select(-1.0, 1.0, is_front);
#if BILLBOARD
    surface = baked(surface, corner);
#endif
#if BTF
    let btf_words = pack_place(placed(Laid(corner.laid, corner.facing, corner.btf_aspect), corner.position, surface.normal));
#endif
#if MASK
    if surface.alpha < corner.emissive_cutoff.a {
        discard;
    }
#endif
#if CUT
    if is_cut_away(corner) {
        discard;
    }
#endif
#if BLEND
    if surface.alpha < 0.5 / 255.0 {
        discard;
    }
#else
#if BILLBOARD_BTF
    if surface.alpha < 1.0 {
        return Stored(pack_layer(surface), corner.words.xy);  // for `billboard_lobe.wgsl`
    }
#else
    surface.alpha = 1.0;
#endif
#endif
#if PEELING
    let pixel = vec2u(corner.clip.xy);
    if corner.clip.z >= textureLoad(depth_in_front, pixel, 0).x || corner.clip.z < textureLoad(depth_behind, pixel, 0).x {
        discard;
    }
    return Stored(pack_layer(surface));
#else
#if BTF
    return Stored(select(btf_words, pack_surface(surface), view.is_cluster_view != 0u), corner.words.xy);
#else
    return Stored(pack_surface(surface), corner.words.xy);
#endif
#endif
}
