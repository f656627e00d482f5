//! Makes one function of a consumer and the producers that feed it.

use hashbrown::HashMap;
use skink_machine::{Definition, Site};

use crate::compile::optimize::Pipeline;
use crate::compile::optimize::form::{
    Atom, Block, Call, End, Function, Statement, Supply, Value, Variable,
};
use crate::compile::optimize::program::Program;

/// Code that is cut out counts as so many, since a recursion can make it grow at each turn.
const COST_OF_OUTLINING: usize = 8;
/// How often one function may be part of another.
const MOST_REPEATS: usize = 2;
/// What the simplifier may inline in each, in statements.
const ALLOWANCE: usize = 200;

/// The functions that fusing has made.
#[derive(Default)]
pub(in crate::compile::optimize) struct Fusions<'a> {
    /// The one for each pattern, and for each piece of code that has been cut out as a consumer.
    made: HashMap<Block<'a>, Definition>,
    /// How many more may be made.
    pub left: usize,
}

/// A call of a consumer, and what computes its lists. Its free variables will be parameters.
pub(super) struct Pattern<'a> {
    /// Thunks that nothing else uses, and the ghosts that they mention.
    pub thunks: Vec<Statement<'a>>,
    /// A call that comes just before, and whose result is one of the consumer's arguments.
    pub producer: Option<(Variable, Call)>,
    pub consumer: Call,
}

impl<'a> Pattern<'a> {
    fn calls_mut(&mut self) -> impl Iterator<Item = &mut Call> {
        self.producer.iter_mut().map(|(_, call)| call).chain([&mut self.consumer])
    }

    /// Its code, but for the sites of its two calls, which would only tell the first turn from the rest.
    fn code(&self) -> Block<'a> {
        let bare =
            |call: &Call| Call { sites: vec![Site::default(); call.sites.len()], ..call.clone() };
        let producer =
            self.producer.iter().map(|(list, call)| Statement::calling(*list, bare(call)));
        let statements = self.thunks.iter().cloned().chain(producer).collect();
        Block { statements, end: End::Call(bare(&self.consumer)) }
    }

    /// Takes one turn: the producer's code, with the consumer's wherever that has a cell or `nil`.
    fn unfold(self, program: &Program<'a>) -> Block<'a> {
        let Self { thunks: mut statements, producer, consumer } = self;
        let Some((list, producer)) = producer else {
            let end = End::Call(copy_callee(consumer, program, &mut statements));
            return Block { statements, end };
        };
        let end = End::Call(copy_callee(producer, program, &mut statements));
        let copy = statements.last_mut().and_then(|it| it.functions_mut().next());
        let body = &mut copy.expect("the copy has just been added").body;
        let built = body.blocks(false).flat_map(|block| &block.statements);
        let pairs = built.filter(|it| matches!(it, Statement::Let { value: Value::Pair(_), .. }));
        let pairs: Vec<Atom> = pairs.flat_map(Statement::bound).map(Atom::from).collect();
        body.for_each_exit_mut(&mut |Block { statements, end }| {
            let (result, mut call) = (program.supply.like(list), consumer.clone());
            call.operands
                .iter_mut()
                .filter(|it| **it == list.into())
                .for_each(|it| *it = result.into());
            match *end {
                End::Call(ref next) => statements.push(Statement::calling(result, next.clone())),
                End::Return(atom, site) => {
                    statements.push(Statement::evaluate(result, atom, site));
                    if pairs.contains(&atom) || matches!(atom, Atom::Constant(_)) {
                        call = copy_callee(call, program, statements);
                    }
                }
                _ => unreachable!("it is an exit"),
            }
            *end = End::Call(call);
        });
        Block { statements, end }
    }
}

/// Has a call go to a local copy of its function. The simplifier inlines that, as it is called once.
fn copy_callee<'a>(mut call: Call, program: &Program<'a>, out: &mut Vec<Statement<'a>>) -> Call {
    let (_, original) = program.unfolding(&call).expect("the pattern's calls can be unfolded");
    let original = Function { descriptor: None, ..original.clone() };
    let mut copy = Block::default();
    copy.statements.push(Statement::function(program.supply.value(None), original));
    copy.refresh(&program.supply);
    call.operands[0] = copy.statements[0].members()[0].0.into();
    out.append(&mut copy.statements);
    call
}

/// Turns constants into variables, so that the first turn of a loop matches the others.
fn generalize(pattern: &mut Pattern, supply: &Supply) -> HashMap<Variable, Atom> {
    let operands = pattern.calls_mut().flat_map(|call| &mut call.operands);
    let replace = |atom: &mut Atom| {
        let variable = supply.value(None);
        (variable, std::mem::replace(atom, variable.into()))
    };
    operands.filter(|it| matches!(it, Atom::Constant(_))).map(replace).collect()
}

impl Program<'_> {
    /// The functions that a list passes through in a pattern, unless one is there too often. In a
    /// sieve each turn adds a filter, and fusing would never end.
    fn parts(&self, consumer: Definition, pattern: &Block) -> Option<Vec<Definition>> {
        let parts_of = |it| self.fused.get(&it).cloned().unwrap_or_else(|| vec![it]);
        let is_consumer =
            |call| matches!(&pattern.end, End::Call(last) if std::ptr::eq(last, call));
        let producers = pattern.calls().filter(|&call| !is_consumer(call) && self.produces(call));
        let longest = producers
            .filter_map(|call| call.function().global())
            .map(parts_of)
            .max_by_key(Vec::len);
        let parts = [longest.unwrap_or_default(), parts_of(consumer)].concat();
        let is_rare = |part| parts.iter().filter(|&it| it == part).count() <= MOST_REPEATS;
        parts.iter().all(is_rare).then_some(parts)
    }
}

impl<'a> Pipeline<'_, 'a> {
    /// The call of the function that does a pattern's work, unless making one is too much.
    pub(super) fn fused_call(&mut self, mut pattern: Pattern<'a>) -> Option<Call> {
        let (site, constants) =
            (pattern.consumer.site(), generalize(&mut pattern, &self.program.supply));
        let mut key = pattern.code();
        let parameters = key.inputs();
        key.normalize();
        let name = match self.fusions.made.get(&key) {
            Some(&name) => name,
            None => {
                let (original, Function { site, .. }) =
                    self.program.unfolding(&pattern.consumer)?;
                let parts =
                    self.program.parts(original, &key).filter(|_| !parameters.is_empty())?;
                self.fusions.left = self.fusions.left.checked_sub(1)?;
                let (name, site) = (self.sources.derive_definition(original), *site);
                self.fusions.made.insert(key, name);
                self.program.allowance.update(|left| left + ALLOWANCE);
                self.program.fused.insert(name, parts);
                let body = pattern.unfold(self.program);
                self.derive(name, Function::new(parameters.clone(), body, site));
                name
            }
        };
        let argument = |&it: &Variable| (constants.get(&it).copied().unwrap_or(it.into()), site);
        Some(Call::new(Atom::Global(name), parameters.iter().map(argument)))
    }

    /// Cuts code out as a function, and gives its call.
    pub(super) fn outline(
        &mut self,
        mut code: Block<'a>,
        like: Definition,
        site: Site,
    ) -> Option<Call> {
        let (parameters, mut key) = (code.inputs(), code.clone());
        key.normalize();
        let name = match self.fusions.made.get(&key) {
            Some(&name) => name,
            None => {
                self.fusions.left = self.fusions.left.checked_sub(COST_OF_OUTLINING)?;
                let name = self.sources.derive_definition(like);
                self.fusions.made.insert(key, name);
                self.add(name);
                self.program.fused.insert(name, Vec::new());
                self.program.define(name, Function::new(parameters.clone(), code, site));
                name
            }
        };
        Some(Call::passing(Atom::Global(name), &parameters, site))
    }
}
