// Sizes the later dispatches from the counts that only the device knows.
{% include "candidates.wgsl" %}
{% if slots %}{% include "shortlist.wgsl" %}{% endif %}

// `ScoringBatch::new` names these by their index.
@group(0) @binding(15) var<storage, read_write> grids: array<vec4u, 6>;

@compute @workgroup_size(1)
fn main() {
    let offered = atomicLoad(&counters.candidates);
    counters.offered = max(counters.offered, offered);
    atomicStore(&counters.candidates, select(offered, 0u, offered > params.room));
    let words = live_words();
    grids[0] = grid(words * ((params.n + {{ tile - 1 }}u) / {{ tile }}u));
    grids[1] = grid(words * params.score_chunks * params.columns);
    grids[2] = grid(words * 32u);
    {% if slots %}
    let entries = atomicLoad(&counters.shortlisted);
    grids[5] = grid(atomicLoad(&counters.hopefuls));
    grids[3] = grid(entries * SLOTS * params.neighbour_chunks * params.option_pairs);
    grids[4] = grid(entries * cell_chunks());
    {% endif %}
}
