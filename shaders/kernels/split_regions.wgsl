// Drops the parts of a region that cannot hold the optimum's direction, and stacks the others. Every rounding errs on
// the side of keeping a part, so one that only ties with the best is kept too.
{% include "regions.wgsl" %}

// Whether the box holds a direction whose largest entry is the face's.
fn keeps_its_face(centre: Vector, corner: Vector, face: u32) -> bool {
    {% if k == 2 %}
    return true;
    {% else %}
    var lead = 0.0;
    var largest = 0.0;
    {% for q in range(quads) %}
    let most{{ q }} = abs(centre[{{ q }}]) + corner[{{ q }}];
    let least{{ q }} = max(abs(centre[{{ q }}]) - corner[{{ q }}], vec4f(0.0));
    lead = select(select(lead, most{{ q }}.y, face == {{ 2 * q }}u), most{{ q }}.w, face == {{ 2 * q + 1 }}u);
    largest = max(largest, max(dot(least{{ q }}.xy, least{{ q }}.xy), dot(least{{ q }}.zw, least{{ q }}.zw)));
    {% endfor %}
    return largest <= (1.0 + lead * lead) * 1.0001;
    {% endif %}
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let nth = item_index(id);
    if nth >= stack.taken {
        return;
    }
    let place = taken_place(nth);
    let parent = taken_centre(nth);
    let depth = place.z + {{ halvings }}u;
    let whole = widths_row(place.y, 0u);
    let corner = product(half_widths(place.y, depth), whole);
    let diagonal = inner(corner, corner);
    {% for h in range(halvings) %}
    let step{{ h }} = step_down(place.y, place.z + {{ h }}u);
    {% endfor %}
    let slack = proofs[place.x].slack;
    let known = bitcast<f32>(atomicLoad(&proofs[place.x].best));
    var best = known;
    var steps = 0u;
    for (var part = 0u; part < PARTS; part++) {
        var exact = parent;
        {% for h in range(halvings) %}
        exact = combine(exact, 1.0, step{{ h }}, select(-1.0, 1.0, (part & {{ 2 ** h }}u) != 0u));
        {% endfor %}
        let centre = product(exact, whole);
        let squared = inner(centre, centre);
        let to_unit = inverseSqrt(squared) / bitcast<f32>(place.w);
        let sum = f32(atomicExchange(&supports[part * params.most_taken + nth], 0u)) / {{ support_one }}.0;
        let least = max(sum - slack, 0.0) * to_unit;
        let most = (sum + slack) * to_unit;
        best = max(best, least * least);

        // The host's `Region::cone`, where f32 can be trusted with it.
        let lean = min(inner(Vector({% for q in range(quads) %}abs(centre[{{ q }}]),{% endfor %}), corner), diagonal);
        let rest = max(squared - lean, 0.1 * squared);
        let spread = 1.001 * (diagonal * squared - lean * lean) / (rest * rest);
        let is_wide = lean > 0.89 * squared;
        let region = Region(exact, place.x, place.y, depth, sum * to_unit);
        if nth + part == 0u {
            regions[params.capacity] = region;
        }
        if (is_wide || most * most * (1.0 + spread) >= best) && keeps_its_face(centre, corner, place.y) {
            var slot = 0u;
            if depth >= params.deepest || (!is_wide && spread * most < 8.0 * slack) {
                slot = params.capacity - 1u - atomicAdd(&stack.leaves, 1u);
            } else {
                slot = atomicAdd(&stack.open, 1u);
            }
            regions[slot] = region;
        }
        steps++;
    }
    check_steps(steps, PARTS);
    if best > known {
        atomicMax(&proofs[place.x].best, bitcast<u32>(best));
    }
}
