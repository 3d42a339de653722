// The finest level of the depth pyramid: the farthest depth in each tile, which with reversed depth is the least.

var depths: texture_2d<f32>;
var<storage, read_write> farthest: array<f32>;

const TILE = 8u;

@compute @workgroup_size(8, 8)
fn reduce(@builtin(global_invocation_id) tile: vec3u) {
    let size = textureDimensions(depths);
    var least = 1.0;
    for (var i = 0u; i < TILE * TILE && least > 0.0; i++) {
        least = min(least, textureLoad(depths, min(tile.xy * TILE + vec2u(i % TILE, i / TILE), size - 1u), 0).x);
    }
    if all(tile.xy * TILE < size) {
        farthest[tile.y * ((size.x + TILE - 1u) / TILE) + tile.x] = least;
    }
}
