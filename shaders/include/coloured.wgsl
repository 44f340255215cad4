// One labelling of a large graph, whose vertices have places by colour.
{% include "steps.wgsl" %}

struct ColourParams {
    seed: u32,
    places: u32,
}

@group(0) @binding(3) var<uniform> params: ColourParams;
{{ array(5, "labels", "u32") }}
