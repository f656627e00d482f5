//! The start of a checkpoint: the options that define the run, its source, and what it has cost.

use std::time::Duration;

use skink_machine::image::{Decoder, Encoder, Flaw, Loaded, ensure};

use crate::api::{Engine, Options, Statistics};
use crate::runtime::output::Format;
use crate::runtime::stream::Io;
use crate::syntax::{Language, Source, Strategy};

pub(super) struct Preamble {
    pub source: Source,
    pub language: Language,
    pub options: Options,
    pub statistics: Statistics,
}

pub(super) fn write(
    out: &mut Encoder,
    source: &Source,
    language: Language,
    options: &Options,
    cost: Statistics,
) {
    let io = options.io.map_or("", Io::name);
    [language.name(), options.strategy.name(), options.format.name(), io]
        .into_iter()
        .for_each(|it| out.string(it));
    let Options { optimize, normal, deep, shared, is_gathered, is_for_terminal, .. } = *options;
    [optimize, normal, deep, shared, is_gathered, is_for_terminal]
        .into_iter()
        .for_each(|it| out.flag(it));
    out.list(options.take, Encoder::number);
    out.list(source.texts().collect::<Vec<_>>(), |out, (name, extent)| {
        out.string(name);
        out.string(&source.text[extent]);
    });
    let counts = [
        cost.reductions,
        cost.allocated_nodes,
        cost.peak_live_nodes,
        cost.peak_stack,
        cost.collections,
        cost.native_functions,
        cost.unoptimized_definitions,
        cost.memo_hits,
        cost.memo_misses,
        cost.memo_evictions,
    ];
    let times = [cost.time, cost.gc_time, cost.compile_time].map(|it| it.as_micros() as u64);
    counts.into_iter().chain(times).for_each(|it| out.number(it));
}

/// One of some values, by the name that its flag takes.
fn named<T: Copy>(input: &mut Decoder, all: &[T], name: impl Fn(T) -> &'static str) -> Loaded<T> {
    let text = input.text()?;
    all.iter().copied().find(|&it| name(it) == text).ok_or(Flaw::Malformed("option"))
}

impl Preamble {
    /// The limits, and whatever else does not change a result, are taken from the `given` options.
    pub fn read(input: &mut Decoder, given: &Options) -> Loaded<Self> {
        let language = named(input, &Language::ALL, Language::name)?;
        let options = Options {
            strategy: named(input, &Strategy::ALL, Strategy::name)?,
            format: named(input, &Format::ALL, Format::name)?,
            io: named(input, &[None, Some(Io::Bytes), Some(Io::Bits)], |it| {
                it.map_or("", Io::name)
            })?,
            optimize: input.flag()?,
            normal: input.flag()?,
            deep: input.flag()?,
            shared: input.flag()?,
            is_gathered: input.flag()?,
            is_for_terminal: input.flag()?,
            take: input.flag()?.then(|| input.number()).transpose()?,
            engine: Engine::Graph,
            ..given.clone()
        };
        ensure(
            options.io.is_none() || (language != Language::Ombra && !options.is_gathered),
            "option",
        )?;
        let mut source = read_source(input)?;
        source.comment = language.notation().comment;
        let statistics = Statistics {
            reductions: input.counter()?,
            allocated_nodes: input.counter()?,
            peak_live_nodes: input.counter()?,
            peak_stack: input.counter()?,
            collections: input.counter()?,
            native_functions: input.counter()?,
            unoptimized_definitions: input.counter()?,
            memo_hits: input.counter()?,
            memo_misses: input.counter()?,
            memo_evictions: input.counter()?,
            time: Duration::from_micros(input.counter()?),
            gc_time: Duration::from_micros(input.counter()?),
            compile_time: Duration::from_micros(input.counter()?),
        };
        Ok(Self { source, language, options, statistics })
    }
}

fn read_source(input: &mut Decoder) -> Loaded<Source> {
    let mut texts = (0..input.count(size_of::<Source>())?).map(|_| {
        let (name, text) = (input.text()?, input.text()?);
        input.afford_table(2, text.len())?;
        Source::new(name, &text).map_err(|_| Flaw::Malformed("source"))
    });
    let first = texts.next().ok_or(Flaw::Malformed("source"))??;
    texts.try_fold(first, |mut source, text| {
        source.append(text?).map(|_| source).map_err(|_| Flaw::Malformed("source"))
    })
}
