// Candidates whose adjacent cells may reach the floor.
const SLOTS: u32 = {{ slots }}u;
const CELL_CHUNK: u32 = {{ cell_chunk }}u;

// A coordinate that lies on a boundary, so that its label is open.
struct Slot {
    coordinate: u32,
    current: u32,
    first: u32,
    // 2 for a single, K for a double, 1 when the slot is unused.
    span: u32,
}

struct Entry {
    score: Wide,
    candidate: u32,
    origin: u32,
    slots: array<Slot, SLOTS>,
}

@group(0) @binding(9) var<storage, read_write> shortlist: array<Entry>;

fn cell_chunks() -> u32 {
    return (params.cells + CELL_CHUNK - 1u) / CELL_CHUNK;
}

fn gain_index(entry: u32, slot: u32, option: u32) -> u32 {
    return (entry * SLOTS + slot) * params.option_pairs * 2u + option;
}
