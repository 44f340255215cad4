// Adds the value of the edges from a few vertices to earlier ones, for one replica.
{% include "single_replicas.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let replica = word_of(item);
    let first = (item >> params.word_bits) * params.scored_rows;
    if first >= params.n {
        return;
    }
    let end = min(first + params.scored_rows, params.n);
    var sum = 0.0;
    var steps = 0u;
    for (var vertex = first; vertex < end; vertex++) {
        let row = rows_at(vertex);
        let own = label_at(vertex, replica);
        for (var index = row.x; index < row.z; index++) {
            let edge = edges_at(index);
            sum += select(0.0, edge_value(edge, own, label_at(edge.z, replica)), edge.z < vertex);
        }
        steps++;
    }
    check_steps(steps, end - first);
    // Fixed point, so that the order of the invocations changes nothing.
    atomicAdd(&scores[replica], i32(round(sum * params.score_scale)));
}
