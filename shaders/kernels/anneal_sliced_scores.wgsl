// Adds the satisfied weight from a few vertices to earlier ones, for the replicas of a word.
{% include "bit_slices.wgsl" %}

{% set total_bits = sum_bits + 4 %}
const_assert {{ scored_rows }} <= 16;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let word = word_of(item);
    let first = (item >> params.word_bits) * params.scored_rows;
    if first >= params.n {
        return;
    }
    {% for b in range(total_bits) %}
    var total{{ b }} = Word();
    {% endfor %}
    for (var vertex = first; vertex < min(first + params.scored_rows, params.n); vertex++) {
        let row = rows_at(vertex);
        let own = label_at(vertex, word);
        var sum = Sum();
        for (var index = row.x; index < row.y; index++) {
            let group = edges_at(index);
            {% for e in "xyzw" %}
            let {{ e }} = select(Word(), is_satisfied(group.{{ e }}, label_at(other_end(group.{{ e }}), word), own), other_end(group.{{ e }}) < vertex);
            {% endfor %}
            sum = add_four(doubled_for(group, sum), x, y, z, w);
        }
        var carry = Word();
        {% for b in range(total_bits) %}
        carry = add_two(&total{{ b }}, carry, {% if b < sum_bits %}sum.bit{{ b }}{% else %}Word(){% endif %});
        {% endfor %}
    }
    var steps = 0u;
    for (var bit = 0u; bit < 32u; bit++) {
        let total = Word(){% for b in range(total_bits) %} | (((total{{ b }} >> Word(bit)) & Word(1u)) << Word({{ b }}u)){% endfor %};
        {% for part in range(4) %}
        atomicAdd(&scores[(({{ 32 * part }}u + bit) << params.word_bits) + word], i32(total[{{ part }}]));
        {% endfor %}
        steps++;
    }
    check_steps(steps, 32u);
}
