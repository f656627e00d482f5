//! Answers the machine's calls while it runs, and turns its faults into errors.
//!
//! The machine calls every thousand steps or so to ask whether to go on. It also calls to read a
//! byte of input, to compare two values that hold functions, which needs their source, and as a
//! watched call begins and returns.

use hashbrown::HashSet;
use skink_machine::{Expected, Fault, Host, Machine, Site, Tag, Word};

use super::native::PerfMap;
use super::read_back::Reader;
use super::stream::Stream;
use super::variables::as_variable;
use super::{Observer, WatchedCall};
use crate::compile::Sources;
use crate::diagnostic::{Diagnostic, Result};
use crate::runtime::fault::{self, FOUND_CHARS, Stuck};
use crate::runtime::limits::Budget;
use crate::stop;
use crate::syntax::{Kind, Language, Span, alpha_equivalent, print_short, unroll};

pub(super) struct Supervisor<'r, 'a> {
    pub sources: &'r Sources<'a>,
    pub budget: &'r Budget,
    pub language: Language,
    pub stream: Option<Stream<'r>>,
    pub perf_map: Option<&'r mut PerfMap>,
    observer: &'r mut dyn Observer,
    /// Why this host halted the machine.
    halt: Option<Box<Diagnostic>>,
    /// How many watched calls have begun, and not returned.
    watched_calls: usize,
}

impl Host for Supervisor<'_, '_> {
    fn poll(&mut self, machine: &mut Machine, is_last: bool) -> std::result::Result<u64, Fault> {
        let flushed = self.stream.as_mut().map_or(Ok(()), |stream| stream.pipes.flush_if_due());
        let named = self.perf_map.as_mut().map_or(Ok(()), |map| map.update(machine, self.sources));
        let clock = self.budget.check_clock().and(flushed).and(named);
        let is_last = is_last || clock.is_err();
        let wanted = stop::hold_off(|| self.observer.observe(machine, self.sources, is_last));
        clock.and(wanted).map_err(|reason| self.halt(reason))
    }

    fn alike(
        &mut self,
        machine: &mut Machine,
        left: Word,
        right: Word,
    ) -> std::result::Result<bool, Fault> {
        // Nothing may unwind through the machine.
        let answer = self.budget.guard(|| self.compare(machine, left, right));
        answer.map_err(|reason| self.halt(reason))
    }

    fn read(&mut self, machine: &mut Machine, _: [Word; 2]) -> std::result::Result<Word, Fault> {
        let Some(stream) = &mut self.stream else { return Ok(Word::NIL) };
        match stream.pipes.read(self.budget) {
            Ok(next) => Ok(stream.encoding.input(machine, next)),
            Err(reason) => Err(self.halt(reason)),
        }
    }

    fn watch(&mut self, machine: &Machine, call: Word, value: Word) {
        if call == Word::NIL {
            self.watched_calls += 1;
            return;
        }
        // A call may have begun in an earlier evaluation, which was stopped.
        self.watched_calls = self.watched_calls.saturating_sub(1);
        let Self { sources, language, watched_calls: depth, .. } = *self;
        let call = WatchedCall { machine, sources, language, call, value, depth };
        stop::hold_off(|| self.observer.returned(call));
    }
}

impl<'r, 'a> Supervisor<'r, 'a> {
    pub fn new(
        sources: &'r Sources<'a>,
        language: Language,
        budget: &'r Budget,
        observer: &'r mut dyn Observer,
    ) -> Self {
        let (stream, perf_map, halt, watched_calls) = Default::default();
        Self { sources, budget, language, stream, perf_map, observer, halt, watched_calls }
    }

    fn halt(&mut self, reason: Box<Diagnostic>) -> Fault {
        self.halt = Some(reason);
        Fault::Halted
    }

    /// Walks data, which may be of any depth, and reads back only what is not data.
    fn compare(&self, machine: &mut Machine, left: Word, right: Word) -> Result<bool> {
        // The terms die with the comparison, so a loop that compares functions stays flat.
        let scratch = self.sources.store.scratch();
        let mut reader = Reader::new(machine, self.sources, &scratch, self.budget);
        let mut pending = vec![(left, right)];
        let mut seen = HashSet::new();
        while let Some((left, right)) = pending.pop() {
            let machine = &*reader.machine;
            let (left, right) = (machine.heap.resolve(left), machine.heap.resolve(right));
            if left == right {
                continue;
            }
            match (machine.heap.node_of(left, Tag::Pair), machine.heap.node_of(right, Tag::Pair)) {
                (Some(first), Some(second)) => {
                    if seen.insert((left, right)) {
                        pending.push((first.right(), second.right()));
                        pending.push((first.left(), second.left()));
                    }
                    if seen.len().is_multiple_of(4096) {
                        self.budget.check_clock()?;
                    }
                }
                _ if machine.heap.node(left).is_none() && machine.heap.node(right).is_none() => {
                    return Ok(false);
                }
                _ => {
                    let mut terms = [reader.term(left)?, reader.term(right)?];
                    // The operands have been evaluated, which unrolls a `fix`. Fields have not.
                    if seen.is_empty() {
                        terms = terms.map(|term| unroll(&scratch, term));
                    }
                    if !alpha_equivalent(terms[0], terms[1]) {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// The start of a graph's text.
    pub fn glimpse(&self, machine: &mut Machine, graph: Word) -> String {
        let scratch = self.sources.store.scratch();
        let term = Reader::new(machine, self.sources, &scratch, self.budget).glimpse(graph);
        print_short(&scratch, term, self.language, FOUND_CHARS)
    }

    pub fn explain(&mut self, machine: &mut Machine, fault: Fault) -> Box<Diagnostic> {
        let store = self.sources.store;
        let nowhere = || store.term(Kind::Nil, Span::default());
        let term = |site: Site| self.sources.origin(site).map_or_else(nowhere, |it| it.term);
        match fault {
            Fault::Stuck { site, expected, found } => {
                if let Some((name, _)) = as_variable(machine, found) {
                    return fault::needs_variable(store, self.language, term(site), name);
                }
                let found = self.glimpse(machine, found);
                let stuck = match expected {
                    _ if matches!(term(site).kind, Kind::If(..)) => Stuck::NotCondition,
                    Expected::Integer => Stuck::NotInteger,
                    Expected::Condition | Expected::Boolean => Stuck::NotBoolean,
                    Expected::List => Stuck::NotList,
                    Expected::Pair => Stuck::NotPair,
                    Expected::Box => Stuck::NotBox,
                    Expected::Function => Stuck::NotFunction,
                };
                let terms = self.sources.origins().map(|origin| origin.term);
                fault::stuck_among(terms, self.language, stuck, term(site), &found)
            }
            Fault::DivisionByZero(site) => fault::division_by_zero(term(site)),
            Fault::Unbound(site) => fault::unbound(store, term(site)),
            Fault::Loop(site) => fault::looped(self.sources.origin(site).map(|it| it.term.span)),
            Fault::HeapLimit => self.budget.out_of_heap(),
            Fault::OutOfMemory => stop::out_of_memory(),
            Fault::StepLimit => self.budget.out_of_steps(),
            Fault::Halted => self.halt.take().expect("only this host halts the machine"),
        }
    }
}
