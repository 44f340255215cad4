// Sums Re(conj(z[i]) Q[i][j] z[j]) over one chunk of the upper triangle, for 32 candidates.
{% include "candidates.wgsl" %}
{% include "model_hermitian.wgsl" %}

// Each is a value, a row and a column.
{{ array(15, "terms", "vec4u") }}

fn turn(a: u32, b: u32) -> vec2f {
    return root(select(a - b, a + K - b, a < b));
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let words = live_words();
    let word = item % words;
    let chunk = item / words;
    if chunk >= params.score_chunks {
        return;
    }
    {% for bit in range(32) %}
    var sum{{ bit }} = 0.0;
    {% endfor %}
    let start = chunk * params.chunk_length;
    let end = min(start + params.chunk_length, params.terms);
    var steps = 0u;
    for (var index = start; index < end; index++) {
        let term = terms_at(index);
        let a = labels_at(term.z, word);
        let b = labels_at(term.w, word);
        {% for bit in range(32) %}
        sum{{ bit }} += dot(bitcast<vec2f>(term.xy), turn(label_in(a, {{ bit }}u), label_in(b, {{ bit }}u)));
        {% endfor %}
        steps++;
    }
    check_steps(steps, end - start);
    {% for bit in range(32) %}
    set_partials((chunk * 32u + {{ bit }}u) * params.words + word, sum{{ bit }});
    {% endfor %}
}
