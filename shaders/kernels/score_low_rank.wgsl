// Sums one entry of V†z over one chunk of coordinates, for 32 candidates.
{% include "candidates.wgsl" %}
{% include "model_low_rank.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let words = live_words();
    let word = item % words;
    let part = item / words;
    if part >= params.score_chunks * params.columns {
        return;
    }
    {% for bit in range(32) %}
    var sum{{ bit }} = vec2f(0.0);
    {% endfor %}
    let start = part / params.columns * params.chunk_length;
    let end = min(start + params.chunk_length, params.n);
    var steps = 0u;
    for (var coordinate = start; coordinate < end; coordinate++) {
        let entry = conjugate(factor_at(coordinate * params.columns + part % params.columns));
        let labels = labels_at(coordinate, word);
        {% for bit in range(32) %}
        sum{{ bit }} += multiply(entry, root(label_in(labels, {{ bit }}u)));
        {% endfor %}
        steps++;
    }
    check_steps(steps, end - start);
    {% for bit in range(32) %}
    set_partials((part * 32u + {{ bit }}u) * params.words + word, sum{{ bit }});
    {% endfor %}
}
