//! Evaluates a result for the printer, one constructor at a time, as the printer asks for each.

use skink_machine::image::Loaded;
use skink_machine::{Backtrace, Fault, Machine, Node, Scope, Site, Tag, Word};

use super::backtrace::{Circumstances, annotate};
use super::host::Supervisor;
use super::read_back::Reader;
use super::saved::{Restoring, Saving};
use super::template::{awaited_lambda, binders};
use super::variables::{as_variable, sole_argument, variable};
use crate::compile::label;
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::limits::Budget;
use crate::runtime::output::{Part, Pending, Rename, Terms};
use crate::stop;
use crate::syntax::{Binder, Constructor, Kind, Name, Side, Span, Term};

/// What is still to print is held in the machine, so what has been printed can be freed.
///
/// A method that a limit or an interrupt has stopped can be called again, and goes on from there.
pub(crate) struct Results<'r, 'a> {
    pub(super) machine: &'r mut Machine,
    pub(super) supervisor: Supervisor<'r, 'a>,
    /// How many words the machine held before.
    floor: usize,
    keeps_identities: bool,
    /// The values whose terms are still to be read, if the printer has asked for that.
    pub(super) deferred: Option<Vec<Word>>,
    circumstances: Circumstances,
    pub(super) free_names: &'r [Name],
    /// The source of the next value, when that is known to be a lambda without evaluating it.
    next_lambda: Option<&'a Term<'a>>,
    /// Whether the next value has been popped already, and its evaluation has stopped.
    pub(super) is_suspended: bool,
}

impl<'r, 'a> Results<'r, 'a> {
    pub(super) fn new(
        machine: &'r mut Machine,
        supervisor: Supervisor<'r, 'a>,
        free_names: &'r [Name],
        circumstances: Circumstances,
    ) -> Self {
        let floor = machine.heap.held().len();
        Self {
            floor,
            machine,
            supervisor,
            keeps_identities: false,
            deferred: None,
            circumstances,
            free_names,
            next_lambda: None,
            is_suspended: false,
        }
    }

    /// Lets a run that has met the limit on steps take so many more.
    #[cfg(test)]
    pub fn allow_steps(&mut self, steps: u64) {
        self.machine.allow_steps(steps);
    }

    pub fn push(&mut self, graph: Word) {
        self.machine.heap.hold(graph);
    }

    pub fn evaluate(&mut self, graph: Word) -> Result<Word> {
        if let Some(value) = self.machine.heap.evaluated(graph) {
            return Ok(value);
        }
        let result = self.machine.evaluate(graph, &mut self.supervisor);
        self.conclude(result)
    }

    fn conclude(&mut self, result: std::result::Result<Word, Fault>) -> Result<Word> {
        self.is_suspended = result.is_err();
        result.map_err(|fault| {
            let backtrace = self.machine.backtrace();
            self.explain(fault, &backtrace)
        })
    }

    /// Whether this very pair has been visited before. That takes a ledger, but keeps nothing alive.
    pub fn visit(&mut self, pair: u64) -> bool {
        self.machine.heap.visit(pair as usize)
    }

    pub(super) fn glimpse(&mut self, graph: Word) -> String {
        self.supervisor.glimpse(self.machine, graph)
    }

    fn explain(&mut self, fault: Fault, backtrace: &Backtrace) -> Box<Diagnostic> {
        stop::hold_off(|| {
            let error = self.supervisor.explain(self.machine, fault);
            annotate(error, backtrace, self.supervisor.sources, self.circumstances)
        })
    }

    /// Each part is a step, so that limits stop a cycle, whose printing reduces nothing.
    pub(super) fn pop(&mut self) -> Result<Word> {
        self.circumstances.parts += u64::from(self.supervisor.stream.is_none());
        let charged = self.machine.charge_step(&mut self.supervisor);
        charged.map_err(|fault| self.explain(fault, &Backtrace::default()))?;
        // The printer takes only the fields of pairs that it has seen, unless a checkpoint was forged.
        let message = "the checkpoint is damaged: a part of the result is missing";
        self.machine.heap.release().ok_or_else(|| Diagnostic::new(ErrorKind::Checkpoint, message))
    }

    /// Pops a graph and evaluates it. It may be an expression passed by name.
    pub(super) fn next_value(&mut self) -> Result<Word> {
        let value = if self.is_suspended {
            let result = self.machine.resume(&mut self.supervisor);
            self.conclude(result)?
        } else {
            let graph = self.pop()?;
            self.evaluate(graph)?
        };
        let Some(delayed) = self.machine.heap.node_of(value, Tag::Delayed) else {
            return Ok(value);
        };
        let call = self.machine.heap.apply_all(delayed.left(), &[Word::UNIT], Site::default());
        self.evaluate(call)
    }

    /// Goes under a function's next lambda, by applying the function to a new variable.
    fn enter(&mut self, function: Word, lambda: &'a Term<'a>, rename: Rename) -> Part<'a> {
        let Kind::Lambda(binder, body) = lambda.kind else { unreachable!("it is a lambda") };
        let name = rename(binder.name);
        let argument = variable(self.machine, name);
        let application = self.machine.heap.apply_all(function, &[argument], Site::default());
        self.push(application);
        // Evaluating after each of many binders would unwind the same arguments again and again.
        self.next_lambda = Some(body.bare()).filter(|it| matches!(it.kind, Kind::Lambda(..)));
        Part::Lambda(Binder { name, ..binder })
    }

    /// Makes room for the host to take so many bytes. It may collect, but keeps these graphs.
    fn make_room(&mut self, bytes: usize, graphs: &[Word]) -> Result<()> {
        graphs.iter().for_each(|&graph| self.push(graph));
        let outcome = self.machine.make_room(bytes);
        graphs.iter().for_each(|_| _ = self.machine.heap.release());
        outcome.map_err(|fault| self.supervisor.explain(self.machine, fault))
    }

    fn part(&mut self, graph: Word) -> Result<Part<'a>> {
        if let digits @ 0x10_0000.. = self.machine.heap.digit_bytes(graph) {
            self.make_room(digits, &[graph]).inspect_err(|_| self.push(graph))?;
        }
        if let Some(integer) = self.machine.heap.as_integer(graph) {
            return Ok(Part::Int(integer.into_owned()));
        }
        if let Some((constructor, pair)) = as_data(self.machine, graph) {
            if self.keeps_identities {
                self.machine.heap.hold_loose(graph);
            }
            let fields = [pair.right(), pair.left()].into_iter().take(constructor.arity());
            fields.for_each(|field| self.push(field));
            return Ok(Part::Data(constructor, graph.slot().unwrap_or(0) as u64));
        }
        Ok(match graph {
            Word::NIL => Part::Nil,
            Word::EMPTY => Part::Unit,
            Word::FALSE => Part::Bool(false),
            Word::TRUE => Part::Bool(true),
            _ if let Some(deferred) = &mut self.deferred => {
                deferred.push(graph);
                self.machine.heap.hold_loose(graph);
                Part::Deferred
            }
            _ => {
                let Supervisor { sources, budget, .. } = self.supervisor;
                // The value waits there, in case reading it is stopped.
                self.push(graph);
                let term = Reader::new(self.machine, sources, sources.store, budget).term(graph)?;
                self.machine.heap.release();
                Part::Term(term)
            }
        })
    }
}

impl Results<'_, '_> {
    pub(super) fn save(&self, saving: &mut Saving) {
        saving.list(self.machine.heap.held(), |saving, &graph| saving.value(graph));
        let binder = |term: &Term| {
            if let Kind::Lambda(it, _) = term.kind { Some((it.name, it.is_strict)) } else { None }
        };
        let ahead: Vec<_> =
            self.next_lambda.into_iter().flat_map(binders).filter_map(binder).collect();
        saving.list(ahead, |saving, (name, is_strict)| {
            saving.name(name);
            saving.out.flag(is_strict);
        });
        saving.out.number(self.circumstances.parts);
    }

    pub(super) fn restore(&mut self, restoring: &mut Restoring) -> Loaded<()> {
        restoring
            .list(size_of::<Word>(), |it| it.value(self.machine).map(|graph| self.push(graph)))?;
        let binder = |it: &mut Restoring| Ok((it.name()?, it.input.flag()?));
        let term = |kind| self.supervisor.sources.store.term(kind, Span::default());
        for (name, is_strict) in restoring.list(2 * size_of::<Term>(), binder)?.into_iter().rev() {
            let body = self.next_lambda.unwrap_or_else(|| term(Kind::Nil));
            self.next_lambda =
                Some(term(Kind::Lambda(Binder { is_strict, ..Binder::plain(name) }, body)));
        }
        self.circumstances.parts = restoring.input.counter()?;
        self.is_suspended = self.machine.thread().has_stopped();
        Ok(())
    }

    /// Reads a value that is to stay alive for as long as the printer's own do.
    pub(super) fn restore_loose(&mut self, restoring: &mut Restoring) -> Loaded<Word> {
        restoring.value(self.machine).inspect(|&graph| self.machine.heap.hold_loose(graph))
    }
}

/// A value's constructor, if it is data with fields, and the pair that has those.
pub(super) fn as_data(machine: &Machine, value: Word) -> Option<(Constructor, Node)> {
    let heap = &machine.heap;
    let Some(boxed) = heap.node_of(value, Tag::Plain) else {
        return heap.node_of(value, Tag::Pair).map(|pair| (Constructor::Pair, pair));
    };
    let pair = heap.node_of(heap.resolve(boxed.right()), Tag::Pair)?;
    Some((in_box(boxed.left(), pair), pair))
}

/// What a pair is, in a box with this label.
pub(super) fn in_box(label: Word, pair: Node) -> Constructor {
    match label {
        label::TUPLE => Constructor::Tuple,
        _ => Constructor::Choice(Side::first_if(pair.left() == Word::TRUE)),
    }
}

impl<'a> Pending<'a> for Results<'_, 'a> {
    fn force(&mut self) -> Result<Part<'a>> {
        let value = self.next_value()?;
        self.part(value)
    }

    fn normalize(&mut self, rename: Rename) -> Result<Part<'a>> {
        if let Some(lambda) = self.next_lambda {
            let function = self.pop()?;
            return Ok(self.enter(function, lambda, rename));
        }
        let value = self.next_value()?;
        if let Some((name, arguments)) = as_variable(self.machine, value) {
            arguments.iter().rev().for_each(|&argument| self.push(argument));
            return Ok(Part::Variable(name, arguments.len()));
        }
        match awaited_lambda(self.machine, self.supervisor.sources, value) {
            Some(lambda) => Ok(self.enter(value, lambda, rename)),
            None => self.part(value),
        }
    }

    fn peek_function(&mut self) -> Result<Option<&'a Term<'a>>> {
        let value = self.next_value()?;
        self.push(value);
        let Supervisor { sources, budget, .. } = self.supervisor;
        let is_function = awaited_lambda(self.machine, sources, value).is_some();
        is_function
            .then(|| Reader::new(self.machine, sources, sources.store, budget).term(value))
            .transpose()
    }

    fn skip_calls(&mut self, function: Name, most: u64) -> Result<u64> {
        for count in 0..most {
            let value = self.next_value()?;
            let argument = sole_argument(self.machine, value, function);
            self.push(argument.unwrap_or(value));
            if argument.is_none() {
                return Ok(count);
            }
        }
        Ok(most)
    }

    fn free_names(&self) -> Vec<Name> {
        self.free_names.to_vec()
    }

    fn budget(&self) -> Option<&Budget> {
        Some(self.supervisor.budget)
    }

    fn afford(&mut self, bytes: usize) -> Result<()> {
        let budget = self.supervisor.budget;
        let growth = bytes.saturating_sub(self.machine.heap.host_bytes());
        self.make_room(growth, &[])?;
        let fits = |machine: &Machine, limit| machine.bytes_in_use() + growth <= limit;
        if !fits(self.machine, budget.max_heap) {
            self.machine.collect(Scope::Major);
            // With less room than this, the next collection would follow at once.
            let limit = budget.max_heap - budget.max_heap / 16;
            self.machine.evict_until(|machine| fits(machine, limit));
            if !fits(self.machine, limit) {
                return Err(budget.out_of_heap());
            }
        }
        self.machine.heap.set_host_bytes(bytes);
        Ok(())
    }

    fn quote(&mut self) -> Result<Part<'a>> {
        let graph = self.pop()?;
        self.part(self.machine.heap.resolve(graph))
    }

    fn defer_terms(&mut self) {
        self.deferred = Some(Vec::new());
    }

    fn read_deferred(&mut self, print: &mut dyn FnMut(Terms) -> Result<()>) -> Result<()> {
        let Supervisor { sources, budget, .. } = self.supervisor;
        let graphs = self.deferred.clone().unwrap_or_default();
        for is_first_try in [true, false] {
            // The terms die once they are printed, so a stream of functions takes no more and more room.
            let scratch = sources.store.scratch();
            let reader = Reader::new(self.machine, sources, &scratch, budget);
            match reader.terms(&graphs, self.keeps_identities) {
                Err(error) if is_first_try && error.kind == ErrorKind::HeapLimit => {}
                read => {
                    print(read?)?;
                    break;
                }
            }
            // Nothing can be collected during a read, so garbage may be what was in its way.
            _ = self.make_room(usize::MAX, &[]);
        }
        self.deferred.iter_mut().for_each(Vec::clear);
        if !self.keeps_identities {
            self.machine.heap.release_loose();
        }
        Ok(())
    }

    fn skip(&mut self) {
        self.next_lambda = None;
        self.machine.heap.release();
    }

    fn keep_identities(&mut self) {
        self.keeps_identities = true;
    }
}

impl Drop for Results<'_, '_> {
    fn drop(&mut self) {
        while self.machine.heap.held().len() > self.floor {
            self.machine.heap.release();
        }
        self.machine.heap.release_loose();
        self.machine.heap.set_host_bytes(0);
    }
}
