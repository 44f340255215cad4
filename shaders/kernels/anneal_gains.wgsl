// The part of each move's gain that no other move of the step changes. A move depends only on the vertex's own label
// and on random numbers, so it is known before its turn. That lets a dense matrix fill the device too.
{% include "single_replicas.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let replica = word_of(item);
    if item >> params.word_bits >= step.strips * step.length {
        return;
    }
    let vertex = step.first + (item >> params.word_bits);
    let own = label_at(vertex, replica);
    let next = proposal(own, random_bits(clocks_at(step.clock), vertex, replica));
    set_gains(item, gain_over(rows_at(vertex).xy, replica, own, next));
}
