// A sample's glossy light for a viewer, from the tables of its material, which `tensor_materials.py` makes.

var incident: texture_2d<u32>;  // these two are from `tensor_mix.wgsl`
var light_factors: texture_2d<u32>;
var<storage> table_numbers: array<u32>;
var table_sampler: sampler;
var tables: texture_2d<f32>;

const FACTORS = 16u;  // of the light in the space of BRDFs, and also the harmonics of the bounces
const VIEWS_ACROSS = 12u;
const TAPS = 9u;  // three on an inner ring and six on an outer one, each for an equal share of a Gaussian
const EPSILON = 0.05;  // a hidden share, below which the harmonics say little of what hides it

fn table_at(table: u32, square: u32, place: vec2f) -> vec4f {
    let texel = vec2f(vec2u(square, table) * VIEWS_ACROSS) + place + 0.5;
    return textureSampleLevel(tables, table_sampler, texel / vec2f(textureDimensions(tables)), 0.0);
}

// What shows of one of the peak's lobes: its mean, its deviation and its weight.
fn shown_lobe(point: Sample, eye: vec3f, lobe: vec4f, start: vec2f) -> vec4f {
    let forward = normalize(eye.xy + 1e-9);
    let mean = forward * lobe.x;
    var sum = vec3f(0.0);
    var way = mat2x2f(forward, vec2f(-forward.y, forward.x)) * start;
    for (var i = 0u; i < TAPS; i++) {
        let offset = lobe.y * select(1.68 * way, 0.62 * vec2f(way.y, -way.x), i < 3u);
        let half = half_vector(vec3f((mean + offset) * lobe.w, 0.0), vec3f(0.0, 0.0, 1.0));
        let open = open_at(point, to_square(reflect(-eye, half)));
        sum += vec3f(offset * (open - 1.0), open);
        way = mat2x2f(0.5, 0.8660254, -0.8660254, 0.5) * way;
        way = select(way, mat2x2f(0.5, 0.8660254, -0.8660254, 0.5) * way, i < 3u);
    }
    return vec4f(mean + sum.xy / (sum.z + 2.0), lobe.y, lobe.z * sum.z / f32(TAPS));
}

// The specular peak, by lobe: its mean towards the eye, its deviation, its share, and the material's spread.
fn peak_at(table: u32, eye: vec3f) -> mat3x4f {
    let ring = ring_at(eye);
    return mat3x4f(
        table_at(table, FACTORS, vec2f(ring, 0.0)),
        table_at(table, FACTORS, vec2f(ring, 1.0)),
        table_at(table, FACTORS, vec2f(ring, 2.0)),
    );
}

fn shown_peak(point: Sample, eye: vec3f, peak: mat3x4f) -> mat3x4f {
    return mat3x4f(
        shown_lobe(point, eye, peak[0], vec2f(0.0, 1.0)),
        shown_lobe(point, eye, peak[1], vec2f(-0.259, -0.966)),
        shown_lobe(point, eye, peak[2], vec2f(0.259, -0.966)),
    );
}

fn in_world(lobe: vec4f, frame: mat3x3f) -> vec4f {
    return vec4f(frame * vec3f(lobe.xy / 4.0, 0.0), (log2(lobe.z) + 1.0) / 4.0);
}

fn gaussians_at(number: u32, towards: vec3f) -> Gaussians {
    let table = table_numbers[number];
    if table == 0u {
        return Gaussians();
    }
    let point = samples[number];
    let frame = side_frame(point.normal, point.side);
    let lobes = shown_peak(point, towards * frame, peak_at(table, towards * frame));
    let shapes = mat3x4f(in_world(lobes[0], frame), in_world(lobes[1], frame), in_world(lobes[2], frame));
    return Gaussians(shapes, vec3f(lobes[0].w, lobes[1].w, lobes[2].w));
}

fn pair_at(values: texture_2d<u32>, number: u32) -> mat2x4f {
    let words = textureLoad(values, wrapped(number), 0);
    return mat2x4f(vec4f(unpack2x16float(words.x), unpack2x16float(words.y)), vec4f(unpack2x16float(words.z), unpack2x16float(words.w)));
}

// What shows in the share of the highlight that the lobes do not hold: the remainder, and what hides the peak.
fn beside_gaussians(number: u32, point: Sample, eye: vec3f, matt: vec3f) -> vec3f {
    let table = table_numbers[number];
    if table == 0u {
        return matt;
    }
    let place = to_square(eye).yx * f32(VIEWS_ACROSS - 1u);
    let first = number * FACTORS / 2u;
    var remainder = vec3f(0.0);
    var mirrored = vec4f(0.0);
    for (var i = 0u; i < FACTORS / 2u; i++) {
        let shares = transpose(mat2x4f(table_at(table, 2u * i, place), table_at(table, 2u * i + 1u, place)));
        let bounced = pair_at(incident, first + i);
        remainder += (pair_at(light_factors, first + i) * shares[0] + bounced * shares[1]).rgb;
        mirrored += bounced * shares[2];
    }
    let all_round = pair_at(incident, first)[0];
    let typical = max(all_round.rgb * all_round.a, vec3f(0.0)) / (all_round.a * all_round.a + EPSILON * EPSILON);
    let hiding = (max(mirrored.rgb, vec3f(0.0)) + EPSILON * typical) / (max(mirrored.a, 0.0) + EPSILON);
    let peak = peak_at(table, eye);
    let shown = dot(aimed_at(number, side_frame(point.normal, point.side) * eye).weights, vec3f(1.0));
    return (max(remainder, vec3f(0.0)) + max((peak * vec3f(1.0)).z - shown, 0.0) * hiding) / max(1.0 - shown, 2e-3);
}
