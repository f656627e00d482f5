//! Frees a session's old code, by moving all that is still needed to new arenas and a new machine.
//!
//! Terms, compiled code and the text of entries only ever grow. Once most of that is dead, the live
//! definitions are packed, together with what they have evaluated, and the rest is dropped. As in a
//! copying collector, the cost is in proportion to what has been added since the last time.

use hashbrown::HashMap;

use super::Session;
use super::definitions::Table;
use crate::api::{Options, Statistics};
use crate::compile::Arenas;
use crate::diagnostic::Result;
use crate::runtime::Residual;
use crate::runtime::limits::Budget;
use crate::stop;
use crate::syntax::{Language, PackedDefinition, Packer, Source, Store};

/// A session may have this many dead terms, however few are alive.
pub(super) const SLACK: usize = 20_000;
/// About what a term takes in a program's text.
const BYTES_PER_TERM: usize = 2;

/// Moving a term of a value takes as much memory as this many dead terms, so large values wait.
const COST_OF_VALUE: usize = 4;

/// A session that borrows from no arena.
pub(crate) struct Snapshot {
    names: Store<'static>,
    source: Source,
    language: Language,
    options: Options,
    definitions: Table<PackedDefinition>,
    values: Residual<PackedDefinition>,
    shelf: HashMap<Language, Table<PackedDefinition>>,
    last: Option<Statistics>,
    revision: usize,
}

/// Empty arenas, whose terms can be mixed with those of a store.
pub(crate) fn arenas_beside<'a>(store: &Store) -> Arenas<'a> {
    let mut arenas = Arenas::default();
    arenas.store = store.scratch();
    arenas
}

impl Snapshot {
    pub fn arenas<'a>(&self) -> Arenas<'a> {
        arenas_beside(&self.names)
    }

    /// The arenas must be [its own](Self::arenas).
    pub fn resume<'a>(self, arenas: &'a Arenas<'a>) -> Result<Session<'a>> {
        let store = &arenas.store;
        let mut session = Session::new(arenas, self.language, self.options)?;
        (session.source, session.last, session.revision) =
            (self.source, self.last, self.revision + 1);
        session.workspace.definitions = self.definitions.unpack(store);
        session
            .shelf
            .extend(self.shelf.into_iter().map(|(language, it)| (language, it.unpack(store))));
        let ordered = self.values.ordered.into_iter().map(|it| it.unpack(store)).collect();
        let values = Residual { ordered, recursive: self.values.recursive.unpack(store) };
        let budget = session.own_budget();
        // As after the heap limit, the definitions can be evaluated afresh.
        if budget.guard(|| session.workspace.restore(&values, &budget)).is_err() {
            session.restart();
        }
        session.next_review = 2 * session.size() + SLACK;
        Ok(session)
    }
}

impl Session<'_> {
    /// A snapshot to go on from, if most of the session's code is dead.
    pub fn review(&mut self) -> Option<Snapshot> {
        let size = self.size();
        if size < self.next_review {
            return None;
        }
        self.next_review = 2 * size;
        let tables = self.shelf.values().chain([&self.workspace.definitions]);
        let terms = tables.flat_map(|it| it.live().into_iter().map(|id| it.all[id].written.size()));
        // A live term counts toward the size as text, and again as code.
        let live = 2 * terms.sum::<usize>();
        if size < 2 * live { None } else { self.snapshot(size / COST_OF_VALUE) }
    }

    /// `None` if what the definitions have evaluated cannot be kept in `allowance` terms.
    pub fn snapshot(&mut self, allowance: usize) -> Option<Snapshot> {
        let budget = self.own_budget();
        let snapshot = stop::guard(
            || Ok(()),
            || {
                let Some(values) = self.workspace.values(allowance, &budget) else {
                    return Ok(None);
                };
                let mut packer = Packer::new(&self.arenas.store, &self.source)?;
                let ordered =
                    values.ordered.iter().map(|it| packer.definition(it)).collect::<Result<_>>()?;
                let shelf =
                    self.shelf.iter().map(|(&language, it)| Ok((language, it.pack(&mut packer)?)));
                Ok(Some(Snapshot {
                    shelf: shelf.collect::<Result<_>>()?,
                    values: Residual { ordered, recursive: packer.definition(&values.recursive)? },
                    definitions: self.workspace.definitions.pack(&mut packer)?,
                    names: packer.store,
                    source: packer.source,
                    language: self.language,
                    options: self.options.clone(),
                    last: self.last,
                    revision: self.revision,
                }))
            },
        );
        snapshot.ok()?
    }

    /// An estimate of all that has been read and compiled, in terms.
    fn size(&self) -> usize {
        self.source.text.len() / BYTES_PER_TERM + self.workspace.compiled
    }

    /// The session's own work is no part of any entry, and only the heap limit applies to it.
    fn own_budget(&self) -> Budget {
        Options { max_heap: self.options.max_heap, ..Options::default() }.budget()
    }
}
