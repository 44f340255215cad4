// One workgroup finds the batch's best winner, adds the batch to the report, and clears the counters for the next.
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
        if counters.batch == 0u {
            report = Report();
        }
        report.is_new = u32(beats(best, report.best));
        if report.is_new != 0u {
            report.best = best;
        }
        report.candidates += atomicExchange(&counters.candidates, 0u);
        report.most_offered = counters.offered;
        atomicStore(&counters.hopefuls, 0u);
        atomicStore(&counters.shortlisted, 0u);
        atomicStore(&counters.winners, 0u);
        counters.batch++;
    }
}
