//! Memoised functions. `let memo f = λa. λb. M` becomes
//!
//! ```text
//! let t = pair nil nil in let f = λ!a. λ!b. memo (t @ a @ b @ nil) M
//! ```
//!
//! A table is only an identity, which the machine's entries name. It is a pair because every pass already
//! keeps the identity of those: none copies a pair, shares two, or moves one past a lambda.

use skink_machine::{Op, Site, Word};

use super::Lowering;
use crate::compile::core::{Expr, Form, Local};
use crate::syntax::{Binder, Kind, Term};

/// A table under a lambda, and its value. It is bound just outside its function's definition.
pub(super) type LocalTable<'a> = (Local, &'a Expr<'a>);

impl<'a> Lowering<'a> {
    /// The table of a definition that is memoised. It must be made before the function's own locals.
    pub(super) fn table(
        &mut self,
        binder: Binder,
        value: &'a Term<'a>,
        locals: &mut Vec<LocalTable<'a>>,
    ) -> Option<Form<'a>> {
        if !binder.is_memo {
            return None;
        }
        let site = self.within(binder.name, value, |this| this.site(value));
        let nil = self.expr(Form::Constant(Word::NIL), Site::default());
        let table = self.expr(Form::Binary(Op::Pair, nil, nil), site);
        if !self.under_lambda {
            return Some(self.top_level(None, table));
        }
        let local = self.new_local();
        locals.push((local, table));
        Some(Form::Local(local))
    }

    /// What follows some parameters. After the last of a memoised function's, it is looked up first.
    pub(super) fn function_body(&mut self, term: &'a Term<'a>) -> &'a Expr<'a> {
        let is_last = |_: &mut _| !matches!(term.bare().kind, Kind::Lambda(..));
        let Some(key) = self.memo_key.take_if(is_last) else { return self.lower(term) };
        let body = self.lower(term);
        let hidden = |form| self.expr(form, Site::default());
        let cell = |rest, first| hidden(Form::Binary(Op::StrictPair, hidden(first), rest));
        let key = key.into_iter().rfold(hidden(Form::Constant(Word::NIL)), cell);
        self.expr(Form::Binary(Op::Memo, key, body), body.site)
    }
}
