// In a reflection, each pixel has a ray of its own, which is bound in the place of the depths.
#include reflect_words

var sights: texture_2d<u32>;

fn sight_at(pixel: vec2f) -> Sight {
    return unpack_sight(textureLoad(sights, vec2u(pixel), 0));
}

fn ray_through(pixel: vec2f) -> vec3f {
    return sight_at(pixel).direction;
}

fn ray_start(pixel: vec2f) -> vec3f {
    let sight = sight_at(pixel);
    return sight.position - sight.direction * sight.travelled;
}

fn depth_at(pixel: vec2f) -> f32 {
    return sight_at(pixel).travelled;
}
