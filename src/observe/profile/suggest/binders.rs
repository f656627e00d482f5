//! Looks for strict binders that lower the peak, and tests each by running the edited program.
//!
//! The search alternates between two moves. To *grow*, it makes the expressions that the last profile
//! blames strict, and profiles again. An edit that does not help by itself is kept for a while, since
//! a record's fields and the record itself must often be forced together. To *prune*, it takes the
//! edits of the best run out one by one, and leaves out those that are not missed.

use std::time::Duration;

use bytesize::ByteSize;
use hashbrown::HashSet;

use super::edit::{Edit, Editor, Mended};
use super::trial::{Bench, Ending, Runner, Trial};
use super::{Findings, MOST_RUNS};
use crate::api::{Checked, Options};
use crate::diagnostic::{ErrorKind, Result};
use crate::observe::chart::{HumanCount, counted};
use crate::observe::profile::{Profile, SMALL_BYTES};

/// How many of the runs are kept for pruning. The very last is for a run without `-O`.
const PRUNING_RUNS: usize = 12;

/// A run that met a limit is a poor guide to the size of the others, so they get no more than this.
const MOST_HEAP_AFTER_LIMIT: usize = 64 << 20;

/// A set of edits, and how the program ran with them.
#[derive(Clone)]
struct Attempt {
    edits: Vec<Edit>,
    mended: Mended,
    trial: Trial,
}

/// `options` are those of the first run.
pub(crate) fn search_for_binders(
    profile: &Profile,
    program: &Checked,
    options: &Options,
    bench: &mut dyn Bench,
) -> Findings {
    if profile.is_small() {
        return Findings::nothing("There is nothing to mend: the peak is small.".into());
    } else if program.language.is_pure() {
        return Findings::nothing("Nothing to try: the language has no strict binders.".into());
    }
    let (first, editor) = (Trial::of_profile(profile), Editor::new(program, profile.source));
    let best = Attempt { edits: Vec::new(), mended: editor.apply(&[]), trial: first.clone() };
    let runner = Runner { source: profile.source, language: program.language, bench, runs: 0 };
    let (options, tried) = (limits(options, &first), HashSet::new());
    let mut searcher = BinderSearch { editor, options, runner, tried, best };
    let caveat = searcher.search().and_then(|()| searcher.need_of_optimiser());
    let BinderSearch {
        best: Attempt { edits, mended, trial }, runner: Runner { runs, .. }, ..
    } = searcher;
    let mut findings = match runs {
        0 => Findings::nothing(
            "Nothing to try: the peak does not come from thunks of your files.".into(),
        ),
        _ if edits.is_empty() => Findings::nothing(format!(
            "Nothing helped: in {}, no strict binder lowered the peak and kept the result.",
            counted(runs as u64, "run")
        )),
        _ => {
            let gain = format!(
                "With this change the peak goes from {} to {}, and the steps from {} to {}.",
                ByteSize(first.peak_bytes),
                ByteSize(trial.peak_bytes),
                HumanCount(first.reductions),
                HumanCount(trial.reductions),
            );
            let doubt = (!first.is_finished()).then(|| match trial.is_finished() {
                true => "The first run met a limit, so the results could not be compared.",
                false => "Both runs met a limit, so the results could not be compared.",
            });
            let mut findings = Findings::change(profile.source, &mended, &trial, runs, gain, doubt);
            let growth =
                if trial.is_growing { "The heap still grows as the run goes on. " } else { "" };
            findings
                .verdict
                .extend(trial.cause.map(|cause| format!("{growth}What is left is {cause}.")));
            findings
        }
    };
    findings.verdict.extend(caveat.as_ref().ok().cloned().flatten());
    findings.cut_short_by(caveat.err())
}

/// The limits of an edited program. One that goes far past the first run is no improvement.
fn limits(options: &Options, first: &Trial) -> Options {
    let peak = usize::try_from(first.peak_bytes).unwrap_or(usize::MAX);
    let (steps, heap) = match first.ending {
        // The first run may have been far from its end.
        Ending::Stop(ErrorKind::HeapLimit) => {
            ((first.steps * 256).min(first.steps + 200_000_000), MOST_HEAP_AFTER_LIMIT)
        }
        Ending::Stop(_) => (first.steps, MOST_HEAP_AFTER_LIMIT),
        _ => (first.steps * 4 + 10_000, peak.saturating_mul(4).saturating_add(1 << 20)),
    };
    // Steps do not bound the time of arithmetic on enormous integers.
    let time = first.time * 20 + Duration::from_secs(20);
    let mut options = options.clone();
    options.max_steps = Some(options.max_steps.map_or(steps, |own| own.min(steps)));
    options.max_heap = Some(options.heap_limit().min(heap));
    options.timeout = Some(options.timeout.map_or(time, |own| own.min(time)));
    options
}

struct BinderSearch<'s, 'a> {
    editor: Editor<'s, 'a>,
    options: Options,
    runner: Runner<'s>,
    /// The edits that have been tried alone, or kept.
    tried: HashSet<Edit>,
    best: Attempt,
}

impl BinderSearch<'_, '_> {
    /// It fails only if it is interrupted.
    fn search(&mut self) -> Result<()> {
        loop {
            let edits_before = self.best.edits.len();
            let mut working = self.best.clone();
            while self.may_grow() && self.grow(&mut working)? {}
            if self.best.edits.len() == edits_before {
                return Ok(());
            }
            self.prune()?;
        }
    }

    fn may_grow(&self) -> bool {
        self.runner.runs < MOST_RUNS - PRUNING_RUNS
    }

    /// Adds edits for what the working program's profile blames. Gives whether any were new.
    fn grow(&mut self, working: &mut Attempt) -> Result<bool> {
        let mut choices = self.editor.choices(&working.mended, &working.trial.suspects);
        choices.retain(|it| !it.iter().any(|edit| working.edits.contains(edit)));
        choices.iter_mut().for_each(|it| it.retain(|edit| !self.tried.contains(edit)));
        choices.retain(|it| !it.is_empty());

        // Often all of them are right, and one run shows it.
        let all: Vec<_> = choices.iter().map(|it| it[0].clone()).collect();
        if all.len() > 1
            && let Some(attempt) = self.attempt([&working.edits[..], &all].concat(), working)?
            && attempt.trial.is_smaller_than(&working.trial)
        {
            self.tried.extend(all);
            self.adopt(attempt, working);
            return Ok(true);
        }
        for alternatives in &choices {
            for edit in alternatives {
                if !self.may_grow() || !self.tried.insert(edit.clone()) {
                    break;
                }
                let edits = working.edits.iter().chain([edit]).cloned().collect();
                if let Some(attempt) = self.attempt(edits, working)? {
                    // A real gain changes the picture, so the other choices are out of date.
                    if self.adopt(attempt, working) {
                        return Ok(true);
                    }
                    break;
                }
            }
        }
        Ok(!choices.is_empty())
    }

    /// Goes on from an attempt. Gives whether it is the best yet.
    fn adopt(&mut self, attempt: Attempt, working: &mut Attempt) -> bool {
        let is_best = attempt.trial.is_smaller_than(&self.best.trial);
        if is_best {
            self.best = attempt.clone();
        }
        *working = attempt;
        is_best
    }

    fn prune(&mut self) -> Result<()> {
        let mut standard = self.best.clone();
        for edit in standard.edits.clone().iter().rev() {
            if self.runner.runs + 1 == MOST_RUNS || self.best.edits.len() == 1 {
                break;
            }
            let edits = self.best.edits.iter().filter(|&it| it != edit).cloned().collect();
            if let Some(attempt) = self.attempt(edits, &standard)?
                && attempt.trial.is_as_small_as(&standard.trial)
            {
                if attempt.trial.peak_bytes < standard.trial.peak_bytes {
                    standard = attempt.clone();
                }
                self.best = attempt;
            }
        }
        Ok(())
    }

    /// Runs the program with these edits. Gives nothing if it no longer does what it did `before`.
    fn attempt(&mut self, edits: Vec<Edit>, before: &Attempt) -> Result<Option<Attempt>> {
        let mended = self.editor.apply(&edits);
        let trial = self.profile(&mended, &self.options.clone())?;
        Ok(trial.filter(|it| it.agrees_with(&before.trial)).map(|trial| Attempt {
            edits,
            mended,
            trial,
        }))
    }

    fn profile(&mut self, mended: &Mended, options: &Options) -> Result<Option<Trial>> {
        self.runner.trial(mended, options, |program, source, options, streams| {
            Ok(Trial::of_profile(&Profile::take(program, source, options, streams, &mut ())?))
        })
    }

    /// A sentence that says so, if the best edits were found with `-O` and do much less without it.
    fn need_of_optimiser(&mut self) -> Result<Option<String>> {
        if !self.options.optimize || self.best.edits.is_empty() {
            return Ok(None);
        }
        let max_steps = self.options.max_steps.map(|steps| steps.saturating_mul(8));
        let options = Options { optimize: false, max_steps, ..self.options.clone() };
        let trial = self.profile(&self.best.mended.clone(), &options)?;
        let trial = trial.filter(|it| it.peak_bytes > 2 * self.best.trial.peak_bytes + SMALL_BYTES);
        Ok(trial.map(|trial| {
            let bound = if trial.is_finished() { "" } else { "at least " };
            format!(
                "The change needs `-O`: without that, the peak is {bound}{}.",
                ByteSize(trial.peak_bytes)
            )
        }))
    }
}
