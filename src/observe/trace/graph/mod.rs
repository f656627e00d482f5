//! The machine's own steps: each rule, its spine, and the node that it overwrites.
//!
//! A [`Recorder`] has the machine stop before every rule. It puts the step into words, and if
//! pictures are wanted it takes one of the heap on either side of the step. The pictures of the
//! [heap view](super::heap) are drawn here too.

mod dot;
mod layout;
mod marking;
mod nodes;
mod page;
pub(super) mod picture;
mod places;
mod recorder;
mod rules;
mod slots;
mod survey;
mod svg;
#[cfg(test)]
mod tests;

use serde::Serialize;

pub(crate) use self::dot::dot;
pub(crate) use self::page::{page, poster};
use self::picture::Picture;
use self::recorder::Recorder;
use super::heap::Rewrite;
use super::{Ending, Journal, Settings};
use crate::api::{Checked, Options};
use crate::diagnostic::{ErrorKind, Result, shorten};
use crate::observe::chart::counted;

/// Later steps have no pictures.
pub(crate) const MOST_SLIDES: usize = 500;
/// A longer result is cut short.
const MOST_VALUE_BYTES: usize = 4096;

/// Something that was done to the heap. The machine's nodes go by the numbers that the trace gives them.
#[derive(Clone, Serialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub(super) enum Event {
    Reduction(Reduction),
    Rewrite(Rewrite),
    Collection { freed: Vec<u32>, live: usize },
}

#[derive(Clone, Serialize)]
pub(super) struct Reduction {
    step: u64,
    /// An equation.
    rule: String,
    /// The applications, outermost first.
    spine: Vec<u32>,
    head: String,
    overwritten: u32,
    before: String,
    /// `None` if the rule did not apply.
    after: Option<String>,
}

/// An event, with the heap on either side of it.
pub(crate) struct Slide {
    pub(super) event: Event,
    pub(super) before: Picture,
    pub(super) after: Picture,
}

/// Runs a program on the machine, one rule at a time, and records its steps from the number `from` on.
pub(super) fn steps(
    program: &Checked,
    options: &Options,
    settings: Settings,
    from: u64,
    journal: &mut Journal,
    slides: Option<&mut Vec<Slide>>,
) -> Result<Ending> {
    let options = &Options { optimize: false, max_steps: None, ..options.clone() };
    let mut runtime = options.runtime(program.arenas, program.language, None);
    runtime.machine.program.shows_every_step = true;
    let mut recorder = Recorder::new(settings, from, journal, slides);
    let mut value = String::new();
    let report = program.run_in(&mut runtime, options, &mut recorder, &mut |piece| {
        if value.len() <= 4 * MOST_VALUE_BYTES {
            value += piece;
        }
        Ok(())
    });
    let (machine, sources) = runtime.parts();
    let taken = recorder.finish(machine, sources, report.result.is_ok())?;
    let value = shorten(&value, MOST_VALUE_BYTES);
    match report.result {
        Ok(()) => {
            let noun = if settings.normal { "A normal form" } else { "A value" };
            journal.text(&format!("{noun}, after {}: {value}\n", counted(taken, "step")))?;
            journal.value = Some(value);
            Ok(Ending::Value)
        }
        Err(error) if error.kind == ErrorKind::StepLimit => {
            if !value.is_empty() {
                let value = shorten(value.trim_end(), settings.width.saturating_sub(16));
                journal.text(&format!("Printed so far: {value}\n"))?;
            }
            Ok(Ending::Bound)
        }
        Err(error) => Err(error),
    }
}

impl Event {
    fn title(&self) -> String {
        match self {
            Self::Reduction(Reduction { step, .. }) | Self::Rewrite(Rewrite { step, .. }) => {
                format!("Step {step}")
            }
            Self::Collection { .. } => "Collection".into(),
        }
    }

    fn headline(&self) -> String {
        match self {
            Self::Reduction(reduction) => reduction.rule.clone(),
            Self::Rewrite(Rewrite { rule, redex, .. }) => format!("{rule}: {redex}"),
            Self::Collection { freed, live } => {
                format!("frees {}, keeps {live}", counted(freed.len() as u64, "node"))
            }
        }
    }

    /// Labelled lines.
    fn details(&self) -> Vec<(&'static str, String)> {
        match self {
            Self::Reduction(Reduction { spine, head, overwritten, before, after, .. }) => {
                let after = after.as_ref().map(|after| format!("#{overwritten} = {after}"));
                vec![
                    ("spine", format!("{} {head}", abridged(spine))),
                    ("before", format!("#{overwritten} = {before}")),
                    ("after", after.unwrap_or_else(|| "stuck".into())),
                ]
            }
            Self::Rewrite(rewrite) => rewrite.details(),
            Self::Collection { freed, .. } => vec![("freed", abridged(freed))],
        }
    }

    pub fn text(&self, width: usize) -> String {
        let heading = match self {
            Self::Reduction(Reduction { step, .. }) | Self::Rewrite(Rewrite { step, .. }) => {
                format!("{step:>3}  {}", self.headline())
            }
            Self::Collection { .. } => format!(" gc  {}", self.headline()),
        };
        let mut text = shorten(&heading, width) + "\n";
        for (label, line) in self.details() {
            text += &format!("       {label:6} {}\n", shorten(&line, width.max(20) - 14));
        }
        text
    }
}

/// The two ends of a long list of nodes.
fn abridged(numbers: &[u32]) -> String {
    const AT_EACH_END: usize = 6;
    let join = |numbers: &[u32]| {
        numbers.iter().map(|number| format!("#{number}")).collect::<Vec<_>>().join(" ")
    };
    if numbers.len() <= 2 * AT_EACH_END + 1 {
        return join(numbers);
    }
    format!("{} … {}", join(&numbers[..AT_EACH_END]), join(&numbers[numbers.len() - AT_EACH_END..]))
}
