// What a reflection's pixel sees, in four words: where, from which way, and after how long a path.
#include octahedral

struct Sight {
    position: vec3f,
    direction: vec3f,
    travelled: f32,  // to within 2%, since it only tells how wide the pixel is
}

// The logarithm of the path's length takes the lowest three bits of each coordinate.
fn pack_sight(sight: Sight) -> vec4u {
    let steps = u32(clamp(16.0 * log2(sight.travelled) + 256.5, 0.0, 511.0));
    let low = (vec3u(steps) >> vec3u(0u, 3u, 6u)) & vec3u(7u);
    return vec4u((bitcast<vec3u>(sight.position) & vec3u(~7u)) | low, pack_normal(sight.direction));
}

fn unpack_sight(words: vec4u) -> Sight {
    let steps = dot(words.xyz & vec3u(7u), vec3u(1u, 8u, 64u));
    return Sight(bitcast<vec3f>(words.xyz), unpack_normal(words.w), exp2(f32(steps) / 16.0 - 16.0));
}
