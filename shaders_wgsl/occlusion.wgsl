// Two-phase occlusion culling (Haar and Aaltonen 2015). The test is the twin of `lod/lens.py`.
#include Occlusion

@group(2) @binding(0) var<uniform> occlusion: Occlusion;
@group(2) @binding(1) var<storage> pyramid: array<f32>;
@group(2) @binding(2) var<storage, read_write> rejects: array<u32>;

const OFF = 0u;
const FIRST = 1u;
const TILE = 8u;
const MARGIN = 2.0;

fn is_occluded(from_eye: vec3f, radius: f32) -> bool {
    let center = vec4f(from_eye, 1.0) * occlusion.rows;
    let near = -center.z - radius;
    if near < occlusion.near {
        return false;
    }
    let near_span = occlusion.half + occlusion.slope * near;
    let far_span = occlusion.half + occlusion.slope * (near + 2.0 * radius);
    let middle = vec2f(center.x, -center.y);
    let low = (min((middle - radius) / near_span, (middle - radius) / far_span) + 1.0) * occlusion.size / 2.0 - MARGIN;
    let high = (max((middle + radius) / near_span, (middle + radius) / far_span) + 1.0) * occlusion.size / 2.0 + MARGIN;
    if any(high < vec2f(0.0)) || any(low >= occlusion.size) {
        return false;
    }
    var first = vec2u(max(low, vec2f(0.0))) / TILE;
    var last = vec2u(min(high, occlusion.size - 1.0)) / TILE;
    var level = 0u;
    while any(last - first > vec2u(3u)) {
        first /= 2u;
        last /= 2u;
        level++;
    }
    let start_width = vec2u(occlusion.levels[level].xy);
    var farthest = 0.0;
    for (var y = first.y; y <= last.y; y++) {
        for (var x = first.x; x <= last.x; x++) {
            farthest = max(farthest, pyramid[start_width.x + y * start_width.y + x]);
        }
    }
    return farthest * 1.0001 < near;
}

// Whether a draw that has passed the other tests is drawn in this phase.
fn is_due(draw: u32, is_wanted: bool, center: vec3f, radius: f32) -> bool {
    if occlusion.phase == OFF {
        return is_wanted;
    }
    let is_open = is_wanted && (occlusion.phase == FIRST || draw >= occlusion.first_draws || rejects[draw] != 0u);
    let is_rejected = is_open && is_occluded(center, radius);
    if occlusion.phase == FIRST {
        rejects[draw] = u32(is_rejected);
    }
    return is_open && !is_rejected;
}
