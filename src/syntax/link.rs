//! Replaces each import in a term by the definitions of its file.
//!
//! The parser leaves an import as a `let` of the name [`IMPORT`], whose value has the span of the
//! path. The first import of a file puts its definitions there. A later one, in the scope of the
//! first, adds no copy: it only restores the names that have been shadowed in between.

use hashbrown::{HashMap, HashSet};

use super::namespace::{BindingId, EMPTY, Namespace, Namespaces};
use super::{
    Binder, Definition, Kind, Language, Name, Script, Source, Span, Store, Term, descend,
    free_names, library, substitute_with,
};
use crate::diagnostic::{Diagnostic, ErrorKind, Origin, Result};

/// No program can spell this name.
pub(super) const IMPORT: &str = "import \"…\"";

/// A definition that is in place, and the id of its first binding.
type Placed<'a> = (Definition<'a>, BindingId);

pub(super) struct Linker<'a, 's> {
    source: &'s Source,
    store: &'a Store<'a>,
    language: Language,
    import: Name,
    namespaces: Namespaces,
    visible: Namespace,
    bindings: BindingId,
    /// The files whose definitions are in scope, by the starts of their texts, oldest first.
    files: Vec<usize>,
    /// The names that each of them defines or imports, each with its last binding.
    exports: HashMap<usize, Namespace>,
    /// A second name for each binding that is wanted again after it has been shadowed.
    aliases: HashMap<BindingId, Name>,
}

impl<'a, 's> Linker<'a, 's> {
    pub fn new(source: &'s Source, store: &'a Store<'a>, language: Language) -> Self {
        Self {
            source,
            store,
            language,
            import: store.name(IMPORT),
            namespaces: Namespaces::new(),
            visible: EMPTY,
            bindings: 0,
            files: Vec::new(),
            exports: HashMap::new(),
            aliases: HashMap::new(),
        }
    }

    pub fn script(&mut self, script: Script<'a>) -> Result<Script<'a>> {
        let mut placed = Vec::new();
        for definition in script.definitions {
            self.place(definition, &mut placed)?;
        }
        let body = script.body.map(|body| self.term(body)).transpose()?;
        Ok(Script { definitions: self.with_aliases(placed), body })
    }

    pub fn term(&mut self, mut term: &'a Term<'a>) -> Result<&'a Term<'a>> {
        let (outer, files, mut placed) = (self.visible, self.files.len(), Vec::new());
        while let Some((definition, rest)) = Definition::of(term) {
            self.place(definition, &mut placed)?;
            term = rest;
        }
        // The parser allows no import under a lambda.
        if !matches!(term.kind, Kind::Lambda(..)) && term.children().next().is_some() {
            let children = term.children().map(|(_, child)| descend(|| self.term(child)));
            let children = children.collect::<Result<Vec<_>>>()?;
            term = self.store.term(term.kind.with_children(|index, _| children[index]), term.span);
        }
        self.visible = outer;
        for file in self.files.drain(files..) {
            self.exports.remove(&file);
        }
        let mut definitions = self.with_aliases(placed);
        // `--letters` may yet find uses, and a lazy language evaluates nothing unused.
        if !self.language.is_pure() {
            library::drop_unused(&mut definitions, term, self.source);
        }
        Ok(definitions.iter().rfold(term, |body, definition| definition.around(self.store, body)))
    }

    /// Adds a definition, or those that an import stands for. Gives the names that come into scope.
    fn place(
        &mut self,
        mut definition: Definition<'a>,
        placed: &mut Vec<Placed<'a>>,
    ) -> Result<Namespace> {
        if let [(binder, path)] = definition.bindings[..]
            && binder.name == self.import
        {
            return descend(|| self.import(path.span, placed));
        }
        let first = self.bindings;
        let mut defined = EMPTY;
        for (binder, _) in &definition.bindings {
            defined = self.namespaces.insert(defined, binder.name, self.bindings);
            self.bindings += 1;
        }
        let is_group = definition.bindings.len() > 1;
        if is_group {
            self.bind(defined);
        }
        for (_, value) in &mut definition.bindings {
            *value = descend(|| self.term(value))?;
        }
        if !is_group {
            self.bind(defined);
        }
        placed.push((definition, first));
        Ok(defined)
    }

    fn import(&mut self, path: Span, placed: &mut Vec<Placed<'a>>) -> Result<Namespace> {
        let Some(&start) = self.source.imports.get(&path.start) else {
            return Err(Diagnostic::new(
                ErrorKind::Io,
                "a program given as text cannot import a file",
            )
            .at(path)
            .help("`Program::open` reads a file and its imports"));
        };
        if let Some(&exports) = self.exports.get(&start) {
            self.restore(exports, path, placed);
            return Ok(exports);
        }
        let mut exports = EMPTY;
        let mut script = self.source.unlinked_script(self.store, start, self.language)?;
        if *self.source.origin_at(start) == Origin::BuiltIn {
            library::hide_private_names(self.store, &mut script);
        }
        for definition in script.definitions {
            let definition = self.keep_unbound(definition, exports);
            let defined = self.place(definition, placed)?;
            exports = self.namespaces.overlay(exports, defined);
        }
        self.files.push(start);
        self.exports.insert(start, exports);
        Ok(exports)
    }

    fn bind(&mut self, names: Namespace) {
        self.visible = self.namespaces.overlay(self.visible, names);
    }

    /// Keeps the names that a file leaves unbound from being captured by its importer's.
    fn keep_unbound(&self, mut definition: Definition<'a>, earlier: Namespace) -> Definition<'a> {
        // The names of an import inside a value are not known until that import is linked.
        if self.source.imports.range(definition.span.start..definition.span.end).next().is_some() {
            return definition;
        }
        let group: HashSet<Name> = match &definition.bindings[..] {
            [_] => HashSet::new(),
            group => group.iter().map(|(binder, _)| binder.name).collect(),
        };
        let is_captured = |name: &Name| {
            self.namespaces.contains(self.visible, *name)
                && !self.namespaces.contains(earlier, *name)
                && !group.contains(name)
        };
        for (_, value) in &mut definition.bindings {
            let twin = |name| {
                let at = value.first_use(name).unwrap_or(value.span);
                (name, self.store.term(Kind::Var(self.store.twin(name)), at))
            };
            let twins = free_names(value).into_iter().filter(is_captured).map(twin).collect();
            *value = substitute_with(self.store, value, &twins, &mut |_| Vec::new());
        }
        definition
    }

    /// Brings back the names of a file that later definitions have shadowed.
    fn restore(&mut self, exports: Namespace, at: Span, placed: &mut Vec<Placed<'a>>) {
        for (name, id) in self.namespaces.changed(exports, self.visible) {
            let alias = *self.aliases.entry(id).or_insert_with(|| self.store.twin(name));
            self.visible = self.namespaces.insert(self.visible, name, id);
            // This binding has no id of its own: `id` goes on standing for the first.
            placed.push((self.synonym(name, alias, at), BindingId::MAX));
        }
    }

    /// The definitions, each followed by the aliases that were asked of it.
    fn with_aliases(&self, placed: Vec<Placed<'a>>) -> Vec<Definition<'a>> {
        let mut definitions = Vec::new();
        for (definition, first) in placed {
            let bindings = definition.bindings.iter().zip(first..BindingId::MAX);
            let aliases: Vec<_> = bindings
                .filter_map(|((binder, _), id)| Some((*self.aliases.get(&id)?, binder.name)))
                .map(|(alias, name)| self.synonym(alias, name, definition.span))
                .collect();
            definitions.push(definition);
            definitions.extend(aliases);
        }
        definitions
    }

    /// `let new = old`
    fn synonym(&self, new: Name, old: Name, span: Span) -> Definition<'a> {
        let value = self.store.term(Kind::Var(old), span);
        Definition { bindings: vec![(Binder::plain(new), value)], span }
    }
}
