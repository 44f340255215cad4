// The arcs search. For a triple of tiles, finds the a and c with the largest BA[b][a] + BC[b][c] + AC[a][c]
// over b: a min-plus product with the signs turned. One invocation keeps a square of (a, c) in registers.
{% include "tiles.wgsl" %}

{% set side = 4 if wide else 8 %}
const SIDE: u32 = {{ side }}u;
const SQUARES: u32 = TILE / SIDE;

{% set each = side // 2 %}
{% set spread = ["xyxy", "zwzw"] if wide else ["xxxx", "yyyy", "zzzz", "wwww"] %}
// The places of BA, BC and AC among the batch's tiles.
@group(0) @binding(8) var<storage, read> triples: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    if item >= batch().triples * SQUARES * SQUARES {
        return;
    }
    let triple = batch().first_triple + item / (SQUARES * SQUARES);
    let first_a = item / SQUARES % SQUARES * SIDE;
    let first_c = item % SQUARES * SIDE;
    let starts = triples[triple] * TILE * ROW;
    let ba = starts.x + first_a / {{ each }}u;
    let bc = starts.y + first_c / {{ each }}u;
    let ac = starts.z + first_c / {{ each }}u;
    {% for a in range(side) %}{% for half in range(2) %}
    var best{{ a }}_{{ half }} = plus(tiles_at(ba + {{ a // each }}u).{{ spread[a % each] }}, tiles_at(bc + {{ half }}u));
    {% endfor %}{% endfor %}
    var steps = 1u;
    for (var b = 1u; b < TILE; b++) {
        let to_a = array(tiles_at(ba + b * ROW), tiles_at(ba + b * ROW + 1u));
        let to_c = array(tiles_at(bc + b * ROW), tiles_at(bc + b * ROW + 1u));
        {% for a in range(side) %}{% for half in range(2) %}
        best{{ a }}_{{ half }} = larger(best{{ a }}_{{ half }}, plus(to_a[{{ a // each }}].{{ spread[a % each] }}, to_c[{{ half }}]));
        {% endfor %}{% endfor %}
        steps++;
    }
    check_steps(steps, TILE);

    var best = Wide(0u, 0x80000000u);
    var place = 0u;
    {% for a in range(side) %}{% for half in range(2) %}
    {
        let sums = plus(best{{ a }}_{{ half }}, tiles_at(ac + (first_a + {{ a }}u) * ROW + {{ half }}u));
        {% for c in range(each) %}
        let score{{ c }} = {% if wide %}sums.{{ spread[c][:2] }}{% else %}widen(sums[{{ c }}]){% endif %};
        place = select(place, (first_a + {{ a }}u) * TILE + first_c + {{ half * each + c }}u, wide_less(best, score{{ c }}));
        best = wide_max(best, score{{ c }});
        {% endfor %}
    }
    {% endfor %}{% endfor %}
    if !wide_less(best, params.floor) {
        nominate(best, triple, place, 0u);
    }
}
