//! One run of an edited program: how it is made, and how it compares with another.

use std::io::{self, Read};
use std::time::Duration;

use super::edit::Mended;
use crate::api::{Checked, Options, Report};
use crate::compile::Arenas;
use crate::diagnostic::{ErrorKind, Result};
use crate::observe::profile::Profile;
use crate::observe::profile::result::Measured;
use crate::runtime::stream::Streams;
use crate::syntax::{Language, Source, Span};

/// Where a search's runs are made.
pub(crate) trait Bench {
    /// Starts the clock of one more run, and gives the same input as the first run had.
    fn prepare(&mut self, options: &mut Options) -> &mut dyn Read;
}

/// Makes the runs of a search, and counts them.
pub(super) struct Runner<'r> {
    pub source: &'r Source,
    pub language: Language,
    pub bench: &'r mut dyn Bench,
    pub runs: usize,
}

impl Runner<'_> {
    /// Has `run` run an edited program. That gives nothing if it cannot begin, and fails only if it is
    /// interrupted, which says nothing about the program.
    pub fn trial(
        &mut self,
        mended: &Mended,
        options: &Options,
        run: impl FnOnce(&Checked, &Source, &Options, Option<Streams>) -> Result<Trial>,
    ) -> Result<Option<Trial>> {
        self.runs += 1;
        let (source, arenas, mut options) =
            (mended.source(self.source), Arenas::default(), options.clone());
        let streams =
            Some(Streams { input: self.bench.prepare(&mut options), output: &mut io::sink() });
        let trial = Checked::of(&arenas, &source, self.language, &options)
            .and_then(|program| run(&program, &source, &options, streams));
        match trial {
            Err(error) if error.kind == ErrorKind::Interrupted => Err(error),
            Ok(trial) if trial.is_interrupted() => options.budget().check_clock().map(|()| None),
            trial => Ok(trial.ok()),
        }
    }
}

#[derive(Clone)]
pub(super) struct Trial {
    pub peak_bytes: u64,
    /// With those of printing, as `--max-steps` counts them.
    pub steps: u64,
    pub reductions: u64,
    pub ending: Ending,
    pub time: Duration,
    pub memo_hits: u64,
    pub suspects: Vec<Span>,
    /// What makes most of the peak, unless that is small.
    pub cause: Option<String>,
    /// Whether the heap rose all the way to its peak, rather than at the start.
    pub is_growing: bool,
    /// The fingerprint of as much of the result as there was, and how much that is.
    hash: u64,
    parts: u64,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Ending {
    Value,
    /// With its message.
    Error(String),
    /// By a limit, or by Ctrl-C.
    Stop(ErrorKind),
}

impl Trial {
    /// A run whose heap was not watched.
    pub fn of(report: &Report, result: &Measured) -> Self {
        Self {
            peak_bytes: 0,
            steps: report.statistics.reductions + result.fingerprint.parts,
            reductions: report.statistics.reductions,
            ending: match &report.result {
                Ok(()) => Ending::Value,
                Err(error) if error.kind.is_limit() || error.kind == ErrorKind::Interrupted => {
                    Ending::Stop(error.kind)
                }
                Err(error) => Ending::Error(error.message.clone()),
            },
            time: report.statistics.time,
            memo_hits: report.statistics.memo_hits,
            suspects: Vec::new(),
            cause: None,
            is_growing: false,
            hash: result.fingerprint.hash(),
            parts: result.fingerprint.parts,
        }
    }

    pub fn of_profile(profile: &Profile) -> Self {
        let peak = profile.peak();
        let mut early = profile.snapshots.iter().take_while(|it| it.step <= peak.step / 4);
        Self {
            peak_bytes: peak.size().bytes,
            steps: profile.last_step(),
            suspects: profile.suspects.clone(),
            cause: profile
                .causes
                .iter()
                .find(|it| it.step == peak.step)
                .map(|it| it.phrase.clone()),
            is_growing: early.all(|it| it.size().bytes < peak.size().bytes / 2),
            ..Self::of(&profile.report, &profile.result)
        }
    }

    pub fn is_finished(&self) -> bool {
        !matches!(self.ending, Ending::Stop(_))
    }

    pub fn is_interrupted(&self) -> bool {
        self.ending == Ending::Stop(ErrorKind::Interrupted)
    }

    /// Whether this run did what an earlier one did, as far as can be told.
    pub fn agrees_with(&self, earlier: &Self) -> bool {
        match self.ending {
            _ if earlier.is_finished() => {
                self.ending == earlier.ending && self.hash == earlier.hash
            }
            Ending::Value => true,
            Ending::Error(_) => false,
            // An edit must not stop a result from coming.
            Ending::Stop(_) => self.parts >= earlier.parts.div_ceil(2),
        }
    }

    /// A run that filled its heap has no known peak.
    fn peak_if_known(&self) -> u64 {
        if self.ending == Ending::Stop(ErrorKind::HeapLimit) { u64::MAX } else { self.peak_bytes }
    }

    /// The gain must be more than the sampler's own error.
    pub fn is_smaller_than(&self, other: &Self) -> bool {
        let is_first_to_finish = self.is_finished() && !other.is_finished();
        self.peak_if_known() < other.peak_bytes / 8 * 7
            || (is_first_to_finish && self.peak_bytes <= other.peak_bytes)
    }

    pub fn is_as_small_as(&self, other: &Self) -> bool {
        self.peak_if_known() <= other.peak_bytes + other.peak_bytes / 10 + 512
    }
}
