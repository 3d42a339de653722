// The vertex stage of `surface.wgsl` for a curved reflection, which draws pieces of triangles where they show.
// Each keeps its triangle's material, and its texture coordinates change from pixel to pixel as the reflection's do.
#include Piece

struct PieceList {
    header: vec4u,
    items: array<Piece>,
}

var<storage> pieces: PieceList;

@vertex
fn place(@builtin(vertex_index) index: u32) -> Corner {
    let piece = &pieces.items[index >> 2u];
    let vertices = (*piece).vertices;
    let shown = (*piece).corners[index & 3u];
    let third = (*piece).third[index & 3u];
    let weights = vec3f(1.0 - shown.w - third, shown.w, third);
    var corner = corner_of(vertices.w, vertices.x);
    let b = corner_of(vertices.w, vertices.y);
    let c = corner_of(vertices.w, vertices.z);
    corner.clip = vec4f(shown.xy * shown.z, 1.0, shown.z);
    corner.normal = mat3x3f(corner.normal, b.normal, c.normal) * weights;
#if SECOND_TEXEL
    corner.color = mat3x4f(corner.color, b.color, c.color) * weights;
#endif
#if TEXTURED
    corner.uv01 = mat3x4f(corner.uv01, b.uv01, c.uv01) * weights;
    corner.uv2 = mat3x2f(corner.uv2, b.uv2, c.uv2) * weights;
    corner.position = mat3x3f(corner.position, b.position, c.position) * weights;
#endif
#if BILLBOARD
    corner.place = mat3x2f(corner.place, b.place, c.place) * weights;
#endif
#if CUT
    corner.beyond_first = mat3x3f(corner.beyond_first, b.beyond_first, c.beyond_first) * weights;
    corner.beyond_last = mat3x3f(corner.beyond_last, b.beyond_last, c.beyond_last) * weights;
#endif
#if BTF
    corner.laid = mat3x3f(corner.laid, b.laid, c.laid) * weights;
    corner.facing = mat3x3f(corner.facing, b.facing, c.facing) * weights;
    corner.position = mat3x3f(corner.position, b.position, c.position) * weights;
#endif
    return as_cell(corner, vertices.w, index >> 2u);
}

// A cell of an octree has its own normal and colour. The spread of its normals adds to the roughness (Toksvig 2005).
fn as_cell(plain: Corner, draw: u32, number: u32) -> Corner {
    let normal = pieces.items[number].normal;
    let agreement = length(normal);
    var corner = plain;
    if agreement > 0.0 {
        var finish = unpack4x8unorm(corner.words.z);
        let alpha = finish.x * finish.x;
        finish.x = sqrt(sqrt(alpha * alpha + max(0.97 - agreement, 0.0) / agreement));
        corner.words.z = pack4x8unorm(finish);
        corner.normal = normal;
#if SECOND_TEXEL
        let color = srgb_to_linear(unpack4x8unorm(pieces.items[number].color).rgb);
        corner.color = vec4f(materials[draws[draw].material & ~CULLS_BACK].color.rgb * color, corner.color.a);
#endif
    }
    return corner;
}
