// Every surface as a mirror in an endless tunnel of black and white stripes.
#include screen
#include gbuffer
#include View
#include Zebra

var<uniform> view: View;
var<uniform> zebra: Zebra;
var surfaces: texture_2d<u32>;

const TURN = 6.2831853;

@fragment
fn stripe(covered: Covered) -> @location(0) vec4f {
    let normal = unpack_normal(textureLoad(surfaces, vec2u(covered.pixel.xy), 0).x);
    let arriving = normalize((view.ray_direction * vec3f(covered.pixel.xy, 1.0)).xyz);
    let ray = reflect(arriving, normal);
    let turns = atan2(dot(ray, zebra.up), dot(ray, zebra.right) + 1e-20) / TURN;
    let white = mix(0.55, 0.9, abs(dot(arriving, normal)));  // a little shading keeps the form readable
    return vec4f(vec3f(select(0.012, white, fract(turns * zebra.stripes) < 0.5)), 1.0);
}
