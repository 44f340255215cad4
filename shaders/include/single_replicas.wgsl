// Annealing with a replica to an invocation, in f32, for any weights and for a Hermitian matrix.
//
// A row is where its edges start, where those within its own strip start, and where they end. An edge is its value and
// its other end.
{% include "replicas.wgsl" %}
{% include "roots.wgsl" %}

// For each vertex of the step and each replica, what its move gains from the edges that leave its strip.
{{ array(10, "gains", "f32") }}

fn label_at(vertex: u32, replica: u32) -> u32 {
    return labels_at(label_index(vertex, 0u, replica));
}

fn proposal(own: u32, random: u32) -> u32 {
    var turn = turn_of(random >> 16u);
    {% if model == "hermitian" and k > 3 %}
    // On a large circle, a far root is hardly ever a good move, so half of the moves go to a neighbour.
    let choice = more_bits(random) % 4u;
    turn = select(select(turn, K - 1u, choice == 1u), 1u, choice == 0u);
    {% endif %}
    return (own + turn) % K;
}

// Up to a constant.
fn edge_value(edge: vec4u, own: u32, other: u32) -> f32 {
    {% if model == "hermitian" %}
    return 2.0 * dot(root(own), multiply(bitcast<vec2f>(edge.xy), root(other)));
    {% else %}
    return select(bitcast<f32>(edge.x), 0.0, own == other);
    {% endif %}
}

fn gain_over(range: vec2u, replica: u32, own: u32, next: u32) -> f32 {
    var gain = 0.0;
    var steps = 0u;
    for (var index = range.x; index < range.y; index++) {
        let edge = edges_at(index);
        let other = label_at(edge.z, replica);
        gain += edge_value(edge, next, other) - edge_value(edge, own, other);
        steps++;
    }
    check_steps(steps, range.y - range.x);
    return gain;
}
