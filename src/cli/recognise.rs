//! Tells someone at a terminal when a normal form is a Church numeral, or one of their definitions.

use std::io::{self, IsTerminal};
use std::time::Duration;

use crate::api::Options;
use crate::compile::Arenas;
use crate::diagnostic::{NAME_CHARS, Result, inert, shorten};
use crate::syntax::{
    Definition, Kind, Language, Name, Source, Store, Strategy, Term, alpha_equivalent,
};

/// A longer result gets no note.
const MOST_BYTES: usize = 4 << 20;
/// What the search may spend on each definition, which need not have a normal form, and on them all.
const STEPS_EACH: u64 = 20_000;
const TIME: Duration = Duration::from_millis(300);
const MOST_NAMES: usize = 3;

/// A copy of a result's text, kept only if there may be a note about it.
pub(super) struct Recogniser {
    text: Option<String>,
    language: Language,
}

impl Recogniser {
    pub fn new(options: &Options, language: Language) -> Self {
        let is_wanted = options.is_normal(language) && io::stderr().is_terminal();
        Self { text: is_wanted.then(String::new), language: language.printed_as() }
    }

    pub fn see(&mut self, piece: &str) {
        self.text.take_if(|text| text.len() > MOST_BYTES);
        self.text.iter_mut().for_each(|text| text.push_str(piece));
    }

    /// `definitions` gives those that the result may be, each in the scope of those before it.
    pub fn note<'a>(
        self,
        arenas: &'a Arenas<'a>,
        definitions: impl FnOnce() -> Vec<Definition<'a>>,
    ) -> Option<String> {
        let text = self.text.filter(|text| text.starts_with(self.language.notation().lambda))?;
        let scratch = arenas.store.scratch();
        let result = parse(&scratch, &text, self.language).ok()?;
        let mut facts =
            Vec::from_iter(numeral(result).map(|it| format!("the Church numeral {it}")));
        let matcher = Matcher { arenas, language: self.language, result, length: text.len() };
        for name in matcher.among(&definitions()).into_iter().take(MOST_NAMES) {
            let name = inert(&shorten(&arenas.store.spelling(name), NAME_CHARS));
            facts.push(format!("the definition `{name}`"));
        }
        (!facts.is_empty()).then(|| format!("note: this is {}", facts.join(", and ")))
    }
}

/// The definitions that a program starts with, whatever it is applied to.
pub(super) fn leading_definitions<'a>(mut program: &'a Term<'a>) -> Vec<Definition<'a>> {
    while let Kind::Apply(function, _) = program.kind {
        program = function;
    }
    let definitions = std::iter::successors(Definition::of(program), |(_, it)| Definition::of(it));
    definitions.map(|(definition, _)| definition).collect()
}

fn parse<'a>(store: &'a Store<'a>, text: &str, language: Language) -> Result<&'a Term<'a>> {
    Source::new("", text)?.parse(store, language)
}

/// The `n` of `\f. \x. f (… (f x))`.
fn numeral(term: &Term) -> Option<u64> {
    let Kind::Lambda(function, &Term { kind: Kind::Lambda(zero, mut body), .. }) = term.kind else {
        return None;
    };
    let is = |term: &Term, name| matches!(term.kind, Kind::Var(it) if it == name);
    let mut count = 0;
    while let Kind::Apply(head, argument) = body.kind
        && is(head, function.name)
    {
        (body, count) = (argument, count + 1);
    }
    is(body, zero.name).then_some(count)
}

struct Matcher<'a, 's> {
    arenas: &'a Arenas<'a>,
    language: Language,
    result: &'s Term<'s>,
    /// Of the result's text.
    length: usize,
}

impl<'a> Matcher<'a, '_> {
    /// The names that are defined as something whose normal form is the result.
    fn among(&self, definitions: &[Definition<'a>]) -> Vec<Name> {
        let (strategy, max_steps) = (Strategy::Lazy, Some(STEPS_EACH + 8 * self.length as u64));
        let limits = Options { max_steps, timeout: Some(TIME), ..Options::default() };
        let options = Options { strategy, normal: true, ..limits };
        let (budget, layout) = (options.budget(), options.layout(self.language));
        let mut runtime = options.runtime(self.arenas, self.language, None);
        let mut found = Vec::new();
        _ = budget.guard(|| {
            for Definition { bindings, span } in definitions {
                budget.check_clock()?;
                runtime.define(bindings, bindings.len() > 1)?;
                for (binder, _) in bindings {
                    let graph =
                        runtime.load(self.arenas.store.term(Kind::Var(binder.name), *span))?;
                    let mut text = String::new();
                    let printed = runtime.print(graph, layout, &budget, &mut (), &mut |piece| {
                        text.push_str(piece);
                        // Other names for its binders may make the same term some times longer.
                        if text.len() > 16 * self.length {
                            Err(budget.out_of_heap())
                        } else {
                            Ok(())
                        }
                    });
                    found.retain(|&hidden| hidden != binder.name);
                    if printed.is_ok() && self.is_result(&text) {
                        found.push(binder.name);
                    }
                }
            }
            Ok(())
        });
        found
    }

    fn is_result(&self, text: &str) -> bool {
        let scratch = self.arenas.store.scratch();
        parse(&scratch, text, self.language).is_ok_and(|term| alpha_equivalent(term, self.result))
    }
}
