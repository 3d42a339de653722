// A picture with a line along the border of a mask.
#include screen
#include color

var source: texture_2d<f32>;
var linear_sampler: sampler;
var mask: texture_2d<f32>;

const INK = vec3f(1.0, 0.62, 0.11);
#if WIDE
const REACH = vec2f(2.5, 1.0);  // pixels
#else
const REACH = vec2f(1.3, 0.5);
#endif

fn masked(uv: vec2f, pixels: vec2f) -> f32 {
    return textureSampleLevel(mask, linear_sampler, uv + pixels / vec2f(textureDimensions(mask)), 0.0).x;
}

@fragment
fn ink(covered: Covered) -> @location(0) vec4f {
    let across = vec2f(-REACH.y, REACH.x);
    let uv = covered.uv;
    let inside = (masked(uv, REACH) + masked(uv, -REACH) + masked(uv, across) + masked(uv, -across)) / 4.0;
    let line = saturate(5.0 * min(inside, 1.0 - inside));
    return vec4f(mix(textureLoad(source, vec2u(covered.pixel.xy), 0).rgb, INK, line), 1.0);
}
