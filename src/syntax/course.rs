//! What lets the course's own files run as they are: `.lp` files in `lamp`, and `fst` and `snd`.

use super::{
    Binder, Kind, Language, Name, Scope, Side, Source, Store, Term, Unary, descend, free_names,
    parser,
};
use crate::diagnostic::ErrorKind;

impl Source {
    /// The language of a text that its name or the default says is `language`. That changes from `lp` to
    /// `lamp` if only `lamp` can read it, or if neither can and `lamp` gets further.
    pub fn dialect(&self, language: Language) -> Language {
        // This costs a parse beside the real one, so a text with no sign of `lamp` is spared it.
        let signs = ["::", "match", "rec", "$", "{", ",", ":", "()", ".1", ".2", "Int", "Bool"];
        if language != Language::Lp || !signs.iter().any(|sign| self.text.contains(sign)) {
            return language;
        }
        let reach = |language| match parser::reach(&Store::default(), &self.text, language) {
            Err((error, place)) if error.kind == ErrorKind::Syntax => place,
            _ => u32::MAX,
        };
        match reach(language) {
            old if old < u32::MAX && reach(Language::Lamp) > old => Language::Lamp,
            _ => language,
        }
    }
}

/// In `lamp`, makes each unbound `fst e` an `e.1`, and `snd e` an `e.2`. As the keywords of 2024 did, they
/// take a whole application. `is_defined` tells the names that are bound outside the term.
pub(crate) fn with_old_selectors<'a>(
    store: &'a Store<'a>,
    term: &'a Term<'a>,
    language: Language,
    is_defined: &dyn Fn(Name) -> bool,
) -> &'a Term<'a> {
    let mut rewriter = Selectors { store, is_defined, bound: Scope::default() };
    let has_any = language.is_algebraic()
        && free_names(term).into_iter().any(|it| rewriter.side(it).is_some());
    if has_any { rewriter.term(term) } else { term }
}

struct Selectors<'s, 'a> {
    store: &'a Store<'a>,
    is_defined: &'s dyn Fn(Name) -> bool,
    bound: Scope<()>,
}

impl<'a> Selectors<'_, 'a> {
    fn side(&self, name: Name) -> Option<Side> {
        let index = self
            .store
            .with_spelling(name, |word| ["fst", "snd"].iter().position(|&it| it == word))?;
        (self.bound.get(name).is_none() && !(self.is_defined)(name))
            .then(|| Side::first_if(index == 0))
    }

    fn term(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        // A function in parentheses starts after the call does.
        let (mut head, mut calls) = (term, Vec::new());
        while let Kind::Apply(function, argument) = head.kind
            && head.span.start == term.span.start
        {
            calls.push((argument, head.span));
            head = function;
        }
        let side = if let Kind::Var(name) = head.kind { self.side(name) } else { None };
        let (store, select) = (self.store, side.filter(|_| !calls.is_empty()));
        let head = select.and_then(|_| calls.pop()).map_or(head, |(first, _)| first);
        let head = descend(|| {
            if calls.is_empty() && select.is_none() {
                self.form(head, side)
            } else {
                self.term(head)
            }
        });
        let whole = calls.into_iter().rfold(head, |function, (argument, span)| {
            store.term(Kind::Apply(function, descend(|| self.term(argument))), span)
        });
        select.map_or(whole, |side| store.term(Kind::Unary(Unary::Select(side), whole), term.span))
    }

    /// A term that is no application. With a side, it is that selector by itself.
    fn form(&mut self, term: &'a Term<'a>, side: Option<Side>) -> &'a Term<'a> {
        let build = |kind| self.store.term(kind, term.span);
        if let Some(side) = side {
            let pair = self.store.name("p");
            let field = build(Kind::Unary(Unary::Select(side), build(Kind::Var(pair))));
            return build(Kind::Lambda(Binder::plain(pair), field));
        }
        let (depth, mut children) = (self.bound.depth(), term.children());
        let kind = term.kind.with_children(|_, child| {
            children.next().and_then(|it| it.0).inspect(|&name| self.bound.bind(name, ()));
            let child = self.term(child);
            self.bound.unwind(depth);
            child
        });
        self.store.term(kind, term.span)
    }
}
