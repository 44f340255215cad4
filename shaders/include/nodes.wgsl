// The trees of `branch`. Their nodes wait on two stacks, which grow towards each other from the ends of one array.
// A round takes nodes from the top of one stack, labels a *stride* of further places, and puts the results on the other.
// Writing a node's centres costs more than anything else, so the nodes within a stride are only *proposals*.
{% include "batch.wgsl" %}

const K: u32 = {{ k }}u;
// The real coordinates of a centre.
const PLANES: u32 = {{ planes }}u;
const STRIDE: u32 = {{ stride }}u;
const LABEL_WIDTH: u32 = {{ label_width }}u;
const LABEL_MASK: u32 = (1u << LABEL_WIDTH) - 1u;
const LABELS_A_WORD: u32 = 32u / LABEL_WIDTH;
// A bound above every limit.
const RULED_OUT: f32 = 1e30;

struct NodeParams {
    slots: u32,
    // The slots that are kept for going down one node at a time.
    reserve: u32,
    // The room in a list of proposals.
    most_listed: u32,
    // A node is a head, so many quads of labels, and then its centres, four places to a quad and plane by plane.
    label_quads: u32,
    node_quads: u32,
}

struct NodeStacks {
    heights: array<u32, 2>,
    trees: u32,
    // The coming round takes the top `taken` nodes of this stack.
    side: u32,
    taken: u32,
    // The nodes that the settled round has made, their stack, and the height at which they begin.
    placed: u32,
    placed_side: u32,
    first_placed: u32,
    // The most nodes that there have been at once.
    fullest: u32,
}

// What each of the trees that share the stacks has given.
struct Tally {
    nodes: u32,
    // Those of a round that has yet to be settled.
    proposed: atomic<u32>,
    points: atomic<u32>,
}

// The head of a node or of a proposal.
struct Head {
    cost: f32,
    walk: u32,
    // The places below this have no label yet.
    free: u32,
    // The highest label that its children need.
    last_label: u32,
    // Those of the stride so far, the latest in the lowest bits. They take at most 10.
    labels: u32,
    // The number that its parent had in the last dispatch.
    parent: u32,
    // For a node, the bits of its cost with the lookahead. For a proposal, the slot of the node that it comes from.
    link: u32,
}

@group(0) @binding(3) var<uniform> params: NodeParams;
@group(0) @binding(4) var<storage, read_write> stacks: NodeStacks;
@group(0) @binding(5) var<storage, read_write> tallies: array<Tally>;
// The length of each list of proposals, each in a cache line of its own.
@group(0) @binding(6) var<storage, read_write> lengths: array<array<atomic<u32>, {{ line_words }}>>;
{{ array(7, "nodes", "vec4u") }}
// A list has the heads of its proposals, and then the *trails* of their parents. For each plane, lane i of a trail is the
// centre that the stride's i-th place had when it got its label.
{{ array(8, "proposals", "vec4u") }}
// Two quads for each place: its pivot, weight, spare pivot and the start of its moves; then its range of labels and its twin.
{{ array(9, "tables", "vec4u") }}
// For each tree: where its places begin in `tables`, and its limit. A node with a higher bound is dropped.
{{ array(10, "walks", "vec2u") }}

fn slot_at(side: u32, height: u32) -> u32 {
    return select(params.slots - 1u - height, height, side == 0u);
}

// The slots of a block are interleaved, so that neighbouring invocations read neighbouring quads.
fn index_of(slot: u32, quad: u32) -> u32 {
    return (slot / {{ node_block }}u * params.node_quads + quad) * {{ node_block }}u + slot % {{ node_block }}u;
}

fn centre_index(slot: u32, quad: u32, plane: u32) -> u32 {
    return index_of(slot, 1u + params.label_quads + quad * PLANES + plane);
}

// List i has the proposals with i + 1 labels of the stride. Only two lists are in use at once.
fn proposal_index(list: u32, nth: u32, quad: u32) -> u32 {
    return (list % 2u * (1u + PLANES) + quad) * params.most_listed + nth;
}

fn unpacked(quad: vec4u) -> Head {
    let free = quad.z & 0x7ffu;
    return Head(bitcast<f32>(quad.x), quad.y & 0x3fu, free, (quad.z >> 11u) & 0x7ffu, quad.z >> 22u, quad.y >> 6u, quad.w);
}

fn packed(head: Head) -> vec4u {
    let labels = head.free | (head.last_label << 11u) | (head.labels << 22u);
    return vec4u(bitcast<u32>(head.cost), head.walk | (head.parent << 6u), labels, head.link);
}

fn word_of(quad: vec4u, nth: u32) -> u32 {
    let pair = select(quad.xy, quad.zw, (nth & 2u) != 0u);
    return select(pair.x, pair.y, (nth & 1u) != 0u);
}
