//! Heap profiles: what is alive as a run goes on, which expression made it, and what keeps it alive.
//! Profiles of `time` share their reports and their search for a change.
//!
//! The `sampler` decides when to look at the heap, and a `census` records what is there. After the
//! run, `names` puts that in the source's terms, `diagnosis` explains it, and the `reports` show it.
//! `suggest` goes further: it edits the program, and profiles it again.
//!
//! A *site* is the expression that allocated a node. A *retainer* is the variable, definition or
//! waiting call that keeps a node alive.

mod breakdown;
mod budget;
mod census;
mod curve;
mod delays;
mod diagnosis;
mod functions;
mod names;
pub(crate) mod reports;
mod result;
mod retention;
mod sampler;
mod sharers;
mod sharing;
mod size;
pub(crate) mod suggest;
mod summary;
#[cfg(test)]
mod tests;
mod time;
mod unwinding;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use hashbrown::HashMap;
use index_vec::IndexVec;
use skink_machine::{Machine, Purpose};

pub(crate) use self::breakdown::By;
use self::census::{Census, CensusTaker, Kind};
pub(crate) use self::curve::{HeapCurve, Point};
use self::diagnosis::Cause;
use self::functions::Functions;
use self::names::{Expression, ExpressionId, Names, Place, PlaceId, Retainer, RetainerId};
use self::result::{Extent, Measured, Run};
use self::sampler::Sampler;
use self::size::Size;
use self::suggest::Findings;
pub(crate) use self::time::TimeProfile;
use crate::api::{Checked, Options, Report};
use crate::compile::Sources;
use crate::diagnostic::Result;
use crate::runtime::Observer;
use crate::runtime::stream::Streams;
use crate::syntax::{Passing, Source, Span};

/// Less live data than this is nothing to explain or to mend.
const SMALL_BYTES: u64 = 8 << 10;

/// The live data that has one expression, kind and retainer.
#[derive(Clone, Copy)]
struct Share {
    expression: ExpressionId,
    kind: Kind,
    retainer: RetainerId,
    /// The expression whose chain of thunks this is part of, hangs from, or is evaluating.
    chain: Option<ExpressionId>,
    size: Size,
}

impl Share {
    /// Whether it is stack, or a thunk that the stack is evaluating.
    fn is_waiting(&self) -> bool {
        matches!(self.kind, Kind::Active | Kind::Stack)
    }
}

/// The live heap at one step.
struct Snapshot {
    step: u64,
    shares: Vec<Share>,
    /// From a root down to the largest share of the largest retainer. Without it, the snapshot was not
    /// walked, and its retainers and chains are estimates.
    path: Option<Vec<Share>>,
}

impl Snapshot {
    fn size_where(&self, is_wanted: impl Fn(&Share) -> bool) -> Size {
        self.shares.iter().filter(|share| is_wanted(share)).map(|share| share.size).sum()
    }

    fn size(&self) -> Size {
        self.size_where(|_| true)
    }

    /// The total of the shares that have each key, largest first.
    fn ranking<K: Ord>(&self, key: impl Fn(&Share) -> Option<K>) -> Vec<(K, Size)> {
        let mut totals = BTreeMap::<K, Size>::new();
        for share in &self.shares {
            if let Some(key) = key(share) {
                *totals.entry(key).or_default() += share.size;
            }
        }
        let mut ranking = Vec::from_iter(totals);
        ranking.sort_by_key(|(_, size)| Reverse(size.bytes));
        ranking
    }
}

/// All that one run showed.
pub(crate) struct Profile<'s> {
    pub source: &'s Source,
    expressions: IndexVec<ExpressionId, Expression>,
    places: IndexVec<PlaceId, Place>,
    retainers: IndexVec<RetainerId, Retainer>,
    snapshots: Vec<Snapshot>,
    /// Indices into `snapshots`: the highest, and the one near it that best shows what keeps it.
    peak: usize,
    near_peak: usize,
    result: Measured,
    /// Whether arguments are evaluated before calls.
    is_strict: bool,
    causes: Vec<Cause>,
    /// The expressions that `--suggest` would make strict, the likeliest first.
    suspects: Vec<Span>,
    /// A sentence that points to `--suggest`, if that has something to try.
    advice: Option<String>,
    /// What `--suggest` found, if it was asked.
    pub search: Option<Findings>,
    /// The most bytes that the peak should have.
    pub budget: Option<u64>,
    pub report: Report,
}

impl<'s> Profile<'s> {
    /// Runs a program. However the run ends there is a profile, provided that it began.
    /// The streams are what the program reads and writes, if the options have `io`.
    pub fn take(
        program: &Checked,
        source: &'s Source,
        options: &Options,
        streams: Option<Streams>,
        progress: &mut dyn Observer,
    ) -> Result<Self> {
        let &Checked { arenas, language, .. } = program;
        let mut runtime = options.runtime(arenas, language, Some(Purpose::Profile));
        let (mut observer, mut result, mut definitions) = (None, Measured::default(), Vec::new());
        let report = program.run_with(&mut runtime, options, |runtime, graph, budget| {
            runtime.machine.heap.finish_loading(runtime.machine.program.definitions());
            let taker = CensusTaker::new(runtime.sources());
            let ledger = runtime.machine.heap.ledger().expect("a profile is run with a ledger");
            definitions.extend(ledger.definitions().iter().map(|&graph| ledger.site_of(graph)));
            let observer = observer.insert(HeapObserver { sampler: Sampler::default(), taker });
            let mut observers = (observer, progress);
            let run = Run { program, source, options, runtime, graph, budget };
            result.evaluate(run, streams, &mut observers, Extent::Graph)
        });
        let Some(HeapObserver { mut sampler, mut taker }) = observer else {
            return Err(report.result.expect_err("only an error keeps a run from beginning"));
        };
        let (machine, sources) = runtime.parts();
        sampler.finish(machine, |moment| taker.take(moment, sources));

        let functions = Functions::of(program, source);
        let mut names = Names::new(machine, sources, source, &taker, functions, &definitions);
        let snapshots = sampler.samples().iter().map(|it| names.snapshot(it.step, &it.data));
        let mut snapshots: Vec<_> = snapshots.collect();
        retention::share_out_counts(&mut snapshots);
        unwinding::charge_stacks_to_chains(&mut snapshots);
        let (peak, near_peak) = (sampler.peak(), choose_near_peak(&snapshots, sampler.peak()));
        snapshots[peak].shares = retention::held_as_in(&snapshots[peak], &snapshots[near_peak]);
        let Names { expressions, places, retainers, .. } = names;
        let mut profile = Self {
            source,
            near_peak,
            expressions,
            places,
            retainers,
            snapshots,
            peak,
            result,
            is_strict: options.strategy.rules(language).arguments == Passing::Value,
            causes: Vec::new(),
            suspects: Vec::new(),
            advice: None,
            search: None,
            budget: None,
            report,
        };
        profile.suspects = suggest::suspects(&profile, program);
        (profile.causes, profile.advice) = diagnosis::diagnose(&profile, program);
        Ok(profile)
    }

    fn peak(&self) -> &Snapshot {
        &self.snapshots[self.peak]
    }

    fn near_peak(&self) -> &Snapshot {
        &self.snapshots[self.near_peak]
    }

    fn place_of(&self, share: &Share) -> PlaceId {
        self.expressions[share.expression].place
    }

    fn last_step(&self) -> u64 {
        self.snapshots.last().map_or(0, |last| last.step)
    }

    fn is_small(&self) -> bool {
        self.peak().size_where(|share| share.kind != Kind::Program).bytes < SMALL_BYTES
    }
}

/// The snapshot that stands for the peak: it has nearly the same data, and knows its retainers. Data
/// often changes hands at the very peak, so the one chosen shows the retainer that held it longest.
fn choose_near_peak(snapshots: &[Snapshot], peak: usize) -> usize {
    let retainer_at = |it: usize| Some(snapshots[it].path.as_ref()?.last()?.retainer);
    let by_expression = |it: &Snapshot| it.ranking(|share| Some(share.expression));
    let at_peak: HashMap<_, _> = by_expression(&snapshots[peak]).into_iter().collect();
    let in_common = |(it, size): (ExpressionId, Size)| {
        size.bytes.min(at_peak.get(&it).map_or(0, |it| it.bytes))
    };
    let likeness = |it| by_expression(it).into_iter().map(in_common).sum::<u64>();
    let likeness: Vec<_> = snapshots.iter().map(likeness).collect();
    let walked: Vec<_> = (0..snapshots.len()).filter(|&it| retainer_at(it).is_some()).collect();
    let best = walked.iter().map(|&it| likeness[it]).max().unwrap_or(0);
    let is_high = |it: usize| likeness[it] >= best / 5 * 4;

    let (mut steps_kept, mut latest) = (HashMap::<_, u64>::new(), None);
    for (moment, pair) in snapshots.windows(2).enumerate() {
        latest = retainer_at(moment).or(latest);
        if is_high(moment) {
            *steps_kept.entry(latest).or_default() += pair[1].step - pair[0].step;
        }
    }
    let rank = |&it: &usize| (steps_kept.get(&retainer_at(it)), likeness[it]);
    walked.into_iter().filter(|&it| is_high(it)).max_by_key(rank).unwrap_or(0)
}

struct HeapObserver {
    sampler: Sampler<Census>,
    taker: CensusTaker,
}

impl Observer for HeapObserver {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64> {
        Ok(self.sampler.poll(machine, is_last, |moment| self.taker.take(moment, sources)))
    }
}
