// A Metropolis test of every other label, for each vertex of one colour. Of those that pass, the last from a random
// first one on is taken.
{% include "coloured.wgsl" %}

const K: u32 = {{ k }}u;

// A row is where its edges start and end. An edge is its other end and its weight.
{{ array(7, "rows", "vec2u") }}
{{ array(8, "edges", "vec2u") }}
// The largest losses that moves may have.
{{ array(9, "allowances", "u32") }}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    if item >= step.strips {
        return;
    }
    let place = step.first + item;
    let random = scramble(scramble(params.seed + tick(item)) + place / {{ lanes }}u);
    let first_label = ((random & 0xffffu) * K) >> 16u;
    let row = rows_at(place);
    let own = labels_at(place);
    var next = own;
    var turns_taken = 0u;
    var steps = 0u;
    {% if k > labels_a_pass %}for (var base = 0u; base < K; base += {{ labels_a_pass }}u) {% else %}let base = 0u;{% endif %}
    {
        var present = 0;
        {% for l in range(labels_a_pass) %}
        var towards{{ l }} = 0;
        {% endfor %}
        for (var index = row.x; index < row.y; index++) {
            let edge = edges_at(index);
            let other = labels_at(edge.x);
            let weight = bitcast<i32>(edge.y);
            present += select(0, weight, other == own);
            {% for l in range(labels_a_pass) %}
            towards{{ l }} += select(0, weight, other == base + {{ l }}u);
            {% endfor %}
            steps++;
        }
        {% for l in range(labels_a_pass) %}
        {
            let label = base + {{ l }}u;
            // At K = 2 there is only one move, so it has the first turn.
            let turn = {% if k == 2 %}0u{% else %}(label + K - first_label) % K{% endif %};
            let window = ((random >> 16u) + turn * {{ lanes }}u) % {{ places }}u;
            let allowed = bitcast<i32>(allowances_at(window + place % {{ lanes }}u));
            if label < K && label != own && turn >= turns_taken && towards{{ l }} - present <= allowed {
                next = label;
                turns_taken = turn;
            }
        }
        {% endfor %}
    }
    check_steps(steps, (row.y - row.x) * {{ (k + labels_a_pass - 1) // labels_a_pass }}u);
    if next != own {
        set_labels(place, next);
    }
}
