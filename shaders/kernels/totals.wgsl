// Adds up each candidate's partial scores. With no adjacent cells to try, that is its final score.
{% include "candidates.wgsl" %}
{% include "model_" ~ model ~ ".wgsl" %}

@group(0) @binding(15) var<storage, read_write> totals: array<Wide>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let words = live_words();
    let candidate = item % words * 32u + item / words;
    if item >= words * 32u || candidate >= atomicLoad(&counters.candidates) {
        return;
    }
    let score = total_score(candidate);
    {% if slots %}
    totals[position(candidate)] = score;
    {% else %}
    if !wide_less(score, params.floor) {
        nominate(score, candidate, 0u, candidate);
    }
    {% endif %}
}
