// Sparse rows of wavelet transfer times the light. An invocation takes a block of eight rows that share their columns.
#include halves
#include transport_arrays

var light: texture_2d<f32>;
var<storage, read_write> rows: array<vec4u>;
var<storage> blocks: array<vec4u>;  // where its entries start and stop, and its number
var columns: texture_2d<u32>;
var values: texture_2d<u32>;

@compute @workgroup_size(32)
fn relight(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&blocks) - 1u {  // the last is padding
        return;
    }
    let block = blocks[id.x];
    var low = mat4x3f();
    var high = mat4x3f();
    for (var i = block.x; i < block.y; i++) {
        let color = textureLoad(light, wrapped(textureLoad(columns, wrapped(i), 0).x), 0).rgb;
        if any(color != vec3f(0.0)) {  // most of the light's wavelets have been dropped
            let eight = textureLoad(values, wrapped(i), 0);
            low += tinted_halves(color, eight.xy);
            high += tinted_halves(color, eight.zw);
        }
    }
    rows[4u * block.z] = paired(low[0], low[1]);
    rows[4u * block.z + 1u] = paired(low[2], low[3]);
    rows[4u * block.z + 2u] = paired(high[0], high[1]);
    rows[4u * block.z + 3u] = paired(high[2], high[3]);
}
