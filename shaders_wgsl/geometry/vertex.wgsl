// A vertex of a cluster, pulled from the pool.
#include pool
#include gbuffer
#include color
#include Factors

var<storage> materials: array<Factors>;

#if THIRD_TEXEL
const VERTEX_TEXELS = 3u;
#else
#if SECOND_TEXEL
const VERTEX_TEXELS = 2u;
#else
const VERTEX_TEXELS = 1u;
#endif
#endif

// By the cofactors, which are right for uneven and zero scales too.
fn turn_normal(normal: vec3f, instance: Instance) -> vec3f {
    let x = instance.rows[0].xyz / instance.scale;
    let y = instance.rows[1].xyz / instance.scale;
    let z = instance.rows[2].xyz / instance.scale;
    let turned = normal * mat3x3f(cross(y, z), cross(z, x), cross(x, y));
    return turned * (sign(instance.scale) * inverseSqrt(max(dot(turned, turned), 1e-30)));
}

// The view of clusters gives each a colour of its own, and all one finish.
fn painted(color: vec3f, draw: Draw) -> vec3f {
    let mixed = (draw.cluster ^ (draw.cluster >> 7u)) * 0x9E3779B1u;
    let bytes = unpack4x8unorm(mixed ^ (mixed >> 15u)).rgb;
    return select(color, 0.04 + 0.8 * bytes * bytes, view.is_cluster_view != 0u);
}

fn painted_finish(material: Factors) -> u32 {
    return pack4x8unorm(select(material.finish, vec4f(0.7, 0.0, 0.0, 0.0), view.is_cluster_view != 0u));
}
