// What every kernel of a batch shares. The host binds buffers by name.
{% include "wide.wgsl" %}

override WORKGROUP: u32 = 64u;
// The workgroups in a full row of a grid.
override GRID_WIDTH: u32 = 256u;

struct Counters {
    candidates: atomic<u32>,
    hopefuls: atomic<u32>,
    shortlisted: atomic<u32>,
    winners: atomic<u32>,
    unfinished: atomic<u32>,
    // Which submission this is. The report echoes it, so that the host can tell one that never ran.
    serial: u32,
    // The batches of the submission that are done.
    batch: u32,
    // The most candidates of any of them, with those that it had no room for.
    offered: u32,
}

// Ties go to the lowest (origin, cell), whatever order the invocations ran in.
struct Winner {
    score: Wide,
    origin: u32,
    cell: u32,
    entry: u32,
    found: u32,
}

// Of the whole submission.
struct Report {
    best: Winner,
    // Whether the best is of the latest batch.
    is_new: u32,
    candidates: u32,
    most_offered: u32,
    unfinished: u32,
    serial: u32,
}

@group(0) @binding(0) var<storage, read_write> counters: Counters;
@group(0) @binding(1) var<storage, read_write> winners: array<Winner>;
@group(0) @binding(2) var<storage, read_write> report: Report;

// Grids have two dimensions because one holds only 65,535 workgroups. Rows have a fixed width, since DX12
// does not tell an indirect dispatch its own size.
fn item_index(id: vec3u) -> u32 {
    return id.x + id.y * GRID_WIDTH * WORKGROUP;
}

// The size of an indirect dispatch.
fn grid(items: u32) -> vec4u {
    let groups = (items + WORKGROUP - 1u) / WORKGROUP;
    return vec4u(min(groups, GRID_WIDTH), (groups + GRID_WIDTH - 1u) / GRID_WIDTH, 1u, 0u);
}

// lavapipe ends long loops silently, so the steps taken are counted.
fn check_steps(taken: u32, planned: u32) {
    if taken != planned {
        atomicAdd(&counters.unfinished, 1u);
    }
}

fn nominate(score: Wide, origin: u32, cell: u32, entry: u32) {
    winners[atomicAdd(&counters.winners, 1u)] = Winner(score, origin, cell, entry, 1u);
}
