// Keeps the vertices that could reach the floor by relabelling their open coordinates.
{% include "candidates.wgsl" %}
{% include "index_sets.wgsl" %}
{% include "shortlist.wgsl" %}

{{ array(15, "hopefuls", "vec4u") }}

fn slot_row(origin: vec2u, slot: u32) -> u32 {
    let run = origin.y;
    let index = slot + min(slot, params.doubles);
    if index < PREFIX {
        return runs[run].prefix[index];
    }
    return last_row(runs[run].first, origin.x - runs[run].first_item * params.piece);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    if item >= atomicLoad(&counters.hopefuls) {
        return;
    }
    let score = hopefuls_at(item).xy;
    let candidate = hopefuls_at(item).z;
    let origin = origins_at(position(candidate));
    let used = SLOTS - params.doubles;
    var ceiling = score;
    for (var slot = 0u; slot < used; slot++) {
        ceiling = wide_add(ceiling, boundary_at(slot_row(origin, slot)).max_gain);
    }
    if wide_less(ceiling, params.floor) {
        return;
    }

    let entry = atomicAdd(&counters.shortlisted, 1u);
    shortlist[entry].score = score;
    shortlist[entry].candidate = candidate;
    shortlist[entry].origin = origin.x;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let boundary = boundary_at(slot_row(origin, slot));
        var open = Slot(boundary.coordinate, label_of(candidate, boundary.coordinate), boundary.label, 2u);
        {% if k % 2 == 0 and k > 2 %}
        // For even K both halves of the line are boundaries.
        let far_half = inner(boundary.normal, times_i(direction_at(position(candidate)))) > 0.0;
        open.first += select(0u, K / 2u, far_half);
        {% endif %}
        open.span = select(select(2u, K, slot < params.doubles), 1u, slot >= used);
        open.first = select(open.first, open.current, slot >= used);
        shortlist[entry].slots[slot] = open;
    }
}
