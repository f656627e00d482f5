//! Looks for strict binders that lower the peak, and tests each by running the edited program.
//!
//! The search alternates between two moves. To *grow*, it makes the expressions that the last profile
//! blames strict, and profiles again. An edit that does not help by itself is kept for a while, since
//! a record's fields and the record itself must often be forced together. To *prune*, it takes the
//! edits of the best run out one by one, and leaves out those that are not missed.

mod diff;
mod edit;
mod suspects;
#[cfg(test)]
mod tests;
mod trial;
mod verdict;

use std::time::Duration;

use hashbrown::HashSet;

pub(super) use self::diff::Line;
use self::edit::{Edit, Editor, Mended};
pub(super) use self::suspects::suspects;
use self::trial::Ending;
pub(crate) use self::trial::Trial;
use super::Profile;
use crate::api::{Checked, Options};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};

/// The most runs after the first, and how many of them are kept for pruning.
pub(crate) const MOST_RUNS: usize = 40;
const PRUNING_RUNS: usize = 12;

/// A run that met a limit is a poor guide to the size of the others, so they get no more than this.
const MOST_HEAP_AFTER_LIMIT: usize = 64 << 20;

/// Profiles a text in place of the program's own. It is also told how many runs came before.
pub(crate) type Run<'r> = &'r mut dyn FnMut(&str, &Options, usize) -> Result<Trial>;

/// What a search found.
pub(crate) struct Findings {
    runs: usize,
    first: Trial,
    outcome: Conclusion,
    /// Why the search was cut short, if it was.
    pub interruption: Option<Box<Diagnostic>>,
}

enum Conclusion {
    Mended(Attempt),
    /// The peak is too small to be worth mending.
    Small,
    /// The language has no strict binders.
    NoBinders,
    /// No thunk of the main file has a large part in the peak.
    NoCandidates,
    NothingHelped,
}

/// A set of edits, and how the program ran with them.
#[derive(Clone)]
struct Attempt {
    edits: Vec<Edit>,
    mended: Mended,
    trial: Trial,
}

/// `options` are those of the first run.
pub(crate) fn search(
    profile: &Profile,
    program: &Checked,
    options: &Options,
    run: Run,
) -> Findings {
    let first = profile.trial();
    let finish = |outcome, runs, interruption| Findings {
        runs,
        first: first.clone(),
        outcome,
        interruption,
    };
    if profile.is_small() {
        return finish(Conclusion::Small, 0, None);
    } else if program.language.is_pure() {
        return finish(Conclusion::NoBinders, 0, None);
    }
    let editor = Editor::new(program, profile.source);
    let best = Attempt { edits: Vec::new(), mended: editor.apply(&[]), trial: first.clone() };
    let (options, tried) = (limits(options, &first), HashSet::new());
    let mut searcher = Searcher { editor, options, run, runs: 0, tried, best };
    let interruption = searcher.search().err();
    let outcome = match searcher.runs {
        0 => Conclusion::NoCandidates,
        _ if searcher.best.edits.is_empty() => Conclusion::NothingHelped,
        _ => Conclusion::Mended(searcher.best),
    };
    finish(outcome, searcher.runs, interruption)
}

/// The limits of an edited program. One that goes far past the first run is no improvement.
fn limits(options: &Options, first: &Trial) -> Options {
    let peak = usize::try_from(first.peak_bytes).unwrap_or(usize::MAX);
    let (steps, heap) = match first.ending {
        // The first run may have been far from its end.
        Ending::Limit(ErrorKind::HeapLimit) => {
            ((first.steps * 256).min(first.steps + 200_000_000), MOST_HEAP_AFTER_LIMIT)
        }
        Ending::Limit(_) => (first.steps, MOST_HEAP_AFTER_LIMIT),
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

struct Searcher<'s, 'r, 'a> {
    editor: Editor<'s, 'a>,
    options: Options,
    run: Run<'r>,
    runs: usize,
    /// The edits that have been tried alone, or kept.
    tried: HashSet<Edit>,
    best: Attempt,
}

impl Searcher<'_, '_, '_> {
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
        self.runs < MOST_RUNS - PRUNING_RUNS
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
            && attempt.trial.is_better_than(&working.trial)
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
        let is_best = attempt.trial.is_better_than(&self.best.trial);
        if is_best {
            self.best = attempt.clone();
        }
        *working = attempt;
        is_best
    }

    fn prune(&mut self) -> Result<()> {
        let mut standard = self.best.clone();
        for edit in standard.edits.clone().iter().rev() {
            if self.runs == MOST_RUNS || self.best.edits.len() == 1 {
                break;
            }
            let edits = self.best.edits.iter().filter(|&it| it != edit).cloned().collect();
            if let Some(attempt) = self.attempt(edits, &standard)?
                && attempt.trial.is_as_good_as(&standard.trial)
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
        let trial = (self.run)(&mended.text, &self.options, self.runs);
        self.runs += 1;
        match trial {
            Err(error) if error.kind == ErrorKind::Interrupted => Err(error),
            Ok(trial) if trial.agrees_with(&before.trial) => {
                Ok(Some(Attempt { edits, mended, trial }))
            }
            _ => Ok(None),
        }
    }
}
