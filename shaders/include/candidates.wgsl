// A batch of directions and their labels, which are stored as bit planes of 32 candidates a word.
{% include "batch.wgsl" %}
{% include "vector.wgsl" %}

const K: u32 = {{ k }}u;

struct Params {
    // Candidates that cannot reach this score are dropped.
    floor: Wide,
    // The most that the cells around any vertex can add to its score.
    max_gain: Wide,
    n: u32,
    words: u32,
    runs: u32,
    doubles: u32,
    option_pairs: u32,
    cells: u32,
    terms: u32,
    score_chunks: u32,
    columns: u32,
    neighbour_chunks: u32,
    chunk_length: u32,
}

alias Planes = {% if bits == 1 %}u32{% elif bits == 2 %}vec2u{% else %}array<u32, {{ bits }}>{% endif %};

@group(0) @binding(3) var<uniform> params: Params;
@group(0) @binding(4) var<storage, read_write> directions: array<Vector>;
@group(0) @binding(5) var<storage, read_write> planes: array<Planes>;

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
    return label_in(planes[coordinate * params.words + candidate / 32u], candidate % 32u);
}
