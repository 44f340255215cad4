// Puts a proposal with all the labels of its stride on a stack, with its centres and its bound. One that this bound rules
// out keeps its slot until it is taken. One with no free place is a point, which goes to the host.
{% include "proposal.wgsl" %}

// The labels of each walk's points. After them come the head and the labels of a node for the host to check.
@group(0) @binding(11) var<storage, read_write> points: array<vec4u>;

fn with_a_label(labels: vec4u, quad: u32, head: Head, place: u32) -> vec4u {
    let label = pending_label(head, place);
    let is_its_word = 4u * quad + vec4u(0u, 1u, 2u, 3u) == vec4u(place / LABELS_A_WORD);
    return labels | select(vec4u(0u), vec4u(label << (place % LABELS_A_WORD * LABEL_WIDTH)), is_its_word);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let nth = item_index(id);
    if nth >= stacks.placed {
        return;
    }
    let node = proposal_with(unpacked(listed(nth, 0u)), nth);
    let slot = slot_at(stacks.placed_side, stacks.first_placed + nth);
    let bound = bound_of(node, slot);
    var head = node.head;
    head.labels = 0u;
    head.link = bitcast<u32>(select(bound, RULED_OUT, head.free == 0u));
    set_nodes(index_of(slot, 0u), packed(head));

    var point = {{ most_points }}u;
    if head.free == 0u && bound <= node.limit {
        point = atomicAdd(&tallies[head.walk].points, 1u);
    }
    let sample = {{ most_walks * most_points }}u * params.label_quads;
    var steps = 0u;
    for (var quad = 0u; quad < params.label_quads; quad++) {
        var labels = nodes_at(index_of(node.head.link, 1u + quad));
        {% for i in range(pending) %}
        labels = with_a_label(labels, quad, node.head, head.free + {{ i }}u);
        {% endfor %}
        set_nodes(index_of(slot, 1u + quad), labels);
        if point < {{ most_points }}u {
            points[(head.walk * {{ most_points }}u + point) * params.label_quads + quad] = labels;
        }
        if nth == 0u {
            points[sample + 1u + quad] = labels;
        }
        steps++;
    }
    check_steps(steps, params.label_quads);
    if nth == 0u {
        head.link = bitcast<u32>(bound);
        points[sample] = packed(head);
    }
}
