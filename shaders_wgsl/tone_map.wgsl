// From exposed radiance to sRGB, by Khronos PBR Neutral: a colour in even white light comes out as it was given.
#include color

const F90 = 0.04;
const KNEE = 0.8 - F90;
const DESATURATION = 0.15;

fn pbr_neutral(color: vec3f) -> vec3f {
    let least = min(color.r, min(color.g, color.b));
    let lowered = color - select(F90, least - least * least / (4.0 * F90), least < 2.0 * F90);
    let peak = max(max(lowered.r, lowered.g), max(lowered.b, KNEE));
    let new_peak = 1.0 - (1.0 - KNEE) * (1.0 - KNEE) / (peak + 1.0 - 2.0 * KNEE);
    let kept = 1.0 / (DESATURATION * (peak - new_peak) + 1.0);
    return mix(vec3f(new_peak), lowered * (new_peak / peak), kept);
}

// Alpha is the share that is unlit, and stays as it is.
fn tone_mapped(stored: vec4f) -> vec3f {
    return saturate(mix(pbr_neutral(stored.rgb), stored.rgb, stored.a));
}
