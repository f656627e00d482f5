//! The state of the REPL: what has been typed, and the definitions that stay between entries.
//!
//! `checks` looks for unbound names and type errors in an entry, and `workspace` evaluates it.
//! `snapshot` frees the code that no definition needs any more.

mod checks;
mod definitions;
mod snapshot;
mod workspace;

use std::path::Path;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use self::definitions::Definitions;
pub(crate) use self::snapshot::{Snapshot, arenas_beside};
use self::workspace::Workspace;
use crate::api::{Checked, Options, Statistics};
use crate::compile::Arenas;
use crate::diagnostic::{Argument, Diagnostic, ErrorKind, Result};
use crate::runtime::Observer;
use crate::runtime::output::Sink;
use crate::syntax::{
    Binder, Definition, Kind, Language, Memoizer, Script, Source, Span, Strategy, Term, Textbook,
    with_old_selectors,
};

/// What an entry or a file asks for, once it has passed its static checks.
pub(crate) struct Work<'a> {
    script: Script<'a>,
    file: Option<Rc<Path>>,
    /// One for each use of an unbound name, in source order.
    unbound: Vec<Diagnostic>,
}

impl Work<'_> {
    /// The unbound names in definitions. One in the body is an error soon enough.
    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        let body = self.script.body.map_or(0..0, |body| body.span.range());
        let is_in_body = move |span: Span| body.contains(&span.range().start);
        self.unbound.iter().filter(move |warning| !warning.span.is_some_and(&is_in_body))
    }
}

pub(crate) struct Session<'a> {
    pub arenas: &'a Arenas<'a>,
    /// Every entry and file so far. All spans point into it.
    pub source: Source,
    language: Language,
    options: Options,
    workspace: Workspace<'a>,
    /// The definitions of the languages not in use.
    shelf: HashMap<Language, Definitions<'a>>,
    /// The cost of the last evaluation.
    last: Option<Statistics>,
    /// The size at which to look for dead code.
    next_review: usize,
    /// Goes up whenever the names in scope change, other than by a new definition.
    revision: usize,
}

impl<'a> Session<'a> {
    pub fn new(arenas: &'a Arenas<'a>, language: Language, options: Options) -> Result<Self> {
        options.check_language(language)?;
        let mut source = Source::new("the session", "")?;
        source.comment = language.notation().comment;
        let workspace = Workspace::new(arenas, language, &options, Definitions::default());
        Ok(Self {
            arenas,
            source,
            language,
            options,
            workspace,
            shelf: HashMap::new(),
            last: None,
            next_review: snapshot::SLACK,
            revision: 0,
        })
    }

    pub fn language(&self) -> Language {
        self.language
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The names in scope, oldest first, each with its value.
    pub fn bindings(&self) -> impl Iterator<Item = (Binder<'a>, &'a Term<'a>)> {
        self.workspace.definitions.visible_after(0)
    }

    /// A mark in the history of the names in scope: a revision, and a count of definitions.
    pub fn mark(&self) -> (usize, usize) {
        (self.revision, self.workspace.definitions.all.len())
    }

    /// The names in scope that were defined after so many definitions of this revision.
    pub fn names_after(&self, count: usize) -> impl Iterator<Item = String> {
        let names = self.workspace.definitions.visible_after(count);
        names.map(|(binder, _)| self.arenas.store.spelling(binder.name))
    }

    /// Every definition that is still of use, each in the scope of those before it.
    pub fn definitions(&self) -> Vec<Definition<'a>> {
        let definitions = &self.workspace.definitions;
        definitions.live().into_iter().map(|id| definitions.all[id].written.clone()).collect()
    }

    pub fn is_defined(&self, word: &str) -> bool {
        self.workspace.definitions.meaning(self.arenas.store.name(word)).is_some()
    }

    /// Each language has its own definitions, but for those that differ only in syntax.
    pub fn set_language(&mut self, language: Language) {
        if language != self.language {
            let family = |it: Language| if it.is_trees() { Language::Lat } else { it.printed_as() };
            self.shelf
                .insert(family(self.language), std::mem::take(&mut self.workspace.definitions));
            self.workspace.definitions = self.shelf.remove(&family(language)).unwrap_or_default();
            (self.language, self.source.comment) = (language, language.notation().comment);
            self.revision += 1;
            self.restart();
        }
    }

    pub fn set_strategy(&mut self, strategy: Strategy) {
        if std::mem::replace(&mut self.options.strategy, strategy) != strategy {
            self.restart();
        }
    }

    pub fn set_normal(&mut self, normal: bool) {
        if std::mem::replace(&mut self.options.normal, normal) != normal {
            self.restart();
        }
    }

    /// The options, for changing those that each entry reads afresh.
    pub fn printing_and_limits(&mut self) -> &mut Options {
        &mut self.options
    }

    /// Adds a typed text to the session's, and parses all but its first `skip` bytes. Definitions
    /// that come before an expression are a part of it, and do not stay.
    pub fn parse(&mut self, text: Source, skip: usize) -> Result<Script<'a>> {
        let script = self.parse_file(text, skip, None)?;
        Ok(match script.body {
            Some(_) => Script { definitions: Vec::new(), body: self.term_of(&script) },
            None => script,
        })
    }

    /// As [`Self::parse`], for the operand of a command.
    pub fn parse_expression(&mut self, text: Source, skip: usize) -> Result<&'a Term<'a>> {
        let script = self.parse(text, skip)?;
        self.term_of(&script).ok_or_else(|| Diagnostic::usage("expected an expression"))
    }

    /// As [`Self::parse`], but all the definitions stay. Imports are relative to `path`.
    pub fn parse_file(
        &mut self,
        text: Source,
        skip: usize,
        path: Option<&Path>,
    ) -> Result<Script<'a>> {
        let start = self.source.append(text)? + skip;
        self.source.follow_imports(path, self.language)?;
        let mut script = self.source.parse_script(&self.arenas.store, start, self.language)?;
        self.read_old_selectors(&mut script);
        if !self.language.is_pure() {
            let mut memoizer = Memoizer::new(&self.arenas.store, &self.options.memo);
            let bindings = script.definitions.iter_mut().flat_map(|it| &mut it.bindings);
            bindings.for_each(|binding| *binding = memoizer.binding(*binding));
            script.body = script.body.map(|body| memoizer.term(body));
        } else {
            let extent = self.source.extent_at(start);
            let is_own = |span: Span| extent.contains(&(span.start as usize));
            let is_defined = |name| self.workspace.definitions.meaning(name).is_some();
            let mut textbook =
                Textbook::new(&self.arenas.store, self.options.shorthands, &is_own, &is_defined);
            let bindings = script.definitions.iter_mut().flat_map(|it| &mut it.bindings);
            bindings.for_each(|(binder, value)| *value = textbook.definition(*binder, value));
            script.body = script.body.map(|body| textbook.term(body));
        }
        Ok(script)
    }

    fn read_old_selectors(&self, script: &mut Script<'a>) {
        let own: HashSet<_> =
            script.definitions.iter().flat_map(|it| &it.bindings).map(|it| it.0.name).collect();
        let is_defined =
            |name| own.contains(&name) || self.workspace.definitions.meaning(name).is_some();
        let values =
            script.definitions.iter_mut().flat_map(|it| &mut it.bindings).map(|it| &mut it.1);
        for term in values.chain(&mut script.body) {
            *term = with_old_selectors(&self.arenas.store, term, self.language, &is_defined);
        }
    }

    /// An argument that has been added to the session's source, if it ends in an expression.
    pub fn parse_argument(&mut self, argument: &Argument) -> Result<Option<&'a Term<'a>>> {
        let (store, source) = (&self.arenas.store, &self.source);
        let Some(data) = &argument.data else {
            return Ok(self.term_of(&source.parse_script(store, argument.start, self.language)?));
        };
        // The store keeps the data, so it must count toward the next review.
        self.workspace.compiled += data.pairs;
        source.argument(store, argument, self.language).map(Some)
    }

    pub fn check(&self, script: Script<'a>) -> Result<Work<'a>> {
        let unbound = self.term_of(&script).map(|term| self.check_term(term, self.is_typed()));
        Ok(Work { script, file: None, unbound: unbound.transpose()?.unwrap_or_default() })
    }

    /// Checks a file's script. If it passes, the names that the file defined before go out of scope.
    pub fn check_file(&mut self, script: Script<'a>, path: &Path) -> Result<Work<'a>> {
        let file = Rc::<Path>::from(path.canonicalize().unwrap_or_else(|_| path.into()));
        let retracted = self.workspace.definitions.retract(&file);
        self.workspace.doubtful.extend(retracted.iter().map(|(_, meaning)| meaning.id));
        self.revision += 1;
        // The guard makes a stop come back as an error, so that the names are reinstated then too.
        let work = self.options.budget().guard(|| self.check(script));
        let work = work.inspect_err(|_| self.workspace.definitions.reinstate(retracted))?;
        Ok(Work { file: Some(file), ..work })
    }

    /// A term as a program of its own, with the definitions that it uses.
    pub fn program<'p>(&self, arenas: &'p Arenas<'p>, term: &'p Term<'p>) -> Result<Checked<'p>>
    where
        'a: 'p,
    {
        self.check_term(term, self.is_typed())?;
        let term = self.workspace.definitions.around(&arenas.store, term);
        Ok(Checked { arenas, language: self.language, term })
    }

    pub fn type_of(&self, term: &'a Term<'a>) -> Result<String> {
        self.check_term(term, self.language.is_typed())?;
        self.workspace.definitions.type_of(&self.arenas.store, term, self.language)
    }

    /// Makes the definitions, up to the first that fails, and prints the body's value.
    pub fn run(&mut self, work: Work<'a>, observer: &mut dyn Observer, out: Sink) -> Result<()> {
        let (budget, layout) = (self.options.budget(), self.options.layout(self.language));
        let (before, is_typed) = (self.workspace.start_measuring(), self.is_typed());
        let (Script { definitions, body }, workspace) = (work.script, &mut self.workspace);
        let result = budget.guard(|| {
            for definition in definitions {
                let id = workspace.define(definition, work.file.clone(), &budget, observer)?;
                if is_typed {
                    workspace.definitions.summarise(&self.arenas.store, id, self.language);
                }
            }
            body.map_or(Ok(()), |body| workspace.print(body, layout, &budget, observer, out))
        });
        self.workspace.release_hidden();
        self.last = Some(self.workspace.totals().since(before, budget.started.elapsed()));
        result.map_err(|mut error| {
            self.recover_from(&error);
            error.take_hint_from(work.unbound);
            error
        })
    }

    /// A term's value as far as it has been evaluated, in `width` characters.
    pub fn peek(
        &mut self,
        term: &'a Term<'a>,
        width: usize,
        observer: &mut dyn Observer,
    ) -> Result<String> {
        if let Some(unbound) = self.check_term(term, self.is_typed())?.into_iter().next() {
            return Err(Box::new(Diagnostic { kind: ErrorKind::Runtime, ..unbound }));
        }
        let budget = self.options.budget();
        let line = budget.guard(|| self.workspace.peek(term, width, &budget, observer));
        line.inspect_err(|error| self.recover_from(error))
    }

    fn recover_from(&mut self, error: &Diagnostic) {
        if !self.workspace.survives(error.kind) {
            self.restart();
        }
    }

    /// The cost of the last evaluation, and how many nodes the definitions now keep alive.
    pub fn statistics(&mut self) -> Option<(Statistics, u64)> {
        let (mut last, kept) = (self.last?, self.workspace.live_nodes());
        last.peak_live_nodes = last.peak_live_nodes.max(kept);
        Some((last, kept))
    }

    /// A script as one term. With no expression, it stands for the last name that it defines.
    pub fn term_of(&self, script: &Script<'a>) -> Option<&'a Term<'a>> {
        let store = &self.arenas.store;
        let body = script.body.or_else(|| {
            let (binder, value) = script.definitions.last()?.bindings.last()?;
            Some(store.term(Kind::Var(binder.name), value.span))
        });
        Some(script.definitions.iter().rfold(body?, |body, it| it.around(store, body)))
    }

    /// Starts on an empty machine, with the same definitions.
    fn restart(&mut self) {
        let definitions = std::mem::take(&mut self.workspace.definitions);
        let compiled = self.workspace.compiled;
        self.workspace = Workspace::new(self.arenas, self.language, &self.options, definitions);
        self.workspace.compiled = compiled;
    }

    fn is_typed(&self) -> bool {
        self.language.is_typed() && (self.options.typed || self.language.is_trees())
    }

    fn check_term(&self, term: &Term, is_typed: bool) -> Result<Vec<Diagnostic>> {
        self.workspace.definitions.check(&self.arenas.store, term, self.language, is_typed)
    }
}
