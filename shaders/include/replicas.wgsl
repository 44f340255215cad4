// Annealing of many labellings, the replicas. A word holds one bit of the labels of 128 of them, or else the whole label
// of one. Replica r is in word r % words, at bit r / words.
{% include "steps.wgsl" %}

alias Word = {{ "vec4u" if sum_bits else "u32" }};
const K: u32 = {{ k }}u;
// Words to a label.
const PLANES: u32 = {{ bits if sum_bits else 1 }}u;

struct AnnealParams {
    n: u32,
    // There are 2^word_bits words.
    word_bits: u32,
    picked_words: u32,
    seed: u32,
    // Times ln 2. Bit-sliced kernels take it in 256ths, and the others as an f32.
    temperature: u32,
    scored_rows: u32,
    score_scale: f32,
}

@group(0) @binding(3) var<uniform> params: AnnealParams;
// By vertex, then plane, then word.
{{ array(5, "labels", "vec4u" if sum_bits else "u32") }}
{{ array(7, "rows", "vec4u") }}
{{ array(8, "edges", "vec4u") }}
@group(0) @binding(9) var<storage, read_write> scores: array<atomic<i32>>;

fn word_of(item: u32) -> u32 {
    return item & ((1u << params.word_bits) - 1u);
}

fn label_index(vertex: u32, plane: u32, word: u32) -> u32 {
    return ((vertex * PLANES + plane) << params.word_bits) + word;
}

// Depends on the seed, the step's number, the vertex and the word, and on nothing else.
fn random_bits(clock: u32, vertex: u32, word: u32) -> u32 {
    return scramble(scramble(params.seed + clock) + label_index(vertex, 0u, word) * 0x9e3779b9u);
}

fn more_bits(random: u32) -> u32 {
    return scramble(random + 0x9e3779b9u);
}

// About -log2 of 16 random bits taken as a share, in 256ths. A float's bits give it, the same on every device.
fn variate(random: u32) -> u32 {
    return (143u << 8u) - (bitcast<u32>(f32(i32(random & 0xffffu) + 1)) >> 15u);
}

// How far a move turns a label.
fn turn_of(random: u32) -> u32 {
    return 1u + (((random & 0xffffu) * (K - 1u)) >> 16u);
}
