// Copies chosen replicas, laid out as the labels are: to multiply the better ones, or for the host to read.
{% include "replicas.wgsl" %}

@group(0) @binding(10) var<storage, read_write> picked: array<Word>;
// For each copy, the replica that it is of.
{{ array(11, "parents", "u32") }}

{% if sum_bits %}
fn bit_of(plane: u32, replica: u32) -> u32 {
    let word = labels_at((plane << params.word_bits) + word_of(replica));
    let bit = replica >> params.word_bits;
    let half = select(word.xy, word.zw, (bit & 64u) != 0u);
    return (select(half.x, half.y, (bit & 32u) != 0u) >> (bit % 32u)) & 1u;
}
{% endif %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let plane = item / params.picked_words;
    let word = item % params.picked_words;
    if plane >= params.n * PLANES {
        return;
    }
    {% if sum_bits %}
    var bits = Word();
    for (var bit = 0u; bit < 32u; bit++) {
        bits |= Word({% for part in range(4) %}bit_of(plane, parents_at(({{ 32 * part }}u + bit) * params.picked_words + word)),{% endfor %}) << Word(bit);
    }
    picked[item] = bits;
    {% else %}
    picked[item] = labels_at((plane << params.word_bits) + parents_at(word));
    {% endif %}
}
