// Two-phase occlusion culling (Haar and Aaltonen 2015). `lod/select/lens.py` tests whole objects in the same way.
#include Occlusion
#include pyramid_layout

var<uniform> occlusion: Occlusion;
var<storage> pyramid: array<f32>;
var<storage, read_write> rejects: array<u32>;

const FIRST = 0u;  // the phase
const MARGIN = 0.5;  // pixels, for the jitter of a still

// The cube from -1 to 1, times `rows`, round a centre that is relative to the eye.
struct Box {
    center: vec3f,
    rows: mat3x3f,
}

fn is_occluded(box: Box) -> bool {
    var low = vec2f(1e30);
    var high = vec2f(-1e30);
    var near = 1e30;
    for (var i = 0u; i < 8u; i++) {
        let signs = vec3f((vec3u(i) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0;
        let corner = vec4f(box.center + signs * box.rows, 1.0) * occlusion.rows;
        let pixel = (vec2f(corner.x, -corner.y) / (occlusion.half - occlusion.slope * corner.z) + 1.0) * occlusion.size / 2.0;
        low = min(low, pixel - MARGIN);
        high = max(high, pixel + MARGIN);
        near = min(near, -corner.z);
    }
    if near < occlusion.near {
        return false;
    }
    if any(high < vec2f(0.0)) || any(low >= occlusion.size) {
        return false;
    }
    let size = vec2u(occlusion.size);
    var first = vec2u(max(low, vec2f(0.0))) / TILE;
    var last = vec2u(min(high, occlusion.size - 1.0)) / TILE;
    var level = 0u;
    while level + 1u < LEVELS && any(last - first > vec2u(7u)) {
        first /= 2u;
        last /= 2u;
        level++;
    }
    let start = level_start(size, level);
    let width = level_size(size, level).x;
    let terms = occlusion.unproject;
    for (var y = first.y; y <= last.y; y++) {
        for (var x = first.x; x <= last.x; x++) {
            let z = pyramid[start + y * width + x];
            if z == 0.0 || (terms.x + terms.y * z) * 1.0001 >= near * (terms.z + terms.w * z) {
                return false;
            }
        }
    }
    return true;
}

// Whether a draw that has passed the other tests is drawn in this phase. The second looks only at the first's rejects.
fn is_due(draw: u32, is_wanted: bool, box: Box) -> bool {
    let is_open = is_wanted && (occlusion.phase == FIRST || rejects[draw] != 0u);
    let is_rejected = is_open && is_occluded(box);
    if occlusion.phase == FIRST {
        rejects[draw] = u32(is_rejected);
    }
    return is_open && !is_rejected;
}
