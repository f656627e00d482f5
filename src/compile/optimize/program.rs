//! What is known of the definitions that have been optimised so far.

use std::cell::Cell;
use std::rc::Rc;

use hashbrown::HashMap;
use skink_machine::{Definition, Word};

use super::effort::Effort;
use super::form::{Atom, Block, End, Field, Function, Statement, Supply, Value};
use super::specialize::Template;
use super::{Pass, Settings};
use crate::compile::core::Expr;

/// No function larger than this is ever copied, so sizes are measured no further.
pub(super) const LARGEST_COPY: usize = 400;

/// A function whose code is at hand, with what decides whether to inline it.
pub(crate) struct Callee<'a> {
    pub function: Rc<Function<'a>>,
    pub size: usize,
    /// Whether it calls itself, or is not finished. Either way it cannot be inlined.
    pub is_opaque: bool,
    /// For each parameter, whether the function calls it, or hands it to one that does.
    pub calls: Vec<bool>,
    /// The way to specialise a recursive definition.
    pub template: Option<Template<'a>>,
}

/// What a definition has become.
pub(crate) enum Defined<'a> {
    /// A constant or another definition.
    Alias(Atom),
    Function(Rc<Callee<'a>>),
    Thunk(Rc<Function<'a>>),
}

#[derive(Default)]
pub(crate) struct Program<'a> {
    pub settings: Settings,
    pub definitions: HashMap<Definition, Defined<'a>>,
    /// For a function and a number of arguments above its arity, the worker that takes them all.
    pub raised: HashMap<(Definition, usize), Definition>,
    /// The source of each definition that is a lambda, in which to look for fixed points.
    pub lambdas: HashMap<Definition, &'a Expr<'a>>,
    /// For a definition, and whether it is applied to itself, the function that is its fixed point.
    pub tied: HashMap<(Definition, bool), Definition>,
    /// The arity of each definition that is a lambda, even before it is optimised.
    pub arities: HashMap<Atom, usize>,
    /// The effort for the definition at hand, and that which each one was given.
    pub(super) effort: Effort,
    pub(super) efforts: HashMap<Definition, Effort>,
    /// Functions that are not inlined: the loops that fusing has made, whose calls may be fused in turn.
    /// Each has the functions that went into it, one after another.
    pub fused: HashMap<Definition, Vec<Definition>>,
    /// The most tails that the source takes one after another, as in the accessor of a record's last field.
    pub deepest_tail: usize,
    pub supply: Supply,
    /// False, then true.
    pub truth: [Word; 2],
    /// How many more statements inlining may copy.
    pub allowance: Cell<usize>,
    /// Whether each pass has ever changed something. The tests check that each does.
    pub has_fired: [Cell<bool>; Pass::Speculate as usize + 1],
}

impl<'a> Program<'a> {
    pub fn new(settings: Settings, truth: [Word; 2]) -> Self {
        Self { settings, truth, ..Self::default() }
    }

    /// A definition's function or thunk, in the form in which others inline it.
    pub fn code(&self, definition: Definition) -> Option<&Function<'a>> {
        match self.definitions.get(&definition)? {
            Defined::Function(callee) => Some(&callee.function),
            Defined::Thunk(thunk) => Some(thunk),
            Defined::Alias(_) => None,
        }
    }

    pub fn callee(&self, atom: Atom) -> Option<&Rc<Callee<'a>>> {
        let Atom::Global(definition) = atom else { return None };
        match self.definitions.get(&definition)? {
            Defined::Function(callee) => Some(callee),
            _ => None,
        }
    }

    /// The atom for a definition.
    pub fn global(&self, definition: Definition) -> Atom {
        match self.definitions.get(&definition) {
            Some(&Defined::Alias(atom)) => atom,
            _ => Atom::Global(definition),
        }
    }

    pub fn is_value(&self, atom: Atom) -> bool {
        match atom {
            Atom::Variable(variable) => variable.is_value,
            Atom::Constant(_) => true,
            Atom::Global(_) => self.callee(atom).is_some(),
        }
    }

    /// Makes a function's arity and descriptor known while its body is being optimised.
    pub fn declare(&mut self, definition: Definition, function: &Function<'a>) {
        let callee = self.summarize(Rc::new(function.ghost()), &[]);
        self.definitions.insert(definition, Defined::Function(Rc::new(callee)));
    }

    pub fn define(&mut self, definition: Definition, function: Function<'a>) {
        let defined = if function.is_thunk() {
            Defined::Thunk(Rc::new(function))
        } else {
            let mut callee = self.summarize(Rc::new(function), &[Atom::Global(definition)]);
            callee.is_opaque |= self.fused.contains_key(&definition);
            callee.template = Template::new(definition, &callee, &self.supply);
            Defined::Function(Rc::new(callee))
        };
        self.definitions.insert(definition, defined);
    }

    /// `group` names the function and any that are bound together with it.
    pub fn summarize(&self, function: Rc<Function<'a>>, group: &[Atom]) -> Callee<'a> {
        let size = function.body.size_up_to(LARGEST_COPY);
        let is_opaque = size > LARGEST_COPY
            || function.is_ghost()
            || (!group.is_empty() && function.body.atoms().any(|atom| group.contains(&atom)));
        let calls = match size > LARGEST_COPY {
            true => vec![false; function.parameters.len()],
            false => self.called_parameters(&function),
        };
        Callee { function, size, is_opaque, calls, template: None }
    }

    fn called_parameters(&self, function: &Function) -> Vec<bool> {
        let mut called = Vec::new();
        for call in function.body.calls() {
            let passed_on = self.callee(call.function()).into_iter().flat_map(|it| &it.calls);
            let passed_on = call.arguments().iter().zip(passed_on).filter(|(_, calls)| **calls);
            called.extend(passed_on.map(|(&argument, _)| argument).chain([call.function()]));
        }
        function.parameters.iter().map(|&it| called.contains(&it.into())).collect()
    }
}

pub(super) fn deepest_tail(code: &Block) -> usize {
    let mut depths = HashMap::new();
    for statement in code.blocks(true).flat_map(|block| &block.statements) {
        let (variable, pair, more) = match *statement {
            Statement::Unpack { fields: [_, variable], pair, .. }
            | Statement::Let { variable, value: Value::Select(Field::Tail, pair), .. } => {
                (variable, pair, 1)
            }
            Statement::Let { variable, value: Value::Evaluate(pair), .. } => (variable, pair, 0),
            _ => continue,
        };
        depths.insert(Atom::from(variable), depths.get(&pair).unwrap_or(&0) + more);
    }
    depths.into_values().max().unwrap_or(0)
}

/// A chain of heads and tails.
pub(super) struct Path {
    pub root: Atom,
    /// In the order in which they are taken.
    pub steps: Vec<(Field, skink_machine::Site)>,
}

impl Path {
    /// The path that a block returns, if it does nothing else.
    pub fn of(block: &Block) -> Option<Self> {
        let End::Return(mut root, _) = block.end else { return None };
        let mut steps = Vec::new();
        for statement in block.statements.iter().rev() {
            match *statement {
                Statement::Unpack { fields, pair, site, .. } => {
                    let index = fields.iter().position(|&field| root == field.into())?;
                    steps.push(([Field::Head, Field::Tail][index], site));
                    root = pair;
                }
                Statement::Let { variable, value: Value::Evaluate(operand), .. }
                    if root == variable.into() =>
                {
                    root = operand
                }
                _ => return None,
            }
        }
        steps.reverse();
        (!steps.is_empty()).then_some(Self { root, steps })
    }
}
