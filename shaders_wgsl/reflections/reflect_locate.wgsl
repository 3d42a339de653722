// From the depth of what a reflector's pixel sees, to where that is. Zero where it sees nothing.
#include screen
#include reflect_aim

var seen_depths: texture_2d<f32>;

@fragment
fn locate(covered: Covered) -> @location(0) vec4u {
    let pixel = vec2i(covered.pixel.xy);
    let z = textureLoad(seen_depths, pixel, 0).x;
#if PLANAR
    let point = mirror.to_position * vec4f(covered.pixel.xy, z, 1.0);
    let position = point.xyz / point.w;
    let direction = (mirror.seen_direction * vec3f(covered.pixel.xy, 1.0)).xyz;
    let eye = mirror.to_position[2];
    let sight = Sight(position, direction, distance(position, eye.xyz / select(eye.w, 1.0, mirror.pixel.y == 0.0)));
#else
    let aim = aim_at(source_of(pixel));
    let direction = scattered(aim, pixel);
    let beyond = mirror.focal * (1.0 / z - 1.0);
    let sight = Sight(aim.origin + direction * beyond, direction, aim.travelled + beyond * mirror.widening);
#endif
    return select(vec4u(), pack_sight(sight), z > 0.0);
}
