// Anti-aliasing of a finished picture, after FXAA (Lottes 2009): find an edge by contrast, and blur along it.
#include screen
#include color

@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var smoothly: sampler;

const LEAST_CONTRAST = 0.06;
const REACH = 3.0;  // pixels to each side

fn luma(pixel: vec2i) -> f32 {
    return dot(textureLoad(picture, clamp(pixel, vec2i(0), vec2i(textureDimensions(picture)) - 1), 0).rgb, LUMINANCE);
}

@fragment
fn smooth_edges(covered: Covered) -> @location(0) vec4f {
    let pixel = vec2i(covered.pixel.xy);
    let center = textureLoad(picture, pixel, 0).rgb;
    let a = luma(pixel + vec2i(-1, -1));
    let b = luma(pixel + vec2i(1, -1));
    let c = luma(pixel + vec2i(-1, 1));
    let d = luma(pixel + vec2i(1, 1));
    let gradient = vec2f(b + d - a - c, c + d - a - b);
    let steepest = max(abs(gradient.x), abs(gradient.y));
    if steepest < 2.0 * LEAST_CONTRAST {
        return vec4f(center, 1.0);
    }
    let along = vec2f(-gradient.y, gradient.x) / steepest / vec2f(textureDimensions(picture)) * (REACH / 2.0);
    let ends = textureSampleLevel(picture, smoothly, covered.uv + along, 0.0).rgb
        + textureSampleLevel(picture, smoothly, covered.uv - along, 0.0).rgb;
    return vec4f((center + ends) / 3.0, 1.0);
}
