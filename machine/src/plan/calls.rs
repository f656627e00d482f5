//! Plans calls: the arguments are passed in registers, and no spine is built.

use super::planner::{Argument, Goal, Known, Planner, Progress};
use super::side::{Callee, Operand, Side};
use crate::bytecode::Instruction::*;
use crate::bytecode::MAX_ARGUMENTS;
use crate::layout::{Site, Word};

impl Planner<'_> {
    /// Applies a side to the goal's arguments. Its code does nothing until it has `arity` of them.
    pub(super) fn call(&mut self, mut side: Side, arity: usize, goal: &mut Goal) -> Progress {
        let arguments = &mut goal.arguments;
        side.release_variables(0, arguments);
        self.evaluate_strict(arity, arguments);
        let (function, site) = (side.code, arguments.last().map_or(side.site, |first| first.site));
        // A strict argument is evaluated after the function that it is given to.
        let later = arguments.iter().rposition(|it| it.is_strict).map_or(0, |index| index + 1);
        if later > 0 && later == arguments.len() {
            let function = self.value(side, site);
            self.evaluate_strict(1, arguments);
            return Progress::Continue(Side::of(function, site));
        }
        let now = arguments.split_off(later);
        let result = match now.is_empty() {
            true if goal.is_tail() => self.give(function),
            true => Some(function),
            false => self.apply(function, now, goal.is_tail()),
        };
        result.map_or(Progress::Done(function), |result| goal.go_on_with(result, site))
    }

    /// Evaluates those of the first arguments that are strict.
    pub(super) fn evaluate_strict(&mut self, count: usize, arguments: &mut [Argument]) {
        for argument in arguments.iter_mut().rev().take(count).filter(|it| it.is_strict) {
            let unit = Side::of(Operand::Fixed(Word::UNIT), argument.site);
            let side = std::mem::replace(&mut argument.side, unit);
            argument.side.code = self.value(side, argument.site);
            argument.is_strict = false;
        }
    }

    /// In a run that counts, evaluates the strict arguments of a lambda that has been `given` some,
    /// each after the calls that precede it, since it may fail. Gives the number of calls counted.
    pub(super) fn count_up_to_strict(
        &mut self,
        lambda: Callee,
        given: usize,
        arguments: &mut [Argument],
    ) -> i32 {
        let mut counted = 0;
        for (position, argument) in (given..lambda.arity).zip(arguments.iter_mut().rev()) {
            if argument.is_strict && self.graph.heap.counts_calls() {
                self.count(lambda.calls(position) - counted, 0);
                self.evaluate_strict(1, std::slice::from_mut(argument));
                counted = lambda.calls(position);
            }
        }
        counted
    }

    /// Ends the plan with the value of a graph.
    fn give(&mut self, result: Operand) -> Option<Operand> {
        if let Some(value) = result.fixed().filter(|it| it.slot().is_none()) {
            self.out.push(ReturnConstant { value }, Site::default());
            return None;
        }
        let from = self.register(result);
        match self.is_value(result) {
            true => self.out.return_value(from, Site::default()),
            false => self.out.push(Return { from }, Site::default()),
        }
        None
    }

    /// Gives the result of an application, unless it has ended the plan.
    fn apply(
        &mut self,
        function: Operand,
        arguments: Vec<Argument>,
        is_tail: bool,
    ) -> Option<Operand> {
        let sites: Vec<_> = arguments.iter().rev().map(|it| it.site).collect();
        let given: Vec<_> = arguments.into_iter().rev().map(|it| self.delay(it.side)).collect();
        let code = function.fixed().filter(|it| it.slot().is_some());
        let callee = code.and_then(|code| Some((code, self.graph.callee(code)?)));
        if let Some((code, callee)) = callee.filter(|(_, it)| it.given + given.len() < it.arity) {
            let header = self.closure_header(callee, callee.given + given.len());
            let site = self.graph.heap.site_of_code(code, sites[0]);
            return Some(self.wind(code, &given, header, is_tail, site));
        }

        let given: Vec<_> = given.into_iter().map(|it| self.register(it)).collect();
        let mut function = callee.map_or_else(|| self.register(function), |_| 0);
        // Nothing waits for a tail call, so an error lists none of its frames.
        let site = if is_tail { Site::default() } else { sites[sites.len() - 1] };
        self.out.context *= u32::from(!is_tail);
        let (result, mut passed) = ((!is_tail).then(|| self.out.temporary()), 0);
        if let Some((_, route)) = callee {
            let takes_all = self.code.has_variants && given.len() <= MAX_ARGUMENTS;
            passed = if takes_all { given.len() } else { route.arity };
            function = self.out.temporary();
            let procedure = self.procedure(route.code, 0, passed);
            let to = if passed < given.len() { Some(function) } else { result };
            self.out.call(procedure, &given[..passed], to, site);
        }
        self.out.apply(function, (&given[passed..], &sites[passed..]), result, site);
        result.map(|result| self.learn(result, Known::Value))
    }
}
