//! Looks for functions that are called again and again with the same arguments, by memoising them.
//!
//! Each function is tried in turn, the dearest first, along with those that have been kept. One is kept
//! if it saves steps. While no run has finished, one is kept if its table has hits, since a tree may need
//! both its builder and its walker memoised. In the end, those that are not missed are left out.

use std::cmp::Reverse;
use std::time::Duration;

use bytesize::ByteSize;
use skink_machine::Machine;

use super::edit::{Edit, Editor};
use super::trial::{Bench, Ending, Runner, Trial};
use super::{Findings, MOST_RUNS};
use crate::api::{Checked, Options};
use crate::compile::Sources;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::observe::chart::{HumanCount, counted};
use crate::observe::profile::functions::Functions;
use crate::observe::profile::result::{Extent, Measured, Run};
use crate::observe::profile::{HeapCurve, TimeProfile};
use crate::runtime::Observer;
use crate::runtime::stream::Streams;
use crate::syntax::Source;

/// How many functions are tried. The other runs are for a second round, pruning and measuring.
const MOST_CANDIDATES: usize = 16;
const MEASURING_RUNS: usize = 2;

/// A run is given up once it has more misses than these, and so many more for each hit.
const FREE_MISSES: u64 = 2_000_000;
const MISSES_PER_HIT: u64 = 16;

pub(crate) fn search_for_memo(
    profile: &TimeProfile,
    program: &Checked,
    options: &Options,
    bench: &mut dyn Bench,
) -> Findings {
    if program.language.is_pure() {
        return Findings::nothing("Nothing to try: the language has no memoised functions.".into());
    }
    let (source, first) = (profile.source, Trial::of(&profile.report, &profile.result));
    let editor = Editor::new(program, source);
    let candidates = candidates(profile, &Functions::of(program, source), &editor, &first);
    let runner = Runner { source, language: program.language, bench, runs: 0 };
    let options = limits(options, &first);
    let mut searcher =
        MemoSearch { editor, runner, options, kept: Vec::new(), best: first.clone() };
    let interruption = searcher.search(&candidates).err();
    let runs = counted(searcher.runner.runs as u64, "run");
    let findings = match (searcher.best.is_finished(), &searcher.kept[..]) {
        _ if candidates.is_empty() => {
            Findings::nothing("Nothing to try: no function of yours is called twice.".into())
        }
        (true, [_, ..]) => return searcher.conclude(&first, interruption),
        (true, []) => Findings::nothing(format!(
            "Nothing helped: in {runs}, no `memo` saved a fifth of the steps and kept the result."
        )),
        (false, _) => Findings::nothing(format!(
            "Nothing helped: in {runs}, no `memo` let the program finish."
        )),
    };
    findings.cut_short_by(interruption)
}

/// The edit for each function that is worth a try. A run that was stopped may not have reached them all.
fn candidates(
    profile: &TimeProfile,
    functions: &Functions,
    editor: &Editor,
    first: &Trial,
) -> Vec<Edit> {
    let mut pairs: Vec<_> = functions.all.iter().zip(&profile.costs).collect();
    pairs.retain(|(_, cost)| !first.is_finished() || cost.calls.is_none_or(|calls| calls > 1));
    // Times are only sampled, so those that are near count as equal.
    let whole = profile.total().as_micros().max(1);
    pairs.sort_by_key(|(_, cost)| {
        Reverse((4 * cost.total.as_micros() / whole, cost.calls, cost.total))
    });
    pairs
        .into_iter()
        .filter_map(|(function, _)| editor.memo(function))
        .take(MOST_CANDIDATES)
        .collect()
}

/// A run that was interrupted had no limit, so the others get as long as it had, or a few seconds.
fn limits(options: &Options, first: &Trial) -> Options {
    let time = match first.ending {
        Ending::Stop(ErrorKind::Interrupted) => first.time.max(Duration::from_secs(5)),
        _ => first.time * 20 + Duration::from_secs(20),
    };
    Options { timeout: Some(options.timeout.map_or(time, |own| own.min(time))), ..options.clone() }
}

struct MemoSearch<'s, 'a> {
    editor: Editor<'s, 'a>,
    runner: Runner<'s>,
    options: Options,
    kept: Vec<Edit>,
    /// The run with those.
    best: Trial,
}

impl MemoSearch<'_, '_> {
    /// It fails only if it is interrupted.
    fn search(&mut self, candidates: &[Edit]) -> Result<()> {
        // What was no use alone may help once something else is kept.
        let mut tried_since_gain = 0;
        for edit in candidates.iter().chain(candidates) {
            tried_since_gain += 1;
            if tried_since_gain > candidates.len()
                || self.runner.runs + self.kept.len() + MEASURING_RUNS + 2 > MOST_RUNS
            {
                break;
            } else if self.kept.contains(edit) {
                continue;
            }
            let edits: Vec<_> = self.kept.iter().chain([edit]).cloned().collect();
            if let Some(trial) = self.attempt(&edits)?.filter(|it| self.is_gain(it)) {
                (self.kept, self.best, tried_since_gain) = (edits, trial, 1);
            }
        }
        let most = self.best.reductions + self.best.reductions / 8;
        for edit in self.kept.clone() {
            let others: Vec<_> = self.kept.iter().filter(|&it| *it != edit).cloned().collect();
            if self.best.is_finished()
                && !others.is_empty()
                && let Some(trial) = self.attempt(&others)?.filter(|it| it.reductions <= most)
            {
                (self.kept, self.best) = (others, trial);
            }
        }
        Ok(())
    }

    fn is_gain(&self, trial: &Trial) -> bool {
        match (self.best.is_finished(), trial.is_finished()) {
            (true, _) => trial.reductions < self.best.reductions / 5 * 4,
            (false, true) => trial.memo_hits > 0,
            (false, false) => {
                trial.memo_hits > self.best.memo_hits
                    && trial.ending != Ending::Stop(ErrorKind::HeapLimit)
            }
        }
    }

    /// Gives nothing if the program no longer does what it did.
    fn attempt(&mut self, edits: &[Edit]) -> Result<Option<Trial>> {
        let mut options = self.options.clone();
        if self.best.is_finished() {
            let steps = self.best.steps + self.best.steps / 8;
            options.max_steps = Some(options.max_steps.map_or(steps, |own| own.min(steps)));
        }
        Ok(self.trial(edits, &options, false)?.filter(|trial| trial.agrees_with(&self.best)))
    }

    /// Watching the heap can change the steps a little, so it gets runs of its own.
    fn measure_peak(&mut self, edits: &[Edit]) -> Result<Option<u64>> {
        let options =
            Options { timeout: self.options.timeout.map(|it| it * 5), ..self.options.clone() };
        let trial = self.trial(edits, &options, true)?;
        Ok(trial.filter(Trial::is_finished).map(|trial| trial.peak_bytes))
    }

    fn trial(
        &mut self,
        edits: &[Edit],
        options: &Options,
        has_curve: bool,
    ) -> Result<Option<Trial>> {
        self.runner.trial(
            &self.editor.apply(edits),
            options,
            |program, source, options, streams| {
                Ok(run(program, source, options, streams, has_curve))
            },
        )
    }

    fn conclude(mut self, first: &Trial, mut interruption: Option<Box<Diagnostic>>) -> Findings {
        let kept = self.kept.clone();
        let [after, before] =
            [Some(&kept[..]), first.is_finished().then_some(&[][..])].map(|edits| {
                let peak = self.measure_peak(edits.filter(|_| interruption.is_none())?);
                peak.map_err(|error| interruption = Some(error)).ok()?
            });
        let memory = match (before, after) {
            (Some(before), Some(after)) => {
                format!(", and the peak from {} to {}", ByteSize(before), ByteSize(after))
            }
            (_, Some(after)) => format!(", and the peak is {}", ByteSize(after)),
            _ => String::new(),
        };
        let gain = format!(
            "With this change the steps go from {}{} to {}{memory}.",
            if first.is_finished() { "" } else { "over " },
            HumanCount(first.reductions),
            HumanCount(self.best.reductions),
        );
        let doubt = (!first.is_finished())
            .then_some("The first run was stopped, so the results were not compared.");
        self.best.peak_bytes = after.unwrap_or(0);
        let (mended, Runner { source, runs, .. }) = (self.editor.apply(&kept), self.runner);
        Findings::change(source, &mended, &self.best, runs, gain, doubt).cut_short_by(interruption)
    }
}

/// Runs a program as `skink run` would. Only a run that takes a curve of its heap has a peak.
fn run(
    program: &Checked,
    source: &Source,
    options: &Options,
    streams: Option<Streams>,
    has_curve: bool,
) -> Trial {
    let mut runtime = options.runtime(program.arenas, program.language, None);
    let (mut result, mut curve) = (Measured::default(), HeapCurve::default());
    let report = program.run_with(&mut runtime, options, |runtime, graph, budget| {
        let observer: &mut dyn Observer = if has_curve { &mut curve } else { &mut HitRateGuard };
        result.evaluate(
            Run { program, source, options, runtime, graph, budget },
            streams,
            observer,
            Extent::Text,
        )
    });
    let mut trial = Trial::of(&report, &result);
    if has_curve {
        trial.peak_bytes =
            curve.finish(&mut runtime.machine).iter().map(|it| it.bytes).max().unwrap_or(0);
    }
    trial
}

/// Ends a run whose tables only grow.
struct HitRateGuard;

impl Observer for HitRateGuard {
    fn observe(&mut self, machine: &mut Machine, _: &Sources, _: bool) -> Result<u64> {
        let counts = machine.heap.memo_counts();
        match counts.misses > FREE_MISSES + MISSES_PER_HIT * counts.hits {
            true => Err(Diagnostic::new(ErrorKind::HeapLimit, "the memo tables have too few hits")),
            false => Ok(u64::MAX),
        }
    }
}
