// One Metropolis step for each vertex of a strip, in one replica.
{% include "single_replicas.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let replica = word_of(item);
    let strip = item >> params.word_bits;
    if strip >= step.strips {
        return;
    }
    let clock = tick(item);
    for (var offset = strip * step.length; offset < (strip + 1u) * step.length; offset++) {
        let vertex = step.first + offset;
        let own = label_at(vertex, replica);
        let random = random_bits(clock, vertex, replica);
        let next = proposal(own, random);
        let gain = gains_at((offset << params.word_bits) + replica) + gain_over(rows_at(vertex).yz, replica, own, next);
        if gain >= -f32(variate(random)) / 256.0 * bitcast<f32>(params.temperature) {
            set_labels(label_index(vertex, 0u, replica), next);
        }
    }
}
