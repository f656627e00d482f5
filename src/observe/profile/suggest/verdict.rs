//! What a search found, in the forms that the reports need.

use bytesize::ByteSize;

use super::{Attempt, Conclusion, Findings, Line};
use crate::observe::chart::{HumanCount, counted};
use crate::syntax::Source;

impl Findings {
    fn found(&self) -> Option<&Attempt> {
        match &self.outcome {
            Conclusion::Mended(attempt) => Some(attempt),
            _ => None,
        }
    }

    /// The whole mended program, and the peak that it was measured to have.
    pub(in crate::observe::profile) fn suggestion(&self) -> Option<(&str, u64)> {
        self.found().map(|it| (&*it.mended.text, it.trial.peak_bytes))
    }

    pub(in crate::observe::profile) fn diff(&self, source: &Source) -> Vec<Line<String>> {
        self.found().map(|it| it.mended.diff(source.main_text())).unwrap_or_default()
    }

    /// A diff of the file as it was saved. It is empty if there is nothing to suggest.
    pub fn patch(&self, source: &Source, saved: &[u8]) -> Vec<u8> {
        let patch = |it: &Attempt| it.mended.patch(&source.name, source.main_text(), saved);
        self.found().map(patch).unwrap_or_default()
    }

    /// Sentences that say what was found, and how far it can be trusted.
    pub(in crate::observe::profile) fn verdict(&self) -> Vec<String> {
        let runs = counted(self.runs as u64, "run");
        let mut sentences = match &self.outcome {
            Conclusion::Mended(attempt) => self.gain(attempt, &runs),
            Conclusion::Small => vec!["There is nothing to mend: the peak is small.".into()],
            Conclusion::NoBinders => {
                vec!["Nothing to try: the language has no strict binders.".into()]
            }
            Conclusion::NoCandidates => {
                vec!["Nothing to try: the peak does not come from thunks of this file.".into()]
            }
            Conclusion::NothingHelped => vec![format!(
                "Nothing helped: in {runs}, no strict binder lowered the peak and kept the result."
            )],
        };
        sentences.extend(self.interruption.as_ref().map(|_| "The search was interrupted.".into()));
        sentences
    }

    fn gain(&self, Attempt { trial, .. }: &Attempt, runs: &str) -> Vec<String> {
        let figures = format!(
            "With this change the peak goes from {} to {}, and the steps from {} to {}.",
            ByteSize(self.first.peak_bytes),
            ByteSize(trial.peak_bytes),
            HumanCount(self.first.steps),
            HumanCount(trial.steps),
        );
        let result = match (self.first.is_finished(), trial.is_finished()) {
            (true, _) => "The result is the same.",
            (_, true) => "The first run met a limit, so the results could not be compared.",
            _ => "Both runs met a limit, so the results could not be compared.",
        };
        let caution = format!("It was found in {runs}, and tested on this input only.");
        vec![figures, format!("{result} {caution}")]
    }
}
