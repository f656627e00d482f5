//! A stopped runtime in a checkpoint: the machine, what ties it to the source, and how far the result
//! has been written. `docs/checkpoint-format.md` has the order of it all.
//!
//! Nothing is parsed or optimised again, so a checkpoint does not depend on how either is done.

mod templates;
mod terms;

use hashbrown::HashSet;
use lasso::Key;
use skink_machine::image::{Decoder, Encoder, Loaded, Loader, Saver, ensure};
use skink_machine::{Machine, Scope, Word};

use self::terms::TermWriter;
use super::output::{Layout, Printer, Sink};
use super::stream::{Filter, Pipes};
use super::{Observer, Results, Runtime};
use crate::compile::Origin;
use crate::diagnostic::{Result, Source};
use crate::runtime::limits::Budget;
use crate::syntax::{Name, Store};

/// An estimate of the memory that a name takes, besides its text.
const BYTES_PER_NAME: usize = 96;

/// What takes a run's result apart and writes it. None of its state is on Rust's stack.
#[expect(clippy::large_enum_variant, reason = "a run has one")]
pub(crate) enum Consumer<'r, 'a> {
    Printer(Results<'r, 'a>, Printer<'a, 'r>),
    Filter(Filter<'r, 'a>),
}

/// Where the parts of a runtime write themselves.
pub(super) struct Saving<'s, 'f> {
    pub out: &'s mut Encoder<'f>,
    saver: Saver<'s>,
}

impl Saving<'_, '_> {
    pub fn value(&mut self, word: Word) {
        self.saver.value(self.out, word);
    }

    pub fn name(&mut self, name: Name) {
        self.out.index(name.into_usize());
    }

    pub fn list<I: IntoIterator<IntoIter: ExactSizeIterator>>(
        &mut self,
        items: I,
        mut write: impl FnMut(&mut Self, I::Item),
    ) {
        let items = items.into_iter();
        self.out.index(items.len());
        items.for_each(|item| write(self, item));
    }
}

/// Where they read themselves from, once the machine is there.
pub(crate) struct Restoring<'s, 'f> {
    pub(super) input: &'s mut Decoder<'f>,
    loader: Loader,
    names: usize,
}

impl Restoring<'_, '_> {
    pub(super) fn value(&mut self, machine: &mut Machine) -> Loaded<Word> {
        self.loader.value(&mut machine.program, self.input)
    }

    pub(super) fn name(&mut self) -> Loaded<Name> {
        read_name(self.input, self.names)
    }

    /// Each item takes so many bytes of what the heap limit covers.
    pub(super) fn list<T>(
        &mut self,
        bytes_each: usize,
        mut read: impl FnMut(&mut Self) -> Loaded<T>,
    ) -> Loaded<Vec<T>> {
        let count = self.input.index(usize::MAX, "list")?;
        self.input.afford(count, bytes_each)?;
        (0..count).map(|_| read(self)).collect()
    }
}

fn read_name(input: &mut Decoder, count: usize) -> Loaded<Name> {
    Ok(Name::try_from_usize(input.index(count, "name")?).expect("the store has so many names"))
}

/// Fills an empty store, so that each name has its number again.
fn restore_names(store: &Store, input: &mut Decoder) -> Loaded<usize> {
    let count = input.count(BYTES_PER_NAME)?;
    for number in 0..count {
        let text = input.text()?;
        input.afford_table(2, text.len())?;
        ensure(store.name(&text).into_usize() == number && number < 1 << 31, "name")?;
    }
    Ok(count)
}

impl<'r, 'a> Consumer<'r, 'a> {
    /// Writes the rest of the result. After a limit or an interrupt it may be called again, or saved.
    pub fn run(&mut self) -> Result<()> {
        match self {
            Self::Printer(results, printer) => printer.run(results),
            Self::Filter(filter) => filter.run(),
        }
    }

    fn results(&self) -> &Results<'r, 'a> {
        let (Self::Printer(results, _) | Self::Filter(Filter { results, .. })) = self;
        results
    }

    pub fn machine(&self) -> &Machine {
        self.results().machine
    }

    /// Writes all that the run needs but its source text, and leaves it able to go on.
    pub fn save(&mut self, out: &mut Encoder) {
        let (Self::Printer(results, _) | Self::Filter(Filter { results, .. })) = self;
        results.machine.collect(Scope::Major);
        let results = self.results();
        let (sources, mut saver) = (results.supervisor.sources, Saver::new(results.machine));
        let (scratch, mut terms) = (sources.store.scratch(), TermWriter::default());
        let mut sites = Encoder::default();
        sites.list(&sources.sites, |out, origin| {
            out.index(terms.add(origin.term));
            out.optional(origin.owner.map(Name::into_usize));
        });
        let is_pure = results.supervisor.language.is_pure();
        let templates = templates::save(&mut saver, sources, &scratch, &mut terms, is_pure);

        out.list(sources.store.all_names(), |out, name| out.string(name));
        terms.finish(out);
        out.append(&sites);
        let mut unbound: Vec<_> = sources.unbound.iter().copied().collect();
        unbound.sort_unstable();
        for names in [&unbound[..], results.free_names] {
            out.list(names, |out, name| out.index(name.into_usize()));
        }
        saver.write(out);
        out.append(&templates);
        let saving = &mut Saving { out, saver };
        results.save(saving);
        match &*self {
            Self::Printer(results, printer) => printer.save(results, saving),
            Self::Filter(filter) => filter.save(saving),
        }
    }
}

impl<'a> Runtime<'a> {
    /// Fills a new runtime. What is left to read is the state of its [consumer](Consumer::restore).
    pub fn restore<'s, 'f>(
        &mut self,
        source: &Source,
        input: &'s mut Decoder<'f>,
    ) -> Loaded<Restoring<'s, 'f>> {
        let sources = self.compiler.sources_mut();
        let names = restore_names(sources.store, input)?;
        let terms = terms::restore(sources.store, source, names, input)?;
        sources.sites = input.list(|input| {
            let term = terms[input.index(terms.len(), "term")?];
            Ok(Origin {
                term,
                owner: input.optional(names, "name")?.and_then(Name::try_from_usize),
            })
        })?;
        sources.unbound = HashSet::from_iter(input.list(|it| read_name(it, names))?);
        self.free_names = input.list(|it| read_name(it, names))?;
        let loader = Loader::load(&mut self.machine, input, sources.sites.len(), names)?;
        let mut restoring = Restoring { input, loader, names };
        templates::restore(&mut restoring, &mut self.machine, sources, &terms)?;
        Ok(restoring)
    }

    /// A printer that has not begun. With no graph, it is to be restored.
    pub fn printer<'r>(
        &'r mut self,
        graph: Option<Word>,
        layout: Layout,
        budget: &'r Budget,
        observer: &'r mut dyn Observer,
        out: Sink<'r>,
    ) -> Consumer<'r, 'a> {
        let (store, language) = (self.sources().store, self.language);
        let mut results = self.results(budget, observer);
        graph.into_iter().for_each(|graph| results.push(graph));
        let printer = Printer::new(store, language, layout, &mut results, out);
        Consumer::Printer(results, printer)
    }

    /// A filter that is to be restored.
    pub fn idle_filter<'r>(
        &'r mut self,
        pipes: Pipes<'r>,
        take: Option<u64>,
        budget: &'r Budget,
        observer: &'r mut dyn Observer,
    ) -> Result<Consumer<'r, 'a>> {
        let encoding =
            super::Encoding::empty(self.language, self.setup.io.expect("the options had `io`"))?;
        Ok(Consumer::Filter(Filter::with(self.results(budget, observer), encoding, pipes, take)))
    }
}

impl Consumer<'_, '_> {
    /// Puts one that has no graph where the saved one was.
    pub fn restore(&mut self, mut restoring: Restoring) -> Loaded<()> {
        match self {
            Self::Printer(results, printer) => {
                results.restore(&mut restoring)?;
                printer.restore(results, &mut restoring)
            }
            Self::Filter(filter) => {
                filter.results.restore(&mut restoring)?;
                filter.restore(&mut restoring)
            }
        }
    }
}
