//! Watched functions. With `--watch f`, `let f = λa. λb. M` becomes
//!
//! ```text
//! let f = λa. λb. watch (watch nil call) M      where call = f's name @ (a @ nil) @ (b @ nil) @ nil
//! ```
//!
//! The inner `watch` tells the host that a call begins, and the outer one that it has its value. The
//! list is built at once, so each argument has a pair of its own, in which it can stay unevaluated.

use lasso::Key;
use skink_machine::{Op, Site, Word};

use super::Lowering;
use crate::compile::core::{Expr, Form};
use crate::syntax::{Kind, Name, Passing, Term};

impl<'a> Lowering<'a> {
    /// Notes a definition that is about to be lowered, if it is a function.
    pub(super) fn name_function(&mut self, name: Name, value: &'a Term<'a>) {
        let Some((_, lambda)) = value.as_function() else { return };
        self.sources.function_names.insert(lambda.address(), name);
        if self.sources.store.with_spelling(name, |it| self.watched.iter().any(|name| name == it)) {
            let number = Word::small(name.into_usize() as i64).expect("a name has 32 bits");
            self.watched_call = Some(vec![Form::Constant(number)]);
        }
    }

    /// What follows some parameters. After the last of a watched function's, the host is told of it.
    pub(super) fn watched_body(&mut self, term: &'a Term<'a>) -> &'a Expr<'a> {
        let is_last = |_: &mut _| !matches!(term.bare().kind, Kind::Lambda(..));
        let Some(call) = self.watched_call.take_if(is_last) else {
            return self.function_body(term);
        };
        let body = self.function_body(term);
        let hidden = |form| self.expr(form, Site::default());
        let binary = |op, left, right| hidden(Form::Binary(op, left, right));
        let nil = || hidden(Form::Constant(Word::NIL));
        // A lambda passed by value may still be a graph, and finishing that is no work of the program's.
        let are_values = self.rules.arguments == Passing::Value && !self.ties_any_lambda;
        let wrap = if are_values { Op::StrictPair } else { Op::Pair };
        let arguments = call[1..].iter().map(|&argument| binary(wrap, hidden(argument), nil()));
        let parts = [hidden(call[0])].into_iter().chain(arguments);
        let call = parts.rfold(nil(), |rest, part| binary(Op::StrictPair, part, rest));
        binary(Op::Watch, binary(Op::Watch, nil(), call), body)
    }
}

impl<'a> Expr<'a> {
    /// Whether it has a watched function. The optimiser would move, merge and drop that one's reports.
    pub(crate) fn is_watched(&'a self) -> bool {
        self.descendants().any(|it| matches!(it.form, Form::Binary(Op::Watch, ..)))
    }
}
