// Puts a proposed child on its stack, with its labels, its centres and its own bound. A child that this bound rules
// out keeps its slot until its turn as a parent. One with every label is a point, which goes to the host.
{% include "nodes.wgsl" %}
{% if alphabet != "corners" %}
{% include "roots.wgsl" %}
{% include "largest_product.wgsl" %}
{% endif %}

// The labels of each walk's points. After them come the head and the labels of a node for the host to check.
@group(0) @binding(10) var<storage, read_write> points: array<vec4u>;

fn centres(slot: u32, quad: u32, plane: u32) -> vec4f {
    return bitcast<vec4f>(nodes_at(centre_index(slot, quad, plane)));
}

fn set_centres(slot: u32, quad: u32, plane: u32, value: vec4f) {
    set_nodes(centre_index(slot, quad, plane), bitcast<vec4u>(value));
}

fn table(index: u32) -> vec4f {
    return bitcast<vec4f>(tables_at(index));
}

// Moves the centres of the earlier places, and returns what they must cost at least. For each quad of places, `tables`
// has how far an error of 1 moves them, and then their weights.
fn lookahead(parent: u32, child: u32, place: u32, label: u32, first: u32) -> f32 {
    let quads = (place + 3u) / 4u;
    var sum = vec4f(0.0);
    var steps = 0u;
    {% if alphabet == "signs" %}
    let error = root(label).x - centre_of(parent, place, 0u);
    for (var quad = 0u; quad < quads; quad++) {
        let moved = centres(parent, quad, 0u) + table(first + 2u * quad) * error;
        set_centres(child, quad, 0u, moved);
        let off = abs(moved) - 1.0;
        sum += off * table(first + 2u * quad + 1u) * off;
        steps++;
    }
    {% elif alphabet == "corners" %}
    for (var quad = 0u; quad < quads; quad++) {
        let moves = table(first + 2u * quad);
        var squares = vec4f(1.0);
        var nearest = vec4f(-RULED_OUT);
        for (var plane = 0u; plane < PLANES; plane++) {
            let moved = centres(parent, quad, plane) + moves * (f32(plane == label) - centre_of(parent, place, plane));
            set_centres(child, quad, plane, moved);
            squares += moved * moved;
            nearest = max(nearest, moved);
            steps++;
        }
        sum += (squares - 2.0 * nearest) * table(first + 2u * quad + 1u);
    }
    {% else %}
    let error = root(label) - vec2f(centre_of(parent, place, 0u), centre_of(parent, place, 1u));
    for (var quad = 0u; quad < quads; quad++) {
        let re = table(first + 3u * quad);
        let im = table(first + 3u * quad + 1u);
        let x = centres(parent, quad, 0u) + re * error.x - im * error.y;
        let y = centres(parent, quad, 1u) + re * error.y + im * error.x;
        set_centres(child, quad, 0u, x);
        set_centres(child, quad, 1u, y);
        let nearest = vec4f({% for lane in "xyzw" %}largest_product(vec2f(x.{{ lane }}, y.{{ lane }})),{% endfor %});
        sum += (x * x + y * y + 1.0 - 2.0 * nearest) * table(first + 3u * quad + 2u);
        steps += PLANES;
    }
    {% endif %}
    check_steps(steps, quads * PLANES);
    return sum.x + sum.y + sum.z + sum.w;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let nth = item_index(id);
    if nth >= stacks.children {
        return;
    }
    let proposal = proposals_at(nth);
    let child = slot_at(stacks.child_side, stacks.first_child + nth);
    let label = proposal.y & 0xffffu;
    let walk = proposal.w & 0xffffu;
    let place = proposal.w >> 16u;
    atomicAdd(&tallies[walk].nodes, 1u);
    let moves = tables_at(walks_at(walk).x + 2u * place).w;
    let bound = bitcast<f32>(proposal.z) + lookahead(proposal.x, child, place, label, moves);
    let head = vec4u(proposal.z, bitcast<u32>(select(bound, RULED_OUT, place == 0u)), proposal.w, proposal.y >> 16u);
    set_nodes(index_of(child, 0u), head);

    var point = {{ most_points }}u;
    if place == 0u && bound <= bitcast<f32>(walks_at(walk).y) {
        point = atomicAdd(&tallies[walk].points, 1u);
    }
    let sample = {{ most_walks * most_points }}u * params.label_quads;
    let word = place / LABELS_A_WORD;
    let bits = vec4u(label << (place % LABELS_A_WORD * LABEL_WIDTH));
    var steps = 0u;
    for (var quad = 0u; quad < params.label_quads; quad++) {
        let own = select(vec4u(0u), bits, 4u * quad + vec4u(0u, 1u, 2u, 3u) == vec4u(word));
        let labels = nodes_at(index_of(proposal.x, 1u + quad)) | own;
        set_nodes(index_of(child, 1u + quad), labels);
        if point < {{ most_points }}u {
            points[(walk * {{ most_points }}u + point) * params.label_quads + quad] = labels;
        }
        if nth == 0u {
            points[sample + 1u + quad] = labels;
        }
        steps++;
    }
    check_steps(steps, params.label_quads);
    if nth == 0u {
        points[sample] = vec4u(head.x, bitcast<u32>(bound), head.zw);
    }
}
