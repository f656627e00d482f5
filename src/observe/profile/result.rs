//! What a profile keeps of the result: its start, its size, and a fingerprint to compare it by.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Read, Write};

use skink_machine::Word;

use super::sharing::{Meter, Sharing};
use crate::api::{Checked, Options};
use crate::diagnostic::{Result, shorten};
use crate::observe::chart::HumanCount;
use crate::runtime::limits::Budget;
use crate::runtime::output::{self, Layout};
use crate::runtime::stream::{Io, Pipes, Streams};
use crate::runtime::{Observer, Results, Runtime};
use crate::syntax::Source;

const PREVIEW_PAIRS: u64 = 12;
const PREVIEW_CHARS: usize = 64;

/// Stands for a result that may be too large to keep. Results that differ have different hashes, but
/// for a chance of one in 2^64.
#[derive(Clone, Default)]
pub(super) struct Fingerprint {
    hasher: DefaultHasher,
    /// How much of the result there has been.
    pub parts: u64,
}

impl Fingerprint {
    pub fn add(&mut self, part: impl Hash) {
        part.hash(&mut self.hasher);
        self.parts += 1;
    }

    /// It makes no difference how the text is cut into pieces.
    pub fn add_bytes(&mut self, bytes: &[u8]) {
        self.hasher.write(bytes);
        self.parts += bytes.len() as u64;
    }

    pub fn hash(&self) -> u64 {
        self.hasher.finish()
    }
}

#[derive(Default)]
pub(super) struct Measured {
    /// The start of the result's text.
    pub preview: String,
    pub sharing: Sharing,
    pub fingerprint: Fingerprint,
}

/// A program that has been loaded, and is about to run.
pub(super) struct Run<'r, 'a> {
    pub program: &'r Checked<'a>,
    pub source: &'r Source,
    pub options: &'r Options,
    pub runtime: &'r mut Runtime<'a>,
    pub graph: Word,
    pub budget: &'r Budget,
}

/// How much of a result is gone through.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// Each pair once, which takes a ledger.
    Graph,
    /// All that would be printed.
    Text,
}

impl Measured {
    /// Evaluates as much as `skink run` would print. After an error, what was found so far stays.
    pub fn evaluate(
        &mut self,
        Run { program, source, options, runtime, graph, budget }: Run,
        streams: Option<Streams>,
        observer: &mut dyn Observer,
        extent: Extent,
    ) -> Result<()> {
        if let (Some(unit), Some(streams)) = (options.io, streams) {
            return self.measure_stream(source, unit, streams, |streams| {
                let streams = Streams { input: streams.input, output: streams.output };
                runtime
                    .filter(graph, Pipes::new(streams, Vec::new()), options.take, budget, observer)?
                    .run()
            });
        }
        let layout = options.layout(program.language);
        if layout.normal || extent == Extent::Text {
            return runtime.print(graph, layout, budget, observer, &mut |it| self.add_text(it));
        }
        let mut results = runtime.results(budget, observer);
        results.push(graph);
        self.measure_graph(program, layout, &mut results)
    }

    fn measure_graph<'a>(
        &mut self,
        program: &Checked<'a>,
        layout: Layout,
        results: &mut Results<'_, 'a>,
    ) -> Result<()> {
        let (store, language) = (program.store(), program.language);
        let most = layout.take.unwrap_or(u64::MAX);
        let mut meter = Meter::new(program, results, most);
        let start = Layout { take: Some(most.min(PREVIEW_PAIRS)), shared: false, ..layout };
        let outcome =
            output::write(store, language, start, &mut meter, &mut |it| self.add_text(it))
                .and_then(|()| meter.walk_the_rest(layout));
        (self.sharing, self.fingerprint) = meter.finish();
        outcome
    }

    /// Has `filter` run the program, and notes what it writes on its way out.
    fn measure_stream(
        &mut self,
        source: &Source,
        unit: Io,
        streams: Streams,
        filter: impl FnOnce(Streams) -> Result<()>,
    ) -> Result<()> {
        let leading = source.leading_input(unit == Io::Bits)?;
        let input = &mut leading.as_slice().chain(streams.input);
        let output = &mut Tap { fingerprint: &mut self.fingerprint, output: streams.output };
        let outcome = filter(Streams { input, output });
        self.preview = format!("{} {} of output", HumanCount(self.fingerprint.parts), unit.name());
        outcome
    }

    fn add_text(&mut self, piece: &str) -> Result<()> {
        self.fingerprint.add_bytes(piece.as_bytes());
        if !self.preview.ends_with('…') {
            self.preview.extend(piece.chars().take(PREVIEW_CHARS + 1));
            self.preview = shorten(&self.preview, PREVIEW_CHARS);
        }
        Ok(())
    }
}

struct Tap<'t> {
    fingerprint: &'t mut Fingerprint,
    output: &'t mut dyn Write,
}

impl Write for Tap<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.write(bytes).inspect(|&count| self.fingerprint.add_bytes(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
