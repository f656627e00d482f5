//! Takes the parts of a result from an engine, as far as the layout asks, and has them written.

use dashu_int::IBig;

use super::binders::Binders;
use super::dot::Dot;
use super::graph::Reading;
use super::json::Json;
use super::writer::{Position, Writer};
use super::{Format, Layout, Part, Pending, Sink, shared};
use crate::diagnostic::Result;
use crate::syntax::{Conversion, Language, Store, integer_bytes};

/// By how much the printer's own memory may grow before the engine is told.
const UNREPORTED_BYTES: usize = 64 << 10;

/// Under `--take`, so many lambdas in a row may repeat a name, if `--take` does not allow more.
/// Only a function that gives functions without end is likely to have more.
const REPEATED_BINDERS: u64 = 100;

/// All the state of printing. None is on Rust's stack, so a print that has stopped can go on.
pub(crate) struct Printer<'a, 'o> {
    pub(super) walk: Walk<'a, 'o>,
    pub(super) progress: Progress<'a>,
}

/// What each way of printing has to remember, besides the walk.
pub(super) enum Progress<'a> {
    Source,
    Shared(Reading<'a>),
    Json(Json),
    Dot(Dot),
    Done,
}

impl<'a, 'o> Printer<'a, 'o> {
    pub fn new(
        store: &'a Store<'a>,
        language: Language,
        layout: Layout,
        pending: &mut dyn Pending<'a>,
        out: Sink<'o>,
    ) -> Self {
        let free = if layout.normal { pending.free_names() } else { Vec::new() };
        let progress = match layout.format {
            Format::Dot => Progress::Dot(Dot::default()),
            Format::Json => Progress::Json(Json::new()),
            _ if layout.shared && !language.is_pure() => {
                Progress::Shared(Reading::new(free.clone()))
            }
            _ => Progress::Source,
        };
        if layout.format != Format::Dot {
            pending.defer_terms();
        }
        if let Progress::Shared(_) | Progress::Dot(_) = progress {
            pending.keep_identities();
        }
        let (mut writer, binders) = (Writer::new(store, language, out), Binders::new(store, free));
        // Three dots would be lost among those of a tree.
        if layout.is_for_terminal && language.is_trees() {
            writer.ellipsis = "…";
        }
        let (allowance, (taken, repeats, kept, reported)) =
            (layout.take.unwrap_or(u64::MAX), Default::default());
        let walk = Walk { layout, writer, taken, allowance, binders, repeats, kept, reported };
        Self { walk, progress }
    }

    /// Prints the rest. After a limit or an interrupt it may be called again, but not if the sink failed.
    pub fn run(&mut self, pending: &mut dyn Pending<'a>) -> Result<()> {
        self.write(pending).map(|()| self.progress = Progress::Done)
    }

    fn write(&mut self, pending: &mut dyn Pending<'a>) -> Result<()> {
        let walk = &mut self.walk;
        walk.writer.begin(pending.budget().cloned(), walk.layout.take);
        let graph = match &mut self.progress {
            Progress::Done => return Ok(()),
            Progress::Source => return walk.write_value(pending),
            Progress::Json(json) => return json.write(walk, pending),
            Progress::Dot(dot) => return dot.write(walk, pending),
            Progress::Shared(reading) => reading.finish(walk, pending)?,
        };
        if let Some(largest) = graph.largest_integer() {
            walk.prepare_for(pending, largest)?;
        }
        walk.writer.restart();
        pending.read_deferred(&mut |terms| shared::write(graph, &terms, &mut walk.writer))
    }
}

pub(super) struct Walk<'a, 'o> {
    pub layout: Layout,
    pub writer: Writer<'a, 'o>,
    /// A part that has been taken, and is not yet written whole.
    pub taken: Option<Part<'a>>,
    /// How many more pairs and applications `--take` allows.
    pub allowance: u64,
    pub binders: Binders<'a>,
    /// How many binders have been renamed since the last part that was no lambda.
    pub repeats: u64,
    /// The bytes that the printer's progress takes.
    pub kept: usize,
    /// The printer's memory, as the engine knows it.
    reported: usize,
}

impl<'a> Walk<'a, '_> {
    /// Pops the value that belongs at `position`, or drops it if `--take` leaves it out.
    ///
    /// The last pair shows its element, and the last application its function. What follows stays
    /// unevaluated, because it may fail or never end.
    pub fn next(
        &mut self,
        pending: &mut dyn Pending<'a>,
        position: Position,
    ) -> Result<Option<Part<'a>>> {
        self.audit(pending, 0)?;
        let allowance = self.allowance.saturating_sub((position == Position::Argument).into());
        let is_left_out = match position {
            Position::PairRight | Position::TupleRight | Position::Argument => allowance == 0,
            _ => self.layout.take.is_some_and(|take| self.repeats >= take.max(REPEATED_BINDERS)),
        };
        let mut repeats = 0;
        let part = match position {
            _ if is_left_out => {
                pending.skip();
                None
            }
            _ if self.layout.normal => Some(pending.normalize(&mut |source| {
                let given = self.binders.enter(source);
                repeats = self.repeats + u64::from(given != source);
                given
            })?),
            Position::PairLeft | Position::PairRight if self.layout.quote_fields => {
                Some(pending.quote()?)
            }
            _ => Some(pending.force()?),
        };
        (self.allowance, self.repeats) = (allowance, repeats);
        Ok(part)
    }

    /// Counts a part toward `--take`, or drops it with its fields if that allows no more.
    pub fn admit(&mut self, pending: &mut dyn Pending<'a>, part: Part<'a>) -> Option<Part<'a>> {
        if part.fields() > 0 && self.allowance == 0 {
            part.skip_fields(pending);
            return None;
        }
        self.allowance -= u64::from(matches!(part, Part::Data(..)));
        Some(part)
    }

    /// Makes `taken` the next part to write, unless it has one. It stays empty for a part left out.
    pub fn take(&mut self, pending: &mut dyn Pending<'a>, position: Position) -> Result<()> {
        if self.taken.is_none() {
            self.taken = self.next(pending, position)?.and_then(|part| self.admit(pending, part));
        }
        let Some(Part::Int(value)) = self.taken.take_if(|it| matches!(it, Part::Int(_))) else {
            return Ok(());
        };
        let prepared = self.prepare_for(pending, &value);
        self.taken = Some(Part::Int(value));
        prepared
    }

    /// Writes the rest of the value that the writer is in.
    pub fn write_value(&mut self, pending: &mut dyn Pending<'a>) -> Result<()> {
        while let Some(position) = self.writer.position {
            self.take(pending, position)?;
            match &self.taken {
                Some(Part::Deferred) => {
                    pending.read_deferred(&mut |read| self.writer.term(read.terms[0]))?;
                }
                Some(part) => self.writer.part(part)?,
                None => self.writer.omission()?,
            }
            self.taken = None;
            self.writer.out.commit();
            self.binders.keep(self.writer.binders);
        }
        Ok(())
    }

    /// Has the writer use the fastest conversion that there is room for, if an integer is large.
    fn prepare_for(&mut self, pending: &mut dyn Pending<'a>, value: &IBig) -> Result<()> {
        let bytes = integer_bytes(value);
        if bytes < UNREPORTED_BYTES {
            return Ok(());
        }
        // A byte has nearly two and a half decimal digits.
        let own = bytes + if self.layout.is_gathered { bytes / 2 * 5 } else { 0 };
        let mut outcome = Ok(());
        for conversion in Conversion::ALL {
            (self.writer.conversion, outcome) =
                (conversion, self.audit(pending, own + conversion.working_space(value)));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    /// Holds the printer's memory to the heap limit. `bytes` is what it is about to take.
    fn audit(&mut self, pending: &mut dyn Pending<'a>, bytes: usize) -> Result<()> {
        let out = &self.writer.out;
        let captured = out.captured.as_ref().map_or(0, String::len);
        let text = if self.layout.is_gathered { out.sent } else { captured };
        let total = bytes + self.writer.bytes() + self.binders.bytes() + self.kept + text;
        if total.abs_diff(self.reported) < UNREPORTED_BYTES {
            return Ok(());
        }
        pending.afford(total)?;
        self.reported = total;
        Ok(())
    }
}
