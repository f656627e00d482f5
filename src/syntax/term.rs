//! The one syntax tree that all the languages share.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use dashu_int::IBig;
use lasso::Rodeo;
use typed_arena::Arena;

use super::Span;
use crate::data::Data;

/// An interned identifier.
pub(crate) type Name = lasso::Spur;

#[derive(Debug)]
pub(crate) struct Term<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
}

/// `fun`, `let rec` and lambdas of several binders are sugar, gone after parsing.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind<'a> {
    Var(Name),
    Int(&'a IBig),
    Bool(bool),
    Nil,
    /// `()`
    Unit,
    Lambda(Binder<'a>, &'a Term<'a>),
    Apply(&'a Term<'a>, &'a Term<'a>),
    /// The binder, its value, the body.
    Let(Binder<'a>, &'a Term<'a>, &'a Term<'a>),
    Fix(&'a Term<'a>),
    /// A [`Group`], packed as `λf. λg. (F, (G, body))` so that walks need no rule for its scope.
    Group(&'a Term<'a>),
    /// The first branch is for a non-zero integer, `true` or the tree `nil`, so `robin` swaps its
    /// branches when it parses and prints.
    If(&'a Term<'a>, &'a Term<'a>, &'a Term<'a>),
    Pair(&'a Term<'a>, &'a Term<'a>),
    /// The `(a, b)` of `lamp`, which is no list.
    Tuple(&'a Term<'a>, &'a Term<'a>),
    /// What is matched, and the two arms. Each arm is under a lambda for each name that it binds, so
    /// that walks need no rule for its scope.
    Match(Cases, &'a Term<'a>, &'a Term<'a>, &'a Term<'a>),
    Unary(Unary, &'a Term<'a>),
    Binary(Binary, &'a Term<'a>, &'a Term<'a>),
    /// `(M : T)` or `Nil[T]`. Only the type checker sees the annotation.
    Annotated(&'a Term<'a>, &'a Annotation<'a>),
    /// An argument of the whole program that is only data, and its term if it is short.
    Data(&'a Data, Option<&'a Term<'a>>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Binder<'a> {
    pub name: Name,
    pub annotation: Option<&'a Annotation<'a>>,
    /// Written with `!`: its value is evaluated when it is bound, under any strategy.
    pub is_strict: bool,
    /// It defines a memoised function, whose parameters are all strict. This is never printed.
    pub is_memo: bool,
}

impl Binder<'_> {
    pub fn plain(name: Name) -> Self {
        Self { name, annotation: None, is_strict: false, is_memo: false }
    }
}

/// Definitions that may all mention each other, and the term in their scope.
pub(crate) struct Group<'a> {
    pub definitions: Vec<(Binder<'a>, &'a Term<'a>)>,
    pub body: &'a Term<'a>,
}

impl<'a> Group<'a> {
    /// Takes apart the subterm of a [`Kind::Group`].
    pub fn of(mut packed: &'a Term<'a>) -> Self {
        let mut binders = Vec::new();
        while let Kind::Lambda(binder, inner) = packed.kind {
            binders.push(binder);
            packed = inner;
        }
        let definitions = binders.into_iter().map(|binder| {
            let Kind::Pair(value, rest) = packed.kind else { unreachable!("one value a binder") };
            packed = rest;
            (binder, value)
        });
        Self { definitions: definitions.collect(), body: packed }
    }

    pub fn pack(&self, store: &'a Store<'a>, span: Span) -> &'a Term<'a> {
        let definitions = self.definitions.iter().rev();
        let values = definitions
            .clone()
            .fold(self.body, |rest, &(_, value)| store.term(Kind::Pair(value, rest), span));
        let packed = definitions
            .fold(values, |inner, &(binder, _)| store.term(Kind::Lambda(binder, inner), span));
        store.term(Kind::Group(packed), span)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Head,
    Tail,
    IsNil,
    Not,
    /// `e.1` or `e.2`
    Select(Side),
    /// `$1 e` or `$2 e`
    Choose(Side),
    /// `match e with end`
    Absurd,
    /// A choice as the list cell of whether it is the first, and its content. Only lowering makes one.
    AsCell,
}

/// One of a tuple's fields, or of a choice's alternatives. As a number, it indexes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    First,
    Second,
}

impl Side {
    pub fn first_if(is_first: bool) -> Self {
        if is_first { Self::First } else { Self::Second }
    }
}

/// What a `match` tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cases {
    /// `Nil`, then `x :: y`.
    List,
    /// `$1 x`, then `$2 y`.
    Choice,
}

impl Cases {
    /// The names that an arm binds, and its body.
    pub fn open<'a>(self, side: Side, mut arm: &'a Term<'a>) -> (Vec<Binder<'a>>, &'a Term<'a>) {
        let count = if self == Self::Choice { 1 } else { 2 * side as usize };
        let mut binders = Vec::new();
        while let (Kind::Lambda(binder, body), true) = (arm.kind, binders.len() < count) {
            binders.push(binder);
            arm = body;
        }
        (binders, arm)
    }
}

/// What makes a value of data that has fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constructor {
    /// That of every language's lists and trees.
    Pair,
    Tuple,
    Choice(Side),
}

impl Constructor {
    pub fn arity(self) -> usize {
        if let Self::Choice(_) = self { 1 } else { 2 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Less,
    Greater,
    /// Of integers in λ+; α-equivalence of any two values in `ulc`.
    Equal,
    And,
    Or,
}

/// A type as written.
#[derive(Debug)]
pub(crate) enum Annotation<'a> {
    Tree,
    Int,
    Bool,
    Unit,
    /// The type of no value.
    Void,
    Variable(Name),
    Product(&'a Annotation<'a>, &'a Annotation<'a>),
    Sum(&'a Annotation<'a>, &'a Annotation<'a>),
    List(&'a Annotation<'a>),
    Function(&'a Annotation<'a>, &'a Annotation<'a>),
}

/// Parts the spelling of a twin from the number that makes it unique.
const TWIN: char = '\0';

/// Owns terms and names. Arenas free them without recursion, however deep they nest.
#[derive(Default)]
pub(crate) struct Store<'a> {
    terms: Arena<Term<'a>>,
    annotations: Arena<Annotation<'a>>,
    integers: Arena<IBig>,
    data: Arena<Arc<Data>>,
    names: Rc<RefCell<Rodeo>>,
}

impl<'a> Store<'a> {
    /// A store with the same names, for terms that are soon dropped.
    pub fn scratch<'b>(&self) -> Store<'b> {
        Store { names: self.names.clone(), ..Store::default() }
    }

    pub fn term(&'a self, kind: Kind<'a>, span: Span) -> &'a Term<'a> {
        self.terms.alloc(Term { kind, span })
    }

    pub fn annotation(&'a self, annotation: Annotation<'a>) -> &'a Annotation<'a> {
        self.annotations.alloc(annotation)
    }

    pub fn integer(&'a self, value: IBig) -> &'a IBig {
        self.integers.alloc(value)
    }

    pub fn data(&'a self, data: &Arc<Data>) -> &'a Data {
        self.data.alloc(data.clone())
    }

    pub fn name(&self, text: &str) -> Name {
        self.names.borrow_mut().get_or_intern(text)
    }

    /// The first name that `accept` takes, of `stem` and then the stem with each number appended.
    /// A caller that keeps its place in the numbers gets many names in linear time.
    pub fn fresh(
        &self,
        stem: Name,
        numbers: impl Iterator<Item = usize>,
        mut accept: impl FnMut(Name) -> bool,
    ) -> Name {
        let numbered = numbers.map(|number| self.name(&format!("{}{number}", self.spelling(stem))));
        let mut names = std::iter::once(stem).chain(numbered);
        names.find(|&name| accept(name)).expect("the numbers are endless")
    }

    /// A new name that is spelt like `name`, but differs from every other.
    pub fn twin(&self, name: Name) -> Name {
        let unique = self.names.borrow().len();
        self.name(&format!("{}{TWIN}{unique}", self.spelling(name)))
    }

    /// Every name in order, each as the text that [`Self::name`] would make it of.
    pub fn all_names(&self) -> Vec<String> {
        self.names.borrow().strings().map(str::to_owned).collect()
    }

    pub fn spelling(&self, name: Name) -> String {
        self.with_spelling(name, str::to_owned)
    }

    /// Lends a name's spelling to `read`, which must make no new name.
    pub fn with_spelling<T>(&self, name: Name, read: impl FnOnce(&str) -> T) -> T {
        let names = self.names.borrow();
        let text = names.resolve(&name);
        read(text.split_once(TWIN).map_or(text, |(spelling, _)| spelling))
    }
}

impl<'a> Term<'a> {
    /// The term inside any annotations.
    pub fn bare(&'a self) -> &'a Self {
        let mut term = self;
        while let Kind::Annotated(inner, _) = term.kind {
            term = inner;
        }
        term
    }

    /// The constructor of data that this term applies to its subterms, if it does.
    pub fn constructor(&self) -> Option<Constructor> {
        match self.kind {
            Kind::Pair(..) => Some(Constructor::Pair),
            Kind::Tuple(..) => Some(Constructor::Tuple),
            Kind::Unary(Unary::Choose(side), _) => Some(Constructor::Choice(side)),
            _ => None,
        }
    }

    /// The subterms from left to right, each with the name that this term binds in it.
    pub fn children(&self) -> impl Iterator<Item = (Option<Name>, &'a Self)> {
        (0..3).map_while(|index| self.child(index))
    }

    /// This term and all those inside it.
    pub fn descendants(&'a self) -> impl Iterator<Item = &'a Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            pending.pop().inspect(|term| pending.extend(term.children().map(|(_, child)| child)))
        })
    }

    fn child(&self, index: u8) -> Option<(Option<Name>, &'a Self)> {
        use Kind::*;
        match (index, self.kind) {
            (0, Lambda(binder, body)) | (1, Let(binder, _, body)) => {
                Some((Some(binder.name), body))
            }
            (
                0,
                Fix(child)
                | Group(child)
                | Unary(_, child)
                | Annotated(child, _)
                | Let(_, child, _),
            )
            | (0, Apply(child, _) | Pair(child, _) | Binary(_, child, _) | If(child, _, _))
            | (1, Apply(_, child) | Pair(_, child) | Binary(_, _, child) | If(_, child, _))
            | (0, Tuple(child, _) | Match(_, child, ..))
            | (1, Tuple(_, child) | Match(_, _, child, _))
            | (2, If(_, _, child) | Match(.., child)) => Some((None, child)),
            _ => None,
        }
    }

    /// Tells this term from its equals. Evaluation shares subterms, so a term may be a small
    /// graph that stands for an exponentially large tree.
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}
