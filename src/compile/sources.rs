//! The machine knows expressions, variables and definitions only by number. These tables lead from the
//! numbers back to the source, for errors, profiles and the printing of functions.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use index_vec::IndexVec;
use skink_machine::bytecode::Procedure;
use skink_machine::{Definition, Header, LambdaId, Node, Site, Word};

use super::core::{Expr, Local};
use super::optimize::form::{Atom, Descriptor, Variable};
use crate::syntax::{Kind, Name, Store, Term};

/// What a site is.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub term: &'a Term<'a>,
    /// The innermost named function or top-level definition around it.
    pub owner: Option<Name>,
}

/// What a procedure's closures or thunks print as, and where the values for that are.
#[derive(Default)]
pub(crate) struct Description<'a> {
    pub descriptor: Option<Descriptor<'a>>,
    pub site: Site,
    pub captures: Vec<Variable>,
    /// The variable that stands for the closure itself.
    pub itself: Option<Variable>,
    /// The definition that it is the code of.
    pub definition: Option<Definition>,
    /// A procedure from a checkpoint has these in place of a descriptor.
    pub restored_blanks: Vec<Atom>,
}

impl Description<'_> {
    /// Where the values are that its template is filled in with.
    pub fn blanks(&self) -> impl Iterator<Item = Atom> {
        let own = self.descriptor.iter().flat_map(|it| &it.blanks).map(|&(_, atom)| atom);
        own.chain(self.restored_blanks.iter().copied())
    }
}

/// What a function or a thunk runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Code {
    Lambda(LambdaId),
    Procedure(Procedure),
}

impl Code {
    pub fn of(node: &Node) -> Option<Self> {
        node.lambda().map(Self::Lambda).or_else(|| Procedure::of(node).map(Self::Procedure))
    }
}

/// A piece of source, ready to be filled in.
pub(crate) struct Template<'a> {
    pub term: &'a Term<'a>,
    pub captures: usize,
    pub is_delay: bool,
    /// Whether it looks in a memo table or is watched, which its term does not say.
    pub has_hidden_parts: bool,
    pub meanings: HashMap<Name, Meaning>,
}

/// What a free name of a template stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// One of a lambda's captures, or of a procedure's blanks.
    Capture(usize),
    Definition(Definition),
    Graph(Word),
    Unbound,
}

/// A node that is built only when a function that mentions it is printed.
pub(crate) struct Ghost {
    pub header: Header,
    pub fields: Vec<Atom>,
}

/// The source of everything loaded into a machine.
pub(crate) struct Sources<'a> {
    pub store: &'a Store<'a>,
    /// Site 0 is nowhere, so site `n` is at `n - 1`.
    pub sites: Vec<Origin<'a>>,
    pub(super) lambdas: IndexVec<LambdaId, &'a Expr<'a>>,
    /// A large literal has no name.
    pub(super) definitions: IndexVec<Definition, Option<Name>>,
    /// The locals that the source names, in order. Each has its lambda, or the value of its `let`.
    pub(super) variables: Vec<(Local, Name, Origin<'a>)>,
    /// Indexed by procedure.
    descriptions: Vec<Description<'a>>,
    pub ghosts: HashMap<Variable, Ghost>,
    /// For each worker, the definition that it was made from.
    pub(super) derived_from: HashMap<Definition, Definition>,
    pub unbound: HashSet<Name>,
    /// The definitions that a printed function mentions, in place of writing them out.
    pub printed_by_name: HashSet<Name>,
    /// The sites of the expressions that are passed by name.
    pub(super) by_name: Vec<Site>,
    /// The name of each lambda that is the value of a definition, by its address.
    pub function_names: HashMap<usize, Name>,
    /// A run from a checkpoint has no core to make templates of, and has these instead.
    pub restored_templates: Option<HashMap<Code, Rc<Template<'a>>>>,
}

impl<'a> Sources<'a> {
    pub(super) fn new(store: &'a Store<'a>) -> Self {
        let (sites, lambdas, definitions, variables, unbound) = Default::default();
        let (descriptions, ghosts, derived_from, by_name) = Default::default();
        Self {
            store,
            sites,
            lambdas,
            definitions,
            variables,
            descriptions,
            ghosts,
            derived_from,
            unbound,
            printed_by_name: HashSet::new(),
            by_name,
            function_names: HashMap::new(),
            restored_templates: None,
        }
    }

    pub(super) fn new_definition(&mut self, name: Option<Name>) -> Definition {
        self.definitions.push(name)
    }

    pub(super) fn derive_definition(&mut self, original: Definition) -> Definition {
        let derived = self.new_definition(None);
        self.derived_from
            .insert(derived, self.derived_from.get(&original).copied().unwrap_or(original));
        derived
    }

    pub fn describe(&mut self, first: Procedure, descriptions: Vec<Description<'a>>) {
        self.descriptions.resize_with(first.index(), Description::default);
        self.descriptions.extend(descriptions);
    }

    pub fn is_described(&self, procedure: Procedure) -> bool {
        procedure.index() < self.descriptions.len()
    }

    pub fn description(&self, procedure: Procedure) -> &Description<'a> {
        &self.descriptions[procedure.index()]
    }

    /// The expressions that are passed by name. The machine makes a closure of each.
    #[cfg(feature = "cli")]
    pub fn sites_passed_by_name(&self) -> &[Site] {
        &self.by_name
    }

    /// Where optimised code makes a closure of a lambda. After inlining, that may be at a call.
    #[cfg(feature = "cli")]
    pub fn sites_of_closures(&self) -> impl Iterator<Item = Site> {
        let is_lambda = |it: &Descriptor| it.source.as_function().is_some_and(|it| !it.is_delay);
        let closures = self.descriptions.iter();
        closures.filter(move |it| it.descriptor.as_ref().is_some_and(is_lambda)).map(|it| it.site)
    }

    pub(super) fn local_name(&self, local: Local) -> Option<String> {
        self.variable(local).map(|(name, _)| self.store.spelling(name))
    }

    pub fn origin(&self, site: Site) -> Option<Origin<'a>> {
        self.sites.get((site.0 as usize).checked_sub(1)?).copied()
    }

    /// That of each site in turn, from site 1 on.
    pub fn origins(&self) -> impl Iterator<Item = Origin<'a>> {
        self.sites.iter().copied()
    }

    /// The name that is written at a site, if one is.
    pub fn variable_at(&self, site: Site) -> Option<Name> {
        if let Kind::Var(name) = self.origin(site)?.term.kind { Some(name) } else { None }
    }

    /// A local's name and where it is bound, unless the compiler made it up.
    pub fn variable(&self, local: Local) -> Option<(Name, Origin<'a>)> {
        let index = self.variables.binary_search_by_key(&local, |it| it.0).ok()?;
        Some((self.variables[index].1, self.variables[index].2))
    }

    /// Every local that the source names, and where it is bound.
    pub fn variables(&self) -> impl Iterator<Item = (Local, Name, Origin<'a>)> {
        self.variables.iter().copied()
    }

    pub fn name_of(&self, definition: Definition) -> Option<Name> {
        self.definitions[definition]
    }

    pub fn lambda_ids(&self) -> impl Iterator<Item = LambdaId> + use<> {
        self.lambdas.indices()
    }

    pub fn lambda(&self, id: LambdaId) -> &'a Expr<'a> {
        self.lambdas[id]
    }

    /// The name of the function or definition that a site is in; `main` outside them all.
    pub fn owner_name(&self, site: Site) -> String {
        let owner = self.origin(site).and_then(|origin| origin.owner);
        owner.map_or_else(|| "main".into(), |name| self.store.spelling(name))
    }

    pub fn is_named(&self, definition: Definition) -> bool {
        self.definitions[definition].is_some()
    }

    pub fn definition_name(&self, definition: Definition) -> Option<String> {
        self.definitions[definition].map(|name| self.store.spelling(name))
    }

    /// Every definition, in the order in which the source opens them.
    pub fn definitions(&self) -> impl Iterator<Item = Definition> + use<> {
        self.definitions.indices()
    }
}
