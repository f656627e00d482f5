//! Turns a graph back into a source term, evaluating nothing. This is how a function is printed.
//!
//! A function's node says which lambda of the source it came from, and holds the values that it
//! captured. Its term is that lambda with the values put in for its free variables. In an
//! unevaluated graph, the combinators are first reduced away, until a primitive or a function is
//! at its head. A cycle in the graph becomes a `fix`.

use std::rc::Rc;

use hashbrown::HashMap;
use skink_machine::bytecode::Procedure;
use skink_machine::{Atom, Fault, Machine, Node, Op, Site, Spine, Tag, Word};

use super::output::Terms;
use super::residual::Cuts;
use super::results::{as_data, in_box};
use super::sharing::{Cycle, Origins, Value, name_shared};
use super::template::blanks_of;
use super::variables::{as_variable, variable};
use crate::compile::{Code, Meaning, Sources, Template, label};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::runtime::limits::Budget;
use crate::syntax::{
    Binder, Constructor, Conversion, Kind, MAX_NESTING, Name, Span, Store, Term, Unary, descend,
    describe_integer, free_names, integer_bytes, substitute_with,
};

/// Estimates of the memory that each node takes once it is read, and while it is being read.
const BYTES_PER_NODE: usize = 256;
const BYTES_PER_LEVEL: usize = 1536;
/// How many nodes an error message reads.
const GLIMPSE: usize = 100;
/// An integer of more bytes is not copied for an error message, nor without a look at the limits.
const LARGE_INTEGER: usize = 8 << 10;

#[derive(Clone)]
struct Read<'a> {
    term: &'a Term<'a>,
    /// Its unbound names, and the names of the cycles that it lies on.
    free: Vec<Name>,
}

/// Reads sources of lifetime `'s` into terms of the lifetime `'a`, which may be shorter.
pub(super) struct Reader<'r, 's, 'a> {
    pub machine: &'r mut Machine,
    sources: &'r Sources<'s>,
    store: &'a Store<'a>,
    budget: &'r Budget,
    templates: HashMap<Code, Option<Rc<Template<'a>>>>,
    done: HashMap<Word, Read<'a>>,
    /// The nodes being read, each with its number, and a name if it has turned out to be on a cycle.
    open: HashMap<Word, (Cycle, Option<Name>)>,
    /// For each such name and each open strict `let`'s, its number, and the entries of `done` that end with its scope.
    cycles: HashMap<Name, (Cycle, Vec<Word>)>,
    /// Kept only if shared values are to be named.
    origins: Option<Origins>,
    /// Kept only if each node is to be read by itself.
    pub cuts: Option<Cuts>,
    nodes_read: usize,
    /// The bytes of the integers that have been copied, and the most that printing one takes.
    digits: usize,
    working_space: usize,
    /// Whether the terms are a result's. Then garbage counts, since the caller can collect it and try again.
    is_printing: bool,
    is_glimpse: bool,
}

impl<'r, 's: 'a, 'a> Reader<'r, 's, 'a> {
    pub fn new(
        machine: &'r mut Machine,
        sources: &'r Sources<'s>,
        store: &'a Store<'a>,
        budget: &'r Budget,
    ) -> Self {
        Self {
            machine,
            sources,
            store,
            budget,
            templates: HashMap::new(),
            done: HashMap::new(),
            open: HashMap::new(),
            cycles: HashMap::new(),
            origins: None,
            cuts: None,
            nodes_read: 0,
            digits: 0,
            working_space: 0,
            is_printing: false,
            is_glimpse: false,
        }
    }

    pub fn term(&mut self, graph: Word) -> Result<&'a Term<'a>> {
        self.read(graph, None).map(|read| read.term)
    }

    /// Several terms, which name the values that they share if `names_shared`.
    pub fn terms(mut self, graphs: &[Word], names_shared: bool) -> Result<Terms<'a>> {
        (self.origins, self.is_printing) = (names_shared.then(Origins::default), true);
        let terms = graphs.iter().map(|&graph| self.term(graph)).collect::<Result<Vec<_>>>()?;
        Ok(match &self.origins {
            Some(origins) => name_shared(self.store, origins, &terms),
            None => Terms { definitions: Vec::new(), terms },
        })
    }

    /// The start of a term, with `…` for the rest.
    pub fn glimpse(mut self, graph: Word) -> &'a Term<'a> {
        self.is_glimpse = true;
        self.term(graph).unwrap_or_else(|_| self.placeholder("…").term)
    }

    /// `name` is the variable that holds the graph, if one does.
    fn read(&mut self, graph: Word, name: Option<Name>) -> Result<Read<'a>> {
        if let Some(cuts) = &mut self.cuts
            && let Some(cut) =
                cuts.variable_for(self.machine, self.store, graph, name, !self.cycles.is_empty())
        {
            return Ok(self.join([], |[]| Kind::Var(cut)));
        }
        let spine = self.machine.expose(graph);
        let graph = self.machine.heap.resolve(graph);
        if let Some(read) = self.done.get(&graph) {
            return Ok(read.clone());
        }
        if self.open.contains_key(&graph) {
            return Ok(self.close_cycle(graph, name));
        }
        if self.is_glimpse && self.nodes_read > GLIMPSE {
            return Ok(self.placeholder("…"));
        }
        self.pay()?;
        self.open.insert(graph, (self.nodes_read, None));
        let mut read = match spine {
            Some(spine) => descend(|| self.spine(&spine, name))?,
            None => self.close_cycle(graph, name),
        };
        if let Some((cycle, Some(name))) = self.open.remove(&graph) {
            self.tie(&mut read, cycle, name);
        }
        self.remember(graph, &read, name);
        Ok(read)
    }

    /// Puts a `fix` round a term that mentions itself.
    fn tie(&mut self, read: &mut Read<'a>, cycle: Cycle, name: Name) {
        let function = self.build(Kind::Lambda(Binder::plain(name), read.term));
        read.term = self.build(Kind::Fix(function));
        self.end_scope(read, function, cycle, name);
    }

    /// Takes a name that captures nothing, for a binder that read-back makes.
    fn begin_scope(&mut self, cycle: Cycle, wanted: Option<Name>) -> Name {
        let store = self.store;
        let stem = wanted.map_or_else(|| "self".into(), |name| shown(store, name));
        // Past the first few, the small numbers are probably all taken.
        let numbers = (0..10).chain(self.cycles.len()..);
        let is_new =
            |name| !self.cycles.contains_key(&name) && !self.sources.unbound.contains(&name);
        let name = store.fresh(store.name(&stem), numbers, is_new);
        self.cycles.insert(name, (cycle, Vec::new()));
        name
    }

    /// Forgets the terms that mention a name, now that `binding` binds it.
    fn end_scope(&mut self, read: &mut Read<'a>, binding: &Term, cycle: Cycle, name: Name) {
        read.free.retain(|&free| free != name);
        for inner in self.cycles.remove(&name).into_iter().flat_map(|(_, inner)| inner) {
            self.done.remove(&inner);
        }
        if let Some(origins) = &mut self.origins {
            origins.cycles.insert(binding.address(), cycle);
        }
    }

    /// Keeps a node's term for as long as every cycle that it mentions is open.
    fn remember(&mut self, graph: Word, read: &Read<'a>, variable: Option<Name>) {
        let cycles = read.free.iter().filter_map(|name| Some((self.cycles.get(name)?.0, name)));
        let innermost = cycles.max();
        if let Some((_, inner)) = innermost.and_then(|(_, name)| self.cycles.get_mut(name)) {
            inner.push(graph);
        }
        self.done.insert(graph, read.clone());
        if let Some(origins) = &mut self.origins {
            let variable = variable.filter(|&it| !self.store.spelling(it).contains(' '));
            let value = Value { variable, cycle: innermost.map(|(cycle, _)| cycle) };
            origins.values.entry(read.term.address()).or_insert(value);
        }
    }

    fn pay(&mut self) -> Result<()> {
        self.nodes_read += 1;
        if self.open.len() > MAX_NESTING {
            let message = format!("a function's term nests past the limit of {MAX_NESTING} levels");
            return Err(Diagnostic::new(ErrorKind::HeapLimit, message));
        }
        if self.nodes_read.is_multiple_of(1024) { self.check_limits() } else { Ok(()) }
    }

    fn check_limits(&self) -> Result<()> {
        self.budget.check_clock()?;
        if self.nodes_read > self.budget.most_text() {
            return Err(self.budget.out_of_steps());
        }
        let nodes = self.nodes_read * BYTES_PER_NODE + self.open.len() * BYTES_PER_LEVEL;
        let own = nodes + self.digits + self.working_space;
        match self.machine.check_room(own) {
            _ if own + self.machine.heap.live_bytes() > self.budget.max_heap => {
                Err(self.budget.out_of_heap())
            }
            Err(Fault::OutOfMemory) => Err(crate::stop::out_of_memory()),
            Err(_) if self.is_printing => Err(self.budget.out_of_heap()),
            _ => Ok(()),
        }
    }

    /// The variable of the `fix` that will go round an open node.
    fn close_cycle(&mut self, graph: Word, wanted: Option<Name>) -> Read<'a> {
        let (cycle, name) = self.open[&graph];
        let name = name.unwrap_or_else(|| self.begin_scope(cycle, wanted));
        self.open.insert(graph, (cycle, Some(name)));
        Read { term: self.build(Kind::Var(name)), free: vec![name] }
    }

    fn spine(&mut self, spine: &Spine, name: Option<Name>) -> Result<Read<'a>> {
        let nodes: Vec<Node> =
            spine.applications.iter().filter_map(|&it| self.machine.heap.node(it)).collect();
        let arguments: Vec<Word> = nodes.iter().map(Node::right).collect();
        let (mut read, taken) = match (self.machine.heap.node(spine.head), spine.head.as_atom()) {
            (_, Some(atom)) => {
                let (read, taken) = self.primitive(atom, &arguments)?;
                (self.placed(read, atom.site()), taken)
            }
            (Some(head), _) if head.is(Tag::Lambda) || head.is(Tag::Closure) => {
                let evaluated = nodes.iter().rposition(|node| node.is(Tag::Partial));
                let count = evaluated.map_or(0, |last| last + 1);
                let captures = self.machine.program.signature_of(&head).map_or(0, |it| it.captures);
                if self.cuts.is_some() && (captures..arguments.len()).contains(&count) {
                    // A call names its function, and does not copy it.
                    let function = evaluated.map_or(spine.head, |last| spine.applications[last]);
                    (self.read(function, None)?, count)
                } else {
                    self.function(spine.head, head, &arguments, count)?
                }
            }
            _ if !arguments.is_empty() => (self.read(spine.head, None)?, 0),
            (head, _) => (self.leaf(spine.head, head, name)?, 0),
        };
        for node in &nodes[taken..] {
            let argument = self.read(node.right(), None)?;
            read = self.join([read, argument], |[function, it]| Kind::Apply(function, it));
            if node.is(Tag::App) {
                read = self.placed(read, node.site());
            }
        }
        Ok(read)
    }

    /// A term that is to run again needs its place in the source, for errors.
    fn placed(&self, mut read: Read<'a>, site: Site) -> Read<'a> {
        if let Some(origin) = self.sources.origin(site).filter(|_| self.cuts.is_some()) {
            read.term = self.store.term(read.term.kind, origin.term.span);
        }
        read
    }

    fn leaf(&mut self, graph: Word, node: Option<Node>, name: Option<Name>) -> Result<Read<'a>> {
        let store = self.store;
        if let Some(integer) = self.machine.heap.as_integer(graph) {
            self.digits += integer_bytes(&integer);
            if integer_bytes(&integer) > LARGE_INTEGER {
                if self.is_glimpse {
                    return Ok(self.placeholder(&describe_integer(&integer)));
                }
                let space = Conversion::MODEST.working_space(&integer);
                self.working_space = self.working_space.max(space);
                self.check_limits()?;
            }
            return Ok(self.join([], |[]| Kind::Int(store.integer(integer.into_owned()))));
        }
        if let Some((name, _)) = as_variable(self.machine, graph) {
            return Ok(Read { term: self.build(Kind::Var(name)), free: vec![name] });
        }
        let node = node.expect("what is neither an atom nor an integer is a node");
        match (node.tag(), node.selection(), Procedure::of(&node)) {
            _ if let Some((constructor, pair)) = as_data(self.machine, graph) => {
                self.data(constructor, [pair.left(), pair.right()])
            }
            (Tag::Input, ..) => Ok(self.placeholder("<input>")),
            (Tag::Delayed, ..) => self.read(node.left(), name),
            (_, Some((pair, takes_head)), _) => {
                let operator = if takes_head { Unary::Head } else { Unary::Tail };
                self.form([pair], |[pair]| Kind::Unary(operator, pair))
            }
            (_, _, Some(_)) if let Some(template) = self.template(&node) => {
                let captures = blanks_of(graph, self.machine, self.sources);
                self.fill(&template, &captures, &[])
            }
            // A value under evaluation has only its name to show.
            _ => Ok(self.placeholder(&name.map_or_else(|| "_".into(), |it| shown(store, it)))),
        }
    }

    fn data(&mut self, constructor: Constructor, fields: [Word; 2]) -> Result<Read<'a>> {
        match constructor {
            Constructor::Pair => self.form(fields, |[a, b]| Kind::Pair(a, b)),
            Constructor::Tuple => self.form(fields, |[a, b]| Kind::Tuple(a, b)),
            Constructor::Choice(side) => {
                self.form([fields[1]], |[it]| Kind::Unary(Unary::Choose(side), it))
            }
        }
    }

    /// A lambda or closure, and how many arguments it has absorbed: its captures, and any of its
    /// parameters that the first `evaluated` applications supply.
    fn function(
        &mut self,
        graph: Word,
        head: Node,
        arguments: &[Word],
        evaluated: usize,
    ) -> Result<(Read<'a>, usize)> {
        let Some(template) = self.template(&head) else { return Ok((self.placeholder("_"), 0)) };
        let (captures, hidden) = if let Some(signature) = self.machine.program.signature_of(&head) {
            let hidden = signature.captures.saturating_sub(template.is_delay.into());
            let first = hidden.checked_sub(template.captures);
            let Some(captures) = first.and_then(|first| arguments.get(first..hidden)) else {
                return Ok((self.placeholder("_"), arguments.len()));
            };
            (captures.to_vec(), hidden)
        } else {
            (blanks_of(graph, self.machine, self.sources), 0)
        };
        let taken =
            if template.is_delay { arguments.len().min(hidden + 1) } else { evaluated.max(hidden) };
        let supplied = if template.is_delay { &[] } else { &arguments[hidden..taken] };
        Ok((self.fill(&template, &captures, supplied)?, taken))
    }

    /// The source of a lambda, a closure or a thunk.
    fn template(&mut self, node: &Node) -> Option<Rc<Template<'a>>> {
        let code = Code::of(node)?;
        let template = || Template::of(code, self.sources, self.store);
        self.templates.entry(code).or_insert_with(template).clone()
    }

    /// Takes a binder off the source for each argument, and puts values in for its free names.
    fn fill(
        &mut self,
        template: &Template<'a>,
        captures: &[Word],
        arguments: &[Word],
    ) -> Result<Read<'a>> {
        self.cuts.iter_mut().filter(|_| template.has_hidden_parts).for_each(Cuts::fail);
        let mut term = template.term;
        let mut parameters = HashMap::new();
        for &argument in arguments {
            if let Kind::Lambda(binder, body) = term.kind {
                parameters.insert(binder.name, Meaning::Graph(argument));
                term = body.bare();
            }
        }
        let (mut values, mut free) = (HashMap::new(), Vec::new());
        for name in free_names(term) {
            if self.is_printing && self.sources.printed_by_name.contains(&name) {
                continue;
            }
            let meaning = parameters.get(&name).or(template.meanings.get(&name));
            let graph = match meaning.copied().unwrap_or(Meaning::Unbound) {
                Meaning::Capture(index) => captures[index],
                Meaning::Definition(it) => self.machine.program.definition(it),
                Meaning::Graph(graph) => graph,
                Meaning::Unbound => {
                    if !self.sources.unbound.contains(&name) {
                        self.cuts.iter_mut().for_each(Cuts::fail);
                    }
                    free.push(name);
                    continue;
                }
            };
            let value = self.read(graph, Some(name))?;
            free.extend(&value.free);
            values.insert(name, value);
        }
        let bindings = values.iter().map(|(&name, value)| (name, value.term)).collect();
        let free_in = &mut |name| values[&name].free.clone();
        Ok(Read {
            term: substitute_with(self.store, term, &bindings, free_in),
            free: distinct(free),
        })
    }

    /// A primitive with its operands, and how many those are.
    fn primitive(&mut self, atom: Atom, arguments: &[Word]) -> Result<(Read<'a>, usize)> {
        let op = atom.op();
        let origin = self.sources.origin(atom.site());
        let source = origin.map(|origin| origin.term.kind);
        let Some(operands) = arguments.get(..op.arity()) else {
            return Ok((self.placeholder("_"), arguments.len()));
        };
        let read = match (op, operands, source) {
            (Op::Nil, ..) => self.join([], |[]| Kind::Nil),
            (Op::Empty, ..) => self.join([], |[]| Kind::Unit),
            (Op::False | Op::True, ..) => self.join([], |[]| Kind::Bool(op == Op::True)),
            (Op::Unbound, _, Some(Kind::Var(name))) => {
                Read { term: self.build(Kind::Var(name)), free: vec![name] }
            }
            (Op::Force | Op::Delay | Op::Picked | Op::Memo | Op::Watch, &[.., last], _) => {
                self.read(last, None)?
            }
            (Op::Seq, &[value, body], _) => self.strict_let(value, source, |_, _| body)?,
            (Op::Strict, &[function, value], _) => {
                self.strict_let(value, source, |machine, variable| {
                    machine.heap.apply_all(function, &[variable], atom.site())
                })?
            }
            (Op::Tie, &[function, _], _) => self.form([function], |[it]| Kind::Fix(it))?,
            (Op::StrictApply, &[function, argument], _) => {
                let application = self.machine.heap.apply_all(function, &[argument], atom.site());
                self.read(application, None)?
            }
            (Op::Pair | Op::StrictPair, &[a, b], _) => {
                let constructor = origin.and_then(|it| it.term.constructor());
                self.data(constructor.unwrap_or(Constructor::Pair), [a, b])?
            }
            (Op::Unbox, &[label::CHOICE, it], _) => {
                self.form([it], |[it]| Kind::Unary(Unary::AsCell, it))?
            }
            (Op::Box, &[label, pair], _)
                if let Some(pair) =
                    self.machine.heap.node_of(self.machine.heap.resolve(pair), Tag::Pair) =>
            {
                self.data(in_box(label, pair), [pair.left(), pair.right()])?
            }
            (Op::Box | Op::Unbox, &[_, it], _) => self.read(it, None)?,
            (_, &[a], Some(Kind::Unary(operator, _))) => {
                self.form([a], |[a]| Kind::Unary(operator, a))?
            }
            (_, &[a, b], Some(Kind::Binary(operator, ..))) => {
                self.form([a, b], |[a, b]| Kind::Binary(operator, a, b))?
            }
            (_, &[a, b, c], _) => self.form([a, b, c], |[a, b, c]| Kind::If(a, b, c))?,
            _ => return Ok((self.placeholder("_"), arguments.len())),
        };
        Ok((read, op.arity()))
    }

    /// A strict `let`, which stays one because its value may fail or never end. `body` makes the
    /// graph of the body from that of the variable.
    fn strict_let(
        &mut self,
        graph: Word,
        source: Option<Kind>,
        body: impl FnOnce(&mut Machine, Word) -> Word,
    ) -> Result<Read<'a>> {
        let value = self.read(graph, None)?;
        if matches!(value.term.kind, Kind::Int(_) | Kind::Bool(_) | Kind::Nil | Kind::Lambda(..)) {
            let body = body(self.machine, graph);
            return self.read(body, None);
        }
        let wanted = match source {
            Some(Kind::Let(binder, ..)) => binder.name,
            _ => self.store.name("v"),
        };
        self.pay()?;
        let scope = self.nodes_read;
        let name = self.begin_scope(scope, Some(wanted));
        let variable = variable(self.machine, name);
        let body = body(self.machine, variable);
        let (binder, body) =
            (Binder { is_strict: true, ..Binder::plain(name) }, self.read(body, None)?);
        let mut read = self.join([value, body], |[value, body]| Kind::Let(binder, value, body));
        let binding = read.term;
        self.end_scope(&mut read, binding, scope, name);
        Ok(read)
    }

    fn form<const N: usize>(
        &mut self,
        parts: [Word; N],
        kind: impl FnOnce([&'a Term<'a>; N]) -> Kind<'a>,
    ) -> Result<Read<'a>> {
        let parts =
            parts.into_iter().map(|part| self.read(part, None)).collect::<Result<Vec<_>>>()?;
        Ok(self.join(std::array::from_fn(|index| parts[index].clone()), kind))
    }

    fn join<const N: usize>(
        &self,
        parts: [Read<'a>; N],
        kind: impl FnOnce([&'a Term<'a>; N]) -> Kind<'a>,
    ) -> Read<'a> {
        let free = distinct(parts.iter().flat_map(|part| &part.free).copied().collect());
        Read { term: self.build(kind(parts.map(|part| part.term))), free }
    }

    fn placeholder(&mut self, text: &str) -> Read<'a> {
        self.cuts.iter_mut().for_each(Cuts::fail);
        self.join([], |[]| Kind::Var(self.store.name(text)))
    }

    fn build(&self, kind: Kind<'a>) -> &'a Term<'a> {
        self.store.term(kind, Span::default())
    }
}

/// A name that no program can clash with has a space in it. Only its last word can be printed.
fn shown(store: &Store, name: Name) -> String {
    store.spelling(name).rsplit(' ').next().unwrap_or_default().to_owned()
}

fn distinct(mut names: Vec<Name>) -> Vec<Name> {
    names.sort_unstable();
    names.dedup();
    names
}
