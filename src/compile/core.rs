//! The core language: a lazy λ-calculus with the machine's primitives. Every language under every
//! strategy is lowered to this.

use dashu_int::IBig;
use skink_machine::{Definition, Op, Site, Word};

/// A variable bound under a lambda. Of two in scope, the inner has the larger number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Local(pub u32);

impl Local {
    /// A parameter that any function may take first, and ignore. An expression that depends on it
    /// is built afresh at each call, even if it is closed.
    pub const FRESH: Self = Self(0);

    const DEFINITION_BIT: u32 = 1 << 31;

    /// A local that nothing binds, for tables that have both variables and definitions.
    pub fn standing_for(definition: Definition) -> Self {
        Self(definition.0 | Self::DEFINITION_BIT)
    }

    #[cfg(feature = "cli")]
    pub fn definition(self) -> Option<Definition> {
        self.0.checked_sub(Self::DEFINITION_BIT).map(Definition)
    }
}

#[derive(Debug)]
pub(crate) struct Expr<'a> {
    pub form: Form<'a>,
    pub site: Site,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Form<'a> {
    /// A word that is no pointer.
    Constant(Word),
    /// Only ever the whole of a definition.
    Big(&'a IBig),
    Local(Local),
    Global(Definition),
    Unbound,
    Function(Function<'a>),
    Apply(&'a Expr<'a>, &'a Expr<'a>),
    Let {
        local: Local,
        is_strict: bool,
        value: &'a Expr<'a>,
        body: &'a Expr<'a>,
    },
    /// The variable stands for the body's value.
    Fix(Local, &'a Expr<'a>),
    /// The variables from `first` on stand for the values, in the values and in the body.
    Group {
        first: Local,
        values: &'a [&'a Expr<'a>],
        body: &'a Expr<'a>,
    },
    Unary(Op, &'a Expr<'a>),
    Binary(Op, &'a Expr<'a>, &'a Expr<'a>),
    If(Op, &'a Expr<'a>, &'a Expr<'a>, &'a Expr<'a>),
}

/// Directly nested lambdas, taken together. A strict binder is the last of its function.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Function<'a> {
    pub first: Local,
    pub arity: u32,
    /// Whether it is an expression passed by name, and its one parameter a unit.
    pub is_delay: bool,
    pub body: &'a Expr<'a>,
}

impl Function<'_> {
    pub fn parameters(self) -> impl DoubleEndedIterator<Item = Local> + ExactSizeIterator {
        (self.first.0..self.first.0 + self.arity).map(Local)
    }
}

impl<'a> Expr<'a> {
    /// This expression and all those inside it.
    pub fn descendants(&'a self) -> impl Iterator<Item = &'a Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let expr = pending.pop()?;
            pending.extend(expr.children().rev());
            Some(expr)
        })
    }

    /// The expressions just inside this one, from left to right.
    pub fn children(&self) -> impl DoubleEndedIterator<Item = &'a Self> + use<'a> {
        let (values, others): (&'a [_], _) = match self.form {
            Form::Function(Function { body: only, .. })
            | Form::Fix(_, only)
            | Form::Unary(_, only) => (&[], [Some(only), None, None]),
            Form::Apply(left, right)
            | Form::Let { value: left, body: right, .. }
            | Form::Binary(_, left, right) => (&[], [Some(left), Some(right), None]),
            Form::If(_, condition, yes, no) => (&[], [condition, yes, no].map(Some)),
            Form::Group { values, body, .. } => (values, [Some(body), None, None]),
            _ => (&[], [None; 3]),
        };
        values.iter().copied().chain(others.into_iter().flatten())
    }

    /// The variables that a closure or thunk of this expression captures, outermost first.
    pub fn free_locals(&'a self) -> Vec<Local> {
        let mut first_bound = Local(u32::MAX);
        let mut used = Vec::new();
        for expr in self.descendants() {
            match expr.form {
                Form::Local(local) => used.push(local),
                Form::Function(Function { first: local, .. })
                | Form::Let { local, .. }
                | Form::Group { first: local, .. }
                | Form::Fix(local, _) => first_bound = first_bound.min(local),
                _ => {}
            }
        }
        used.retain(|&local| local < first_bound);
        used.sort_unstable();
        used.dedup();
        used
    }

    /// The variable that this is, or the local that stands for the definition that it is.
    pub fn name(&self) -> Option<Local> {
        match self.form {
            Form::Local(local) => Some(local),
            Form::Global(definition) => Some(Local::standing_for(definition)),
            _ => None,
        }
    }

    /// What is left without the heads and tails that are applied to it.
    pub fn root(&self) -> &Self {
        let mut expr = self;
        while let Form::Unary(Op::Head | Op::Tail, pair) = expr.form {
            expr = pair;
        }
        expr
    }

    /// Whether this is a name, with any number of heads and tails applied to it.
    pub fn is_path(&self) -> bool {
        self.root().name().is_some()
    }

    pub fn as_function(&self) -> Option<Function<'a>> {
        match self.form {
            Form::Function(function) => Some(function),
            _ => None,
        }
    }
}
