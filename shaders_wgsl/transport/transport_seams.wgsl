// Give each sample that hangs on a coarser quad's edge the mean of that edge's ends. See `baking/seams.py`.
#include transport_view

var shades: texture_2d<u32>;

@fragment
fn close_seams(covered: Covered) -> @location(0) vec4u {
    let ends = samples[min(number_at(covered), bake.samples - 1u)].ends;
    let first = textureLoad(shades, wrapped(ends.x), 0);
    let last = textureLoad(shades, wrapped(ends.y), 0);
    let colors = (unpack_colors(first.xyz) + unpack_colors(last.xyz)) * 0.5;
    return vec4u(pack_colors(colors[0], colors[1]), pack4x8snorm((unpack4x8snorm(first.w) + unpack4x8snorm(last.w)) * 0.5));
}
