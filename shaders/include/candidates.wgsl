// A batch of directions and their labels, which are stored as bit planes of 32 candidates a word.
{% include "batch.wgsl" %}
{% include "vector.wgsl" %}

const K: u32 = {{ k }}u;

struct Params {
    // Candidates that cannot reach this score are dropped.
    floor: Wide,
    // The most that the cells around any vertex can add to its score.
    max_gain: Wide,
    // The key of the draws' random numbers, and the number of the submission's first draw.
    stream: Wide,
    first_draw: Wide,
    n: u32,
    words: u32,
    // Draws, or pieces of runs: in the submission, and in each of its batches.
    items: u32,
    batch_items: u32,
    // The most candidates of a batch.
    room: u32,
    // Index sets in a piece.
    piece: u32,
    runs: u32,
    doubles: u32,
    option_pairs: u32,
    cells: u32,
    terms: u32,
    score_chunks: u32,
    columns: u32,
    neighbour_chunks: u32,
    chunk_length: u32,
    // The random boundaries that a draw is made to lie on.
    boundaries_a_draw: u32,
}

alias Planes = {% if bits == 1 %}u32{% elif bits == 2 %}vec2u{% else %}array<u32, {{ bits }}>{% endif %};

@group(0) @binding(3) var<uniform> params: Params;
{{ array(4, "directions", "vec4f") }}
{{ array(5, "planes", "vec2u" if bits == 2 else "u32") }}

fn direction_at(index: u32) -> Vector {
    return Vector({% for q in range(quads) %}directions_at(index * {{ quads }}u + {{ q }}u),{% endfor %});
}

fn labels_at(coordinate: u32, word: u32) -> Planes {
    let index = coordinate * params.words + word;
    {% if bits <= 2 %}
    return planes_at(index);
    {% else %}
    return Planes({% for b in range(bits) %}planes_at(index * {{ bits }}u + {{ b }}u),{% endfor %});
    {% endif %}
}

fn first_item() -> u32 {
    return counters.batch * params.batch_items;
}

fn items_in_batch() -> u32 {
    return min(params.batch_items, params.items - first_item());
}

fn live_words() -> u32 {
    return (atomicLoad(&counters.candidates) + 31u) / 32u;
}

// Bit-major, so that invocations with neighbouring words touch neighbouring memory.
fn position(candidate: u32) -> u32 {
    return (candidate % 32u) * params.words + candidate / 32u;
}

fn label_in(word: Planes, bit: u32) -> u32 {
    {% if bits == 1 %}
    return (word >> bit) & 1u;
    {% else %}
    return 0u{% for b in range(bits) %} | (((word[{{ b }}] >> bit) & 1u) << {{ b }}u){% endfor %};
    {% endif %}
}

fn label_of(candidate: u32, coordinate: u32) -> u32 {
    return label_in(labels_at(coordinate, candidate / 32u), candidate % 32u);
}
