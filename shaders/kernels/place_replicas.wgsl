// Makes the picked replicas the present ones. If there are fewer, each fills as many words as it takes.
{% include "replicas.wgsl" %}

@group(0) @binding(10) var<storage, read> picked: array<Word>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let plane = item >> params.word_bits;
    if plane < params.n * PLANES {
        set_labels(item, picked[plane * params.picked_words + ((word_of(item) * params.picked_words) >> params.word_bits)]);
    }
}
