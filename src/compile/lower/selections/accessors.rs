//! Paths: chains of heads and tails, written out or made by *accessors* such as `lambda r. !#r`.

use hashbrown::HashMap;
use skink_machine::{Op, Site};

use crate::compile::core::{Expr, Form, Local};

/// How many expressions of a function are followed to find out whether it is an accessor.
const LONGEST_ACCESSOR: usize = 1024;

/// A head or a tail, and where it is written.
pub(super) type Step = (Op, Site);

pub(super) struct Path<'a> {
    /// What the fields are taken from.
    pub root: &'a Expr<'a>,
    /// In the order in which they are taken.
    pub steps: Vec<Step>,
    /// The name of each accessor that is called.
    pub accessors: Vec<&'a Expr<'a>>,
}

#[derive(Default)]
pub(in crate::compile::lower) struct Accessors<'a> {
    /// What each definition and each `let` binds.
    values: HashMap<Local, &'a Expr<'a>>,
    /// Each name that has been called, and whether it is an accessor.
    found: HashMap<Local, Option<Accessor>>,
}

struct Accessor {
    /// From the last to the first.
    steps: Vec<Step>,
    /// The lambdas that a call of it calls, its own included.
    lambdas: Vec<Site>,
}

/// An argument that is not yet evaluated: an expression with its innermost binding, or else the
/// accessor's own argument.
type Argument<'a> = Option<(&'a Expr<'a>, Option<usize>)>;

impl<'a> Accessors<'a> {
    pub(super) fn define(&mut self, name: Local, value: &'a Expr<'a>) {
        self.values.insert(name, value);
    }

    /// Takes note of the names that an expression binds.
    pub(super) fn define_locals(&mut self, expr: &'a Expr<'a>) {
        for expr in expr.descendants() {
            match expr.form {
                Form::Let { local, value, .. } => self.define(local, value),
                Form::Group { first, values, .. } => {
                    self.values.extend((first.0..).map(Local).zip(values.iter().copied()));
                }
                _ => {}
            }
        }
    }

    /// The operand of a head, a tail or a call of an accessor.
    pub(super) fn operand(&mut self, expr: &'a Expr<'a>) -> Option<&'a Expr<'a>> {
        match expr.form {
            Form::Unary(Op::Head | Op::Tail, pair) => Some(pair),
            Form::Apply(function, pair) => self.steps_of(function).and(Some(pair)),
            _ => None,
        }
    }

    /// An expression as a path, which may have no steps.
    pub(super) fn path(&mut self, expr: &'a Expr<'a>) -> Path<'a> {
        let mut path = Path { root: expr, steps: Vec::new(), accessors: Vec::new() };
        while let Some(operand) = self.operand(path.root) {
            if let Form::Unary(op, _) = path.root.form {
                path.steps.push((op, path.root.site));
            } else if let Form::Apply(function, _) = path.root.form {
                path.steps.extend(self.steps_of(function).into_iter().flatten());
                path.accessors.push(function);
            }
            path.root = operand;
        }
        path.steps.reverse();
        path
    }

    /// The lambdas that are called on the way along a path.
    pub(super) fn lambdas(&mut self, expr: &'a Expr<'a>) -> Vec<Site> {
        let names = self.path(expr).accessors.into_iter();
        names.filter_map(|name| Some(self.accessor(name)?.lambdas.clone())).flatten().collect()
    }

    fn steps_of(&mut self, function: &'a Expr<'a>) -> Option<&[Step]> {
        Some(&self.accessor(function)?.steps)
    }

    fn accessor(&mut self, function: &'a Expr<'a>) -> Option<&Accessor> {
        let name = function.name().filter(|name| self.values.contains_key(name))?;
        self.found.entry(name).or_insert_with(|| follow(function, &self.values)).as_ref()
    }
}

/// Applies a function to an unknown argument, by name, to see whether that only takes a path.
///
/// So `compose first rest` is an accessor too. It may force what the path would evaluate anyway.
fn follow<'a>(function: &'a Expr<'a>, values: &HashMap<Local, &'a Expr<'a>>) -> Option<Accessor> {
    let mut bindings: Vec<(Local, Argument, Option<usize>)> = Vec::new();
    let (mut pending, mut arguments) = (vec![Some((function, None))], vec![None]);
    let (mut paths, mut lambdas, mut fuel) = (Vec::new(), Vec::new(), 0..LONGEST_ACCESSOR);
    while let Some(mut next) = pending.pop() {
        let mut steps = Vec::new();
        while let Some((expr, mut scope)) = next {
            fuel.next()?;
            let inner = match expr.form {
                Form::Apply(function, argument) => {
                    arguments.push(Some((argument, scope)));
                    function
                }
                Form::Function(function) => {
                    lambdas.extend(paths.is_empty().then_some(expr.site));
                    for parameter in function.parameters() {
                        bindings.push((parameter, arguments.pop()?, scope));
                        scope = Some(bindings.len() - 1);
                    }
                    function.body
                }
                Form::Let { local, is_strict, value, body } => {
                    pending.extend(is_strict.then_some(Some((value, scope))));
                    bindings.push((local, Some((value, scope)), scope));
                    scope = Some(bindings.len() - 1);
                    body
                }
                Form::Binary(Op::Seq, first, body) => {
                    pending.push(Some((first, scope)));
                    body
                }
                Form::Fix(_, body) => body,
                Form::Unary(op @ (Op::Head | Op::Tail), pair) if arguments.is_empty() => {
                    steps.push((op, expr.site));
                    pair
                }
                _ => {
                    let name = expr.name()?;
                    let mut outward = std::iter::successors(scope, |&it| bindings[it].2);
                    next = match outward.find(|&it| bindings[it].0 == name) {
                        Some(found) => bindings[found].1,
                        None => Some((*values.get(&name)?, None)),
                    };
                    continue;
                }
            };
            next = Some((inner, scope));
        }
        paths.push(arguments.is_empty().then_some(steps)?);
    }
    let steps = paths.swap_remove(0);
    let is_path = !steps.is_empty() && paths.iter().all(|forced| steps.ends_with(forced));
    is_path.then_some(Accessor { steps, lambdas })
}
