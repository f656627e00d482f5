//! Applications: a chain of them is one call, and one of a lambda is a `let`.

use skink_machine::{Op, Site};

use super::{Converter, Statements, Target};
use crate::compile::core::{Expr, Form};
use crate::compile::optimize::form::{Atom, Call, End, Statement, Value};

#[derive(Clone, Copy)]
pub(super) struct Supplied<'a> {
    pub argument: &'a Expr<'a>,
    /// Whether the strategy evaluates it before the call.
    pub is_strict: bool,
    pub site: Site,
}

/// The head of a chain of applications, and its arguments from first to last.
pub(super) fn spine<'a>(mut head: &'a Expr<'a>) -> (&'a Expr<'a>, Vec<Supplied<'a>>) {
    let mut arguments = Vec::new();
    while let Form::Apply(function, argument)
    | Form::Binary(Op::StrictApply | Op::Tie, function, argument) = head.form
    {
        let is_strict = matches!(head.form, Form::Binary(Op::StrictApply, ..));
        arguments.push(Supplied { argument, is_strict, site: head.site });
        head = function;
    }
    arguments.reverse();
    (head, arguments)
}

impl<'a> Converter<'_, 'a> {
    pub(super) fn application(
        &mut self,
        expr: &'a Expr<'a>,
        target: Target,
        out: &mut Statements<'a>,
    ) -> End<'a> {
        let (head, supplied) = spine(expr);
        let (function, supplied) = match (self.fixed_point(head, &supplied, out), head.form) {
            (Some(function), _) => (function, &supplied[1..]),
            (_, Form::Function(function)) if function.arity as usize == supplied.len() => {
                for (local, it) in function.parameters().zip(&supplied) {
                    self.bind_value(local, it.argument, it.is_strict, out);
                }
                return self.tail(function.body, target, out);
            }
            // A head that waits in a thunk is inlined with its arguments, which then reach its branches.
            _ if supplied.iter().all(|it| !it.is_strict) => (self.lazy(head, out), &supplied[..]),
            _ => (self.value(head, out), &supplied[..]),
        };
        if supplied.is_empty() {
            return self.finish(function, target, expr.site, out);
        }
        let (mut function, mut arguments) = (function, Vec::new());
        for it in supplied {
            // The function may have work to do before it takes this argument, and that comes first.
            if it.is_strict
                && arguments.len() >= self.arity_of(function)
                && !self.is_field_of_tested_pair(it.argument)
            {
                let call = Call::new(function, std::mem::take(&mut arguments));
                let site = call.site();
                function = self.let_value(Value::Call(call), site, out);
            }
            let argument = match it.is_strict || self.program.supply.passes_values {
                true => self.value(it.argument, out),
                false => self.lazy(it.argument, out),
            };
            arguments.push((argument, it.site));
        }
        self.call(Call::new(function, arguments), target, out)
    }

    /// How many arguments a function is sure to take before it does anything.
    fn arity_of(&self, function: Atom) -> usize {
        self.known
            .arities
            .get(&function)
            .or(self.program.arities.get(&function))
            .map_or(1, |&it| it)
    }

    /// Whether a strict argument is the head or tail of a known pair, as `!l` is in a fold's
    /// `f z !l`. It is then a value that waits in the pair, so taking it early changes nothing.
    fn is_field_of_tested_pair(&self, argument: &'a Expr<'a>) -> bool {
        let Form::Unary(Op::Head | Op::Tail, pair) = argument.form else { return false };
        matches!(pair.form, Form::Local(local) if self.known.tested_pairs.contains(&local))
    }

    pub(super) fn call(&self, call: Call, target: Target, out: &mut Statements<'a>) -> End<'a> {
        let Some(label) = target else { return End::Call(call) };
        let variable = self.program.supply.value(label.source);
        out.push(Statement::calling(variable, call));
        End::Jump(label, vec![variable.into()])
    }
}
