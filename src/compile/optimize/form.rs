//! The intermediate form: a list of simple statements, each of which names its result.
//!
//! Everything that core leaves implicit is written out here: when a value is evaluated, when a thunk
//! or a closure is built, when a pair is taken apart. Three rules hold, and `verify` checks them:
//!
//! 1. Within a definition, each variable is bound once, and used only in the scope of that binding.
//! 2. An operand of an operation, a test or an unpacking is already a value, and so is whatever is
//!    passed for a parameter that is marked as one.
//! 3. A jump stays inside its function.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use skink_machine::{Definition, Op, Site, Word};

use crate::compile::core::{Expr, Local};
use crate::syntax::descend;

/// A variable, or the label of a join point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub number: u32,
    /// The source variable that it stands for, if any.
    pub source: Option<Local>,
    /// Whether what it holds is sure to be evaluated.
    pub is_value: bool,
}

impl PartialEq for Variable {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Variable {}

impl Hash for Variable {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.number.hash(state);
    }
}

pub(crate) type Label = Variable;

/// Hands out variables that have never been used.
#[derive(Default)]
pub(crate) struct Supply {
    next: Cell<u32>,
    /// Whether every argument and every field of a pair is a value, as in most strict programs.
    pub passes_values: bool,
}

impl Supply {
    pub fn like(&self, model: Variable) -> Variable {
        Variable { number: self.next.replace(self.next.get() + 1), ..model }
    }

    pub fn lazy(&self, source: Option<Local>) -> Variable {
        self.like(Variable { number: 0, source, is_value: false })
    }

    /// A variable for an argument or a field.
    pub fn passed(&self, source: Option<Local>) -> Variable {
        self.like(Variable { number: 0, source, is_value: self.passes_values })
    }

    pub fn value(&self, source: Option<Local>) -> Variable {
        self.like(Variable { number: 0, source, is_value: true })
    }
}

/// An operand: something that takes no work to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Variable(Variable),
    /// A word that is no pointer.
    Constant(Word),
    Global(Definition),
}

impl Atom {
    pub fn variable(self) -> Option<Variable> {
        if let Self::Variable(variable) = self { Some(variable) } else { None }
    }

    pub fn global(self) -> Option<Definition> {
        if let Self::Global(definition) = self { Some(definition) } else { None }
    }

    pub fn source(self) -> Option<Local> {
        self.global().map(Local::standing_for).or_else(|| self.variable()?.source)
    }
}

impl From<Variable> for Atom {
    fn from(variable: Variable) -> Self {
        Self::Variable(variable)
    }
}

/// One of a pair's two fields. As a number, it indexes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Field {
    Head,
    Tail,
}

/// What a `let` computes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Evaluate(Atom),
    Operate(Op, [Atom; 2]),
    Call(Call),
    /// The function inside a value that [`Test::Delayed`] has found to be passed by name.
    Undelay(Atom),
    Pair([Atom; 2]),
    /// An expression passed by name, made of a function of unit.
    Delay(Atom),
    /// A thunk for one field, which the collector can resolve once the pair is there.
    Select(Field, Atom),
    /// A key of values, and then a graph. It gives what is remembered for the key, or else that graph,
    /// which is remembered from now on. It evaluates nothing.
    Memo(Vec<Atom>),
}

impl Value {
    /// Whether it only builds a node: it evaluates nothing and cannot fail.
    pub fn is_allocation(&self) -> bool {
        matches!(self, Self::Pair(_) | Self::Delay(_) | Self::Select(..))
    }
}

/// Evaluates a function and applies it. The result is a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    /// The function, then its arguments.
    pub operands: Vec<Atom>,
    /// For each argument, the application that supplies it.
    pub sites: Vec<Site>,
}

/// An argument, and the application that supplies it.
pub(crate) type Argument = (Atom, Site);

impl Call {
    pub fn new(function: Atom, arguments: impl IntoIterator<Item = Argument>) -> Self {
        let mut parts = (vec![function], Vec::new());
        parts.extend(arguments);
        Self { operands: parts.0, sites: parts.1 }
    }

    /// A call whose applications are all at one site.
    pub fn passing(function: Atom, variables: &[Variable], site: Site) -> Self {
        Self::new(function, variables.iter().map(|&variable| (variable.into(), site)))
    }

    pub fn function(&self) -> Atom {
        self.operands[0]
    }

    pub fn arguments(&self) -> &[Atom] {
        &self.operands[1..]
    }

    pub fn supplied(&self) -> impl Iterator<Item = Argument> {
        self.arguments().iter().copied().zip(self.sites.iter().copied())
    }

    /// The whole application.
    pub fn site(&self) -> Site {
        self.sites.last().copied().unwrap_or_default()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Statement<'a> {
    Let {
        variable: Variable,
        value: Value,
        site: Site,
    },
    /// Names both fields of a pair, and evaluates neither.
    Unpack {
        fields: [Variable; 2],
        pair: Atom,
        /// False once the value is known to be a pair.
        may_fail: bool,
        site: Site,
    },
    /// Builds closures and thunks. Only if they are recursive may they mention each other.
    Functions {
        members: Vec<(Variable, Rc<Function<'a>>)>,
        is_recursive: bool,
    },
    /// Runs `body`. A jump from it to the label sets the parameters and goes to the next statement.
    Join {
        label: Label,
        parameters: Vec<Variable>,
        body: Block<'a>,
    },
}

impl<'a> Statement<'a> {
    pub fn function(variable: Variable, function: impl Into<Rc<Function<'a>>>) -> Self {
        Self::Functions { members: vec![(variable, function.into())], is_recursive: false }
    }

    pub fn evaluate(variable: Variable, operand: Atom, site: Site) -> Self {
        Self::Let { variable, value: Value::Evaluate(operand), site }
    }

    pub fn calling(variable: Variable, call: Call) -> Self {
        Self::Let { variable, site: call.site(), value: Value::Call(call) }
    }

    pub fn is_allocation(&self) -> bool {
        match self {
            Self::Let { value, .. } => value.is_allocation(),
            _ => matches!(self, Self::Functions { .. }),
        }
    }
}

/// What an `if` asks of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    /// Whether it is true. It fails on what is no condition.
    Truth,
    /// Whether it is `nil` and not a pair. It fails on anything else.
    Nil,
    /// Whether it is an expression passed by name.
    Delayed,
    /// Whether it is a function that takes just so many arguments before it does anything.
    Arity(u16),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct If<'a> {
    pub test: Test,
    pub operand: Atom,
    /// Yes, then no.
    pub branches: [Block<'a>; 2],
    pub site: Site,
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum End<'a> {
    /// Evaluates the atom, as a tail call, and returns its value.
    Return(Atom, Site),
    Call(Call),
    If(Box<If<'a>>),
    Jump(Label, Vec<Atom>),
    /// The error of an unbound variable. Code that never runs ends so too.
    Fail(Site),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Block<'a> {
    pub statements: Vec<Statement<'a>>,
    pub end: End<'a>,
}

impl Default for Block<'_> {
    fn default() -> Self {
        End::Fail(Site::default()).into()
    }
}

impl<'a> From<End<'a>> for Block<'a> {
    fn from(end: End<'a>) -> Self {
        Self { statements: Vec::new(), end }
    }
}

impl<'a> Block<'a> {
    fn take_inner_blocks(&mut self, blocks: &mut Vec<Self>) {
        for statement in self.statements.drain(..) {
            match statement {
                Statement::Join { body, .. } => blocks.push(body),
                Statement::Functions { members, .. } => {
                    blocks.extend(
                        members.into_iter().filter_map(|(_, it)| Some(Rc::into_inner(it)?.body)),
                    );
                }
                _ => {}
            }
        }
        blocks.extend(self.end.branches_mut().iter_mut().map(std::mem::take));
    }
}

// Blocks nest as deeply as the source does, so even these two must not recurse freely.
impl Clone for Block<'_> {
    fn clone(&self) -> Self {
        descend(|| Self { statements: self.statements.clone(), end: self.end.clone() })
    }
}

impl Drop for Block<'_> {
    fn drop(&mut self) {
        let mut pending = Vec::new();
        self.take_inner_blocks(&mut pending);
        while let Some(mut block) = pending.pop() {
            block.take_inner_blocks(&mut pending);
        }
    }
}

/// A closure, or with no parameters a thunk.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Function<'a> {
    pub parameters: Vec<Variable>,
    pub body: Block<'a>,
    /// A worker has none: it is only ever called, so no one can ask to print it.
    pub descriptor: Option<Descriptor<'a>>,
    pub site: Site,
    /// Its free variables, those of its descriptor too, as `captures` last found them.
    pub captures: Vec<Variable>,
    /// Whether this thunk's body is tried at once, and the thunk built only if that would be work.
    pub is_speculative: bool,
}

impl<'a> Function<'a> {
    /// A function with no descriptor.
    pub fn new(parameters: Vec<Variable>, body: Block<'a>, site: Site) -> Self {
        let (descriptor, captures, is_speculative) = Default::default();
        Self { parameters, body, descriptor, site, captures, is_speculative }
    }

    /// This function with other code.
    pub fn with_body(&self, parameters: Vec<Variable>, body: Block<'a>) -> Self {
        Self { descriptor: self.descriptor.clone(), ..Self::new(parameters, body, self.site) }
    }

    /// A *ghost* of this function: it can be printed, but has no code, since nothing runs it.
    pub fn ghost(&self) -> Self {
        self.with_body(self.parameters.clone(), Block::default())
    }

    pub fn is_ghost(&self) -> bool {
        self.body.statements.is_empty() && matches!(self.body.end, End::Fail(Site(0)))
    }

    pub fn is_thunk(&self) -> bool {
        self.parameters.is_empty()
    }
}

/// What a closure or thunk prints as, whatever becomes of its code.
///
/// Passes rename its atoms like any others, and keep their bindings in scope.
#[derive(Clone, Debug)]
pub(crate) struct Descriptor<'a> {
    pub source: &'a Expr<'a>,
    /// How many parameters of that already have their arguments.
    pub supplied: u32,
    /// Where the value is of each variable and definition that the rest of it mentions.
    pub blanks: Vec<(Local, Atom)>,
}

impl Descriptor<'_> {
    fn identity(&self) -> (usize, u32, &[(Local, Atom)]) {
        (std::ptr::from_ref(self.source).addr(), self.supplied, &self.blanks)
    }
}

impl PartialEq for Descriptor<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Descriptor<'_> {}

impl Hash for Descriptor<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}
