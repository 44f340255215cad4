// Sums over a vertex's edges for 128 replicas at once. Word b of a sum holds bit b of each replica's.
//
// A row is its first and last group of four edges, and its total weight. The groups go through the weights' binary
// digits from the highest down. An edge is its other end and two flags, and an edge to the vertex itself is padding.
{% include "replicas.wgsl" %}
{% include "adder.wgsl" %}

const IS_NEGATIVE: u32 = 0x80000000u;
// On a group's first edge: the sum so far counts twice.
const STARTS_A_DIGIT: u32 = 0x40000000u;

alias Label = array<Word, PLANES>;

fn other_end(edge: u32) -> u32 {
    return edge & (STARTS_A_DIGIT - 1u);
}

fn label_at(vertex: u32, word: u32) -> Label {
    return Label({% for b in range(bits) %}labels_at(label_index(vertex, {{ b }}u, word)),{% endfor %});
}

// The replicas in which the edge gives its best: it is cut, or negative and not cut.
fn is_satisfied(edge: u32, a: Label, b: Label) -> Word {
    return (Word(){% for b in range(bits) %} | (a[{{ b }}] ^ b[{{ b }}]){% endfor %}) ^ Word(select(0u, ~0u, edge >= IS_NEGATIVE));
}

struct Sum {
    {% for b in range(sum_bits) %}
    bit{{ b }}: Word,
    {% endfor %}
}

fn doubled_for(group: vec4u, sum: Sum) -> Sum {
    {% if has_digits %}
    let doubles = (group.x & STARTS_A_DIGIT) != 0u;
    return Sum(select(sum.bit0, Word(), doubles), {% for b in range(1, sum_bits) %}select(sum.bit{{ b }}, sum.bit{{ b - 1 }}, doubles),{% endfor %});
    {% else %}
    return sum;
    {% endif %}
}

fn add_four(sum: Sum, a: Word, b: Word, c: Word, d: Word) -> Sum {
    {% for b in range(sum_bits) %}
    var bit{{ b }} = sum.bit{{ b }};
    {% endfor %}
    let twos = add_two(&bit0, a, b);
    var carry = add_two(&bit1, twos, add_two(&bit0, c, d));
    {% for b in range(2, sum_bits) %}
    carry = add_two(&bit{{ b }}, carry, Word());
    {% endfor %}
    return Sum({% for b in range(sum_bits) %}bit{{ b }},{% endfor %});
}
