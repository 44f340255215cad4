// Four labels to a word, for the host to read.
{% include "coloured.wgsl" %}

@group(0) @binding(7) var<storage, read_write> picked: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let word = item_index(id);
    if word < params.places / 4u {
        picked[word] = {% for b in range(4) %}(labels_at(4u * word + {{ b }}u) << {{ 8 * b }}u) | {% endfor %}0u;
    }
}
