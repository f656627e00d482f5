//! Finds where each head and tail is to be taken.
//!
//! A *region* is an expression that waits: an argument, a field, a `let`'s value, or the second
//! operand or the branches of something that may take long. A field is taken just before the
//! outermost region that leaves some part of its pair unused.

use std::ops::Range;
use std::ptr::from_ref;

use hashbrown::{HashMap, HashSet};
use index_vec::{IndexVec, define_index_type};
use skink_machine::Op;

use super::accessors::{Accessors, Path, Step};
use crate::compile::core::{Expr, Form, Function, Local};
use crate::syntax::descend;

/// With more uses of a pair than this in a region, they share its fields wherever they are written.
const MOST_UNSHARED: usize = 32;
/// A test of a record's own field is nearly always quick. Branches with more uses of that record
/// than this hold it meanwhile, since each test would otherwise take the fields of every branch.
const MOST_PAST_A_TAG: usize = 8;

/// Some steps of a path, which are to be taken together.
pub(super) struct Selection<'a> {
    /// The whole path.
    pub expr: &'a Expr<'a>,
    /// Each with whether it may be another path's, whose site differs.
    pub steps: Vec<(Step, bool)>,
}

#[derive(Default)]
pub(super) struct Placements<'a> {
    /// The selections to make just before each expression.
    pub before: HashMap<*const Expr<'a>, Vec<Selection<'a>>>,
    /// The paths from definitions that are in no closure.
    pub top_level: HashSet<*const Expr<'a>>,
}

pub(super) fn place_selections<'a>(
    expr: &'a Expr<'a>,
    accessors: &mut Accessors<'a>,
    may_share: bool,
) -> Placements<'a> {
    let mut walk = RegionWalk { accessors, may_share, found: Found::default() };
    walk.visit(expr);
    Placements { before: walk.selections(), top_level: walk.found.top_level }
}

define_index_type! { struct PartId = u32; }

/// A variable's value, or a field of such a part.
#[derive(Default)]
struct Part {
    fields: [Option<PartId>; 2],
    /// The uses that lead to or through it. With each, the latest use from which on they take all of it.
    uses: Vec<(usize, Option<usize>)>,
    knowledge: Knowledge,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Knowledge {
    #[default]
    Nothing,
    Value,
    Pair,
}

struct Variable {
    whole: PartId,
    /// How many anchors were made before it was bound.
    anchors_before: usize,
}

/// One occurrence of a variable. The walk numbers these in order.
struct Use<'a> {
    variable: Local,
    /// The variable with all the heads and tails that are applied to it.
    expr: &'a Expr<'a>,
    /// Each of those, with the part that it is taken from.
    steps: Vec<(Step, PartId)>,
    /// How many of them cannot fail.
    safe_steps: usize,
    function: usize,
}

/// An expression that is being evaluated, and so can have paths bound just before it.
#[derive(Clone, Copy)]
struct Anchor<'a> {
    expr: &'a Expr<'a>,
    number: usize,
}

struct Region<'a> {
    anchor: Anchor<'a>,
    uses: Range<usize>,
    function: usize,
    /// If it waits only for parts of one variable: that, and the first use of those parts.
    awaited: Option<(Local, usize)>,
}

#[derive(Default)]
struct Found<'a> {
    variables: HashMap<Local, Variable>,
    parts: IndexVec<PartId, Part>,
    /// What was known of a part before more was learnt, for the way out of a branch or a thunk.
    learnt: Vec<(PartId, Knowledge)>,
    uses: Vec<Use<'a>>,
    /// Outer before inner, and left before right.
    regions: Vec<Region<'a>>,
    /// Each evaluation so far that may take long: the variable that it is a part of, if any, and
    /// where the run of such evaluations began.
    waits: Vec<(Option<Local>, usize)>,
    top_level: HashSet<*const Expr<'a>>,
    anchors: usize,
    /// The innermost function that may run many times, by the number of its anchor.
    function: usize,
}

struct RegionWalk<'w, 'a> {
    accessors: &'w mut Accessors<'a>,
    may_share: bool,
    found: Found<'a>,
}

impl<'a> RegionWalk<'_, 'a> {
    /// An expression in a place where it is evaluated. Gives the part that it is, if it is one.
    fn visit(&mut self, expr: &'a Expr<'a>) -> Option<PartId> {
        let path = self.accessors.path(expr);
        if let Some(name) = path.root.name() {
            return self.found.evaluate(name, expr, &path);
        }
        descend(|| self.visit_compound(path.root));
        if !path.steps.is_empty() {
            self.found.wait(None);
        }
        None
    }

    fn visit_compound(&mut self, expr: &'a Expr<'a>) {
        self.found.anchors += 1;
        let anchor = Anchor { expr, number: self.found.anchors };
        let start = (self.found.uses.len(), self.found.waits.len());
        match expr.form {
            Form::Apply(..) | Form::Binary(Op::Tie, ..) => self.visit_call(anchor),
            Form::Binary(Op::Pair, ..) => self.visit_delayed(expr, anchor),
            // A key is made of values, so nothing waits for it.
            Form::Binary(Op::Memo, key, body) => {
                self.later(|this| _ = this.visit(key));
                self.visit(body);
            }
            Form::Binary(_, left, right) => {
                self.visit(left);
                self.visit_after(start, anchor, |this| _ = this.visit(right));
            }
            Form::If(op, condition, yes, no) => {
                let list = match condition.form {
                    Form::Unary(Op::IsNil, list) => self.visit(list),
                    _ => self.visit(condition).filter(|_| op == Op::IfNil),
                };
                self.visit_after(start, anchor, |this| {
                    let known = this.found.learnt.len();
                    this.visit(yes);
                    this.found.forget_since(known);
                    list.inspect(|&list| this.found.learn(list, Knowledge::Pair));
                    this.visit(no);
                    this.found.forget_since(known);
                });
            }
            Form::Let { local, is_strict: true, value, body } => {
                self.visit(value);
                self.visit_after(start, anchor, |this| {
                    this.found.bind(local, Knowledge::Value);
                    this.visit(body);
                });
            }
            Form::Let { local, value, body, .. } => {
                self.visit_delayed(value, anchor);
                self.found.bind(local, Knowledge::Nothing);
                self.visit(body);
            }
            Form::Group { first, values, body } => {
                let members = (first.0..).take(values.len());
                members.for_each(|it| self.found.bind(Local(it), Knowledge::Nothing));
                values.iter().for_each(|value| self.visit_delayed(value, anchor));
                self.visit(body);
            }
            Form::Fix(local, body) => {
                self.found.bind(local, Knowledge::Nothing);
                self.visit(body);
            }
            Form::Function(function) => {
                let outer = std::mem::replace(&mut self.found.function, anchor.number);
                self.later(|this| this.visit_body(function));
                self.found.function = outer;
            }
            _ => expr.children().for_each(|child| _ = self.visit(child)),
        }
    }

    fn visit_call(&mut self, anchor: Anchor<'a>) {
        let (mut callee, mut arguments) = (anchor.expr, 0);
        while let Form::Apply(function, argument) | Form::Binary(Op::Tie, function, argument) =
            callee.form
            && self.accessors.operand(callee).is_none()
        {
            self.visit_delayed(argument, anchor);
            (callee, arguments) = (function, arguments + 1);
        }
        match callee.as_function().filter(|it| it.arity <= arguments) {
            // A lambda that is applied at once is a `let`: it runs once, and is never a closure.
            Some(function) => self.visit_body(function),
            None => _ = self.visit(callee),
        }
        self.found.wait(None);
    }

    fn visit_body(&mut self, function: Function<'a>) {
        function.parameters().for_each(|it| self.found.bind(it, Knowledge::Nothing));
        self.visit(function.body);
    }

    /// An expression that becomes a thunk. The machine builds pairs and paths without one.
    fn visit_delayed(&mut self, expr: &'a Expr<'a>, anchor: Anchor<'a>) {
        match expr.form {
            Form::Binary(Op::Pair, head, tail) => descend(|| {
                self.visit_delayed(head, anchor);
                self.visit_delayed(tail, anchor);
            }),
            _ if expr.is_path() => self.later(|this| _ = this.visit(expr)),
            _ => self.later(|this| this.region(anchor, None, |this| _ = this.visit(expr))),
        }
    }

    /// Code that need not run now. Nothing waits for it, or learns from it.
    fn later(&mut self, visit: impl FnOnce(&mut Self)) {
        let (known, waits) = (self.found.learnt.len(), self.found.waits.len());
        visit(self);
        self.found.forget_since(known);
        self.found.waits.truncate(waits);
    }

    /// Code that runs after what has been visited since there were so many uses and waits.
    fn visit_after(
        &mut self,
        (uses, waits): (usize, usize),
        anchor: Anchor<'a>,
        visit: impl FnOnce(&mut Self),
    ) {
        match self.found.waits[waits..].last() {
            Some(&(variable, since)) => {
                self.region(anchor, variable.filter(|_| since <= waits).zip(Some(uses)), visit);
            }
            None => visit(self),
        }
    }

    fn region(
        &mut self,
        anchor: Anchor<'a>,
        awaited: Option<(Local, usize)>,
        visit: impl FnOnce(&mut Self),
    ) {
        let Found { regions, uses, function, .. } = &mut self.found;
        let (index, start) = (regions.len(), uses.len());
        regions.push(Region { anchor, uses: start..start, function: *function, awaited });
        visit(self);
        let Found { regions, uses, .. } = &mut self.found;
        regions[index].uses.end = uses.len();
        if uses.len() == start {
            regions.truncate(index);
        }
    }

    fn selections(&self) -> HashMap<*const Expr<'a>, Vec<Selection<'a>>> {
        let (mut placements, mut regions) =
            (HashMap::<_, Vec<Selection>>::new(), self.found.regions.iter().peekable());
        // The regions around the present use, outermost first.
        let mut around: Vec<&Region> = Vec::new();
        for (index, it) in self.found.uses.iter().enumerate() {
            while around.pop_if(|region| region.uses.end <= index).is_some() {}
            around.extend(std::iter::from_fn(|| regions.next_if(|it| it.uses.start == index)));
            let mut candidates = &around[..];
            for (taken, &(step, pair)) in it.steps.iter().enumerate() {
                // A region needs all that those inside it need.
                let split = |region: &Region| self.split(region, region.uses.start, it, pair);
                candidates = &candidates[candidates.partition_point(|it| split(it).is_none())..];
                let mut nearest = candidates.iter().take(MOST_UNSHARED);
                let Some(skipped) = nearest.position(|at| !self.may_hold(at, it, pair)) else {
                    break;
                };
                candidates = &candidates[skipped..];
                let step =
                    (step, taken < it.safe_steps || split(candidates[0]) > Some(MOST_UNSHARED));
                let selections = placements.entry(from_ref(candidates[0].anchor.expr)).or_default();
                match selections.last_mut().filter(|last| std::ptr::eq(last.expr, it.expr)) {
                    Some(last) => last.steps.push(step),
                    None => selections.push(Selection { expr: it.expr, steps: vec![step] }),
                }
            }
        }
        placements
    }

    /// How many uses a pair has from `start` to the end of a region, if they take only some of it.
    ///
    /// A closure holds the whole, since it prints as its source with the variable's value put in.
    fn split(&self, region: &Region, start: usize, within: &Use, pair: PartId) -> Option<usize> {
        let uses = &self.found.parts[pair].uses;
        let [first, end] = [start, region.uses.end].map(|at| uses.partition_point(|it| it.0 < at));
        let (last, covered_from) = uses[end - 1];
        let is_split = self.found.variables[&within.variable].anchors_before < region.anchor.number
            && self.found.uses[last].function == region.function
            && covered_from < Some(start)
            && (self.may_share || end - first <= MOST_UNSHARED);
        is_split.then_some(end - first)
    }

    /// Whether a region waits for all the parts of a pair that it does not use itself.
    fn may_hold(&self, region: &Region, within: &Use, pair: PartId) -> bool {
        let Some((_, start)) = region.awaited.filter(|it| it.0 == within.variable) else {
            return false;
        };
        let is_test = matches!(region.anchor.expr.form, Form::If(..));
        self.split(region, start, within, pair).is_none_or(|uses| is_test && uses > MOST_PAST_A_TAG)
    }
}

impl Part {
    fn covered_from(&self) -> Option<usize> {
        self.uses.last()?.1
    }
}

impl<'a> Found<'a> {
    fn bind(&mut self, local: Local, knowledge: Knowledge) {
        let whole = self.parts.push(Part { knowledge, ..Part::default() });
        let variable = Variable { whole, anchors_before: self.anchors };
        self.variables.insert(local, variable);
    }

    /// Notes a use of a name, and gives the part that it evaluates.
    fn evaluate(&mut self, name: Local, expr: &'a Expr<'a>, path: &Path) -> Option<PartId> {
        let Some(&Variable { whole, .. }) = self.variables.get(&name) else {
            if self.function == 0 && !path.steps.is_empty() {
                self.top_level.insert(expr);
            }
            self.wait(None);
            return None;
        };
        let (index, mut part, mut steps) = (self.uses.len(), whole, Vec::new());
        for &step in &path.steps {
            let side = usize::from(step.0 == Op::Tail);
            let field = self.parts[part].fields[side];
            let field = field.unwrap_or_else(|| self.parts.push(Part::default()));
            self.parts[part].fields[side] = Some(field);
            steps.push((step, std::mem::replace(&mut part, field)));
        }
        self.parts[part].uses.push((index, Some(index)));
        for &(_, pair) in steps.iter().rev() {
            let Part { fields, uses, .. } = &self.parts[pair];
            let [head, tail] = fields.map(|field| self.parts[field?].covered_from());
            // A region that has uses in two functions has one inside a closure.
            let elsewhere = uses.last().filter(|it| self.uses[it.0].function != self.function);
            let earlier = elsewhere.map(|it| it.0).or(self.parts[pair].covered_from());
            self.parts[pair].uses.push((index, earlier.max(head.min(tail))));
        }

        if self.parts[part].knowledge == Knowledge::Nothing {
            self.wait(Some(name));
        }
        let safe_steps = steps.partition_point(|it| self.parts[it.1].knowledge == Knowledge::Pair);
        steps.iter().for_each(|&(_, pair)| self.learn(pair, Knowledge::Pair));
        self.learn(part, Knowledge::Value);
        self.uses.push(Use { variable: name, expr, steps, safe_steps, function: self.function });
        Some(part)
    }

    fn wait(&mut self, variable: Option<Local>) {
        let run = self.waits.last().filter(|last| last.0 == variable);
        self.waits.push((variable, run.map_or(self.waits.len(), |it| it.1)));
    }

    fn learn(&mut self, part: PartId, knowledge: Knowledge) {
        if self.parts[part].knowledge < knowledge {
            self.learnt.push((part, std::mem::replace(&mut self.parts[part].knowledge, knowledge)));
        }
    }

    fn forget_since(&mut self, known: usize) {
        self.learnt.drain(known..).rev().for_each(|(part, it)| self.parts[part].knowledge = it);
    }
}
