// What a pixel of an OTHER_MODEL reads by its `record`. `render/materials/model_table.py` lays out the texture.
#include gbuffer

var reflectance: texture_2d<f32>;

const RECORD_TEXELS = 4u;
const RECORDS_IN_ROW = 128u;
const BLOCK_ROWS = 65.0;

struct ModelRecord {
    number: u32,  // of the material model
    first_row: f32,  // of its lookup table
    fixed_roughness: f32,  // at which bakes store its lobe, or 0 for the surface's own
}

var<private> model: ModelRecord;

fn record_texel(surface: Surface, texel: u32) -> vec4f {
    return textureLoad(reflectance, vec2u(surface.record % RECORDS_IN_ROW * RECORD_TEXELS + texel, surface.record / RECORDS_IN_ROW), 0);
}

fn read_model(surface: Surface) {
    let head = record_texel(surface, 0u);
    model = ModelRecord(u32(head.x), head.y * BLOCK_ROWS, head.z);
}

// Four of the model's `parameters`. `four` is 0, 1 or 2.
fn model_parameters(surface: Surface, four: u32) -> vec4f {
    return record_texel(surface, 1u + four);
}
