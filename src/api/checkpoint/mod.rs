//! Runs that are saved as they go, and resumed: `--checkpoint` and `resume`.
//!
//! To save, the run is stopped as a limit would stop it, written out, and then made to go on. So there
//! is one kind of stopped state, whether it is this process or another that carries on from it.

mod file;
mod ports;
mod preamble;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

use skink_machine::clock::Instant;
use skink_machine::image::{Decoder, Encoder, Flaw, VERSION};
use skink_machine::{Machine, Word};

use self::file::CheckpointFile;
use self::ports::Ports;
use self::preamble::Preamble;
use super::{Checked, Engine, Options, Report, Statistics};
use crate::compile::{Arenas, Sources};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::limits::Budget;
use crate::runtime::output::Format;
use crate::runtime::stream::{Io, Pipes, Streams};
use crate::runtime::{Consumer, Observer, Runtime, WatchedCall};
use crate::stop;
use crate::syntax::{Language, Source};

const DEFAULT_INTERVAL: Duration = Duration::from_secs(600);

/// What a run tells of its saves.
pub(crate) enum Event<'e> {
    /// The run goes on from a checkpoint, before which it had written so many bytes.
    Resumed { written: u64 },
    /// All output so far has been written, and a save begins.
    Saving,
    /// If it `is_last`, the run has stopped.
    Saved { outcome: &'e Result<()>, is_last: bool },
}

/// A run's connections with whoever started it.
///
/// A read or a write may fail with `TimedOut`, `WouldBlock` or `Interrupted`, having moved nothing. It is
/// tried again, unless the run is to stop or to be saved.
pub(crate) struct Connections<'c> {
    pub streams: Streams<'c>,
    pub observer: &'c mut dyn Observer,
    pub listener: &'c mut dyn FnMut(Event),
    /// Whether a printed result gets a line end, as the command's does.
    pub ends_line: bool,
}

impl Checked<'_> {
    /// Runs the program, and saves it in the file that the options name.
    pub fn run_saving(
        &self,
        source: &Source,
        options: &Options,
        path: &Path,
        connections: Connections,
    ) -> Report {
        let begin = || {
            if options.engine != Engine::Graph {
                return Err(Diagnostic::usage(
                    "only the machine has checkpoints: leave out --engine",
                ));
            }
            let file = CheckpointFile::create(path)?;
            let mut runtime = options.runtime(self.arenas, self.language, None);
            let graph = options.budget().guard(|| runtime.load(self.term))?;
            let leading = options.io.map(|io| source.leading_input(io == Io::Bits)).transpose()?;
            let earlier = Statistics {
                unoptimized_definitions: runtime.statistics(Duration::ZERO).unoptimized_definitions,
                ..Statistics::default()
            };
            let run = Run { source, language: self.language, options, file, earlier };
            run.drive(&mut runtime, Start::Fresh(graph, leading.unwrap_or_default()), connections)
        };
        let mut report = begin().unwrap_or_else(Report::refused);
        self.add_hint(&mut report.result);
        report
    }
}

/// A checkpoint that has been opened, and read as far as its source.
pub(crate) struct SavedRun {
    pub source: Source,
    /// The caller's, with those that define the run from the file.
    pub options: Options,
    language: Language,
    statistics: Statistics,
    name: String,
    /// These are taken when it is resumed.
    files: Option<(Decoder<'static>, CheckpointFile)>,
}

impl SavedRun {
    /// The run will be saved in the same file, unless the options name another.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        let (name, max_heap) = (path.display().to_string(), options.heap_limit());
        let (reader, file) = CheckpointFile::open(path, options.checkpoint.as_deref())?;
        let refuse = |flaw| explain(flaw, &name, max_heap);
        let mut input = Decoder::new(Box::new(reader), max_heap).map_err(refuse)?;
        let Preamble { source, language, options, statistics } =
            Preamble::read(&mut input, options).map_err(refuse)?;
        Ok(Self { source, options, language, statistics, name, files: Some((input, file)) })
    }

    /// Goes on with the run. This can be done once.
    pub fn resume(&mut self, connections: Connections) -> Report {
        let (input, file) = self.files.take().expect("it has not been resumed");
        let Self { ref source, ref options, language, statistics: earlier, ref name, .. } = *self;
        let arenas = Arenas::default();
        let mut runtime = options.runtime(&arenas, language, None);
        let run = Run { source, language, options, file, earlier };
        run.drive(&mut runtime, Start::Saved(Box::new(input), name), connections)
            .unwrap_or_else(Report::refused)
    }
}

fn explain(flaw: Flaw, name: &str, max_heap: usize) -> Box<Diagnostic> {
    let cause = match flaw {
        Flaw::Unreadable(kind) => return file::failure("read", name, &kind.into()),
        Flaw::TooLarge => {
            let error = Diagnostic::out_of_heap(max_heap);
            return error.note(&format!("the run that is saved in {name} does not fit"), None, "");
        }
        Flaw::OutOfMemory => return stop::out_of_memory(),
        Flaw::Foreign => "it is not a checkpoint".into(),
        Flaw::Later(version) => {
            format!(
                "it is from a later release (its format is {version}, and this one reads up to {VERSION})"
            )
        }
        Flaw::Short => "it is cut short".into(),
        Flaw::Altered => "it has been altered, and fails its checksum".into(),
        Flaw::Malformed(part) => format!("it is damaged (bad {part})"),
    };
    Diagnostic::new(ErrorKind::Checkpoint, format!("cannot resume {name}: {cause}"))
}

enum Start<'s> {
    /// The program's graph, and the input that came with its source.
    Fresh(Word, Vec<u8>),
    /// The rest of the file that has this name.
    Saved(Box<Decoder<'static>>, &'s str),
}

struct Run<'r> {
    source: &'r Source,
    language: Language,
    options: &'r Options,
    file: CheckpointFile,
    /// What the run had cost before this machine took it on.
    earlier: Statistics,
}

impl Run<'_> {
    fn drive(
        self,
        runtime: &mut Runtime,
        start: Start,
        connections: Connections,
    ) -> Result<Report> {
        let (Connections { streams, observer, listener, ends_line }, options) =
            (connections, self.options);
        let (budget, interval) =
            (options.budget(), options.checkpoint_every.unwrap_or(DEFAULT_INTERVAL));
        let ports = Ports::new(streams.input, streams.output, &budget, options, interval);
        let shows_calls = matches!(start, Start::Fresh(..));
        let pacer = &mut Pacer { ports: &ports, budget: &budget, observer, shows_calls, steps: 0 };
        let (input, output, sink) = (&mut &ports, &mut &ports, &mut |text: &str| ports.print(text));
        let (streams, layout) = (Streams { input, output }, options.layout(self.language));

        let (mut consumer, loaded) = match start {
            Start::Fresh(graph, _) if options.io.is_none() => {
                (runtime.printer(Some(graph), layout, &budget, pacer, sink), None)
            }
            Start::Fresh(graph, leading) => {
                let pipes = Pipes::new(streams, leading);
                let mut filter = runtime.filter(graph, pipes, options.take, &budget, pacer)?;
                if options.format == Format::Bytes {
                    filter.take_program_for_output();
                }
                (Consumer::Filter(filter), None)
            }
            Start::Saved(mut file, name) => {
                let refuse = |flaw| explain(flaw, name, budget.max_heap);
                let restoring = runtime.restore(self.source, &mut file).map_err(refuse)?;
                let mut consumer = match options.io {
                    Some(_) => runtime.idle_filter(
                        Pipes::new(streams, Vec::new()),
                        options.take,
                        &budget,
                        pacer,
                    )?,
                    None => runtime.printer(None, layout, &budget, pacer, sink),
                };
                consumer.restore(restoring).map_err(refuse)?;
                let read = ports.restore(&mut file).and_then(|read| file.finish().map(|()| read));
                ports.pass_over(read.map_err(refuse)?)?;
                listener(Event::Resumed { written: ports.written() });
                let loaded = consumer.machine().heap.allocated();
                (consumer, Some(loaded))
            }
        };

        let (began, earlier) = (Instant::now(), self.earlier);
        let statistics = |machine: &Machine| {
            let own = Statistics::of_machine(machine, began.elapsed());
            earlier.and_then(Statistics {
                allocated_nodes: own.allocated_nodes - loaded.unwrap_or(0),
                ..own
            })
        };
        let result = loop {
            ports.go_on();
            let result = budget.guard(|| consumer.run());
            let is_over =
                !ports.has_paused() && !result.as_ref().is_err_and(|it| it.kind.is_stop());
            let result = if is_over { ports.finish(result, ends_line) } else { result };
            let is_last = !ports.has_paused();
            let kind = result.as_ref().err().map(|error| error.kind);
            if is_last && !kind.is_some_and(ErrorKind::is_stop) {
                break result;
            }
            // A heap that has only just been loaded, and does not fit, is in its file already.
            let is_unchanged = loaded.is_some() && consumer.machine().thread().steps() == 0;
            if kind == Some(ErrorKind::HeapLimit) && is_unchanged && self.file.is_origin() {
                break result;
            }
            if let Err(error) = ports.flush_output() {
                break Err(error);
            }
            listener(Event::Saving);
            let statistics = statistics(consumer.machine());
            let outcome = stop::hold_off(|| self.save(&mut consumer, &ports, statistics));
            listener(Event::Saved { outcome: &outcome, is_last });
            if is_last {
                // The run that resumes this one goes on from just these figures.
                return Ok(Report { result, statistics, calls: 0, operations: 0 });
            }
        };
        Ok(Report { result, statistics: statistics(consumer.machine()), calls: 0, operations: 0 })
    }

    fn save(&self, consumer: &mut Consumer, ports: &Ports, statistics: Statistics) -> Result<()> {
        self.file.replace(|file| {
            let mut out = Encoder::to(file);
            preamble::write(&mut out, self.source, self.language, self.options, statistics);
            consumer.save(&mut out);
            ports.save(&mut out);
            out.finish()
        })
    }
}

/// Stands between the machine and the caller's observer, and pauses the run when a save is due.
struct Pacer<'p> {
    ports: &'p Ports<'p>,
    budget: &'p Budget,
    observer: &'p mut dyn Observer,
    /// `resume` has no `--watch`.
    shows_calls: bool,
    /// The steps at the last pause. However short the interval, the run gets on between two.
    steps: u64,
}

impl Observer for Pacer<'_> {
    fn observe(&mut self, machine: &mut Machine, sources: &Sources, is_last: bool) -> Result<u64> {
        let wanted = self.observer.observe(machine, sources, is_last)?;
        let steps = machine.thread().steps();
        if is_last {
            return Ok(wanted);
        } else if self.ports.gathered() > self.budget.max_heap / 2 {
            return Err(self.budget.out_of_heap());
        } else if self.ports.attend(steps > self.steps)? {
            self.steps = steps;
            return Err(Diagnostic::new(ErrorKind::Io, "paused to save"));
        }
        Ok(wanted)
    }

    fn returned(&mut self, call: WatchedCall) {
        if self.shows_calls {
            self.observer.returned(call);
        }
    }
}
