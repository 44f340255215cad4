// Tiles of the arcs table X(p, q), the weight of the edges that leave the arc between two positions.
{% include "batch.wgsl" %}

const TILE: u32 = {{ arc_tile }}u;
// Entries in an element of `tiles`, and elements in a row of a tile.
const EACH: u32 = {{ 2 if wide else 4 }}u;
const ROW: u32 = TILE / EACH;

// Its stretches of the submission's `corners` and `triples`.
struct TileBatch {
    @align(16) first_tile: u32,
    tiles: u32,
    first_triple: u32,
    triples: u32,
}

struct TileParams {
    batches: array<TileBatch, {{ tile_batches }}>,
    @size(16) floor: Wide,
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

@group(0) @binding(3) var<uniform> params: TileParams;
{{ array(4, "tiles", "vec4u" if wide else "vec4i") }}
// For each tile, its first p and q, and S there: the weight from the places before p to those before q.
{{ array(5, "corners", "vec4u") }}
// For each place's edges in order, the weight of those before it in the list, and its other end.
{{ array(6, "edges", "vec4u") }}
// For each tile and offset, what `tile_borders` has found: of a row, of the same row's edges, and of a column.
{{ array(7, "borders", "vec4u") }}

fn batch() -> TileBatch {
    return params.batches[counters.batch];
}
