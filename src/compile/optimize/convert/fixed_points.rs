//! Turns the Y combinator, and self-application in its manner, into plain recursion.
//!
//! Only the fixed point of a function is tied: that of data would share what the program means to
//! build afresh. And only in the pure λ-calculus, where no function is printed as its source.

use std::rc::Rc;

use super::calls::Supplied;
use super::{Converter, Statements};
use crate::compile::core::{Expr, Form, Function, Local};
use crate::compile::optimize::form::{Atom, Statement};

fn is_local(expr: &Expr, local: Local) -> bool {
    matches!(expr.form, Form::Local(other) if other == local)
}

/// Whether an expression is `x x`.
fn is_doubled(expr: &Expr, x: Local) -> bool {
    matches!(expr.form, Form::Apply(left, right) if is_local(left, x) && is_local(right, x))
}

/// The `x` and the body of `λx. body`.
fn unary<'a>(expr: &'a Expr<'a>) -> Option<(Local, &'a Expr<'a>)> {
    expr.as_function().filter(|it| it.arity == 1).map(|it| (it.first, it.body))
}

/// Whether an expression is `λx. x x`.
fn is_doubler<'a>(expr: &'a Expr<'a>) -> bool {
    unary(expr).is_some_and(|(x, body)| is_doubled(body, x))
}

/// The `f` of `λx. f (x x)`.
fn iterated<'a>(expr: &'a Expr<'a>) -> Option<&'a Expr<'a>> {
    let (x, body) = unary(expr)?;
    let Form::Apply(f, argument) = body.form else { return None };
    (is_doubled(argument, x) && !f.descendants().any(|it| is_local(it, x))).then_some(f)
}

/// Whether a function uses its first parameter `x` only as `x x`.
fn only_doubles(function: Function) -> bool {
    let count = |test: fn(&Expr, Local) -> bool| {
        function.body.descendants().filter(|expr| test(expr, function.first)).count()
    };
    count(is_local) == 2 * count(is_doubled)
}

impl<'a> Converter<'_, 'a> {
    /// The lambda that an expression names, or else the expression.
    fn unfolded(&self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let Form::Global(definition) = expr.form else { return expr };
        self.program.lambdas.get(&definition).unwrap_or(&expr)
    }

    /// Whether an expression is `λf. (λx. f (x x)) (λx. f (x x))`, or `λf. (λx. x x) (λx. f (x x))`.
    pub(super) fn is_fixed_point_combinator(&self, expr: &'a Expr<'a>) -> bool {
        match (expr.form, unary(self.unfolded(expr))) {
            (Form::Local(local), _) => self.known.fixed_point_combinators.contains(&local),
            (_, Some((f, &Expr { form: Form::Apply(left, right), .. }))) => {
                let iterates = |half| iterated(half).is_some_and(|it| is_local(it, f));
                (is_doubler(self.unfolded(left)) || iterates(left)) && iterates(right)
            }
            _ => false,
        }
    }

    /// The function that `head` and its first argument come to, if they make a fixed point.
    pub(super) fn fixed_point(
        &mut self,
        head: &'a Expr<'a>,
        supplied: &[Supplied<'a>],
        out: &mut Statements<'a>,
    ) -> Option<Atom> {
        if self.program.settings.prints_functions || !self.program.settings.is_lazy {
            return None;
        }
        if let Form::Local(x) = head.form
            && let Some(&tied) = self.known.self_applications.get(&x)
        {
            return Some(tied);
        }
        let argument = supplied[0].argument;
        let (generator, takes_itself) = if self.is_fixed_point_combinator(head) {
            (argument, false)
        } else if is_doubler(self.unfolded(head)) {
            iterated(self.unfolded(argument)).map_or((argument, true), |it| (it, false))
        } else {
            return None;
        };
        let lambda = self.unfolded(generator);
        let is_generator = |&it: &Function| it.arity > 1 && (!takes_itself || only_doubles(it));
        let whole = lambda.as_function().filter(is_generator)?;
        let tie = |this: &mut Self, itself: Atom| {
            this.bind(whole.first, itself);
            this.known.self_applications.extend(takes_itself.then_some((whole.first, itself)));
            let tied = this.suspend(lambda, 1);
            this.known.self_applications.remove(&whole.first);
            tied
        };

        let Form::Global(generator) = generator.form else {
            let variable = self.program.supply.value(Some(whole.first));
            let members = vec![(variable, Rc::new(tie(self, variable.into())))];
            out.push(Statement::Functions { members, is_recursive: true });
            return Some(variable.into());
        };
        let generator = (generator, takes_itself);
        let new = self.tied.iter().find(|it| it.0 == generator).map(|it| it.1);
        Some(Atom::Global(self.program.tied.get(&generator).copied().or(new).unwrap_or_else(
            || {
                let name = self.sources.derive_definition(generator.0);
                let function = tie(self, Atom::Global(name));
                self.tied.push((generator, name, function));
                name
            },
        )))
    }
}
