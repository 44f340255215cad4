// Writes out the winner's labels, so that the host rescores exactly what the device scored.
{% include "candidates.wgsl" %}
{% if slots %}{% include "shortlist.wgsl" %}{% endif %}

@group(0) @binding(15) var<storage, read_write> labels: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let coordinate = item_index(id);
    if coordinate >= params.n || report.is_new == 0u {
        return;
    }
    let entry = report.best.entry;
    {% if slots %}
    var label = label_of(shortlist[entry].candidate, coordinate);
    var rest = report.best.cell;
    for (var slot = 0u; slot < SLOTS - params.doubles; slot++) {
        let open = shortlist[entry].slots[slot];
        label = select(label, (open.first + rest % open.span) % K, open.coordinate == coordinate);
        rest /= open.span;
    }
    labels[coordinate] = label;
    {% else %}
    labels[coordinate] = label_of(entry, coordinate);
    {% endif %}
}
