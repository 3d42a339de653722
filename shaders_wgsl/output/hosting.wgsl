// A frame's picture and depth, into the textures of a host program.
#include screen
#include color

var picture: texture_2d<f32>;
var depths: texture_2d<f32>;
// (a, b, c, d): our stored z is the host's (a + b z) / (c + d z).
var<uniform> conversion: vec4f;

struct Pasted {
    @location(0) color: vec4f,
#if DEPTH
    @builtin(frag_depth) depth: f32,
#endif
}

@fragment
fn paste(covered: Covered) -> Pasted {
    let pixel = vec2u(covered.pixel.xy);
    let z = textureLoad(depths, pixel, 0).x;
#if OVER
    if z == 0.0 {
        discard;
    }
#endif
    var out: Pasted;
    out.color = vec4f(textureLoad(picture, pixel, 0).rgb, 1.0);
#if LINEAR
    out.color = vec4f(srgb_to_linear(out.color.rgb), 1.0);
#endif
#if DEPTH
#if REVERSED
    const FARTHEST = 0.0;
#else
    const FARTHEST = 1.0;
#endif
    let converted = (conversion.x + conversion.y * z) / (conversion.z + conversion.w * z);
    out.depth = select(FARTHEST, saturate(converted), z > 0.0);
#endif
    return out;
}
