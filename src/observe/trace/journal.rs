//! Writes a trace as text or as JSON. Each step goes out at once, so a long trace takes no memory.

use serde::Serialize;

use super::line::Line;
use super::tex::Tex;
use crate::diagnostic::{Result, Source, Span, inert};
use crate::observe::chart::counted;
use crate::runtime::output::Sink;

/// Takes lines of text, or else the elements of a JSON array.
pub(crate) struct Journal<'o> {
    out: Sink<'o>,
    /// What goes before the next element. Text has none.
    separator: Option<&'static str>,
    /// The program's source, if steps should say which imported file they are from.
    source: Option<&'o Source>,
    /// The result, if the steps reached one that can stand alone.
    pub value: Option<String>,
    /// The same steps for LaTeX, if they are wanted.
    pub tex: Option<Tex>,
}

impl<'o> Journal<'o> {
    pub fn of_text(out: Sink<'o>) -> Self {
        Self { out, separator: None, source: None, value: None, tex: None }
    }

    /// The array's brackets are the caller's to write.
    pub fn of_json(out: Sink<'o>) -> Self {
        Self { separator: Some(""), ..Self::of_text(out) }
    }

    pub fn naming_files_of(self, source: &'o Source) -> Self {
        Self { source: Some(source), ..self }
    }

    /// The file and the line of a place, if it is in an imported file.
    pub(super) fn imported_from(&self, place: Span) -> Option<(&'o str, usize)> {
        let source = self.source?;
        let start = source.extent_at(place.start as usize).start;
        let is_imported = source.imports.values().any(|&imported| imported == start);
        is_imported.then(|| (source.name_at(place.start), source.position(place.start).0))
    }

    pub(super) fn is_json(&self) -> bool {
        self.separator.is_some()
    }

    /// Writes an entry in whichever form the journal takes.
    pub(super) fn entry<T: Serialize>(
        &mut self,
        entry: &T,
        text: impl FnOnce(&T) -> String,
    ) -> Result<()> {
        if self.is_json() { self.json(entry) } else { self.text(&text(entry)) }
    }

    /// Writes whole lines, which JSON leaves out.
    pub(super) fn text(&mut self, lines: &str) -> Result<()> {
        if self.is_json() { Ok(()) } else { (self.out)(&inert(lines)) }
    }

    pub(super) fn json(&mut self, element: &impl Serialize) -> Result<()> {
        (self.out)(self.separator.replace(",").unwrap_or_default())?;
        (self.out)(&serde_json::to_string(element).expect("the keys are strings"))
    }

    /// Writes a sentence, on as many lines as it needs.
    pub(super) fn sentence(&mut self, sentence: &str, width: usize) -> Result<()> {
        self.tex.iter_mut().for_each(|tex| tex.sentence(sentence));
        let mut page = String::new();
        Line::new(sentence, None).draw("", "", width, &mut page);
        self.text(&page)
    }

    pub(super) fn close(&mut self, note: &str, steps: u64, width: usize) -> Result<()> {
        self.sentence(&format!("{note}, after {}.", counted(steps, "step")), width)
    }
}
