// The light that the environment adds to the pixels of BTFs. `render/materials/btf_sky.py` describes what is read.
#include deferred
#include environment
#include btf_linear
#include btf_texels

var sky_stack: texture_2d<f32>;

const SKY_SIZE = vec2f(64.0, 33.0);
const LOBE_PICTURES = 15u;
const LOBE_OCTAVES = 7.0;

fn stacked(picture: u32, uv: vec2f) -> vec3f {
    let row = f32(picture) * SKY_SIZE.y + uv.y * (SKY_SIZE.y - 1.0) + 0.5;
    return textureSampleLevel(sky_stack, round_sampler, vec2f(uv.x, row / f32(textureDimensions(sky_stack).y)), 0.0).rgb;
}

// The coefficients of a cosine and a sine of the azimuth, after a turn about the normal and perhaps a mirroring.
fn turned_pair(picture: u32, uv: vec2f, turn: vec2f, hand: f32) -> mat2x3f {
    return mat2x3f(stacked(picture, uv), stacked(picture + 1u, uv)) * mat2x2f(turn, hand * vec2f(-turn.y, turn.x));
}

// The coefficients of the radiance that arrives, in the pixel's own frame.
fn btf_incident(frame: mat3x3f) -> Incident {
    let uv = lat_long(frame[2]);
    let azimuth = (uv.x - 0.5 - lighting.turn) * 2.0 * PI;
    let east = vec3f(cos(azimuth), 0.0, sin(azimuth));
    let once = vec2f(dot(frame[0], east), dot(frame[0], cross(frame[2], east)));
    let twice = complex_product(once, once);
    let hand = sign(dot(cross(frame[0], frame[1]), frame[2]));
    let second = turned_pair(1u, uv, once, hand);
    let third = turned_pair(4u, uv, twice, hand);
    let fourth = turned_pair(6u, uv, once, hand);
    let last = turned_pair(8u, uv, complex_product(once, twice), hand);
    var incident = Incident(stacked(0u, uv), second[0], second[1], stacked(3u, uv), third[0], third[1], fourth[0], fourth[1], last[0], last[1]);
    for (var i = 0u; i < HARMONICS; i++) {
        incident[i] *= lighting.tint;
    }
    return incident;
}

// What the harmonics miss of the highlight.
fn sheen_of(btf: Btf, frame: mat3x3f, seen: Blend, weights: Weights, light: Incident) -> vec3f {
    var sum = vec3f(0.0);
    var v = 0u;
    loop {
        let address = btf.sheens + 3u * index_of(seen, v);
        let first = btf_texel(address + 1u);
        let second = btf_texel(address + 2u);
        let lobe = halves(first.xy);
        let held = mat4x3f(light[0], light[1], light[2], light[3]) * halves(first.zw)
            + mat4x3f(light[4], light[5], light[6], light[7]) * halves(second.xy)
            + mat2x3f(light[8], light[9]) * unpack2x16float(second.z);
        let missed = stacked(HARMONICS + u32(lobe.w), lat_long(frame * lobe.xyz)) * lighting.tint - held;
        sum += higher_degree(btf, address, weights) * missed * nth(seen.weights, v);
        v++;
        continuing { break if v == 3u; }
    }
    return sum / PI;
}

// The integral of a lobe times the cosine and the environment.
fn lobe_under_sky(lobe: vec4f, frame: mat3x3f) -> vec3f {
    let height = length(lobe.xyz);
    let column = ((lobe.z / max(height, 1e-20) + 1.0) / 2.0 * (SKY_SIZE.x - 1.0) + 0.5) / SKY_SIZE.x;
    let stand_in = stacked(HARMONICS + LOBE_PICTURES, vec2f(column, saturate(log2(lobe.w) / LOBE_OCTAVES)));
    let axis = vec3f(normalize(lobe.xy + vec2f(1e-12, 0.0)) * sqrt(saturate(1.0 - stand_in.y * stand_in.y)), stand_in.y);
    return stacked(HARMONICS + u32(stand_in.z + 0.5), lat_long(frame * axis)) * (height * stand_in.x / (lobe.w + 1.0));
}

fn fields_under_sky(btf: Btf, place: Place, seen: Blend, is_needed: bool) -> vec3f {
    let uv = in_picture(btf, place.uv);
    let matt = stacked(HARMONICS, lat_long(place.frame[2]));
    var sum = vec3f(0.0);
    for (var i = 0u; i < select(0u, FIELDS_OF_A_PIXEL, is_needed); i++) {
        let field = field_at(btf, uv, seen, i);
        let shine = lobe_under_sky(field.lobes[0], place.frame) + lobe_under_sky(field.lobes[1], place.frame) + lobe_under_sky(field.lobes[2], place.frame);
        sum += field.matt * matt + field.gloss * shine / PI;
    }
    return sum * lighting.tint;
}

@fragment
fn shade_btf(covered: Covered) -> @location(0) vec4f {
    let pixel = covered.pixel.xy;
    let place = unpack_place(textureLoad(surfaces, vec2u(pixel), 0));
    let btf = btfs[place.btf];
    let seen = blend_at(btf.view_cells, -normalize(ray_through(pixel)) * place.frame);
    let incident = btf_incident(place.frame);
    let sheen = sheen_of(btf, place.frame, seen, weights_at(pixel), incident);
    var light = max(btf_reflected(btf, pixel, seen, incident) + sheen, vec3f(0.0));
#if BTF_FIELDS
    let sharp = sharp_share(btf, place) * f32(btf.slices == 0u);
    light = mix(light, fields_under_sky(btf, place, seen, sharp > 0.0), sharp);
#endif
#if BAKED
    light *= f32((textureLoad(bakes, vec2u(pixel), 0).w & 1u) == 0u);  // `transport_btf.wgsl` lights the others
#endif
#if OCCLUDED
    light *= ambient_occlusion_at(covered.uv, flat_sampler);
#endif
    return tinted(vec4f(min(light, vec3f(LARGEST_HALF)), 0.0), pixel);
}
