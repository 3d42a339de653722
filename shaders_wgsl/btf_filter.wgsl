// The weights of the linear basis, averaged over each pixel's footprint by trilinear probes along its long axis.
// A pass may write 32 bytes a pixel, so there are two.
#include screen
const BTF_GROUP = 0;
#include btf

@group(0) @binding(2) var surfaces: texture_2d<u32>;

const MOST_PROBES = 8.0;
const PROBE_WIDTH = 0.8;  // of a texel of the level that is read, over the footprint's short axis

struct Weights {
    @location(0) first: vec4u,
    @location(1) second: vec4u,
}

fn as_bytes(values: mat4x4f) -> vec4u {
    let unit = values * (1.0 / 127.0);
    return vec4u(pack4x8snorm(unit[0]), pack4x8snorm(unit[1]), pack4x8snorm(unit[2]), pack4x8snorm(unit[3]));
}

fn filtered(pixel: vec2f, part: u32) -> Weights {
    let place = unpack_place(textureLoad(surfaces, vec2u(pixel), 0));
    let btf = btfs[place.btf];
    let size = vec2f(btf.size);
    let long = length(place.reach) * size.x;
    let short = max(max(place.breadth * size.x, long / MOST_PROBES), 1.0 / PROBE_WIDTH);
    let probes = u32(clamp(ceil(long / short - 0.3), 1.0, MOST_PROBES));
    let stride = place.reach * (size.x / size) * (sqrt(saturate(1.0 - short * short / (long * long))) * inverseSqrt(max(f32(probes * probes) - 1.0, 1.0)));
    let level = min(log2(short * PROBE_WIDTH), f32(btf.last_level));
    let coarser = saturate((fract(level + 0.01) - 0.2) / 0.6);  // near a level, it alone is read
    let lowest = u32(level + 0.01) + u32(coarser == 1.0);
    let levels = 1u + u32(coarser > 0.0 && coarser < 1.0);
    var first = mat4x4f();
    var second = mat4x4f();
    for (var l = 0u; l < levels; l++) {
        let extent = btf_texel(btf.levels + lowest + l);
        let share = select(1.0, select(1.0 - coarser, coarser, l == 1u), levels == 2u) / f32(probes);
        for (var probe = 0u; probe < probes; probe++) {
            let uv = in_picture(btf, place.uv + stride * (f32(probe) - f32(probes - 1u) / 2.0));  // each finds its own tile
            for (var i = 0u; i < 4u; i++) {
                let near = tap(uv, extent.yz, i);
                let address = extent.x + 4u * select(near.texel, sample_texel(btf, near.texel), lowest + l == 0u) + part;
                first += sixteen_bytes(btf_texel(address)) * (near.weight * share);
                second += sixteen_bytes(btf_texel(address + 1u)) * (near.weight * share);
            }
        }
    }
    return Weights(as_bytes(first), as_bytes(second));
}

@fragment
fn first_half(covered: Covered) -> Weights {
    return filtered(covered.pixel.xy, 0u);
}

@fragment
fn second_half(covered: Covered) -> Weights {
    return filtered(covered.pixel.xy, 2u);
}
