//! The ways to change a population, and how the time is shared among them: by what each has lately gained.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    /// Mix pairs of members, and explore from there at this heat.
    Cross(f64),
    /// Contract the edges on which several members agree, and eliminate what is left.
    Recombine,
    /// Eliminate a narrow part of one member.
    LargeMove,
    /// The same on clusters, which are tied by firm edges.
    ClusterMove,
    /// Anneal ever larger clusters.
    Coarsen,
}

const HEATS: [f64; 3] = [0.7, 0.55, 0.4];
/// The time that an operator gets though it gains nothing, as a share of the best one's.
const LEAST_FOR_CROSSING: f64 = 0.1;
const LEAST_FOR_OTHERS: f64 = 0.04;
/// What a use counts for, beside the one after it.
const MEMORY: f64 = 0.6;

struct Record {
    operator: Operator,
    /// Sums in which older uses count for less.
    gain: f64,
    seconds: f64,
    /// The time that it has been given and not used yet. It may be negative.
    credit: f64,
}

pub(crate) struct Operators(Vec<Record>);

impl Operators {
    pub fn new(has_exact_moves: bool, has_clusters: bool) -> Self {
        let exact = [Operator::Recombine, Operator::ClusterMove, Operator::LargeMove];
        let exact = exact.into_iter().filter(|_| has_exact_moves);
        let coarsening = has_clusters.then_some(Operator::Coarsen);
        let operators = coarsening.into_iter().chain(exact).chain(HEATS.map(Operator::Cross));
        Self(operators.map(|operator| Record { operator, gain: 0.0, seconds: 0.0, credit: 0.0 }).collect())
    }

    /// Each is tried once before any is used again.
    pub fn next(&self) -> Operator {
        let untried = self.0.iter().find(|record| record.seconds == 0.0);
        let owed = || self.0.iter().max_by(|a, b| a.credit.total_cmp(&b.credit));
        untried.or_else(owed).map_or(Operator::Cross(1.0), |record| record.operator)
    }

    pub fn record(&mut self, operator: Operator, gain: f64, seconds: f64) {
        for record in self.0.iter_mut().filter(|record| record.operator == operator) {
            record.gain = MEMORY * record.gain + gain.max(0.0);
            record.seconds = MEMORY * record.seconds + seconds.max(f64::MIN_POSITIVE);
            record.credit -= seconds;
        }
        let rate = |record: &Record| if record.seconds > 0.0 { record.gain / record.seconds } else { 0.0 };
        let best = self.0.iter().map(rate).fold(f64::MIN_POSITIVE, f64::max);
        let weight = |record: &Record| match record.operator {
            Operator::Cross(_) => (rate(record) / best).max(LEAST_FOR_CROSSING),
            _ => (rate(record) / best).max(LEAST_FOR_OTHERS),
        };
        let total: f64 = self.0.iter().map(weight).sum();
        self.0.iter_mut().for_each(|record| record.credit += seconds * weight(record) / total);
    }
}
