// The trees of `branch`. Their nodes wait on two stacks, which grow towards each other from the ends of one array.
// A round takes parents from the top of one stack and puts their children on the other, so no node is ever copied.
{% include "batch.wgsl" %}

const K: u32 = {{ k }}u;
// The real coordinates of a centre.
const PLANES: u32 = {{ planes }}u;
const LABEL_WIDTH: u32 = {{ label_width }}u;
const LABELS_A_WORD: u32 = 32u / LABEL_WIDTH;
const NO_TWIN: u32 = {{ no_twin }}u;
// A bound above every limit.
const RULED_OUT: f32 = 1e30;

struct NodeParams {
    slots: u32,
    // The slots that are kept for going down one node at a time.
    reserve: u32,
    most_children: u32,
    // A node is a head, so many quads of labels, and then its centres, four places to a quad and plane by plane.
    label_quads: u32,
    node_quads: u32,
}

struct NodeStacks {
    heights: array<u32, 2>,
    // The parents of the coming round are the top `taken` nodes of this stack.
    side: u32,
    taken: u32,
    // The children of the round that has been settled, their stack, and the height at which they begin.
    children: u32,
    child_side: u32,
    first_child: u32,
    // The most nodes that there have been at once.
    fullest: u32,
}

// What each of the trees that share the stacks has given. Nothing that is often read lies beside these atomics.
struct Tally {
    nodes: atomic<u32>,
    points: atomic<u32>,
}

struct Head {
    cost: f32,
    // With the lookahead.
    bound: f32,
    walk: u32,
    // The places below this have no label yet.
    free: u32,
    // The highest label that its children need.
    last_label: u32,
}

@group(0) @binding(3) var<uniform> params: NodeParams;
@group(0) @binding(4) var<storage, read_write> stacks: NodeStacks;
@group(0) @binding(5) var<storage, read_write> tallies: array<Tally>;
{{ array(6, "nodes", "vec4u") }}
// For each child of the round: its parent's slot, its label and last label, its cost, and its walk and place.
{{ array(7, "proposals", "vec4u") }}
// Two quads for each place: its pivot, weight, spare pivot and the start of its moves; then its least label and its twin.
{{ array(8, "tables", "vec4u") }}
// For each tree: where its places begin in `tables`, and its limit. A node with a higher bound is dropped.
{{ array(9, "walks", "vec2u") }}

fn slot_at(side: u32, height: u32) -> u32 {
    return select(params.slots - 1u - height, height, side == 0u);
}

// The slots of a block are interleaved, so that neighbouring invocations read neighbouring quads.
fn index_of(slot: u32, quad: u32) -> u32 {
    return (slot / {{ node_block }}u * params.node_quads + quad) * {{ node_block }}u + slot % {{ node_block }}u;
}

fn head_at(slot: u32) -> Head {
    let quad = nodes_at(index_of(slot, 0u));
    return Head(bitcast<f32>(quad.x), bitcast<f32>(quad.y), quad.z & 0xffffu, quad.z >> 16u, quad.w);
}

fn centre_index(slot: u32, quad: u32, plane: u32) -> u32 {
    return index_of(slot, 1u + params.label_quads + quad * PLANES + plane);
}

fn word_of(quad: vec4u, nth: u32) -> u32 {
    let pair = select(quad.xy, quad.zw, (nth & 2u) != 0u);
    return select(pair.x, pair.y, (nth & 1u) != 0u);
}

fn centre_of(slot: u32, place: u32, plane: u32) -> f32 {
    return bitcast<f32>(word_of(nodes_at(centre_index(slot, place / 4u, plane)), place));
}

fn label_of(slot: u32, place: u32) -> u32 {
    let word = place / LABELS_A_WORD;
    let bits = word_of(nodes_at(index_of(slot, 1u + word / 4u)), word);
    return (bits >> (place % LABELS_A_WORD * LABEL_WIDTH)) & ((1u << LABEL_WIDTH) - 1u);
}
