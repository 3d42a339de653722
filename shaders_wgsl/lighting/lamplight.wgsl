// The light that one lamp adds.
#include shadow
#include material
#if BILLBOARD_BTF
#include billboard_lobe
#endif

var profile: texture_2d<f32>;

// The way to the lamp, and the share of its strength that arrives.
fn arrival(position: vec3f) -> vec4f {
#if DISTANT
    return vec4f(-lamp.frame[2].xyz, 1.0);
#else
    let offset = lamp.position - position;
    let squared = max(dot(offset, offset), 1e-20);
    let towards = offset * inverseSqrt(squared);
    let local = vec4f(-towards, 0.0) * lamp.frame;
    let cone = saturate(lamp.cone.x * local.z + lamp.cone.y);
    let far = squared * lamp.inverse_range * lamp.inverse_range;
    var share = cone * cone * saturate(1.0 - far * far);
#if PROFILE
    let size = vec2f(textureDimensions(profile));
    let angles = vec2f(atan2(local.y, local.x + 1e-20) / (2.0 * PI), atan2(length(local.xy), local.z) / PI);
    share *= textureSampleLevel(profile, round_sampler, (angles * (size - vec2f(0.0, 1.0)) + 0.5) / size, 0.0).x;
#endif
#if AREA
    return vec4f(towards, share * f32(local.z > 0.0));
#else
    return vec4f(towards, share / squared);
#endif
#endif
}

fn from_lamp(pixel: vec2f, surface: Surface) -> vec3f {
    let depth = depth_at(pixel);
    var position = ray_start(pixel) + ray_through(pixel) * depth;
    let v = -normalize(ray_through(pixel));
    let arriving = arrival(position);
#if AREA
    let center = lamp.position - position;
    let x = lamp.frame[0].xyz * lamp.half_size.x;
    let y = lamp.frame[1].xyz * lamp.half_size.y;
    var light = rectangle_light(surface, v, mat4x3f(center - x - y, center + x - y, center + x + y, center - x + y));
#else
    var light = lamp_light(surface, v, arriving.xyz, lamp.spread, lamp.shines);
#endif
#if BILLBOARD_BTF
#if AREA
    light *= 1.0 - lobe.shade;
#else
    light = lobe_under_lamp(light, surface, arriving.xyz, lamp.spread);
#endif
    position += arriving.xyz * lobe.reach * view.pixel_error * pixel_size(depth);
#endif
#if BAKED
    light *= f32((textureLoad(bakes, vec2u(pixel), 0).w & lamp.bakes_as) == 0u);
#endif
#if SHADOW
    light *= visible_share(position, surface.normal, arriving.xyz, view.pixel_error * pixel_size(depth), pixel);
#endif
    return select(min(light * lamp.color * arriving.w, vec3f(LARGEST_HALF / 4.0)), vec3f(0.0), surface.flags == UNLIT);
}
