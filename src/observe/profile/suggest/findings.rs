//! What a search found, in the forms that the reports need.

use super::Line;
use super::edit::Mended;
use super::trial::Trial;
use crate::diagnostic::Diagnostic;
use crate::observe::chart::{counted, plain};
use crate::syntax::Source;

pub(crate) struct Findings {
    /// There are none if nothing is suggested.
    pub files: Vec<EditedFile>,
    /// What the edited program was measured to need.
    pub(in crate::observe::profile) peak_bytes: u64,
    pub(in crate::observe::profile) reductions: u64,
    /// Sentences that say what was found, and how far it can be trusted.
    pub verdict: Vec<String>,
    /// Why the search was cut short, if it was.
    pub interruption: Option<Box<Diagnostic>>,
}

pub(crate) struct EditedFile {
    pub name: String,
    pub is_main: bool,
    /// Its text before the edits.
    pub original: String,
    pub(super) mended: Mended,
}

impl EditedFile {
    pub fn text(&self) -> &str {
        &self.mended.text
    }

    /// A diff of the file as it was saved, under this path.
    pub fn patch(&self, path: &str, saved: &[u8]) -> Vec<u8> {
        self.mended.patch(path, &self.original, saved)
    }
}

impl Findings {
    pub(super) fn nothing(reason: String) -> Self {
        let (files, peak_bytes, reductions, interruption) = Default::default();
        Self { files, peak_bytes, reductions, verdict: vec![reason], interruption }
    }

    /// `gain` is the sentence that gives the figures, and `doubt` says why the results were not compared.
    pub(super) fn change(
        source: &Source,
        mended: &Mended,
        last: &Trial,
        runs: usize,
        gain: String,
        doubt: Option<&str>,
    ) -> Self {
        let files = source.texts().map(|(name, extent)| EditedFile {
            name: name.into(),
            is_main: extent.start == 0,
            original: source.text[extent.clone()].into(),
            mended: mended.of_file(&source.text, extent),
        });
        let caution = format!(
            "It was found in {}, and tested on this input only.",
            counted(runs as u64, "run")
        );
        Self {
            files: files.filter(|file| file.text() != file.original).collect(),
            peak_bytes: last.peak_bytes,
            reductions: last.reductions,
            verdict: vec![
                gain,
                format!("{} {caution}", doubt.unwrap_or("The result is the same.")),
            ],
            interruption: None,
        }
    }

    pub(super) fn cut_short_by(mut self, interruption: Option<Box<Diagnostic>>) -> Self {
        self.verdict.extend(interruption.as_ref().map(|_| "The search was interrupted.".into()));
        Self { interruption, ..self }
    }

    /// For people. Unless only the main file is edited, each file's name comes before its hunks.
    pub(in crate::observe::profile) fn diff(&self) -> Vec<Line<String>> {
        let has_headings = self.files.iter().any(|file| !file.is_main);
        let lines = self.files.iter().flat_map(|file| {
            let heading =
                has_headings.then(|| Line { sign: '=', text: format!("== {}", plain(&file.name)) });
            heading.into_iter().chain(file.mended.diff(&file.original))
        });
        lines.collect()
    }
}
