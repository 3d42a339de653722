// The quads of billboard clouds, for `surface.wgsl`. Their texels lie in the pool too, so one read gives a surface.
// A cloud's levels are its mipmaps: each has texels of under a pixel where it is used, fitted to keep coverage.

#if BILLBOARD_BTF
#include billboard_btf
const STRIDE = 2u;
const NEARLY_FULL = 225u;  // what is missing is the error of compression, and would be pinholes
var<private> changes: Channels;
#else
const STRIDE = 1u;
#endif

const LEAST_COSINE = 0.25;
const LEAN_PER_COSINE = 4.0;

fn pack_row(row: vec3f) -> u32 {
    let steps = vec3u(row * 511.0 + 512.5);
    return steps.x | (steps.y << 10u) | (steps.z << 20u);
}

fn unpack_row(word: u32) -> vec3f {
    return (vec3f((vec3u(word) >> vec3u(0u, 10u, 20u)) & vec3u(1023u)) - 512.0) / 511.0;
}

// `words` is the vertex's second texel: its chart's size, how far on that lies in the pool, and its place in it.
fn on_chart(plain: Corner, words: vec4u, draw: Draw, instance: Instance, position: vec3f) -> Corner {
    let x = instance.rows[0].xyz / instance.scale;
    let y = instance.rows[1].xyz / instance.scale;
    let z = instance.rows[2].xyz / instance.scale;
    let side = sign(instance.scale);
    let ray = select(view.ray_direction[2].xyz, position, view.eye.w != 0.0);
    var corner = plain;
    corner.place = bitcast<vec2f>(words.zw);
    corner.chart = vec4u(draw.vertices + words.y, words.x & 0xFFFFu, words.x >> 16u, u32(view.phase * 255.0));
    corner.turn = vec4u(
        pack_row(side * cross(y, z)), pack_row(side * cross(z, x)), pack_row(side * cross(x, y)),
        pack_row(-normalize(ray)) | (draw.material & CULLS_BACK),
    );
    return corner;
}

fn turn_of(corner: Corner) -> mat3x3f {
    return mat3x3f(unpack_row(corner.turn.x), unpack_row(corner.turn.y), unpack_row(corner.turn.z));
}

// A texel that is partly covered is tested against its own dither threshold, which changes only between a still's samples.
fn shown_texel(corner: Corner) -> vec4u {
    let cell = min(vec2u(max(corner.place, vec2f(0.0))), corner.chart.yz - 1u);
    let address = corner.chart.x + (cell.y * corner.chart.y + cell.x) * STRIDE;
    let words = texel(address);
    var coverage = words.x >> 24u;
#if BILLBOARD_BTF
    let code = texel(address + 1u);
    changes = btf_channels(address, code, turn_of(corner) * unpack_row(corner.turn.w));
    coverage = u32(max(f32(coverage) + 255.0 * changes[0].x + 0.5, 0.0));
    coverage = clamp(select(coverage, 255u, coverage > NEARLY_FULL), code.y & 255u, (code.y >> 8u) & 255u);
#endif
    if coverage <= min(((words.y >> 24u) + corner.chart.w) & 255u, 254u) {
        discard;
    }
    return words;
}

// The normal of the faces that a texel stands for. Where a cloud does not hold it, the shading normal serves.
fn plane_of(words: vec4u, normal: vec3f) -> vec3f {
    let bytes = vec2f(words.zw >> vec2u(24u));
    return select(unfolded((bytes - 128.0) / 127.0), normal, bytes.x == 0.0);
}

// A quad also shows faces that would be seen more on edge than itself, or not at all, and those would glint.
// So their normals lean to the eye.
fn facing(turned: vec3f, plane: vec3f, quad: vec3f, to_eye: vec3f, is_sided: bool) -> vec3f {
    let normal = turned * inverseSqrt(dot(turned, turned) + 1e-12);
    let seen = dot(plane, to_eye) * inverseSqrt(dot(plane, plane) + 1e-12);
    let side = select(1.0, -1.0, seen < 0.0 && !is_sided);
    let excess = saturate(LEAN_PER_COSINE * (abs(dot(quad, to_eye)) - side * seen));
    let cosine = side * dot(normal, to_eye);
    return side * normal + excess * max(LEAST_COSINE - min(0.5 * cosine, cosine), 0.0) * to_eye;
}

fn baked(plain: Surface, corner: Corner) -> Surface {
    let words = shown_texel(corner);
    let turn = turn_of(corner);
    let to_eye = unpack_row(corner.turn.w);
    let is_sided = (corner.turn.w & CULLS_BACK) != 0u;
    let normal = 2.0 * unpack4x8unorm(words.y).xyz - 1.0;
    var root = unpack4x8unorm(words.x).rgb;
    let finish = unpack4x8unorm(words.z);
    let glow = unpack4x8unorm(words.w).rgb;
    var surface = plain;
#if BILLBOARD_BTF
    let side = select(clamp(2.0 * dot(normal, normalize(turn * to_eye)), -1.0, 1.0), 1.0, is_sided);
    let moment = side * normal + changes[1].xyz;
    let wrap = clamp(2.0 - 2.0 * length(moment), -0.49, 1.0);
    root = saturate(root + changes[0].yzw);
    surface.normal = normalize(moment * turn + 1e-6);
    surface.normal += max(LEAST_COSINE - dot(surface.normal, to_eye), 0.0) * to_eye;
    surface.alpha = (84.0 + 170.0 * wrap) / 255.0;
    surface.transmission = saturate(1.0 + changes[1].w);
#else
    surface.normal = facing(normal * turn, plane_of(words, normal) * turn, plain.normal, to_eye, is_sided);
#endif
    surface.color *= root * root;
    surface.emissive *= glow * glow;
    surface.occlusion = finish.x;
    surface.roughness *= finish.y;
    surface.metallic *= finish.z;
#if BILLBOARD_BTF
    let alpha = surface.roughness * surface.roughness;  // widened by the spread of the normals (Toksvig 2005)
    surface.roughness = sqrt(sqrt(saturate(alpha * alpha + 1.5 * max(wrap, 0.0))));
#endif
    return surface;
}
