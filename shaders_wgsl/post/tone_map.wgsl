// From exposed radiance to what a screen can show. The twin of `reference/pictures.py`. The includer binds `display`.
#include color
#include Display

const F90 = 0.04;
const KNEE = 0.8 - F90;
const DESATURATION = 0.15;

// Khronos PBR Neutral: a colour in even white light comes out as it was given.
fn pbr_neutral(color: vec3f) -> vec3f {
    let least = min(color.r, min(color.g, color.b));
    let lowered = color - select(F90, least - least * least / (4.0 * F90), least < 2.0 * F90);
    let peak = max(max(lowered.r, lowered.g), max(lowered.b, KNEE));
    let new_peak = 1.0 - (1.0 - KNEE) * (1.0 - KNEE) / (peak + 1.0 - 2.0 * KNEE);
    let kept = 1.0 / (DESATURATION * (peak - new_peak) + 1.0);
    return mix(vec3f(new_peak), lowered * (new_peak / peak), kept);
}

// Narkowicz's fit of the ACES film curve.
fn aces(color: vec3f) -> vec3f {
    let x = 0.6 * color;
    return x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14);
}

// On luminance, so that hues stay (Reinhard et al. 2002).
fn reinhard(color: vec3f) -> vec3f {
    return color / (1.0 + dot(color, LUMINANCE));
}

// A colour for each power of ten, from 0.01 to 100,000 cd/m².
fn false_color(luminance: f32) -> vec3f {
    var scale = array(
        vec3f(0.0, 0.0, 0.0), vec3f(0.2, 0.0, 0.4), vec3f(0.0, 0.0, 1.0), vec3f(0.0, 1.0, 1.0),
        vec3f(0.0, 1.0, 0.0), vec3f(1.0, 1.0, 0.0), vec3f(1.0, 0.0, 0.0), vec3f(1.0, 1.0, 1.0),
    );
    let place = clamp(log2(max(luminance, 1e-3)) / log2(10.0) + 2.0, 0.0, 7.0);
    let below = min(u32(place), 6u);
    return mix(scale[below], scale[below + 1u], place - f32(below));
}

// Alpha is the share that is unlit, and stays as it is.
fn tone_mapped(stored: vec4f) -> vec3f {
    let finite = min(stored.rgb, vec3f(65504.0));  // lamps that are blended into halves can add up to infinity
    var color = finite;
#if BALANCED
    color = max(vec4f(color, 0.0) * display.balance, vec3f(0.0));
#endif
#if NEUTRAL
    color = pbr_neutral(color);
#endif
#if ACES
    color = aces(color);
#endif
#if REINHARD
    color = reinhard(color);
#endif
#if FALSE_COLOR
    color = false_color(dot(color, LUMINANCE) / display.exposure);
#endif
    return saturate(mix(color, finite, stored.a));
}

fn picture_color(stored: vec4f) -> vec4f {
    return vec4f(linear_to_srgb(tone_mapped(stored)), 1.0);
}
