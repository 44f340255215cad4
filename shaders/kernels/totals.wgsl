// Adds up each candidate's partial scores. With no adjacent cells to try, that is its final score.
{% include "candidates.wgsl" %}
{% include "model_" ~ model ~ ".wgsl" %}

// The vertices whose cells might reach the floor, each with its score.
{{ array(15, "hopefuls", "vec4u") }}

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
    if !wide_less(wide_add(score, params.max_gain), params.floor) {
        set_hopefuls(atomicAdd(&counters.hopefuls, 1u), vec4u(score, candidate, 0u));
    }
    {% else %}
    if !wide_less(score, params.floor) {
        nominate(score, first_item() + candidate, 0u, candidate);
    }
    {% endif %}
}
