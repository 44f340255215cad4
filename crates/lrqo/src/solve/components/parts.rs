//! A proof by `branch` that several runs share: as shards, or one after the other through a checkpoint.
//!
//! Only the largest component is split, so that each shard's labels are a whole answer. Every shard proves the others.

use sha2::Digest;

use super::{Components, State};
use crate::engine::checkpoint::Checkpoint;
use crate::engine::{StoredProof, add_objective, digest};
use crate::model::{
    Diagnostic, Fingerprint, Method, Objective, Result, SearchSettings, Shard, ShardRecord,
    flags_of_the_objective,
};
use crate::search::branch::{Branching, key_of};
use crate::solve::branching::Reach;
use crate::stop::Stop;

/// One component's place in the shards and the checkpoint.
pub(super) struct Sharing<'a> {
    pub shard: Option<Shard>,
    /// What its proof is stored under, if the run has checkpoints. Each gap has a name of its own, so that a quick look
    /// with a wide one costs no progress.
    name: Option<String>,
    /// Its proofs at any gap, and the one to go on with.
    stored: Vec<&'a StoredProof>,
    furthest: Option<&'a StoredProof>,
    /// Whether the user expects it to resume, though nothing can be built on.
    begins_anew: bool,
}

fn damaged() -> Diagnostic {
    Diagnostic::invalid("the checkpoint is damaged: its proof does not fit the problem")
        .about_setting("checkpoint")
}

impl<'a> Components<'a> {
    /// A try of `branch` in the polish of another method's shard is not split.
    pub(super) fn sharing_of(&self, state: &State) -> Sharing<'a> {
        let (settings, control) = (self.context.settings, self.context.control);
        let is_split = |shard: &Shard| {
            shard.count() > 1
                && settings.method == Method::Branch
                && self.split_component == Some(state.number)
        };
        let (shard, objective) =
            (settings.shard.filter(is_split), &self.reduction.components[state.number].objective);
        let component = control.has_checkpoints().then(|| {
            digest(|hash| {
                add_objective(hash, objective);
                hash.update(format!(
                    "{} {}",
                    objective.k(),
                    shard.map_or("whole".into(), |shard| shard.to_string())
                ));
            })
        });
        let (all, gap) = (control.resume.as_ref().and_then(Checkpoint::proofs), settings.gap.unwrap_or(0.0));
        let own = all.zip(component.clone()).into_iter().flat_map(|(all, component)| {
            all.range(component.clone()..).take_while(move |(name, _)| name.starts_with(&component))
        });
        let stored: Vec<_> = own.map(|(_, proof)| proof).collect();
        // What a wider gap has let go must be searched again.
        let usable = stored.iter().copied().filter(|proof| proof.gap.0 <= gap);
        let furthest =
            usable.min_by(|a, b| b.share_done.0.total_cmp(&a.share_done.0).then(a.gap.0.total_cmp(&b.gap.0)));
        let begins_anew = all.is_some() && furthest.is_none() && self.split_component == Some(state.number);
        Sharing {
            shard,
            name: component.map(|component| format!("{component} {gap}")),
            stored,
            furthest,
            begins_anew,
        }
    }

    /// Takes up the labels and the bounds that the checkpoint has for a component.
    pub(super) fn resume(&self, state: &mut State) -> Result<()> {
        let (objective, sharing) =
            (&self.reduction.components[state.number].objective, self.sharing_of(state));
        for stored in sharing.stored {
            if !objective.takes(&stored.labels) {
                return Err(damaged());
            }
            if objective.value(&stored.labels) > objective.value(&state.labels) {
                state.labels.clone_from(&stored.labels);
            }
            state.is_branched |= stored.bound.0 < state.bound;
            state.bound = state.bound.min(stored.bound.0);
        }
        if let Some(finished) = sharing.furthest.filter(|stored| stored.open.is_empty()) {
            (state.bound_of_the_shard, state.is_solved, state.is_settled) =
                (Some(finished.ruled_out_below.0), true, true);
        }
        Ok(())
    }

    /// A search of what is left to this run. `None` if it is too late for one.
    pub(super) fn begin<'o>(
        &self,
        objective: &'o Objective,
        reach: Reach<'_>,
        sharing: &Sharing<'_>,
    ) -> Result<Option<Branching<'o>>> {
        let Some(mut search) = reach.begin(self.context, objective, 1)? else { return Ok(None) };
        if let Some(stored) = sharing.furthest {
            search.go_on_from(stored, sharing.shard.map_or(1, Shard::count)).ok_or_else(damaged)?;
            let share = 100.0 * stored.share_done.0;
            self.context
                .note(format_args!("resuming from the checkpoint, with about {share:.0}% of the proof done"));
            return Ok(Some(search));
        }
        if sharing.begins_anew {
            self.context.note(format_args!(
                "the checkpoint's proof is of another shard or a wider gap, so a new one begins beside it"
            ));
        }
        let is_ready = sharing.shard.is_none_or(|shard| search.keep_to(shard, reach.stop).is_some());
        Ok(is_ready.then_some(search))
    }

    pub(super) fn hold_for_the_checkpoint(&self, search: &Branching<'_>, sharing: &Sharing<'_>) {
        if let Some((checkpointer, name)) = self.context.checkpointer.as_ref().zip(sharing.name.as_ref())
            && let Some(proof) = search.stored(self.context.settings.gap)
        {
            checkpointer.hold_proof(name, proof);
        }
    }

    /// What a merge needs of this shard. The incumbent learns the bound that its part has, or will have once it is finished.
    pub fn record_of(&self, shard: Shard) -> Result<ShardRecord> {
        let (context, is_finished) = (self.context, self.are_solved());
        let own = |number: usize| &self.reduction.components[number].objective;
        // A merge takes the highest bound of all the shards, and only once each is finished. So the low one of an
        // unfinished try changes nothing, where its true bound would outweigh that of the finished try.
        let bound = |state: &State| match is_finished {
            true => state.bound.min(state.bound_of_the_shard.unwrap_or(f64::INFINITY)),
            false => own(state.number).value(&state.labels),
        };
        context.incumbent.bound_the_shard(self.bound_of_the_whole(self.states.iter().map(bound)));

        let never = Stop::default();
        let begin = |number: usize| Reach::new(f64::INFINITY, &never).begin(context, own(number), 1);
        let split = self.split_component.map(begin).transpose()?.flatten();
        let mut flags = Vec::from(flags_of_the_objective(context.objective.k(), context.settings.minimize));
        flags.push(format!("--method {}", Method::Branch));
        let fingerprint = Fingerprint {
            problem: digest(|hash| add_objective(hash, context.objective)),
            factor: split.map(|search| search.digest_of_the_split()).unwrap_or_default(),
            settings: flags.join(" "),
        };
        let identity = (fingerprint, Some(SearchSettings { flags, digests: Vec::new() }));
        let winner = (key_of(context.incumbent.value()).to_string(), shard.index().to_string());
        Ok(ShardRecord::new(shard, is_finished, identity, Some(winner)))
    }
}
