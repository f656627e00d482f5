//! The tables of definitions and of source lambdas.

use hashbrown::HashMap;

use crate::layout::{Definition, LambdaId, Word};

/// How a [lambda](crate::Tag::Lambda) node takes its arguments: first its captured variables, then its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    /// How many arguments there are in all.
    pub arity: usize,
    /// How many of them are not source arguments, and so are not calls.
    pub captures: usize,
    /// Whether the term takes its arguments one at a time. A call then copies the spine, so that
    /// no work under the lambda is saved in a shared partial application.
    pub stepwise: bool,
}

/// What a lambda's source names.
#[derive(Clone, Debug, Default)]
pub struct Mentions {
    /// Definitions.
    pub definitions: Vec<Definition>,
    /// Lambdas inside it, whose mentions are its own too.
    pub nested: Vec<LambdaId>,
}

#[derive(Default)]
pub(crate) struct Statics {
    pub definitions: Vec<Word>,
    pub lambdas: Vec<(Signature, Mentions)>,
    /// Definitions that source yet to come may mention, and how many times each is pinned.
    pub pinned: HashMap<Definition, u32>,
    /// The graphs that have been defined since the last collection. A minor one keeps them.
    pub young: Vec<Word>,
}

impl Statics {
    #[inline(always)]
    pub fn signature(&self, lambda: LambdaId) -> Signature {
        self.lambdas[lambda.0 as usize].0
    }
}
