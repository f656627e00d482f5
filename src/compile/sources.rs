//! The way back from the machine's numbers to the source.

use hashbrown::HashSet;
use skink_machine::{Definition, Site, Unit};

use super::core::Expr;
use crate::syntax::{Name, Store, Term};

/// What a site is.
#[derive(Clone, Copy)]
pub(crate) struct Origin<'a> {
    pub term: &'a Term<'a>,
    /// The innermost named function or top-level definition around it.
    pub owner: Option<Name>,
}

/// The source of everything loaded into a machine.
pub(crate) struct Sources<'a> {
    pub store: &'a Store<'a>,
    /// Site 0 is nowhere, so site `n` is at `n - 1`.
    pub(super) sites: Vec<Origin<'a>>,
    pub(super) units: Vec<&'a Expr<'a>>,
    /// A large literal has no name.
    pub(super) definitions: Vec<Option<Name>>,
    pub unbound: HashSet<Name>,
}

impl<'a> Sources<'a> {
    pub(super) fn new(store: &'a Store<'a>) -> Self {
        let (sites, units, definitions, unbound) = Default::default();
        Self { store, sites, units, definitions, unbound }
    }

    pub fn origin(&self, site: Site) -> Option<Origin<'a>> {
        self.sites.get((site.0 as usize).checked_sub(1)?).copied()
    }

    pub fn unit(&self, unit: Unit) -> &'a Expr<'a> {
        self.units[unit.0 as usize]
    }

    /// The name of the function or definition that a site is in; `main` outside them all.
    pub fn owner_name(&self, site: Site) -> String {
        let owner = self.origin(site).and_then(|origin| origin.owner);
        owner.map_or_else(|| "main".into(), |name| self.store.spelling(name))
    }

    pub fn is_named(&self, definition: Definition) -> bool {
        self.definitions[definition.0 as usize].is_some()
    }

    pub fn definition_name(&self, definition: Definition) -> Option<String> {
        self.definitions[definition.0 as usize].map(|name| self.store.spelling(name))
    }

    /// Every definition, in the order in which the source opens them.
    pub fn definitions(&self) -> impl Iterator<Item = Definition> + use<> {
        (0..self.definitions.len() as u32).map(Definition)
    }
}
