// The bound search. For each region's centre d, h(d) is the sum over coordinates of the largest
// Re(conj(root) y). One invocation adds up a chunk of rows for a group of centres.
{% include "batch.wgsl" %}
{% include "vector.wgsl" %}

struct SupportParams {
    groups: u32,
}

@group(0) @binding(3) var<uniform> params: SupportParams;
// In whole groups.
@group(0) @binding(4) var<storage, read> centres: array<Vector>;
// The norms of each problem's rows add up to 1.
@group(0) @binding(5) var<storage, read> rows: array<Vector>;
// Fixed point, so that the order of the chunks changes nothing.
@group(0) @binding(6) var<storage, read_write> supports: array<atomic<u32>>;
// For each group of centres, where the rows of its problem start and end.
@group(0) @binding(7) var<storage, read> spans: array<vec2u>;

fn support(y: vec2f) -> f32 {
    {% if k == 2 %}
    return abs(y.x);
    {% elif k == 4 %}
    return max(abs(y.x), abs(y.y));
    {% else %}
    // Each turn by a root, with a reflection, halves the range of the angle.
    var folded = vec2f(y.x, abs(y.y));
    {% for turn in turns if k > 3 %}
    folded = vec2f(
        dot(folded, vec2f({{ turn.root[0] }}, {{ turn.root[1] }})),
        abs(folded.y * f32({{ turn.root[0] }}) - folded.x * f32({{ turn.root[1] }})),
    );
    {% endfor %}
    return max(folded.x, dot(folded, vec2f({{ turns[-1].root[0] }}, {{ turns[-1].root[1] }})));
    {% endif %}
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let first = item % params.groups * {{ centre_group }}u;
    let span = spans[item % params.groups];
    let start = span.x + item / params.groups * {{ support_chunk }}u;
    if start >= span.y {
        return;
    }
    {% for c in range(centre_group) %}
    let centre{{ c }} = centres[first + {{ c }}u];
    var sum{{ c }} = 0.0;
    {% endfor %}
    let end = min(start + {{ support_chunk }}u, span.y);
    var steps = 0u;
    for (var index = start; index < end; index++) {
        let row = rows[index];
        // Conjugating y changes no support, so the row may be turned in place of each centre.
        let turned = times_i(row);
        {% for c in range(centre_group) %}
        sum{{ c }} += support(vec2f(inner(row, centre{{ c }}), inner(turned, centre{{ c }})));
        {% endfor %}
        steps++;
    }
    check_steps(steps, end - start);
    {% for c in range(centre_group) %}
    atomicAdd(&supports[first + {{ c }}u], u32(ceil(max(sum{{ c }}, 0.0) * {{ support_one }}.0)));
    {% endfor %}
}
