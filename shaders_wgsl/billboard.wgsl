// The quads of billboard clouds, for `surface.wgsl`. Their texels lie in the pool too, so one read gives a surface.
// A cloud's levels are its mipmaps: each has texels of under a pixel where it is used, fitted to keep coverage.

const LEAST_COSINE = 0.25;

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
    let ray = select(view.ray_direction[2].xyz, position, instance.eye.w != 0.0);
    var corner = plain;
    corner.place = bitcast<vec2f>(words.zw);
    corner.chart = vec4u(draw.vertices + words.y, words.x & 0xFFFFu, words.x >> 16u, u32(view.phase * 255.0));
    corner.turn = vec4u(
        pack_row(side * cross(y, z)), pack_row(side * cross(z, x)), pack_row(side * cross(x, y)),
        pack_row(-normalize(ray)) | (draw.material & CULLS_BACK),
    );
    return corner;
}

// A texel that is partly covered shows or not by a lot of its own, which changes only between the samples of a still.
fn shown_texel(corner: Corner) -> vec4u {
    let cell = min(vec2u(max(corner.place, vec2f(0.0))), corner.chart.yz - 1u);
    let words = texel(corner.chart.x + cell.y * corner.chart.y + cell.x);
    if (words.x >> 24u) <= min(((words.y >> 24u) + corner.chart.w) & 255u, 254u) {
        discard;
    }
    return words;
}

// A quad also shows what would be seen on edge, or not at all, and that would glint. So such normals lean to the eye.
fn facing(turned: vec3f, to_eye: vec3f, is_sided: bool) -> vec3f {
    let normal = turned * inverseSqrt(dot(turned, turned) + 1e-12);
    let side = select(1.0, -1.0, dot(normal, to_eye) < 0.0 && !is_sided);
    let cosine = side * dot(normal, to_eye);
    return side * normal + max(LEAST_COSINE - min(0.5 * cosine, cosine), 0.0) * to_eye;
}

fn baked(plain: Surface, corner: Corner) -> Surface {
    let words = shown_texel(corner);
    let turn = mat3x3f(unpack_row(corner.turn.x), unpack_row(corner.turn.y), unpack_row(corner.turn.z));
    let root = unpack4x8unorm(words.x).rgb;
    let normal = (unpack4x8unorm(words.y).xyz - 0.5) * turn;
    let finish = unpack4x8unorm(words.z);
    let glow = unpack4x8unorm(words.w).rgb;
    var surface = plain;
    surface.normal = facing(normal, unpack_row(corner.turn.w), (corner.turn.w & CULLS_BACK) != 0u);
    surface.color *= root * root;
    surface.emissive *= glow * glow;
    surface.occlusion = finish.x;
    surface.roughness *= finish.y;
    surface.metallic *= finish.z;
    return surface;
}
