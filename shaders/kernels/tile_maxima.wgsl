// The largest entry of a strip of a tile's rows.
{% include "tiles.wgsl" %}

const STRIPS: u32 = {{ tile_strips }}u;
const STRIP: u32 = TILE * ROW / STRIPS;

@group(0) @binding(8) var<storage, read_write> maxima: array<Wide>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let item = item_index(id);
    if item >= batch().tiles * STRIPS {
        return;
    }
    var most = tiles_at(item * STRIP);
    var steps = 1u;
    for (var index = 1u; index < STRIP; index++) {
        most = larger(most, tiles_at(item * STRIP + index));
        steps++;
    }
    check_steps(steps, STRIP);
    maxima[batch().first_tile * STRIPS + item] = {% if wide %}wide_max(most.xy, most.zw){% else %}widen(max(max(most.x, most.y), max(most.z, most.w))){% endif %};
}
