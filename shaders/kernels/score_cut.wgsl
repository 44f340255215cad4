// Counts the cut edges of one layer for 32 candidates at once, in bit-sliced counters.
{% include "candidates.wgsl" %}
{% include "model_cut.wgsl" %}

alias Word = u32;
{% include "adder.wgsl" %}

// Two edges an element.
{{ array(15, "edges", "vec4u") }}

fn is_cut(ends: vec2u, word: u32) -> u32 {
    let a = labels_at(ends.x, word);
    let b = labels_at(ends.y, word);
    {% if bits == 1 %}
    return a ^ b;
    {% else %}
    return 0u{% for b in range(bits) %} | (a[{{ b }}] ^ b[{{ b }}]){% endfor %};
    {% endif %}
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
    let layer = layer_at(chunk);
    {% for b in range(counter_bits) %}
    var count{{ b }} = 0u;
    {% endfor %}
    var steps = 0u;
    for (var index = layer.start / 2u; index < layer.end / 2u; index += 4u) {
        {% for e in range(4) %}
        let pair{{ e }} = edges_at(index + {{ e }}u);
        let twos{{ e }} = add_two(&count0, is_cut(pair{{ e }}.xy, word), is_cut(pair{{ e }}.zw, word));
        {% endfor %}
        var carry = add_two(&count2, add_two(&count1, twos0, twos1), add_two(&count1, twos2, twos3));
        {% for b in range(3, counter_bits) %}
        carry = add_two(&count{{ b }}, carry, 0u);
        {% endfor %}
        steps += 8u;
    }
    for (var bit = 0u; bit < 32u; bit++) {
        set_partials((chunk * 32u + bit) * params.words + word, 0u{% for b in range(counter_bits) %} | (((count{{ b }} >> bit) & 1u) << {{ b }}u){% endfor %});
        steps++;
    }
    check_steps(steps, layer.end - layer.start + 32u);
}
