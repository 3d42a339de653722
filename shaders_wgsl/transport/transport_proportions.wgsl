// For each sample of a BTF, nine texels: the harmonics of its light over its matt light. No view changes them.
// Alpha is 0 where a method keeps only the matt light, which is then taken to come evenly from all sides.
#include transport_view

const LARGEST_PROPORTION = 3.5;  // of any light that is nowhere negative
const EVEN_THIRD = -0.264;  // the one harmonic beside the first that even light has

@fragment
fn find_proportions(covered: Covered) -> @location(0) vec4f {
    let texel = number_at(covered);
    let number = min(texel / 9u, bake.samples - 1u);
    var point = samples[number];
    point.components *= u32(point.tint != 0u);
    let share = field_at(point, point.views * point.views + texel % 9u) / max(row_at(number), vec3f(1e-6));
    let even = vec4f(vec3f(EVEN_THIRD * f32(texel % 9u == 2u)), 0.0);
    return select(even, vec4f(clamp(share, vec3f(-LARGEST_PROPORTION), vec3f(LARGEST_PROPORTION)), 1.0), point.tint != 0u);
}
