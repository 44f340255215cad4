// What each open coordinate gains by itself from each of its labels, two labels an invocation.
{% include "candidates.wgsl" %}
{% include "shortlist.wgsl" %}
{% include "model_" ~ model ~ ".wgsl" %}

// One part for each chunk of neighbours.
{{ array(15, "gains", "vec2u") }}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let entries = atomicLoad(&counters.shortlisted);
    let entry = item % entries;
    let slot = item / entries % SLOTS;
    let option = item / entries / SLOTS % params.option_pairs * 2u;
    let chunk = item / entries / SLOTS / params.option_pairs;
    let open = shortlist[entry].slots[slot];
    if chunk >= params.neighbour_chunks || option >= open.span {
        return;
    }
    let after = (open.first + option + vec2u(0u, 1u)) % K;
    let parts = move_gains(shortlist[entry].candidate, open.coordinate, chunk, open.current, after);
    let index = gain_index(entry, slot, option) * params.neighbour_chunks + chunk;
    set_gains(index, parts[0]);
    set_gains(index + params.neighbour_chunks, parts[1]);
}
