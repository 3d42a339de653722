// Cull a batch of draws, and write the triangles of the rest into one index buffer.
// A prefix sum places them, not an atomic, so their order is fixed and coplanar surfaces do not flicker.
#include pool
#include octahedral
#if OCCLUSION
#include occlusion
#endif
#include Batch
#include Indirect

struct Order {
    batch: Batch,
    bin_starts: array<u32>,  // among the batch's draws, and then their number
}

var<storage> order: Order;
var<storage, read_write> offsets: array<u32>;  // each draw's triangles, then those before it
var<storage, read_write> indices: array<u32>;
var<storage, read_write> indirect: array<Indirect>;

const THREADS = 64u;

fn is_in_frustum(center: vec3f, radius: f32) -> bool {
    var nearest = radius;
    for (var i = 0; i < 5; i++) {
        nearest = min(nearest, dot(view.planes[i], vec4f(center, 1.0)) + radius);
    }
    return nearest >= 0.0;
}

// The eye in a shape's grid, less the anchor, in homogeneous coordinates: the adjugate needs no division.
fn eye_in_grid(instance: Instance) -> vec4f {
    let scale = max(abs(instance.scale), 1e-30);
    let x = instance.rows[0] / scale;
    let y = instance.rows[1] / scale;
    let z = instance.rows[2] / scale;
    let adjugate = mat3x3f(cross(y.xyz, z.xyz), cross(z.xyz, x.xyz), cross(x.xyz, y.xyz));
    let eye = view.eye.xyz - view.eye.w * (vec3f(x.w, y.w, z.w) + view.shift / scale);
    return vec4f(adjugate * eye * sign(instance.scale), abs(dot(x.xyz, adjugate[0])) * view.eye.w);
}

// Whether the eye is behind every plane whose normal is in the cone and which meets the sphere. No affine map changes
// that, so it is tested in the shape's own grid.
fn faces_away(center: vec3f, radius: f32, axis: vec3f, sine: f32, eye: vec4f) -> bool {
    let away = center * eye.w - eye.xyz;
    return dot(away, axis) > sine * length(away) + radius * eye.w;
}

@compute @workgroup_size(THREADS)
fn cull(@builtin(global_invocation_id) id: vec3u) {
    let batch = order.batch;
    if id.x >= batch.draws {
        return;
    }
    let draw = draws[batch.first_draw + id.x];
    let instance = instances[draw.instance];
    let sphere = texel(draw.cluster);
    let cone = texel(draw.cluster + 1u);
    let center = from_anchor(sphere.xyz, instance);
    let radius = bitcast<f32>(sphere.w);
    let is_hidden = (draw.material & CULLS_BACK) != 0u
        && faces_away(center, radius, unpack_normal(cone.x), bitcast<f32>(cone.y), eye_in_grid(instance));
    let from_eye = position_of(sphere.xyz, instance);
    let reach = radius * abs(instance.scale) * 1.001;
    var is_wanted = instance.scale != 0.0 && is_in_frustum(from_eye, reach) && !is_hidden;
#if OCCLUSION
    let half = unpack4x8unorm(cone.w).xyz * max(radius, 1.0) * 1.001;
    let rows = mat3x3f(instance.rows[0].xyz * half, instance.rows[1].xyz * half, instance.rows[2].xyz * half);
    is_wanted = is_due(batch.first_draw + id.x, is_wanted, Box(from_eye, rows));
#endif
    offsets[id.x] = select(0u, cone.z, is_wanted);
}

var<workgroup> totals: array<u32, THREADS>;

@compute @workgroup_size(THREADS)
fn scan(@builtin(local_invocation_index) thread: u32) {
    let batch = order.batch;
    let share = (batch.draws + THREADS - 1u) / THREADS;
    let first = thread * share;
    let stop = min(first + share, batch.draws);
    var sum = 0u;
    for (var i = first; i < stop; i++) {
        sum += offsets[i];
    }
    totals[thread] = sum;
    workgroupBarrier();
    sum = 0u;
    for (var i = 0u; i < thread; i++) {
        sum += totals[i];
    }
    for (var i = first; i < stop; i++) {
        let count = offsets[i];
        offsets[i] = sum;
        sum += count;
    }
    if thread == THREADS - 1u {
        offsets[batch.draws] = sum;
    }
}

// A workgroup to a draw, and four triangles, which are one texel, to a thread.
@compute @workgroup_size(32)
fn expand(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let batch = order.batch;
    if thread == 0u && group.x < batch.bins {
        let start = offsets[order.bin_starts[group.x]];
        let stop = offsets[order.bin_starts[group.x + 1u]];
        indirect[batch.first_bin + group.x] = Indirect(3u * (stop - start), 1u, 3u * start, 0, 0u);
    }
    let first = offsets[group.x] + 4u * thread;
    let stop = offsets[group.x + 1u];
    if first >= stop {
        return;
    }
    let number = batch.first_draw + group.x;
    let draw = draws[number];
    let is_mirrored = instances[draw.instance].scale < 0.0;
    let triangles = texel(draw.cluster + HEADER_TEXELS + thread);
    for (var i = 0u; i < min(4u, stop - first); i++) {
        let corners = (vec3u(triangles[i]) >> (vec3u(0u, 1u, 2u) * CORNER_BITS)) & vec3u(CORNER_MASK);
        let wound = select(corners, corners.xzy, is_mirrored) | vec3u(number << CORNER_BITS);
        let at = 3u * (first + i);
        indices[at] = wound.x;
        indices[at + 1u] = wound.y;
        indices[at + 2u] = wound.z;
    }
}
