//! Builds the graph of a core program in the machine. This part is the same in every basis.

use hashbrown::HashMap;
use skink_machine::{Definition, Machine, Mentions, Op, Signature, Site, Word};

use super::abstraction::{Abstraction, Application, Lifted};
use crate::compile::core::{Expr, Form, Function, Local};
use crate::compile::sources::Sources;
use crate::diagnostic::Result;
use crate::stop::checkpoint;
use crate::syntax::descend;

/// An expression, and how many more arguments it is sure to take before it does anything.
struct Loaded<Open> {
    open: Open,
    missing: u32,
}

/// What the loader has still to do.
enum Task<'a> {
    Load(&'a Expr<'a>),
    /// Make the expression out of its operands, which are the last that were loaded.
    Join(&'a Expr<'a>),
}

pub(in crate::compile) struct Loader<'c, 'a, A> {
    abstraction: A,
    machine: &'c mut Machine,
    sources: &'c mut Sources<'a>,
    /// The definitions that are functions.
    arities: HashMap<Definition, u32>,
    /// Stand-ins for definitions that were mentioned before they were loaded.
    knots: HashMap<Definition, Word>,
    /// One for each lambda that is open.
    mentions: Vec<Mentions>,
}

impl<'c, 'a, A: Abstraction> Loader<'c, 'a, A> {
    pub fn new(abstraction: A, machine: &'c mut Machine, sources: &'c mut Sources<'a>) -> Self {
        let (arities, knots, mentions) = Default::default();
        Self { abstraction, machine, sources, arities, knots, mentions }
    }

    /// Loads definitions, then an expression that uses them.
    pub fn program(
        mut self,
        definitions: &[(Definition, &'a Expr<'a>)],
        main: &'a Expr<'a>,
    ) -> Result<Word> {
        for &(definition, value) in definitions {
            self.arities.extend(value.as_function().map(|function| (definition, function.arity)));
            let mut graph = self.top_level(value)?;
            if let Some(knot) = self.knots.remove(&definition) {
                self.machine.heap.tie(knot, graph);
                graph = self.machine.heap.resolve(knot);
            }
            self.machine.program.define(definition, graph);
        }
        self.top_level(main)
    }

    fn top_level(&mut self, expr: &'a Expr<'a>) -> Result<Word> {
        let open = self.load(expr)?.open;
        Ok(self.abstraction.finish(self.machine, open))
    }

    /// Keeps its own list of tasks, since a long chain of operators would need a very deep stack.
    fn load(&mut self, expr: &'a Expr<'a>) -> Result<Loaded<A::Open>> {
        use Task::{Join, Load};
        let (mut tasks, mut operands) = (vec![Load(expr)], Vec::new());
        while let Some(task) = tasks.pop() {
            checkpoint();
            match task {
                Load(expr) => match expr.form {
                    Form::Unary(_, only) => tasks.extend([Join(expr), Load(only)]),
                    Form::Apply(left, right)
                    | Form::Binary(_, left, right)
                    | Form::Let { value: left, body: right, .. } => {
                        tasks.extend([Join(expr), Load(right), Load(left)]);
                    }
                    Form::If(_, condition, yes, no) => {
                        tasks.extend([Join(expr), Load(no), Load(yes), Load(condition)]);
                    }
                    _ => tasks.push(Join(expr)),
                },
                Join(expr) => {
                    let joined = self.join(expr, &mut operands)?;
                    operands.push(joined);
                }
            }
        }
        Ok(operands.pop().expect("the whole is the last to be joined"))
    }

    fn join(
        &mut self,
        expr: &'a Expr<'a>,
        operands: &mut Vec<Loaded<A::Open>>,
    ) -> Result<Loaded<A::Open>> {
        let site = expr.site;
        descend(|| match expr.form {
            Form::Group { first, values, body } => self.group(first, values, body, site),
            Form::Constant(word) => Ok(self.closed(word, 0)),
            Form::Big(value) => {
                let word = self.machine.heap.integer(value.clone(), site);
                Ok(self.closed(word, 0))
            }
            Form::Unbound => {
                let word = self.machine.heap.apply_all(Op::Unbound.at(site), &[Word::UNIT], site);
                Ok(self.closed(word, 0))
            }
            Form::Local(local) => Ok(Loaded { open: self.abstraction.variable(local), missing: 0 }),
            Form::Global(definition) => Ok(self.global(definition, site)),
            Form::Function(function) => self.function(expr, function),
            Form::Apply(..) => {
                let [function, argument] = last(operands);
                self.apply(function, argument.open, true, site)
            }
            Form::Let { local, is_strict, .. } => {
                let [value, body] = last(operands);
                self.let_in(local, is_strict, value.open, body.open, site)
            }
            Form::Fix(local, body) => self.fix(local, body, site),
            Form::Unary(op, _) => self.saturate(op, last::<_, 1>(operands).map(|it| it.open), site),
            Form::Binary(op, ..) => {
                self.saturate(op, last::<_, 2>(operands).map(|it| it.open), site)
            }
            Form::If(op, ..) => self.saturate(op, last::<_, 3>(operands).map(|it| it.open), site),
        })
    }

    fn closed(&mut self, graph: Word, missing: u32) -> Loaded<A::Open> {
        Loaded { open: self.abstraction.closed(graph), missing }
    }

    fn global(&mut self, definition: Definition, site: Site) -> Loaded<A::Open> {
        if let Some(mentions) = self.mentions.last_mut() {
            mentions.definitions.push(definition);
        }
        let graph = match self.machine.program.definition(definition) {
            Word::UNIT => {
                *self.knots.entry(definition).or_insert_with(|| self.machine.heap.knot(site))
            }
            graph => graph,
        };
        let graph = self.machine.heap.mention(graph, site);
        self.closed(graph, self.arities.get(&definition).copied().unwrap_or(0))
    }

    fn apply(
        &mut self,
        function: Loaded<A::Open>,
        argument: A::Open,
        does_work: bool,
        site: Site,
    ) -> Result<Loaded<A::Open>> {
        let must_be_fresh = does_work && !self.mentions.is_empty();
        let application = Application { site, cannot_fail: function.missing > 0, must_be_fresh };
        let open = self.abstraction.apply(self.machine, function.open, argument, application)?;
        Ok(Loaded { open, missing: function.missing.saturating_sub(1) })
    }

    fn saturate(
        &mut self,
        op: Op,
        operands: impl IntoIterator<Item = A::Open>,
        site: Site,
    ) -> Result<Loaded<A::Open>> {
        let primitive = self.closed(op.at(site), op.arity() as u32);
        operands.into_iter().try_fold(primitive, |function, operand| {
            let does_work = function.missing == 1;
            self.apply(function, operand, does_work, site)
        })
    }

    fn let_in(
        &mut self,
        local: Local,
        is_strict: bool,
        value: A::Open,
        body: A::Open,
        site: Site,
    ) -> Result<Loaded<A::Open>> {
        if !self.abstraction.uses(&body, local) {
            // Even a lazy value stays: its variables are captured for reading back.
            return match is_strict {
                true => self.saturate(Op::Seq, [value, body], site),
                false => self.saturate(Op::K, [body, value], site),
            };
        }
        let open = self.abstraction.bind(self.machine, local, body)?;
        match is_strict {
            true => self.saturate(Op::Strict, [open, value], site),
            false => self.apply(Loaded { open, missing: 1 }, value, true, site),
        }
    }

    fn fix(&mut self, local: Local, body: &'a Expr<'a>, site: Site) -> Result<Loaded<A::Open>> {
        let body = self.load(body)?;
        if !self.abstraction.uses(&body.open, local) {
            return Ok(body);
        }
        let function = self.abstraction.bind(self.machine, local, body.open)?;
        self.saturate(Op::Y, [function], site)
    }

    /// A group is the `fix` of a list of its values, which both they and the body take apart:
    /// `spread (λf g. body) (Y (spread (λf g. cons F (cons G unit))))`.
    ///
    /// The list is made of combinators, so taking it apart counts as no call and no operation.
    fn group(
        &mut self,
        first: Local,
        values: &[&'a Expr<'a>],
        body: &'a Expr<'a>,
        site: Site,
    ) -> Result<Loaded<A::Open>> {
        let [cons, step] = self.list_combinators(site)?;
        let spread = |spread, _| self.machine.heap.apply_all(step, &[spread], site);
        let spread = values.iter().fold(Op::K.at(site), spread);
        let values = values.iter().map(|value| Ok(self.load(value)?.open));
        let values = values.collect::<Result<Vec<_>>>()?;
        let members = (first.0..first.0 + values.len() as u32).map(Local);
        let end = self.abstraction.closed(Word::UNIT);
        let list = values.into_iter().try_rfold(end, |rest, value| {
            let cons = self.abstraction.closed(cons);
            self.combine(cons, [value, rest], site)
        })?;
        let list = self.abstract_all(members.clone(), list, site)?;
        let body = self.load(body)?.open;
        let body = self.abstract_all(members, body, site)?;
        let [inner, outer] = [spread; 2].map(|spread| self.abstraction.closed(spread));
        let list = self.combine(inner, [list], site)?;
        let cycle = self.saturate(Op::Y, [list], site)?.open;
        Ok(Loaded { open: self.combine(outer, [body, cycle], site)?, missing: 0 })
    }

    /// `cons a b s = s a b`, and `step u h t = u (h (t K)) (t (K I))`, which spreads one more value.
    fn list_combinators(&mut self, site: Site) -> Result<[Word; 2]> {
        let parameters = [1, 2, 3].map(Local);
        let [a, b, s] = parameters.map(|it| self.abstraction.variable(it));
        let cons = self.combine(s, [a, b], site)?;
        let first = Op::K.at(site);
        let second = self.machine.heap.apply_all(first, &[Word::I], site);
        let [u, h, t, t_again] = [1, 2, 3, 3].map(|it| self.abstraction.variable(Local(it)));
        let [first, second] = [first, second].map(|it| self.abstraction.closed(it));
        let (value, rest) =
            (self.combine(t, [first], site)?, self.combine(t_again, [second], site)?);
        let given = self.combine(h, [value], site)?;
        let step = self.combine(u, [given, rest], site)?;
        let cons = self.abstract_all(parameters.into_iter(), cons, site)?;
        let step = self.abstract_all(parameters.into_iter(), step, site)?;
        Ok([cons, step].map(|closed| self.abstraction.finish(self.machine, closed)))
    }

    /// Applies a combinator of the compiler's own.
    fn combine<const N: usize>(
        &mut self,
        function: A::Open,
        arguments: [A::Open; N],
        site: Site,
    ) -> Result<A::Open> {
        let application = Application { site, cannot_fail: false, must_be_fresh: false };
        arguments.into_iter().try_fold(function, |function, argument| {
            self.abstraction.apply(self.machine, function, argument, application)
        })
    }

    /// Makes a function, with no lambda node, of the innermost variables in scope.
    fn abstract_all(
        &mut self,
        locals: impl DoubleEndedIterator<Item = Local>,
        body: A::Open,
        site: Site,
    ) -> Result<A::Open> {
        locals.rev().try_fold(body, |body, local| match self.abstraction.uses(&body, local) {
            true => self.abstraction.bind(self.machine, local, body),
            false => Ok(self.saturate(Op::K, [body], site)?.open),
        })
    }

    fn function(&mut self, expr: &'a Expr<'a>, function: Function<'a>) -> Result<Loaded<A::Open>> {
        self.mentions.push(Mentions::default());
        let body = self.load(function.body)?.open;
        let mut mentions = self.mentions.pop().unwrap_or_default();
        mentions.definitions.sort_unstable();
        mentions.definitions.dedup();
        let id = self.machine.program.next_lambda();
        self.sources.lambdas.push(expr);
        if let Some(outer) = self.mentions.last_mut() {
            outer.nested.push(id);
        }
        let site = expr.site;
        let wrap = |machine: &mut Machine, lifted: Lifted| {
            let hidden = usize::from(lifted.takes_fresh) + lifted.captures;
            let arity = hidden + function.arity as usize;
            let captures = if function.is_delay { arity } else { hidden };
            // A lambda that is one combinator has that one's step, and none of its own.
            let stepwise = A::STEPWISE && lifted.term.as_atom().is_none();
            let signature = Signature { arity, captures, stepwise };
            machine.program.add_lambda(
                &mut machine.heap,
                lifted.term,
                signature,
                mentions,
                lifted.takes_fresh,
                site,
            )
        };
        let open = self.abstraction.function(self.machine, function, body, site, wrap)?;
        Ok(Loaded { open, missing: function.arity })
    }
}

/// Takes the last `N` of a list.
fn last<T, const N: usize>(list: &mut Vec<T>) -> [T; N] {
    let mut taken = list.drain(list.len() - N..);
    std::array::from_fn(|_| taken.next().expect("`N` were drained"))
}
