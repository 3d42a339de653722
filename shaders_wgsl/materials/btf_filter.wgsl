// The weights of the linear basis, averaged over each pixel's footprint by trilinear probes along its long axis.
// They take 64 bytes a pixel. Core WebGPU writes 32 in a pass, so unless the device takes them `AT_ONCE` there are two.
#include screen
#include btf

var surfaces: texture_2d<u32>;

const MOST_PROBES = 8.0;
const PROBE_WIDTH = 0.8;  // of a texel of the level that is read, over the footprint's short axis

struct Weights {
    @location(0) first: vec4u,
    @location(1) second: vec4u,
#if AT_ONCE
    @location(2) third: vec4u,
    @location(3) fourth: vec4u,
#endif
}

// Sums of sixteen bytes, each in half a word. Their shares add up to `WHOLE`.
struct Sums {
    even: vec4u,
    odd: vec4u,
}

const WHOLE = 256.0;
const ROUNDING = vec4u(0x00800080u);

fn added(sums: Sums, words: vec4u, share: u32) -> Sums {
    return Sums(sums.even + (words & EVEN_BYTES) * share, sums.odd + ((words >> vec4u(8u)) & EVEN_BYTES) * share);
}

fn as_bytes(sums: Sums) -> vec4u {
    return ((sums.even >> vec4u(8u)) & EVEN_BYTES) | (sums.odd & ~EVEN_BYTES);
}

fn filtered(pixel: vec2f, part: u32) -> Weights {
    let place = unpack_place(textureLoad(surfaces, vec2u(pixel), 0));
    let btf = btfs[place.btf];
    let size = vec2f(btf.size);
    let long = length(place.reach) * size.x;
    let short = max(max(place.breadth * size.x, long / MOST_PROBES), 1.0 / PROBE_WIDTH);
    let level = min(log2(short * PROBE_WIDTH), f32(btf.last_level));
    let coarser = saturate((fract(level + 0.01) - 0.3) / 0.4);  // near a level, it alone is read
    let lowest = u32(level + 0.01) + u32(coarser == 1.0);
    let levels = 1u + u32(coarser > 0.0 && coarser < 1.0);
    var first = Sums(ROUNDING, ROUNDING);
    var second = first;
    var third = first;
    var fourth = first;
    var due = 0.5;  // what rounding has kept from the taps so far
    var l = 0u;
    loop {
        let extent = btf_texel(btf.levels + lowest + l);
        let aspect = long / max(short, f32(1u << (lowest + l)) / PROBE_WIDTH);
        let probes = clamp(ceil(aspect - 0.3), 1.0, MOST_PROBES);
        let stride = place.reach * (size.x / size) * sqrt(saturate(1.0 - 1.0 / (aspect * aspect)) / max(probes * probes - 1.0, 1.0));
        let share = select(1.0, select(1.0 - coarser, coarser, l == 1u), levels == 2u) * WHOLE / probes;
        var probe = 0.0;
        loop {
            let uv = in_picture(btf, place.uv + stride * (probe - (probes - 1.0) / 2.0));  // each finds its own tile
            var i = 0u;
            loop {
                let near = tap(uv, extent.yz, i);
                let address = extent.x + 4u * select(near.texel, sample_texel(btf, near.texel), lowest + l == 0u) + part;
                due += near.weight * share;
                first = added(first, btf_texel(address), u32(due));
                second = added(second, btf_texel(address + 1u), u32(due));
#if AT_ONCE
                third = added(third, btf_texel(address + 2u), u32(due));
                fourth = added(fourth, btf_texel(address + 3u), u32(due));
#endif
                due = fract(due);
                i++;
                continuing { break if i == 4u; }
            }
            probe += 1.0;
            continuing { break if !(probe < probes); }
        }
        l++;
        continuing { break if l == levels; }
    }
#if AT_ONCE
    return Weights(as_bytes(first), as_bytes(second), as_bytes(third), as_bytes(fourth));
#else
    return Weights(as_bytes(first), as_bytes(second));
#endif
}

@fragment
fn from_first(covered: Covered) -> Weights {
    return filtered(covered.pixel.xy, 0u);
}

@fragment
fn from_third(covered: Covered) -> Weights {
    return filtered(covered.pixel.xy, 2u);
}
