// Build the depth pyramid: the farthest depth in each tile, which with reversed depth is the least. A thread reduces
// one tile of 8 x 8 pixels, and its workgroup then reduces its 8 x 8 tiles to the three coarser levels.
#include pyramid_layout

var depths: texture_2d<f32>;
var<storage, read_write> farthest: array<f32>;

var<workgroup> finest: array<f32, 64>;

fn farthest_in_tile(tile: vec2u, size: vec2u) -> f32 {
    var least = 1.0;
    for (var i = 0u; i < TILE * TILE && least > 0.0; i++) {
        least = min(least, textureLoad(depths, min(tile * TILE + vec2u(i % TILE, i / TILE), size - 1u), 0).x);
    }
    return least;
}

@compute @workgroup_size(8, 8)
fn reduce(@builtin(global_invocation_id) tile: vec3u, @builtin(local_invocation_id) thread: vec3u) {
    let size = textureDimensions(depths);
    finest[thread.y * 8u + thread.x] = farthest_in_tile(tile.xy, size);
    workgroupBarrier();
    for (var level = 0u; level < LEVELS; level++) {
        let side = 1u << level;  // the thread at a cell's corner writes it
        if all(thread.xy % side == vec2u(0u)) && all(tile.xy * TILE < size) {
            var least = 1.0;
            for (var i = 0u; i < side * side; i++) {
                least = min(least, finest[(thread.y + i / side) * 8u + thread.x + i % side]);
            }
            farthest[level_start(size, level) + (tile.y >> level) * level_size(size, level).x + (tile.x >> level)] = least;
        }
    }
}
