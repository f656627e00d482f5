//! The definitions of a session, as terms. They outlive any machine that they are loaded into.
//!
//! Each records which earlier ones it uses, so an entry costs only as much as those that it needs,
//! however long the session has been.

use std::path::Path;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use index_vec::IndexVec;

use crate::diagnostic::Result;
use crate::syntax::{
    Binder, Definition, Kind, Name, PackedDefinition, Packer, Scope, Store, Term, descend,
    free_names,
};

index_vec::define_index_type! {
    /// The number of a definition. They are numbered as they are made, so each uses only lower ones.
    pub(super) struct Id = u32;
}

/// The most unbound names that a definition lists on behalf of those that it uses.
const FEW_UNBOUND: usize = 32;

pub(super) struct Kept<D> {
    pub written: D,
    /// The same with every defined name replaced by its alias, so that it means the same in any
    /// scope, and a machine can load it in any order.
    pub aliased: D,
    /// Bindings that have the same types and use nothing, if types are checked.
    pub stand_ins: Option<Vec<D>>,
    pub uses: Vec<Id>,
    /// The file that it was loaded with.
    file: Option<Rc<Path>>,
    /// Whether it and all that it uses are functions, so that its value holds no work.
    pub is_only_code: bool,
    unbound: Vec<Name>,
    /// Whether `unbound` also has the unbound names of all that it uses.
    has_all_unbound: bool,
}

/// What a name stands for at the prompt.
#[derive(Clone, Copy)]
pub(super) struct Meaning {
    pub id: Id,
    /// Spelt the same, but different from every other name.
    pub alias: Name,
}

pub(super) type Definitions<'a> = Table<Definition<'a>>;

pub(super) struct Table<D> {
    pub all: IndexVec<Id, Kept<D>>,
    visible: HashMap<Name, Meaning>,
}

impl<D> Default for Table<D> {
    fn default() -> Self {
        Self { all: IndexVec::new(), visible: HashMap::new() }
    }
}

impl Table<PackedDefinition> {
    pub fn unpack<'a>(self, store: &'a Store<'a>) -> Definitions<'a> {
        let unpack = |kept: Kept<PackedDefinition>| {
            let Kept { uses, file, is_only_code, unbound, has_all_unbound, .. } = kept;
            let (written, aliased) = (kept.written.unpack(store), kept.aliased.unpack(store));
            let stand_ins =
                kept.stand_ins.map(|all| all.into_iter().map(|it| it.unpack(store)).collect());
            Kept { written, aliased, stand_ins, uses, file, is_only_code, unbound, has_all_unbound }
        };
        Table { all: self.all.into_iter().map(unpack).collect(), visible: self.visible }
    }
}

impl<'a> Definitions<'a> {
    pub fn meaning(&self, name: Name) -> Option<Meaning> {
        self.visible.get(&name).copied()
    }

    /// The names that no later definition hides, each with its value, after skipping the oldest
    /// `count` definitions.
    pub fn visible_after(&self, count: usize) -> impl Iterator<Item = (Binder<'a>, &'a Term<'a>)> {
        (count..self.all.len()).map(Id::new).flat_map(move |id| {
            let bindings = self.all[id].written.bindings.iter().copied();
            bindings.filter(move |(it, _)| self.meaning(it.name).is_some_and(|it| it.id == id))
        })
    }

    pub fn is_visible(&self, id: Id) -> bool {
        let mut bindings = self.all[id].written.bindings.iter();
        bindings.any(|(binder, _)| self.meaning(binder.name).is_some_and(|it| it.id == id))
    }

    /// Numbers a definition. Its names stay out of scope until it is [published](Self::publish).
    pub fn add(
        &mut self,
        store: &'a Store<'a>,
        written: Definition<'a>,
        file: Option<Rc<Path>>,
    ) -> Id {
        let mut own = Scope::default();
        let aliases: Vec<_> = written.bindings.iter().map(|(it, _)| store.twin(it.name)).collect();
        if aliases.len() > 1 {
            for ((binder, _), &alias) in written.bindings.iter().zip(&aliases) {
                own.bind(binder.name, alias);
            }
        }
        let mut renaming = Renaming::new(store, self, own);
        let aliased = written.bindings.iter().zip(aliases);
        let aliased =
            aliased.map(|(&(it, value), name)| (Binder { name, ..it }, renaming.of(value)));
        let aliased = Definition { bindings: aliased.collect(), span: written.span };
        let Renaming { uses, mut unbound, .. } = renaming;
        let used = || uses.iter().map(|&id| &self.all[id]);
        let is_only_code = used().all(|it| it.is_only_code)
            && written.bindings.iter().all(|(_, value)| value.as_function().is_some());
        let has_all_unbound =
            used().all(|it| it.has_all_unbound && it.unbound.len() <= FEW_UNBOUND);
        unbound.extend(used().filter(|_| has_all_unbound).flat_map(|it| &it.unbound));
        let (unbound, stand_ins) = (Vec::from_iter(unbound), None);
        self.all.push(Kept {
            written,
            aliased,
            stand_ins,
            uses,
            file,
            is_only_code,
            unbound,
            has_all_unbound,
        })
    }

    /// Brings a definition's names into scope, and gives the definitions that had them before.
    pub fn publish(&mut self, id: Id) -> Vec<Id> {
        let Kept { written, aliased, .. } = &self.all[id];
        let names = written.bindings.iter().zip(&aliased.bindings);
        let hidden = names.filter_map(|((binder, _), (alias, _))| {
            self.visible.insert(binder.name, Meaning { id, alias: alias.name })
        });
        hidden.map(|meaning| meaning.id).collect()
    }

    /// Takes the names that a file defined out of scope, and gives them with their meanings.
    pub fn retract(&mut self, file: &Path) -> Vec<(Name, Meaning)> {
        self.visible.extract_if(|_, it| self.all[it.id].file.as_deref() == Some(file)).collect()
    }

    /// Undoes [`Self::retract`].
    pub fn reinstate(&mut self, names: Vec<(Name, Meaning)>) {
        self.visible.extend(names);
    }

    /// A term with aliases for the defined names, and the definitions that it uses.
    pub fn alias<'s>(&self, store: &'s Store<'s>, term: &'s Term<'s>) -> (&'s Term<'s>, Vec<Id>)
    where
        'a: 's,
    {
        let mut renaming = Renaming::new(store, self, Scope::default());
        (renaming.of(term), renaming.uses)
    }

    /// The names that are unbound in a term, or in a definition that it leads to.
    pub fn unbound_from(&self, term: &Term) -> Vec<Name> {
        let used = self.reached(self.used_by(term), |id| !self.all[id].has_all_unbound);
        let mut names = free_names(term);
        names.retain(|&name| self.meaning(name).is_none());
        names.extend(used.into_iter().flat_map(|id| &self.all[id].unbound));
        names
    }

    /// The definitions that have a name in scope, and those that they lead to, oldest first.
    pub fn live(&self) -> Vec<Id> {
        self.reached(self.visible.values().map(|it| it.id).collect(), |_| true)
    }

    /// The [live](Self::live) definitions. Each one's new number is its place among them.
    pub fn pack(&self, packer: &mut Packer) -> Result<Table<PackedDefinition>> {
        let (live, mut table) = (self.live(), Table::default());
        let renumber = |old: &Id| Id::new(live.partition_point(|it| it < old));
        for kept in live.iter().map(|&id| &self.all[id]) {
            let stand_ins = kept
                .stand_ins
                .as_ref()
                .map(|all| all.iter().map(|it| packer.definition(it)).collect::<Result<_>>());
            table.all.push(Kept {
                stand_ins: stand_ins.transpose()?,
                written: packer.definition(&kept.written)?,
                aliased: packer.definition(&kept.aliased)?,
                uses: kept.uses.iter().map(renumber).collect(),
                file: kept.file.clone(),
                is_only_code: kept.is_only_code,
                unbound: kept.unbound.iter().map(|&name| packer.name(name)).collect(),
                has_all_unbound: kept.has_all_unbound,
            });
        }
        for (&name, Meaning { id, alias }) in &self.visible {
            let meaning = Meaning { id: renumber(id), alias: packer.name(*alias) };
            table.visible.insert(packer.name(name), meaning);
        }
        Ok(table)
    }

    /// The definitions that these lead to, oldest first. The search goes on only through those
    /// that `is_open` accepts, but lists the others too.
    pub fn reached(&self, mut pending: Vec<Id>, is_open: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut seen = HashSet::new();
        while let Some(id) = pending.pop() {
            if seen.insert(id) && is_open(id) {
                pending.extend(&self.all[id].uses);
            }
        }
        let mut reached = Vec::from_iter(seen);
        reached.sort_unstable();
        reached
    }

    /// A whole program: the term, inside each definition that it uses.
    pub fn around<'s>(&self, store: &'s Store<'s>, term: &'s Term<'s>) -> &'s Term<'s>
    where
        'a: 's,
    {
        let all: &IndexVec<Id, Kept<Definition<'s>>> = &self.all;
        let used = self.reached(self.used_by(term), |_| true).into_iter().map(|id| &all[id]);
        let unbound = HashSet::<Name>::from_iter(self.unbound_from(term));
        // A definition that was retracted may have a name that is unbound in a later one.
        if used
            .clone()
            .flat_map(|it| &it.written.bindings)
            .any(|(it, _)| unbound.contains(&it.name))
        {
            return used
                .rfold(self.alias(store, term).0, |body, it| it.aliased.around(store, body));
        }
        used.rfold(term, |body, it| it.written.around(store, body))
    }

    /// A program of the same type as [`Self::around`] gives, with stand-ins where there are any.
    pub fn around_for_types<'s>(&self, store: &'s Store<'s>, term: &'s Term<'s>) -> &'s Term<'s>
    where
        'a: 's,
    {
        let used = self.reached(self.used_by(term), |id| self.all[id].stand_ins.is_none());
        let definitions = used.into_iter().flat_map(|id| {
            let Kept { written, stand_ins, .. } = &self.all[id];
            stand_ins.as_deref().unwrap_or(std::slice::from_ref(written))
        });
        definitions.rfold(term, |body, definition: &Definition<'s>| definition.around(store, body))
    }

    fn used_by(&self, term: &Term) -> Vec<Id> {
        free_names(term).into_iter().filter_map(|name| Some(self.meaning(name)?.id)).collect()
    }
}

/// Replaces defined names by their aliases, and keeps every span.
struct Renaming<'d, 'a> {
    store: &'a Store<'a>,
    definitions: &'d Definitions<'a>,
    /// What to call each name that is bound inside the definition.
    bound: Scope<Name>,
    uses: Vec<Id>,
    unbound: HashSet<Name>,
}

impl<'d, 'a> Renaming<'d, 'a> {
    fn new(store: &'a Store<'a>, definitions: &'d Definitions<'a>, bound: Scope<Name>) -> Self {
        Self { store, definitions, bound, uses: Vec::new(), unbound: HashSet::new() }
    }

    fn of(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        let kind = match term.kind {
            Kind::Var(name) => Kind::Var(self.name(name)),
            kind => kind.with_children(|index, child| {
                let depth = self.bound.depth();
                if let Some((Some(name), _)) = term.children().nth(index) {
                    self.bound.bind(name, name);
                }
                let child = descend(|| self.of(child));
                self.bound.unwind(depth);
                child
            }),
        };
        self.store.term(kind, term.span)
    }

    fn name(&mut self, name: Name) -> Name {
        match (self.bound.get(name), self.definitions.meaning(name)) {
            (Some(&bound), _) => bound,
            (None, Some(Meaning { id, alias })) => {
                self.uses.push(id);
                alias
            }
            (None, None) => *self.unbound.get_or_insert(name),
        }
    }
}
