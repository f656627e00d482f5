//! Raises arities: a call that applies a function's result at once goes to a worker that takes all
//! the arguments, and so builds no closure. Such a result was never shared, so no work is lost.

use std::rc::Rc;

use skink_machine::Definition;

use super::Pipeline;
use super::form::{Atom, Block, Call, End, Function, Statement};
use super::program::{Callee, LARGEST_COPY, Program};

/// How far a chain of tail calls is followed to a function that returns a closure.
const LONGEST_CHAIN: usize = 3;

impl<'a> Pipeline<'_, 'a> {
    pub(super) fn raise_arities(
        &mut self,
        definition: Definition,
        function: &mut Function<'a>,
    ) -> bool {
        // A function that applies its own result must see its own code, unfinished as that is.
        let arity = function.parameters.len();
        let is_own = |call: &Call| {
            call.function() == Atom::Global(definition) && call.arguments().len() > arity
        };
        if !function.is_thunk() && function.body.calls().any(is_own) {
            self.program.define(definition, function.clone());
        }
        let mut has_changed = false;
        function.body.for_each_call_mut(|call| {
            if let Some(worker) = self.raised_worker(call) {
                (call.operands[0], has_changed) = (Atom::Global(worker), true);
            }
        });
        has_changed
    }

    fn raised_worker(&mut self, call: &Call) -> Option<Definition> {
        let Atom::Global(definition) = call.function() else { return None };
        let callee = self.program.callee(call.function())?.clone();
        let (arity, given) = (callee.function.parameters.len(), call.arguments().len());
        if given <= arity || callee.size > LARGEST_COPY {
            return None;
        }
        let raised = arity + returned_arity(self.program, &callee, LONGEST_CHAIN)?;
        if raised > given {
            return None;
        }
        if let Some(&worker) = self.program.raised.get(&(definition, raised)) {
            return Some(worker);
        }
        if !self.may_derive() {
            return None;
        }
        let (supply, site) = (&self.program.supply, callee.function.site);
        let mut parameters: Vec<_> =
            callee.function.parameters.iter().map(|&it| supply.like(it)).collect();
        parameters.resize_with(raised, || supply.passed(None));
        // The simplifier inlines a function that is called once. The extra arguments come with the
        // site of the first call that needs them, which only shows if the result is no function.
        let copy = supply.value(None);
        let original =
            Function { descriptor: None, ..Rc::unwrap_or_clone(callee.function.clone()) };
        let arguments = parameters.iter().map(|&it| it.into()).zip(call.sites.iter().copied());
        let end = End::Call(Call::new(copy.into(), arguments));
        let body = Block { statements: vec![Statement::function(copy, original)], end };

        let worker = self.sources.derive_definition(definition);
        self.program.raised.insert((definition, raised), worker);
        self.derive(worker, Function::new(parameters, body, site));
        Some(worker)
    }
}

/// The fewest parameters of any closure that a function is seen to return.
fn returned_arity(program: &Program, callee: &Callee, chain: usize) -> Option<usize> {
    let blocks = || callee.function.body.blocks(false);
    let members = || blocks().flat_map(|block| &block.statements).flat_map(Statement::members);
    let arities = blocks().filter_map(|block| match &block.end {
        &End::Return(Atom::Variable(result), _) => {
            members().find(|(it, _)| *it == result).map(|(_, it)| it.parameters.len())
        }
        &End::Return(result, _) => program.callee(result).map(|it| it.function.parameters.len()),
        End::Call(call) => {
            let next = program.callee(call.function()).filter(|it| it.size <= LARGEST_COPY)?;
            let is_saturated = next.function.parameters.len() == call.arguments().len();
            returned_arity(program, next, chain.checked_sub(1).filter(|_| is_saturated)?)
        }
        _ => None,
    });
    arities.filter(|&arity| arity > 0).min()
}
