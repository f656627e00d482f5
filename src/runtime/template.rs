//! Finds the piece of source that a function or a thunk was compiled from.
//!
//! With `(lambda a, b. a * b) 4`, the result's template is `lambda b. a * b`, and the meaning of `a`
//! is its first capture. Read-back fills that in to print `lambda b. 4 * b`. A template is made
//! from core when it is first needed, in the same way for combinators and for `-O`.

use std::ops::RangeFrom;
use std::rc::Rc;

use hashbrown::HashMap;
use skink_machine::bytecode::Procedure;
use skink_machine::{Machine, Op, Tag, Word};

use crate::compile::{Atom, Code, Expr, Form, Local, Meaning, Sources, Template, Variable, label};
use crate::syntax::{Binder, Kind, Name, Span, Store, Term, Unary, descend, substitute};

impl<'a> Template<'a> {
    /// That of a source lambda or of a procedure, if it can be printed.
    pub(super) fn of<'s: 'a>(
        code: Code,
        sources: &Sources<'s>,
        store: &'a Store<'a>,
    ) -> Option<Rc<Self>> {
        if let Some(restored) = &sources.restored_templates {
            return restored.get(&code).cloned();
        }
        let (source, supplied, captured) = match code {
            Code::Lambda(id) => (sources.lambda(id), 0, sources.lambda(id).free_locals()),
            Code::Procedure(procedure) => {
                let it = sources.description(procedure).descriptor.as_ref()?;
                (it.source, it.supplied, it.blanks.iter().map(|&(name, _)| name).collect())
            }
        };
        let captures = captured.len();
        let captured = captured.into_iter().zip(0..).collect();
        let (meanings, fields) = Default::default();
        let mut quoter = Quoter { sources, store, captured, meanings, fields, numbers: 0.. };
        let unbound = source.descendants().filter(|it| matches!(it.form, Form::Unbound));
        let unbound = unbound.filter_map(|it| sources.variable_at(it.site));
        quoter.meanings.extend(unbound.map(|name| (name, Meaning::Unbound)));
        let term = match source.form {
            Form::Function(_) => quoter.source(source, supplied as usize),
            _ => quoter.thunk(source),
        };
        let is_delay = source.as_function().is_some_and(|it| it.is_delay);
        let has_hidden_parts = source
            .descendants()
            .any(|it| matches!(it.form, Form::Binary(Op::Memo | Op::Watch, ..)));
        Some(Rc::new(Self {
            term,
            captures,
            is_delay,
            has_hidden_parts,
            meanings: quoter.meanings,
        }))
    }
}

/// Turns core back into a term, with a free name for each value that it does not bind itself.
struct Quoter<'q, 's, 'a> {
    sources: &'q Sources<'s>,
    store: &'a Store<'a>,
    captured: HashMap<Local, usize>,
    meanings: HashMap<Name, Meaning>,
    /// The values of the variables that the compiler has made for heads and tails.
    fields: HashMap<Local, &'s Expr<'s>>,
    numbers: RangeFrom<usize>,
}

impl<'s: 'a, 'a> Quoter<'_, 's, 'a> {
    /// Outside every lambda, `let`s have become definitions. So this follows the core, which
    /// mentions only what the thunk needs, as far as the first binder.
    fn thunk(&mut self, expr: &'s Expr<'s>) -> &'a Term<'a> {
        let term = self.term_of(expr);
        let kind = descend(|| match expr.form {
            _ if let Some(meaning) = self.meaning(expr) => {
                Kind::Var(self.name(self.sources.variable_at(expr.site), meaning))
            }
            Form::Unary(Op::Force | Op::Delay, inner)
            | Form::Binary(Op::Box, _, inner)
            | Form::Binary(Op::Unbox, Expr { form: Form::Constant(label::TUPLE), .. }, inner) => {
                self.thunk(inner).kind
            }
            // The first operand is a label, or says which alternative this is.
            Form::Binary(Op::Unbox | Op::Pair | Op::StrictPair, _, inner)
                if let Kind::Unary(operator, _) = term.kind =>
            {
                Kind::Unary(operator, self.thunk(inner))
            }
            Form::Binary(Op::Seq, first, body) => {
                let is_new = |name| self.meanings.try_insert(name, Meaning::Unbound).is_ok();
                let name = self.store.fresh(self.store.name("v"), &mut self.numbers, is_new);
                let binder = Binder { is_strict: true, ..Binder::plain(name) };
                Kind::Let(binder, self.thunk(first), self.thunk(body))
            }
            Form::Apply(..) | Form::Unary(..) | Form::Binary(..) | Form::If(..) => {
                let mut parts = expr.children();
                term.kind.with_children(|_, it| parts.next().map_or(it, |it| self.thunk(it)))
            }
            _ => self.source(expr, 0).kind,
        });
        self.store.term(kind, term.span)
    }

    /// An expression as it is written, less so many of its binders.
    fn source(&mut self, expr: &'s Expr<'s>, supplied: usize) -> &'a Term<'a> {
        let (mut names, mut paths) = (HashMap::new(), HashMap::new());
        let mut pending = vec![expr];
        while let Some(part) = pending.pop() {
            let root = part.root();
            match (self.sources.variable_at(root.site), root.form) {
                (_, Form::Let { local, value, .. }) if self.sources.variable(local).is_none() => {
                    self.fields.insert(local, value);
                }
                (Some(name), _) if let Some(meaning) = self.meaning(root) => {
                    names.entry(name).or_insert_with(|| self.name(Some(name), meaning));
                }
                (None, Form::Local(_) | Form::Global(_))
                    if let Some(origin) = self.sources.origin(root.site)
                        && let Kind::Unary(..) | Kind::Apply(..) = origin.term.kind =>
                {
                    paths.extend(self.path(part).map(|path| (origin.term.address(), path)));
                }
                _ => {}
            }
            pending.extend(root.children());
        }
        let term = binders(self.term_of(expr)).take(supplied + 1).last();
        let term = replace(self.store, term.unwrap_or(self.term_of(expr)), &paths);
        let renamed = names.into_iter().filter(|(old, new)| old != new);
        let renamed = renamed.map(|(old, new)| (old, self.store.term(Kind::Var(new), term.span)));
        substitute(self.store, term, &renamed.collect())
    }

    /// The term for a path, if its first steps were taken before the expression was delayed.
    fn path(&mut self, expr: &'s Expr<'s>) -> Option<&'a Term<'a>> {
        let kind = descend(|| match expr.form {
            Form::Unary(op, pair) => {
                let operator = if op == Op::Head { Unary::Head } else { Unary::Tail };
                Some(Kind::Unary(operator, self.path(pair)?))
            }
            _ if self.sources.variable_at(expr.site).is_some() => None,
            _ if let Some(meaning) = self.meaning(expr) => {
                Some(Kind::Var(self.name(None, meaning)))
            }
            _ => Some(self.path(self.fields.get(&expr.name()?)?)?.kind),
        })?;
        Some(self.store.term(kind, Span::default()))
    }

    fn meaning(&self, leaf: &Expr) -> Option<Meaning> {
        match (leaf.name().and_then(|it| self.captured.get(&it)), leaf.form) {
            (Some(&index), _) => Some(Meaning::Capture(index)),
            (_, Form::Global(it)) => Some(Meaning::Definition(it)),
            (_, Form::Constant(word)) => Some(Meaning::Graph(word)),
            _ => None,
        }
    }

    /// The name that is wanted for a value, unless that already stands for another.
    fn name(&mut self, wanted: Option<Name>, meaning: Meaning) -> Name {
        let is_free = |name: &Name| self.meanings.get(name).is_none_or(|&it| it == meaning);
        let name = wanted.filter(is_free).unwrap_or_else(|| {
            let stem = wanted.map_or_else(|| "self".into(), |it| self.store.spelling(it));
            self.store.name(&format!("{} {stem}", self.meanings.len()))
        });
        self.meanings.insert(name, meaning);
        name
    }

    fn term_of(&self, expr: &Expr) -> &'a Term<'a> {
        let origin = self.sources.origin(expr.site);
        origin.map_or_else(|| self.store.term(Kind::Nil, Span::default()), |it| it.term)
    }
}

/// The value of each blank in the descriptor of a closure or thunk. A value that the optimiser never
/// allocated is built here, from the recipe that it left, which is called a ghost.
pub(super) fn blanks_of(graph: Word, machine: &mut Machine, sources: &Sources) -> Vec<Word> {
    let Some((node, procedure)) =
        machine.heap.node(graph).and_then(|it| Some((it, Procedure::of(&it)?)))
    else {
        return Vec::new();
    };
    let description = sources.description(procedure);
    let captures = description
        .captures
        .iter()
        .copied()
        .zip(machine.heap.captures(node, description.captures.len()));
    let mut known = captures.chain(description.itself.map(|it| (it, graph))).collect();
    description.blanks().map(|atom| graph_of(atom, &mut known, machine, sources)).collect()
}

fn graph_of(
    atom: Atom,
    known: &mut HashMap<Variable, Word>,
    machine: &mut Machine,
    sources: &Sources,
) -> Word {
    match atom {
        Atom::Constant(word) => word,
        Atom::Global(definition) => machine.program.definition(definition),
        Atom::Variable(variable) if let Some(&graph) = known.get(&variable) => graph,
        Atom::Variable(variable) => {
            let ghost = &sources.ghosts[&variable];
            let fields =
                ghost.fields.iter().map(|&it| descend(|| graph_of(it, known, machine, sources)));
            let fields: Vec<_> = fields.collect();
            *known.entry(variable).or_insert(machine.heap.capturing(ghost.header, &fields))
        }
    }
}

/// If a value is a function, the source lambda that its next argument goes to.
pub(super) fn awaited_lambda<'a>(
    machine: &Machine,
    sources: &Sources<'a>,
    value: Word,
) -> Option<&'a Term<'a>> {
    let (mut head, mut supplied) = (machine.heap.node(value)?, 0_usize);
    while head.is(Tag::Partial) {
        (head, supplied) = (machine.heap.node(machine.heap.resolve(head.left()))?, supplied + 1);
    }
    let captures = machine.program.signature_of(&head).map_or(0, |it| it.captures);
    let term =
        binders(source_of(Code::of(&head)?, sources)?).nth(supplied.checked_sub(captures)?)?;
    matches!(term.kind, Kind::Lambda(..)).then_some(term)
}

/// A function as it is written, less the binders whose arguments its code takes for granted.
pub(super) fn source_of<'a>(code: Code, sources: &Sources<'a>) -> Option<&'a Term<'a>> {
    let (source, supplied) = match code {
        _ if let Some(restored) = &sources.restored_templates => {
            return Some(restored.get(&code)?.term);
        }
        Code::Lambda(id) => (sources.lambda(id), 0),
        Code::Procedure(it) => {
            sources.description(it).descriptor.as_ref().map(|it| (it.source, it.supplied))?
        }
    };
    binders(sources.origin(source.site)?.term).nth(supplied as usize)
}

/// A term, and what is left of it as each of its first lambdas is taken off.
pub(super) fn binders<'a>(term: &'a Term<'a>) -> impl Iterator<Item = &'a Term<'a>> {
    std::iter::successors(Some(term), |term| match term.kind {
        Kind::Lambda(_, body) => Some(body.bare()),
        _ => None,
    })
}

/// A term with others in place of the subterms at some addresses.
fn replace<'a>(
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    others: &HashMap<usize, &'a Term<'a>>,
) -> &'a Term<'a> {
    let kind = match others.get(&term.address()) {
        _ if others.is_empty() => return term,
        Some(other) => other.kind,
        None => term.kind.with_children(|_, it| descend(|| replace(store, it, others))),
    };
    store.term(kind, term.span)
}
