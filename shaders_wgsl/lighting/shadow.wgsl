// How much of a lamp a point sees. A wide lamp's shadow softens with the distance from its caster (Fernando 2005).
#include deferred
#include Lamp

var<uniform> lamp: Lamp;
var shadow_map: texture_2d<f32>;

const COLUMNS = 3u;
const SEARCH_TAPS = 8;
const FILTER_TAPS = 12;

// A point in one of the lamp's pictures.
struct Seen {
    texel: vec2f,  // within its tile
    tile: u32,
    depth: f32,
    texel_size: f32,
}

#if DISTANT
fn seen(point: vec3f) -> Seen {
    let close = (vec4f(point - lamp.cascades[1].xyz, 0.0) * lamp.frame).xy / lamp.cascades[1].w;
    let is_close = (lamp.cascades[1].w < lamp.cascades[0].w) & all(abs(close) < vec2f(0.99));
    let cascade = select(lamp.cascades[0], lamp.cascades[1], is_close);
    let local = vec4f(point - cascade.xyz, 0.0) * lamp.frame;
    let texel = (local.xy / cascade.w * vec2f(0.5, -0.5) + 0.5) * lamp.tile_size;
    return Seen(texel, u32(is_close), local.z, 2.0 * cascade.w / lamp.tile_size);
}
#else
fn seen(point: vec3f) -> Seen {
    let local = vec4f(point - lamp.position, 0.0) * lamp.frame;
    var q = vec3f(local.z, -local.x, local.y);
    var axis = 0u;
    if (lamp.is_cube != 0u) & (abs(q.x) < max(abs(q.y), abs(q.z))) {
        axis = select(2u, 1u, abs(q.y) > abs(q.z));
        q = select(q.zxy, q.yzx, axis == 1u);
    }
    let half = max(abs(q.x), 1e-20) * lamp.slope;
    let texel = (vec2f(-sign(q.x) * q.y, -q.z) / half * 0.5 + 0.5) * lamp.tile_size;
    return Seen(texel, (2u * axis + u32(q.x < 0.0)) * lamp.is_cube, abs(q.x), 2.0 * half / lamp.tile_size);
}
#endif

// How far in front of a point the nearest caster is. Not above zero if there is none.
fn gap(at: Seen, shift: vec2f) -> f32 {
    let corner = vec2u(at.tile % COLUMNS, at.tile / COLUMNS) * u32(lamp.tile_size);
    let texel = vec2u(clamp(at.texel + shift, vec2f(0.0), vec2f(lamp.tile_size - 1.0)));
    return at.depth - unprojected(textureLoad(shadow_map, corner + texel, 0).x, lamp.unproject);
}

// Both the camera's cut and the lamp's may be off the true surface, so the point is lifted by both their errors.
fn visible_share(position: vec3f, normal: vec3f, towards: vec3f, slack: f32, pixel: vec2f) -> f32 {
    let texel_size = seen(position).texel_size;
    let point = position + normal * (1.7 * texel_size + slack) + towards * texel_size;
    let at = seen(point);
#if SOFT
#if DISTANT
    let spread = lamp.spread;
    let widest = spread * min(at.depth - (lamp.unproject.x + lamp.unproject.y), lamp.cascades[0].w * 0.7);
#else
    let spread = length(lamp.half_size) * 0.8 / length(lamp.position - point);
    let widest = min(spread * 0.5, 0.3) * at.depth;
#endif
    let side = normalize(cross(towards, select(vec3f(0.0, 1.0, 0.0), vec3f(1.0, 0.0, 0.0), abs(towards.y) > 0.9)));
    let plane = mat2x3f(side, cross(towards, side));
    let rise = vec2f(-dot(normal, plane[0]), -dot(normal, plane[1])) / max(dot(normal, towards), 0.1);
    let chance = noise(pixel);
    var way = vec2f(cos(6.2831853 * chance), sin(6.2831853 * chance));
    var sum = max(gap(at, vec2f(0.0)), 0.0);
    var count = f32(sum > 0.0);
    for (var i = 0; i < SEARCH_TAPS; i++) {
        let offset = way * widest * (f32(i) + chance) / f32(SEARCH_TAPS);
        let found = gap(seen(point + plane * offset + towards * max(dot(rise, offset), 0.0)), vec2f(0.0));
        let counts = found * spread * 1.5 > length(offset);
        sum += select(0.0, found, counts);
        count += f32(counts);
        way = spiral_step(way);
    }
    let mean = sum / max(count, 1.0);
#if DISTANT
    let radius = max(min(spread * mean, widest), texel_size);
#else
    let radius = max(min(spread * mean * at.depth / max(at.depth - mean, 1e-20), widest), texel_size);
#endif
    var open = 0.0;
    for (var i = 0; i < FILTER_TAPS; i++) {
        let offset = way * radius * sqrt((f32(i) + 0.5) / f32(FILTER_TAPS));
        open += f32(gap(seen(point + plane * offset + towards * max(dot(rise, offset), 0.0)), vec2f(0.0)) <= 0.0);
        way = spiral_step(way);
    }
    return open / f32(FILTER_TAPS);
#else
    let gaps = vec4f(gap(at, vec2f(-0.5, -0.5)), gap(at, vec2f(0.5, -0.5)), gap(at, vec2f(-0.5, 0.5)), gap(at, vec2f(0.5)));
    let open = step(gaps, vec4f(0.0));
    let weight = fract(at.texel - 0.5);
    return mix(mix(open.x, open.y, weight.x), mix(open.z, open.w, weight.x), weight.y);
#endif
}
