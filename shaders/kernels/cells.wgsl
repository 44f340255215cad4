// Scores the cells around a shortlisted vertex from its score, the gains and the pairs' interactions.
{% include "candidates.wgsl" %}
{% include "shortlist.wgsl" %}
{% include "model_" ~ model ~ ".wgsl" %}

{{ array(15, "gains", "vec2u") }}

fn gain(entry: u32, slot: u32, option: u32) -> Wide {
    let first = gain_index(entry, slot, option) * params.neighbour_chunks;
    var sum = gains_at(first);
    for (var chunk = 1u; chunk < params.neighbour_chunks; chunk++) {
        sum = wide_add(sum, gains_at(first + chunk));
    }
    return sum;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let entries = atomicLoad(&counters.shortlisted);
    let entry = item % entries;
    let start = item / entries * CELL_CHUNK;
    if start >= params.cells {
        return;
    }
    let base = shortlist[entry].score;
    var ceiling = base;
    {% for s in range(slots) %}
    let slot{{ s }} = shortlist[entry].slots[{{ s }}];
    let stay{{ s }} = gain(entry, {{ s }}u, 0u);
    let advance{{ s }} = gain(entry, {{ s }}u, 1u);
    ceiling = wide_add(ceiling, wide_max(stay{{ s }}, advance{{ s }}));
    {% for t in range(s) %}
    let coupling{{ s }}_{{ t }} = coupling(slot{{ s }}.coordinate, slot{{ t }}.coordinate);
    ceiling = wide_add(ceiling, largest_interaction(coupling{{ s }}_{{ t }}));
    {% endfor %}
    {% endfor %}
    // The ceiling covers two labels a slot, so it holds only without doubles.
    if params.doubles == 0u && wide_less(ceiling, params.floor) {
        return;
    }

    let end = min(start + CELL_CHUNK, params.cells);
    var best = base;
    var best_cell = start;
    var steps = 0u;
    for (var cell = start; cell < end; cell++) {
        var score = base;
        // Unused slots come last, where nothing is left of `rest`, so they stay put.
        var rest = cell;
        {% for s in range(slots) %}
        let option{{ s }} = select(rest % 2u, rest % K, slot{{ s }}.span == K);
        rest = select(rest / 2u, rest / K, slot{{ s }}.span == K);
        let move{{ s }} = vec2u(slot{{ s }}.current, (slot{{ s }}.first + option{{ s }}) % K);
        var gain{{ s }} = select(stay{{ s }}, advance{{ s }}, option{{ s }} == 1u);
        {% if s < slots // 2 and k > 2 %}
        if option{{ s }} > 1u {
            gain{{ s }} = gain(entry, {{ s }}u, option{{ s }});
        }
        {% endif %}
        score = wide_add(score, gain{{ s }});
        {% for t in range(s) %}
        score = wide_add(score, interaction(coupling{{ s }}_{{ t }}, move{{ s }}, move{{ t }}));
        {% endfor %}
        {% endfor %}
        if cell == start || wide_less(best, score) {
            best = score;
            best_cell = cell;
        }
        steps++;
    }
    check_steps(steps, end - start);
    if !wide_less(best, params.floor) {
        nominate(best, shortlist[entry].origin, best_cell, entry);
    }
}
