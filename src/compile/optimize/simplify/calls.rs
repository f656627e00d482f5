//! Calls and evaluations: what to inline, and how.

use std::ptr::from_ref;
use std::rc::Rc;

use skink_machine::Site;

use super::{Mode, Output, Simplifier, Then};
use crate::compile::optimize::form::{
    Argument, Atom, Call, Descriptor, End, Function, Statement, Value,
};
use crate::compile::optimize::program::Callee;

/// The largest function that is inlined anywhere, in statements.
pub(in crate::compile::optimize) const SMALL: usize = 20;
/// The largest that is inlined where an argument is a constant or a new pair.
const SMALL_FOR_DATA: usize = 32;
/// The largest that is inlined once the other passes are done.
const SMALL_AT_LAST: usize = 40;
/// The largest that is inlined where it is given a known function to call.
const SMALL_FOR_FUNCTIONS: usize = 200;
/// How many inlined calls may lie inside one another in one round.
const DEEPEST: usize = 16;

impl<'i, 'a> Simplifier<'i, 'a> {
    /// Evaluates an atom of the input.
    pub(super) fn enter(
        &mut self,
        atom: Atom,
        site: Site,
        then: Then,
        out: &mut Output<'a>,
    ) -> End<'a> {
        let result = self.atom(atom);
        let Some(function) = self.deferred(atom) else {
            return self.finish(result, site, then, out);
        };
        self.has_changed = true;
        self.enter_body(function, then, out)
    }

    pub(super) fn call(&mut self, call: &'i Call, then: Then, out: &mut Output<'a>) -> End<'a> {
        // A wrapper's call of its worker has no source of its own, and stands for the wrapper's call.
        let place = |&site: &Site| if site == self.caller.0 { self.caller.1 } else { site };
        let own =
            call.arguments().iter().map(|&it| self.atom(it)).zip(call.sites.iter().map(place));
        let arguments: Vec<_> = own.chain(then.arguments.iter().copied()).collect();
        self.enter(call.function(), call.site(), Then { arguments: &arguments, ..then }, out)
    }

    /// Binds a function's parameters to the first arguments, and goes on with its body.
    fn enter_body(
        &mut self,
        function: &'i Function<'a>,
        then: Then,
        out: &mut Output<'a>,
    ) -> End<'a> {
        let (taken, arguments) = then.arguments.split_at(function.parameters.len());
        let scopes = (self.renamed.depth(), self.destinations.depth());
        for (&parameter, &(argument, _)) in function.parameters.iter().zip(taken) {
            self.rename(parameter, argument);
            out.pass_name(parameter, argument);
        }
        let end = self.run(
            &function.body.statements,
            &function.body.end,
            Then { arguments, ..then },
            out,
        );
        // The same function may be in the middle of being inlined further out.
        self.renamed.unwind(scopes.0);
        self.destinations.unwind(scopes.1);
        end
    }

    /// Evaluates an atom of the output.
    pub(super) fn finish(
        &mut self,
        result: Atom,
        site: Site,
        then: Then,
        out: &mut Output<'a>,
    ) -> End<'a> {
        let result = self.select_now(result, out);
        if !then.arguments.is_empty() {
            return self.apply(result, then, out);
        }
        if let Some(label) = then.label {
            let value = self.evaluate(result, Some(label), site, out);
            return self.jump(label, vec![value]);
        }
        // To wait for a value only to return it is a tail call.
        let computes_result = |last: &mut Statement| {
            matches!(last, Statement::Let { variable, value: Value::Call(_) | Value::Evaluate(_), .. }
                if result == (*variable).into())
        };
        match out.statements.pop_if(computes_result) {
            Some(Statement::Let { value: Value::Call(call), .. }) => End::Call(call),
            Some(Statement::Let { value: Value::Evaluate(operand), site, .. }) => {
                End::Return(operand, site)
            }
            _ => End::Return(result, site),
        }
    }

    fn apply(&mut self, function: Atom, then: Then, out: &mut Output<'a>) -> End<'a> {
        let site = then.arguments[then.arguments.len() - 1].1;
        let rest = Then { arguments: &[], ..then };
        // To inline a loop that has a worker for all these arguments would only peel off its first turn.
        let raised =
            function.global().and_then(|it| self.program.raised.get(&(it, then.arguments.len())));
        let function = raised.map_or(function, |&worker| Atom::Global(worker));
        if let Some(callee) = self.callee(function).cloned() {
            if then.arguments.len() < callee.function.parameters.len() {
                if let Some(closure) =
                    self.partial_application(function, &callee, then.arguments, out)
                {
                    return self.finish(closure, site, rest, out);
                }
            } else if let Some(copied) = self.worth_copying(function, &callee, then) {
                let copied: &'i Function = self.inlined.alloc(copied);
                self.has_changed = true;
                self.active.push(from_ref(&*callee.function));
                let outer = std::mem::replace(&mut self.caller, (copied.site, site));
                let end = self.enter_body(copied, then, out);
                self.caller = outer;
                self.active.pop();
                return end;
            }
        }
        self.start_epoch();
        let call = Call::new(function, then.arguments.iter().copied());
        let Some(label) = then.label else { return End::Call(call) };
        let variable = self.program.supply.value(label.source);
        out.statements.push(Statement::calling(variable, call));
        self.jump(label, vec![variable.into()])
    }

    /// The code to put in place of a call that has all its arguments, if any.
    fn worth_copying(
        &self,
        function: Atom,
        callee: &Callee<'a>,
        then: Then,
    ) -> Option<Rc<Function<'a>>> {
        let arguments = || then.arguments.iter().map(|&(argument, _)| argument);
        let is_given_function = |wanted: &[bool]| {
            arguments()
                .zip(wanted)
                .any(|(argument, &wanted)| wanted && self.callee(argument).is_some())
        };
        // A function that is applied to itself would unfold for ever.
        if self.active.len() == DEEPEST
            || self.active.contains(&from_ref(&*callee.function))
            || arguments().any(|argument| argument == function)
        {
            return None;
        }
        let largest = match is_given_function(&callee.calls) {
            true => SMALL_FOR_FUNCTIONS,
            false if self.mode == Mode::Last => SMALL_AT_LAST,
            false if arguments().any(|it| self.is_known_data(it)) => SMALL_FOR_DATA,
            false => SMALL,
        };
        let copied = match (self.mode, &callee.template) {
            _ if !callee.is_opaque && callee.size <= largest => &callee.function,
            (Mode::Specialize, Some(it)) if is_given_function(&it.specializes) => &it.function,
            // A tail call of itself is already a loop.
            (Mode::Unroll(own), _)
                if function == Atom::Global(own) && (then.label.is_some() || self.depth > 1) =>
            {
                &callee.function
            }
            _ => return None,
        };
        let allowance = &self.program.allowance;
        allowance.set(allowance.get().checked_sub(callee.size)?);
        Some(copied.clone())
    }

    /// A closure that takes the missing arguments and then makes the call, which can be inlined.
    fn partial_application(
        &mut self,
        function: Atom,
        callee: &Callee<'a>,
        arguments: &[Argument],
        out: &mut Output<'a>,
    ) -> Option<Atom> {
        // A local function that stayed would be captured along with all that it captures.
        if function.variable().is_some() && (callee.is_opaque || callee.size > SMALL_FOR_FUNCTIONS)
        {
            return None;
        }
        let descriptor = self.describe_partial(callee.function.descriptor.as_ref()?, arguments)?;
        let (supply, site) = (&self.program.supply, arguments[arguments.len() - 1].1);
        let missing = &callee.function.parameters[arguments.len()..];
        let parameters: Vec<_> = missing.iter().map(|it| supply.passed(it.source)).collect();
        let rest = parameters.iter().map(|&parameter| (parameter.into(), site));
        let body = End::Call(Call::new(function, arguments.iter().copied().chain(rest))).into();
        let closure =
            Function { descriptor: Some(descriptor), ..Function::new(parameters, body, site) };
        let variable = supply.value(None);
        self.push_functions(vec![(variable, Rc::new(closure))], false, out);
        self.has_changed = true;
        Some(variable.into())
    }

    /// The function's source with a binder taken off for each argument.
    fn describe_partial(
        &self,
        whole: &Descriptor<'a>,
        arguments: &[Argument],
    ) -> Option<Descriptor<'a>> {
        let mut descriptor = whole.clone();
        descriptor.blanks.iter_mut().for_each(|(_, atom)| *atom = self.resolve(*atom));
        let parameters = whole.source.as_function()?.parameters().skip(whole.supplied as usize);
        descriptor.supplied += arguments.len() as u32;
        if self.program.settings.prints_functions {
            descriptor.blanks.extend(parameters.zip(arguments.iter().map(|it| it.0)));
        }
        Some(descriptor)
    }
}
