// Append pieces to the list, and count those of each bin.
#include Piece

struct PieceList {
    workgroups: atomic<u32>,
    ones: array<u32, 2>,
    count: atomic<u32>,
    items: array<Piece>,
}

struct Counts {
    bins: u32,
    spares: atomic<u32>,  // how many the ray caster has used
    of_bin: array<atomic<u32>>,
}

var<storage, read_write> pieces: PieceList;
var<storage> kinds: array<u32>;  // of each draw: its bin, the texels of a vertex, and two flags
var<storage, read_write> counts: Counts;

const IS_OWN = 1u << 31u;
const LETS_THROUGH = 1u << 30u;
const TEXELS_SHIFT = 28u;
const BIN_MASK = (1u << TEXELS_SHIFT) - 1u;
const THREADS = 64u;

fn emit(given: Piece) {
    let place = atomicAdd(&pieces.count, 1u);
    if place < arrayLength(&pieces.items) {
        var piece = given;
        piece.rank = atomicAdd(&counts.of_bin[kinds[piece.vertices.w] & BIN_MASK], 1u);
        pieces.items[place] = piece;
        if place % THREADS == 0u {
            atomicAdd(&pieces.workgroups, 1u);
        }
    }
}
