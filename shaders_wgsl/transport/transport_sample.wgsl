// The light that leaves a bake's sample towards a viewer. `baking/fields.py` says how rows and weights are laid out.
// The including shader binds `bake`, `samples`, `weights` and `rows`.
#include Bake
#include Sample
#include transport_arrays
#include transport_baked

const MOST_TILT = 3.0;
const BINS_ACROSS = 16.0;
const QUARTER_TURN = 1.57079633;
const GREY = vec3f(0.2126, 0.7152, 0.0722);

fn row_at(number: u32) -> vec3f {
    let words = rows[number];
    return vec3f(unpack2x16float(words.x), unpack2x16float(words.y).x);
}

fn weight_at(number: u32) -> f32 {
    let pair = unpack2x16float(weights[number >> 1u]);
    return select(pair.x, pair.y, (number & 1u) == 1u);
}

// Two tangents and the normal. Its CPU reference is `_frames` in `baking/samples.py`.
fn side_frame(normal: vec3f, side: u32) -> mat3x3f {
    let axis = vec3f(vec3u(side >> 1u) == vec3u(0u, 1u, 2u));
    let half = normalize(normal + axis * select(1.001, -1.001, (side & 1u) == 1u));
    let tipped = reflect(axis.zxy, half);
    let tangent = normalize(tipped - normal * dot(tipped, normal));
    return mat3x3f(tangent, cross(normal, tangent), normal);
}

// Its CPU reference is `to_square` in `lighting/transport/hemisphere.py`.
fn to_square(way: vec3f) -> vec2f {
    let share = 2.0 * atan2(abs(way.y), abs(way.x) + 1e-20) / QUARTER_TURN;
    let place = sqrt(saturate(1.0 - way.z)) * min(vec2f(2.0 - share, share), vec2f(1.0));
    return select(place, -place, way.xy < vec2f(0.0)) * 0.5 + 0.5;
}

fn corner_step(corner: u32) -> vec2u {
    return vec2u(corner >> 1u, corner & 1u);
}

fn corner_weight(corner: u32, across: vec2f) -> f32 {
    let shares = select(1.0 - across, across, corner_step(corner) == vec2u(1u));
    return shares.x * shares.y;
}

fn field_at(point: Sample, output: u32) -> vec3f {
    var sum = vec3f(0.0);
    for (var j = 0u; j < point.components; j++) {
        sum += weight_at(point.first_weight + output * point.weight_step + j) * row_at(point.first_row + output * point.row_step + j);
    }
    return sum;
}

fn glossy_at(point: Sample, view: vec2f) -> vec3f {
    let place = min(view, vec2f(0.9999)) * (f32(point.views) - 1.0);
    var sum = vec3f(0.0);
    for (var corner = 0u; corner < 4u * u32(point.views > 0u); corner++) {
        let node = vec2u(place) + corner_step(corner);
        sum += corner_weight(corner, fract(place)) * field_at(point, node.x * point.views + node.y);
    }
    return sum;
}

// A BTF's sheen may be negative, so it is kept on top of the matt light.
fn with_sheen(point: Sample, matt: vec3f, glossy: vec3f) -> vec3f {
    return select(matt + glossy * unpack4x8unorm(point.tint).rgb, glossy, point.tint == 0u);
}

fn open_at(point: Sample, way: vec2f) -> f32 {
    let place = clamp(way * BINS_ACROSS - 0.5, vec2f(0.0), vec2f(BINS_ACROSS - 1.001));
    var sum = 0.0;
    for (var corner = 0u; corner < 4u; corner++) {
        let bin = vec2u(place) + corner_step(corner);
        var words = select(point.open_low, point.open_high, bin.x >= 8u);
        sum += corner_weight(corner, fract(place)) * f32((words[(bin.x >> 1u) & 3u] >> ((bin.x & 1u) * 16u + bin.y)) & 1u);
    }
    return sum;
}

// Both colours. Then the tilt, by whose dot product with a pixel's own normal the matt light grows, and the sky's visibility.
fn shaded(number: u32, towards: vec3f) -> vec4u {
    let point = samples[number];
    let frame = side_frame(point.normal, point.side);
    let matt = row_at(number);
    let slope = vec2f(dot(row_at(bake.samples + number), GREY), dot(row_at(2u * bake.samples + number), GREY));
    let tilt = frame * vec3f(slope / max(max(dot(matt, GREY), length(slope) / MOST_TILT), 1e-20), 0.0);
#if GLOSSY
    let view = to_square(towards * frame);
#if GAUSSIANS
    let glossy = beside_gaussians(number, point, towards * frame, matt);
#else
    let glossy = with_sheen(point, matt, glossy_at(point, view));
#endif
    return vec4u(pack_colors(matt, glossy), pack4x8snorm(vec4f(tilt / MOST_TILT, open_at(point, 1.0 - view))));
#else
    return vec4u(pack_colors(matt, matt), pack4x8snorm(vec4f(tilt / MOST_TILT, 0.0)));
#endif
}
