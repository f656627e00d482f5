//! Takes heads and tails early, so that waiting code holds only the fields that it will use.
//!
//! In `let p = split l in sum (!p) + sum (#p)`, the second sum would hold `p` while the first runs,
//! and through it every cell that the first has consumed. If `#p` is bound to a variable of its own
//! beforehand, the second sum holds only that selection, which the collector resolves. Under
//! call-by-need this changes neither what is evaluated nor when. The pass runs on core, so the
//! combinators and `-O` hold the same.

mod accessors;
mod regions;

use std::ptr::from_ref;

use hashbrown::{HashMap, HashSet};
use skink_machine::{Op, Site, Word};

pub(super) use self::accessors::Accessors;
use self::accessors::{Path, Step};
use self::regions::{Placements, Selection, place_selections};
use super::Lowering;
use crate::compile::core::{Expr, Form, Function, Local};
use crate::syntax::{Passing, Rules, descend};

/// What the pass may do.
#[derive(Clone, Copy)]
pub(in crate::compile) struct Freedom {
    /// To replace the call of an accessor by its path, and equal paths by one.
    pub saves_work: bool,
    /// To make a definition of each path outside every lambda. That is then a graph from the start,
    /// as it is without `-O`, so the collector resolves it.
    pub defines_paths: bool,
    /// To leave a `seq unit` for each call that it replaces, which a time profile counts. The mark goes
    /// where the path is reached, even if it is only passed on, since a thunk for it would be a leak.
    pub marks_calls: bool,
}

impl<'a> Lowering<'a> {
    /// Rewrites the definitions that are not yet loaded, and an expression that uses them.
    pub fn select_early(&mut self, main: &'a Expr<'a>, freedom: Freedom) -> &'a Expr<'a> {
        if self.rules != Rules::uniform(Passing::Need) || self.language.is_pure() {
            return main;
        }
        let definitions = std::mem::take(&mut self.definitions);
        if freedom.saves_work {
            for &(definition, value) in &definitions {
                self.accessors.define(Local::standing_for(definition), value);
                self.accessors.define_locals(value);
            }
            self.accessors.define_locals(main);
        } else {
            self.accessors = Accessors::default();
        }
        let (placements, selected, renamed, calls) = Default::default();
        let mut rewriter =
            Rewriter { lowering: self, freedom, placements, selected, renamed, calls };
        for (definition, value) in definitions {
            let value = rewriter.whole(value);
            rewriter.lowering.definitions.push((definition, value));
        }
        let (main, renamed) = (rewriter.whole(main), rewriter.renamed);

        let (variables, oldest) = (&mut self.sources.variables, renamed.keys().min());
        let kept = variables.partition_point(|it| oldest.is_none_or(|oldest| it.0 < *oldest));
        variables[kept..].iter_mut().for_each(|it| it.0 = *renamed.get(&it.0).unwrap_or(&it.0));
        variables[kept..].sort_by_key(|it| it.0);
        main
    }
}

struct Rewriter<'r, 'a> {
    lowering: &'r mut Lowering<'a>,
    freedom: Freedom,
    placements: Placements<'a>,
    /// For each path, the variable that stands for its first steps, and how many those are.
    selected: HashMap<*const Expr<'a>, (Local, usize)>,
    /// Every local gets a new number, so that the inner of two still has the larger.
    renamed: HashMap<Local, Local>,
    /// The lambdas whose calls have been replaced, and are yet to be marked.
    calls: Vec<Site>,
}

/// A head or tail that is taken before an expression.
struct Field<'a> {
    /// An earlier field, or else a variable.
    pair: Result<usize, &'a Expr<'a>>,
    step: Step,
    /// The paths that have come this far, each in so many steps.
    paths: Vec<(&'a Expr<'a>, usize)>,
    /// How many further fields are taken from this one.
    inner_fields: usize,
}

impl<'a> Rewriter<'_, 'a> {
    fn whole(&mut self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let accessors = &mut self.lowering.accessors;
        // Unlike the rest, this needs no stack for a deep expression.
        if expr.descendants().all(|it| accessors.operand(it).is_none()) {
            return expr;
        }
        self.placements = place_selections(expr, accessors, self.freedom.saves_work);
        let Placements { before, top_level } = &self.placements;
        if expr.is_path() || (before.is_empty() && top_level.is_empty()) {
            return expr;
        }
        self.rewrite_apart(expr)
    }

    fn rewrite(&mut self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let is_in_lambda = self.lowering.under_lambda;
        if self.placements.top_level.contains(&from_ref(expr))
            && (self.freedom.saves_work || !is_in_lambda)
        {
            self.note_calls(expr);
            let Path { root, steps, .. } = self.lowering.accessors.path(expr);
            let path = steps.into_iter().fold(root, |pair, step| self.select(step, pair));
            if !is_in_lambda && !self.freedom.defines_paths {
                return path;
            }
            let definition = self.lowering.top_level(None, path);
            return self.lowering.expr(definition, expr.site);
        }
        if let Some((local, taken)) = self.selected.remove(&from_ref(expr)) {
            // The variable has the whole path's site, which tells a template what it stands in.
            let pair = self.lowering.expr(Form::Local(local), expr.site);
            let steps = self.lowering.accessors.path(expr).steps;
            self.note_calls(expr);
            return steps[taken..].iter().fold(pair, |pair, &step| self.select(step, pair));
        }
        let selections = self.placements.before.remove(&from_ref(expr));
        let bindings = selections.map(|it| self.bind_all(&it)).unwrap_or_default();
        let body = self.rewrite_children(expr);
        bindings.into_iter().rfold(body, |body, (local, value)| {
            self.lowering.expr(Form::Let { local, is_strict: false, value, body }, expr.site)
        })
    }

    fn note_calls(&mut self, path: &'a Expr<'a>) {
        if self.freedom.marks_calls {
            self.calls.extend(self.lowering.accessors.lambdas(path));
        }
    }

    /// An expression that may run when the one around it does not, and so has marks of its own.
    fn rewrite_apart(&mut self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let (outer, body) = (self.calls.len(), self.rewrite(expr));
        self.calls.drain(outer..).fold(body, |body, lambda| {
            let [unit, nil] =
                [Word::UNIT, Word::NIL].map(|it| self.lowering.expr(Form::Constant(it), lambda));
            let mark = self.lowering.expr(Form::Binary(Op::Seq, unit, nil), lambda);
            self.lowering.expr(Form::Binary(Op::Seq, mark, body), expr.site)
        })
    }

    /// An expression that is passed unevaluated. A path or a pair needs no thunk.
    fn rewrite_passed(&mut self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let is_path = self.selected.contains_key(&from_ref(expr))
            || self.placements.top_level.contains(&from_ref(expr));
        match is_path || matches!(expr.form, Form::Binary(Op::Pair, ..)) {
            true => self.rewrite(expr),
            false => self.rewrite_apart(expr),
        }
    }

    /// The variables for some paths, with their values.
    fn bind_all(&mut self, selections: &[Selection<'a>]) -> Vec<(Local, &'a Expr<'a>)> {
        let (fields, accessors) = self.fields(selections);
        // A function is printed from its source, which still names its accessors. So it keeps those.
        let keep = |name| (self.lowering.new_local(), self.rewrite(name));
        let mut bindings: Vec<_> = accessors.into_iter().map(keep).collect();
        let mut values = Vec::new();
        for Field { pair, step, paths, inner_fields } in fields {
            let pair = pair.map_or_else(|variable| variable, |index| values[index]);
            let mut value = self.select(step, pair);
            if !paths.is_empty() || inner_fields > 1 {
                let local = self.lowering.new_local();
                bindings.push((local, value));
                self.selected
                    .extend(paths.into_iter().map(|(it, taken)| (from_ref(it), (local, taken))));
                value = self.lowering.expr(Form::Local(local), Site::default());
            }
            values.push(value);
        }
        bindings
    }

    /// The fields that some paths take, and those of their accessors that are in scope.
    ///
    /// Two paths share a step that is written in one place or cannot fail, so no error moves.
    fn fields(&mut self, selections: &[Selection<'a>]) -> (Vec<Field<'a>>, Vec<&'a Expr<'a>>) {
        let (mut fields, mut accessors) = (Vec::<Field>::new(), Vec::new());
        let mut taken = HashMap::new();
        for &Selection { expr, ref steps } in selections {
            let (variable, earlier) = match self.selected.get(&from_ref(expr)) {
                Some(&(it, taken)) => (self.lowering.expr(Form::Local(it), Site::default()), taken),
                None => {
                    let path = self.lowering.accessors.path(expr);
                    accessors.extend(path.accessors);
                    (self.rewrite(path.root), 0)
                }
            };
            let mut pair: Result<usize, _> = Err(variable);
            for &(step @ (op, site), is_shared) in steps {
                let key = |site: Option<Site>| (pair.map_err(Expr::name), op, site);
                let known = taken.get(&key((!is_shared).then_some(site))).copied();
                pair = Ok(known.filter(|_| self.freedom.saves_work).unwrap_or_else(|| {
                    taken.extend([Some(site), None].map(|site| (key(site), fields.len())));
                    pair.into_iter().for_each(|outer| fields[outer].inner_fields += 1);
                    fields.push(Field { pair, step, paths: Vec::new(), inner_fields: 0 });
                    fields.len() - 1
                }));
            }
            pair.into_iter()
                .for_each(|last| fields[last].paths.push((expr, earlier + steps.len())));
        }
        let mut names = HashSet::new();
        accessors.retain(|it| {
            let is_inner = matches!(it.form, Form::Local(it) if !self.renamed.contains_key(&it));
            !is_inner && names.insert((it.name(), self.lowering.sources.variable_at(it.site)))
        });
        (fields, accessors)
    }

    fn select(&self, (op, site): Step, pair: &'a Expr<'a>) -> &'a Expr<'a> {
        self.lowering.expr(Form::Unary(op, pair), site)
    }

    /// Gives so many locals new numbers, and returns the first.
    fn rename(&mut self, first: Local, count: usize) -> Local {
        let old = (first.0..).take(count).map(Local);
        self.renamed.extend(old.map(|it| (it, self.lowering.new_local())));
        self.renamed[&first]
    }

    fn rewrite_children(&mut self, expr: &'a Expr<'a>) -> &'a Expr<'a> {
        let form = descend(|| match expr.form {
            Form::Local(local) => Form::Local(self.renamed[&local]),
            Form::Function(function) => {
                let first = self.rename(function.first, function.arity as usize);
                let was_under_lambda = std::mem::replace(&mut self.lowering.under_lambda, true);
                let body = self.rewrite_apart(function.body);
                self.lowering.under_lambda = was_under_lambda;
                Form::Function(Function { first, body, ..function })
            }
            Form::Let { local, is_strict, value, body } => {
                let (value, local) = (self.rewrite_passed(value), self.rename(local, 1));
                Form::Let { local, is_strict, value, body: self.rewrite(body) }
            }
            Form::Fix(local, body) => Form::Fix(self.rename(local, 1), self.rewrite(body)),
            Form::Group { first, values, body } => {
                let first = self.rename(first, values.len());
                let values: Vec<_> = values.iter().map(|it| self.rewrite_passed(it)).collect();
                let values = self.lowering.arenas.lists.alloc_extend(values);
                Form::Group { first, values, body: self.rewrite(body) }
            }
            Form::Apply(left, right) => Form::Apply(self.rewrite(left), self.rewrite_passed(right)),
            Form::Unary(op, only) => Form::Unary(op, self.rewrite(only)),
            Form::Binary(op @ (Op::Pair | Op::Memo), left, right) => {
                Form::Binary(op, self.rewrite_passed(left), self.rewrite_passed(right))
            }
            Form::Binary(op, left, right) => {
                Form::Binary(op, self.rewrite(left), self.rewrite(right))
            }
            Form::If(op, condition, yes, no) => Form::If(
                op,
                self.rewrite(condition),
                self.rewrite_apart(yes),
                self.rewrite_apart(no),
            ),
            leaf => leaf,
        });
        self.lowering.expr(form, expr.site)
    }
}
