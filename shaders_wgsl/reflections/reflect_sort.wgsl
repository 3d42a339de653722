// Sort the pieces by bin, into an index buffer and an indirect draw for each.
#include Piece
#include Indirect

struct PieceList {
    header: vec4u,  // w is their count
    items: array<Piece>,
}

var<storage> pieces: PieceList;
var<storage> kinds: array<u32>;
var<storage> counts: array<u32>;  // as `Counts` in `reflect_emit.wgsl`
var<storage, read_write> indirect: array<Indirect>;
var<storage, read_write> indices: array<u32>;

const BIN_MASK = (1u << 28u) - 1u;

@compute @workgroup_size(1)
fn scan() {
    var first = 0u;
    for (var bin = 0u; bin < counts[0]; bin++) {
        indirect[bin] = Indirect(3u * counts[2u + bin], 1u, first, 0, 0u);
        first += 3u * counts[2u + bin];
    }
}

@compute @workgroup_size(64)
fn scatter(@builtin(global_invocation_id) id: vec3u) {
    if id.x < min(pieces.header.w, arrayLength(&pieces.items)) {
        let at = indirect[kinds[pieces.items[id.x].vertices.w] & BIN_MASK].first_index + 3u * pieces.items[id.x].rank;
        for (var corner = 0u; corner < 3u; corner++) {
            indices[at + corner] = 4u * id.x + corner;
        }
    }
}
