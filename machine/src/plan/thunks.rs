//! Plans the building of what is not evaluated yet: thunks, closures and pairs.
//!
//! The thunk of a `let` is *postponed*. It is built where something first keeps it. If its value is
//! needed before that, it is planned in line and never built.

use super::planner::{Known, MOST_DEPTH, Planner, Purpose};
use super::side::{Callee, Operand, Parts, Side};
use crate::bytecode::Instruction::*;
use crate::bytecode::{MAX_LINKS, Register};
use crate::layout::{Atom, Header, Op, Site, Tag, Word};

/// One plan postpones at most so many thunks, each of at most so many variables.
const MOST_POSTPONED: usize = 64;

/// A side whose thunk would do no more than build a node or two.
enum Construction {
    /// Heads and tails of one graph.
    Path,
    Pair(Parts),
    /// `delay`, or the `Y` of a closure.
    Wrap(Parts, Atom),
}

impl Planner<'_> {
    /// The graph of a side, unevaluated.
    pub(super) fn delay(&mut self, side: Side) -> Operand {
        if side.variables.is_empty() {
            return side.code;
        }
        self.depth += 1;
        let graph = match self.construction(&side) {
            Some(Construction::Path) => self.path(side),
            Some(Construction::Pair(parts)) => {
                let fields = self.sides(&parts, side).map(|field| self.delay(field));
                self.pair(fields, parts.head.and_then(Word::as_atom).map_or(parts.site, Atom::site))
            }
            Some(Construction::Wrap(parts, atom)) => {
                let [_, function] = self.sides(&parts, side);
                self.wrap(atom, function)
            }
            None => self.build(side),
        };
        self.depth -= 1;
        graph
    }

    fn construction(&self, side: &Side) -> Option<Construction> {
        let (code, count) = (side.code.fixed()?, side.variables.len());
        if count > 0 && self.graph.is_path(code, count) {
            return Some(Construction::Path);
        }
        let parts = self
            .graph
            .parts(code)
            .filter(|it| it.route.width() == count && self.depth <= MOST_DEPTH)?;
        let ties_closure =
            || self.graph.missing_captures(parts.right) == Some(parts.share(|to| to.right) + 1);
        match parts.unary() {
            _ if parts.head.is_some_and(|it| it.is(Op::Pair)) => Some(Construction::Pair(parts)),
            Some(atom) if atom.op() == Op::Delay || (atom.op() == Op::Y && ties_closure()) => {
                Some(Construction::Wrap(parts, atom))
            }
            _ => None,
        }
    }

    /// The graph of a side that is bound to a variable. Heads and tails are taken at once, so that they
    /// let go of their pair; and a profile shows every thunk of the source.
    pub(super) fn postpone(&mut self, side: Side) -> Operand {
        let is_profiled = self.graph.heap.has_ledger_for(crate::Purpose::Profile);
        let is_small = self.path.postponed.len().max(side.variables.len()) < MOST_POSTPONED;
        if is_profiled
            || !is_small
            || side.variables.is_empty()
            || self.construction(&side).is_some()
        {
            return self.delay(side);
        }
        self.path.postponed.push(side);
        self.path.settled.push(None);
        Operand::Postponed(self.path.postponed.len() - 1)
    }

    /// What an operand has become on the way here.
    pub(super) fn settle(&self, operand: Operand) -> Operand {
        match operand {
            Operand::Postponed(index) => self.path.settled[index].unwrap_or(operand),
            _ => operand,
        }
    }

    /// A side's operand, if nothing has to be built or planned for it.
    pub(super) fn at_hand(&self, side: &Side) -> Option<Operand> {
        let operand = Some(self.settle(side.code)).filter(|_| side.variables.is_empty());
        operand.filter(|it| !matches!(it, Operand::Postponed(_)))
    }

    pub(super) fn build_postponed(&mut self, index: usize) -> Register {
        let graph = self.delay(self.path.postponed[index].clone());
        let register = self.register(graph);
        self.path.settled[index] = Some(Operand::Register(register));
        register
    }

    /// Plans a postponed thunk in line, since its value is about to be needed.
    pub(super) fn evaluate_postponed(&mut self, operand: Operand) -> Operand {
        let Operand::Postponed(index) = self.settle(operand) else { return self.settle(operand) };
        let result = self.expression(self.path.postponed[index].clone(), Purpose::Operand);
        let result = self.evaluate_postponed(result);
        *self.path.settled[index].insert(result)
    }

    /// Takes each head or tail of a path whose pair is there. The others get a node each, so that the
    /// collector can resolve them all.
    fn path(&mut self, mut side: Side) -> Operand {
        let mut selectors = Vec::new();
        while let Some(code) = side.code.fixed().filter(|_| !side.variables.is_empty()) {
            let (site, parts) = (side.site, self.graph.parts(code));
            selectors.push((parts.as_ref().map_or(code, |parts| parts.left), site));
            side = match parts {
                Some(parts) => {
                    self.sides(&parts, side).into_iter().next_back().expect("there are two")
                }
                None => Side::of(side.variables[0], site),
            };
        }
        selectors
            .into_iter()
            .rfold(side.code, |pair, (selector, site)| self.select(selector, pair, site))
    }

    fn select(&mut self, selector: Word, pair: Operand, site: Site) -> Operand {
        // A run that counts operations must count the selection, if it is ever needed.
        if self.graph.heap.counts_calls() || !selector.is_selector() {
            return self.build(Side {
                code: Operand::Fixed(selector),
                variables: [pair].into(),
                site,
            });
        }
        let (pair, field) = (self.register(pair), usize::from(selector.is(Op::Tail)));
        if let Some(fields) = self.fields_of(pair) {
            return Operand::Register(fields[field]);
        }
        let fields = [(); 2].map(|()| self.out.temporary());
        let ([otherwise, target], to) = ([(); 2].map(|()| self.out.label()), fields[field]);
        let header = Header::with_code(Tag::App, self.procedure(selector, 1, 0));
        self.out.push(Unpack { to: fields, pair, otherwise }, site);
        self.out.push(Jump { target }, site);
        self.out.place(otherwise);
        self.out.push(
            Wind { variables: [pair].into_iter().collect(), to, header, code: selector },
            site,
        );
        self.out.place(target);
        Operand::Register(to)
    }

    /// Whether a side is a closure but for its last capture, which `Y` is to supply.
    pub(super) fn is_recursive_closure(&self, side: &Side) -> bool {
        let missing = side.code.fixed().and_then(|code| self.graph.missing_captures(code));
        missing == Some(side.variables.len() + 1)
    }

    /// The rule of `delay`, or of `Y` for a recursive closure.
    pub(super) fn wrap(&mut self, atom: Atom, function: Side) -> Operand {
        let (site, to) = (function.site, self.out.temporary());
        if let Some(code) = function.code.fixed().filter(|_| atom.op() == Op::Y) {
            let (header, variables) =
                (self.header(code, function.variables.len() + 1), Vec::from(function.variables));
            let from = self.wind(code, &variables, header.link(), false, site);
            let from = self.register(from);
            self.out.push(Build { to, fields: [from; 2], header }, site);
            self.out.push(Fill { node: to, fields: [from, to] }, site);
        } else {
            let function = self.delay(function);
            let fields = [self.register(function); 2];
            self.out.push(Build { to, fields, header: Tag::Delayed.into() }, atom.site());
        }
        self.learn(to, Known::Value)
    }

    pub(super) fn pair(&mut self, fields: [Operand; 2], site: Site) -> Operand {
        let (fields, to) = (fields.map(|field| self.register(field)), self.out.temporary());
        self.out.push(Build { to, fields, header: Tag::Pair.into() }, site);
        self.learn(to, Known::Pair(fields))
    }

    /// Applies a side's code to its variables, with one node for each.
    fn build(&mut self, side: Side) -> Operand {
        let variables = Vec::from(side.variables);
        match side.code.fixed() {
            Some(code) => {
                let header = self.header(code, variables.len());
                self.wind(code, &variables, header, false, side.site)
            }
            None => self.extend(side.code, &variables, Tag::App.into(), side.site),
        }
    }

    /// The header for some code with so many variables: that of a closure, or else of a thunk.
    fn header(&mut self, code: Word, count: usize) -> Header {
        let Some(callee) = self.graph.callee(code) else { return Tag::App.into() };
        let held = callee.given + count;
        if self.graph.missing_captures(code).is_some_and(|missing| count <= missing) {
            self.closure_header(callee, held)
        } else if held == callee.arity || (held < callee.arity && code.slot().is_some()) {
            Header::with_code(Tag::App, self.procedure(callee.code, held, 0))
        } else {
            Tag::App.into()
        }
    }

    pub(super) fn closure_header(&mut self, callee: Callee, held: usize) -> Header {
        Header::with_code(Tag::Partial, self.procedure(callee.code, held, callee.arity - held))
    }

    /// Builds `code variables`. The last node of a result is built apart, since it may be a thunk's.
    pub(super) fn wind(
        &mut self,
        code: Word,
        variables: &[Operand],
        header: Header,
        is_result: bool,
        site: Site,
    ) -> Operand {
        let (first, rest) =
            variables.split_at(MAX_LINKS.min(variables.len() - usize::from(is_result)));
        let mut graph = Operand::Fixed(code);
        if !first.is_empty() {
            let variables = first.iter().map(|&it| self.register(it)).collect();
            let (to, code) = (self.out.temporary(), self.embed(code));
            let header = if rest.is_empty() { header } else { header.link() };
            self.out.push(Wind { variables, to, header, code }, site);
            graph = Operand::Register(to);
        }
        match self.extend(graph, rest, header, site) {
            Operand::Register(closure) if header.tag() == Tag::Partial => {
                self.learn(closure, Known::Value)
            }
            graph => graph,
        }
    }

    fn extend(
        &mut self,
        function: Operand,
        variables: &[Operand],
        last: Header,
        site: Site,
    ) -> Operand {
        variables.iter().zip(1..).fold(function, |function, (&variable, count)| {
            let fields = [function, variable].map(|it| self.register(it));
            let (to, header) =
                (self.out.temporary(), if count == variables.len() { last } else { last.link() });
            self.out.push(Build { to, fields, header }, site);
            Operand::Register(to)
        })
    }
}
