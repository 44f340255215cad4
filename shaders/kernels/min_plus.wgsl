// The arcs search. For a triple of tiles, finds the a and c with the largest BA[b][a] + BC[b][c] + AC[a][c]
// over b: a min-plus product with the signs turned. One invocation keeps a square of (a, c) in registers.
{% include "batch.wgsl" %}

{% set side = 4 if wide else 8 %}
const TILE: u32 = {{ arc_tile }}u;
const SIDE: u32 = {{ side }}u;
const SQUARES: u32 = TILE / SIDE;
// Elements of `tiles` in a row of a tile.
const ROW: u32 = SQUARES * 2u;

struct TileParams {
    floor: Wide,
    triples: u32,
}

{% if wide %}
alias Element = vec4u;

fn plus(a: Element, b: Element) -> Element {
    return Element(wide_add(a.xy, b.xy), wide_add(a.zw, b.zw));
}

fn larger(a: Element, b: Element) -> Element {
    return Element(wide_max(a.xy, b.xy), wide_max(a.zw, b.zw));
}
{% else %}
alias Element = vec4i;

fn plus(a: Element, b: Element) -> Element {
    return a + b;
}

fn larger(a: Element, b: Element) -> Element {
    return max(a, b);
}
{% endif %}

{% set each = side // 2 %}
{% set spread = ["xyxy", "zwzw"] if wide else ["xxxx", "yyyy", "zzzz", "wwww"] %}
@group(0) @binding(3) var<uniform> params: TileParams;
// BA, BC and AC for each triple.
@group(0) @binding(4) var<storage, read> tiles: array<Element>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    let triple = item / (SQUARES * SQUARES);
    if triple >= params.triples {
        return;
    }
    let first_a = item / SQUARES % SQUARES * SIDE;
    let first_c = item % SQUARES * SIDE;
    let ba = triple * 3u * TILE * ROW + first_a / {{ each }}u;
    let bc = (triple * 3u + 1u) * TILE * ROW + first_c / {{ each }}u;
    {% for a in range(side) %}{% for half in range(2) %}
    var best{{ a }}_{{ half }} = plus(tiles[ba + {{ a // each }}u].{{ spread[a % each] }}, tiles[bc + {{ half }}u]);
    {% endfor %}{% endfor %}
    var steps = 1u;
    for (var b = 1u; b < TILE; b++) {
        let to_a = array(tiles[ba + b * ROW], tiles[ba + b * ROW + 1u]);
        let to_c = array(tiles[bc + b * ROW], tiles[bc + b * ROW + 1u]);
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
        let sums = plus(best{{ a }}_{{ half }}, tiles[bc + (TILE + first_a + {{ a }}u) * ROW + {{ half }}u]);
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
