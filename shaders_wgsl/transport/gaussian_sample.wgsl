// A sample's lobes for a viewer, from those of the four views round it. `baking/gaussian.py` makes them.

var<storage> own: array<u32>;  // the count of lobes, and then each sample's row
var<storage> tables: array<u32>;  // by row, view and lobe

const VIEW_COUNT = 92u;
const NO_LOBES = ~0u;

// How many views a ring has, and the number of its first.
fn ring_span(ring: u32) -> vec2u {
    var starts = array(0u, 1u, 7u, 18u, 33u, 51u, 71u, VIEW_COUNT);
    return vec2u(starts[ring + 1u] - starts[ring], starts[ring]);
}

fn stored_lobe(first: u32, lobe: u32) -> vec4f {
    let parts = unpack4x8snorm(tables[first + min(lobe, own[0] - 1u)]);
    return vec4f(parts.xyz, (parts.w + 1.0) * (parts.w + 1.0) / 4.0 * f32(lobe < own[0]));
}

fn in_world(lobe: vec4f, frame: mat3x3f) -> vec4f {
    return vec4f(frame * vec3f(lobe.xy, 0.0), lobe.z);
}

fn gaussians_at(number: u32, towards: vec3f) -> Gaussians {
    let frame = side_frame(samples[number].normal, samples[number].side);
    let eye = towards * frame;
    let ring = ring_at(eye);
    let turn = atan2(eye.y, eye.x + 1e-20) / FULL_TURN + 1.0;
    let row = own[number + 1u];
    var sum = mat3x4f();
    for (var corner = 0u; corner < 4u * u32(row != NO_LOBES); corner++) {
        let step = corner_step(corner);
        let span = ring_span(u32(ring) + step.x);
        let along = turn * f32(span.x);
        let first = (row * VIEW_COUNT + span.y + (u32(along) + step.y) % span.x) * own[0];
        let lobes = mat3x4f(stored_lobe(first, 0u), stored_lobe(first, 1u), stored_lobe(first, 2u));
        sum += lobes * corner_weight(corner, fract(vec2f(ring, along)));
    }
    let shapes = mat3x4f(in_world(sum[0], frame), in_world(sum[1], frame), in_world(sum[2], frame));
    return Gaussians(shapes, vec3f(sum[0].w, sum[1].w, sum[2].w));
}

// What shows in the share of the highlight that the lobes do not hold.
fn beside_gaussians(number: u32, point: Sample, eye: vec3f, matt: vec3f) -> vec3f {
    return with_sheen(point, matt, glossy_at(point, to_square(eye)));
}
