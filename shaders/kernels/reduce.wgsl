// One workgroup finds the batch's best winner and writes the report that goes back to the host.
{% include "batch.wgsl" %}

var<workgroup> leaders: array<Winner, WORKGROUP>;

fn beats(a: Winner, b: Winner) -> bool {
    if a.found != b.found {
        return a.found > b.found;
    }
    if any(a.score != b.score) {
        return wide_less(b.score, a.score);
    }
    return a.origin < b.origin || (a.origin == b.origin && a.cell < b.cell);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(local_invocation_index) lane: u32) {
    let count = atomicLoad(&counters.winners);
    var best = Winner();
    var steps = 0u;
    for (var index = lane; index < count; index += WORKGROUP) {
        let winner = winners[index];
        if beats(winner, best) {
            best = winner;
        }
        steps++;
    }
    check_steps(steps, (count + WORKGROUP - 1u - lane) / WORKGROUP);
    leaders[lane] = best;
    workgroupBarrier();
    storageBarrier();
    if lane == 0u {
        steps = 0u;
        for (var other = 0u; other < WORKGROUP; other++) {
            if beats(leaders[other], best) {
                best = leaders[other];
            }
            steps++;
        }
        check_steps(steps, WORKGROUP);
        report = Report(best, atomicLoad(&counters.candidates), atomicLoad(&counters.unfinished), counters.serial);
    }
}
