//! Finds unbound names, and guesses what was meant.

use hashbrown::HashMap;

use super::lexer::keyword;
use super::{Group, Kind, Name, Recursion, Scope, Span, Store, Term, reserved_words};
use crate::diagnostic::{Diagnostic, ErrorKind, NAME_CHARS, shorten};
use crate::stop::checkpoint;
use crate::syntax::Language::{self, Lamp, Lat, Lp, Robin, Ulc};

/// Guessing searches the scope, so only so many errors get a hint, from only so many names.
const MAX_HINTS: usize = 20;
const MAX_CANDIDATES: usize = 2000;

/// For each use of an unbound name, in source order, the error that evaluating it gives.
///
/// In the pure λ-calculus such a name is a constant, and has a hint only if it looks like a slip.
pub(crate) fn unbound_names(store: &Store, term: &Term, language: Language) -> Vec<Diagnostic> {
    let mut search = Resolver {
        store,
        language,
        bound: Scope::default(),
        defining: Scope::default(),
        defined: HashMap::new(),
        has_lambdas: false,
        uses: Vec::new(),
    };
    search.visit(term);
    if language.is_pure() {
        search.hint_at_textbook_notation();
    }
    search.hint_at_later_definitions();
    search.hint_at_arguments(term);
    // `robin` holds its branches in the other order.
    search.uses.sort_by_key(|unbound| unbound.span.start);
    let error = |it: Use| Diagnostic { help: it.hint, ..*unbound_name(store, it.name, it.span) };
    search.uses.into_iter().map(error).collect()
}

/// The error for one use of a name that nothing binds.
pub(crate) fn unbound_name(store: &Store, name: Name, span: Span) -> Box<Diagnostic> {
    let message = format!("Unbound variable {}", shorten(&store.spelling(name), NAME_CHARS));
    Diagnostic::new(ErrorKind::Runtime, message).at(span).label("not defined here")
}

struct Use {
    name: Name,
    span: Span,
    hint: Option<String>,
    /// A parameter such as `xy`, if this name is one of its letters.
    part_of: Option<Name>,
}

/// What binds a name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Binding {
    Parameter,
    Definition,
}

struct Resolver<'s, 'a> {
    store: &'s Store<'a>,
    language: Language,
    bound: Scope<Binding>,
    /// The `let`s whose values are being searched.
    defining: Scope<()>,
    /// The value of the last definition of each name, anywhere in the program.
    defined: HashMap<Name, Span>,
    has_lambdas: bool,
    uses: Vec<Use>,
}

/// What the search has still to do. It keeps these in a list, which takes less room than a stack.
enum Task<'t> {
    Visit(&'t Term<'t>),
    Bind(Name, Binding),
    Unbind,
    Define(Name),
    Undefine,
}

impl Resolver<'_, '_> {
    fn visit<'t>(&mut self, program: &'t Term<'t>) {
        let mut tasks = vec![Task::Visit(program)];
        while let Some(task) = tasks.pop() {
            checkpoint();
            match task {
                Task::Visit(term) => self.open(term, &mut tasks),
                Task::Bind(name, binding) => self.bound.bind(name, binding),
                Task::Unbind => self.bound.unwind(self.bound.depth() - 1),
                Task::Define(name) => self.defining.bind(name, ()),
                Task::Undefine => self.defining.unwind(self.defining.depth() - 1),
            }
        }
    }

    /// Adds the tasks of a term, the first of them last.
    fn open<'t>(&mut self, term: &'t Term<'t>, tasks: &mut Vec<Task<'t>>) {
        use Task::*;
        match term.kind {
            Kind::Var(name) => self.variable(name, term.span),
            Kind::Lambda(binder, body) => {
                self.has_lambdas = true;
                tasks.extend([Unbind, Visit(body), Bind(binder.name, Binding::Parameter)])
            }
            Kind::Let(binder, value, body) => {
                self.defined.insert(binder.name, value.span);
                tasks.extend([Unbind, Visit(body), Bind(binder.name, Binding::Definition)]);
                tasks.extend([Undefine, Visit(value), Define(binder.name)]);
            }
            Kind::Group(packed) => {
                let definitions = Group::of(packed).definitions.into_iter();
                self.defined.extend(definitions.map(|(binder, value)| (binder.name, value.span)));
                tasks.push(Visit(packed));
            }
            _ => {
                let siblings = tasks.len();
                tasks.extend(term.children().map(|(_, child)| Visit(child)));
                tasks[siblings..].reverse();
            }
        }
    }

    /// That a name is defined further on is a better hint than any guess.
    fn hint_at_later_definitions(&mut self) {
        let remedy = match self.language.notation().recursion {
            Recursion::Fun => {
                ", or join the two with `and`: `fun f with x = … and g with y = … in …`"
            }
            Recursion::FunRec => {
                ", or join the two with `and`: `fun rec f with x = … and g with y = … in …`"
            }
            Recursion::LetRecAnd => ", or join the two with `and`: `let rec f = … and g = … in …`",
            _ => "",
        };
        for Use { name, span, hint, .. } in self.uses.iter_mut().take(MAX_HINTS) {
            if self.defined.get(name).is_some_and(|value| value.start > span.start) {
                let word = shorten(&self.store.spelling(*name), NAME_CHARS);
                *hint = Some(format!("`{word}` is defined later; move it before this use{remedy}"));
            }
        }
    }

    /// An argument is a text of its own, outside the scope of the program's definitions.
    fn hint_at_arguments(&mut self, mut program: &Term) {
        let mut first = u32::MAX;
        // Only the application to an argument has the same place as its operand.
        while let Kind::Apply(function, argument) = program.kind
            && argument.span == program.span
        {
            (first, program) = (argument.span.start, function);
        }
        for Use { name, hint, .. } in self.uses.iter_mut().filter(|it| it.span.start >= first) {
            if self.defined.get(name).is_some_and(|value| value.start < first) {
                let help =
                    "an argument does not see the program's definitions, but may have an `import`";
                *hint = Some(help.into());
            }
        }
    }

    /// Textbooks write `λxy. x` for `λx y. x`, and 2 for its Church numeral.
    fn hint_at_textbook_notation(&mut self) {
        for Use { name, hint, part_of, .. } in self.uses.iter_mut().take(MAX_HINTS) {
            let word = shorten(&self.store.spelling(*name), NAME_CHARS);
            if let Some(binder) = *part_of {
                *hint = Some(one_name(&self.store.spelling(binder), "\\", "."));
            } else if self.has_lambdas && word.bytes().all(|it| it.is_ascii_digit()) {
                *hint = Some(format!(
                    "`{word}` is only a name; for the Church numeral, pass `--numerals`"
                ));
            } else if !self.has_lambdas && word.chars().all(|it| "SKI".contains(it)) {
                let letters = if word.len() > 1 { ", and pass `--letters`" } else { "" };
                *hint = Some(format!(
                    "for the combinators, start with `import \"std/ski\" in`{letters}"
                ));
            }
        }
    }

    #[inline(never)]
    fn variable(&mut self, name: Name, span: Span) {
        let is_pure = self.language.is_pure();
        if self.bound.get(name).is_some() {
            return;
        }
        let (hint, part_of) = match is_pure {
            _ if self.uses.len() >= MAX_HINTS => (None, None),
            true => (self.hint_for_constant(name), self.parameter_with_letter(name)),
            false => (self.hint(name), None),
        };
        self.uses.push(Use { name, span, hint, part_of });
    }

    /// The innermost names that are bound in this way.
    fn visible(&self, binding: Binding) -> impl Iterator<Item = Name> {
        let names = self.bound.names().take(MAX_CANDIDATES);
        names.filter(move |&name| self.bound.get(name) == Some(&binding))
    }

    fn parameter_with_letter(&self, name: Name) -> Option<Name> {
        let letter = self.store.spelling(name).parse::<char>().ok()?;
        self.visible(Binding::Parameter).find(|&parameter| {
            self.store.with_spelling(parameter, |word| {
                may_be_joined(word)
                    && word.contains(letter)
                    && word.chars().all(|it| word.matches(it).count() == 1)
            })
        })
    }

    /// Most constants are meant, so this guesses only at `fx` for `f x`, and at a misspelt word.
    fn hint_for_constant(&self, name: Name) -> Option<String> {
        let word = shorten(&self.store.spelling(name), NAME_CHARS);
        let is_bound =
            |letter: char| self.bound.get(self.store.name(&letter.to_string())).is_some();
        if may_be_joined(&word) && word.chars().all(is_bound) {
            return Some(one_name(&word, "", ""));
        }
        let defined = self.visible(Binding::Definition).map(|name| self.store.spelling(name));
        let defined: Vec<_> = defined.collect();
        let intended = closest(&word, defined.iter().map(String::as_str))?;
        let is_word = word.len() > 3 && word.chars().all(|it| it.is_ascii_lowercase());
        (is_word && !word.eq_ignore_ascii_case(intended))
            .then(|| format!("did you mean `{intended}`?"))
    }

    fn hint(&self, name: Name) -> Option<String> {
        let word = shorten(&self.store.spelling(name), NAME_CHARS);
        if self.defining.get(name).is_some() {
            let remedy = match self.language.notation().recursion {
                Recursion::Fun => format!("for recursion write `fun {word} with x = … in …`"),
                Recursion::FunRec => {
                    return Some(format!("only `fun rec {word} with …` can refer to itself"));
                }
                Recursion::None => {
                    format!("`{}` has no recursive definitions", self.language.name())
                }
                _ => format!("for recursion write `let rec {word} = … in …`"),
            };
            return Some(format!("a plain `let` cannot refer to itself; {remedy}"));
        }
        if let Some(advice) = foreign_word(&word, self.language) {
            return Some(advice.into());
        }
        let in_scope = self.bound.names().take(MAX_CANDIDATES);
        let names: Vec<String> = in_scope.map(|name| self.store.spelling(name)).collect();
        // Linking renames what an imported file leaves unbound, so that its importer cannot bind it.
        if names.contains(&word) {
            return Some("an imported file does not see the definitions of its importer".into());
        }
        let intended = closest(&word, names.iter().map(String::as_str))
            .or_else(|| misspelt_keyword(&word, self.language));
        if let Some(intended) = intended {
            return Some(format!("did you mean `{intended}`?"));
        }
        let home = Language::ALL.into_iter().find(|&other| keyword(&word, other).is_some())?.name();
        Some(format!("`{word}` is a keyword of `{home}`; for that language, pass `--lang {home}`"))
    }
}

/// Whether a name may be a few names of one letter, with no spaces between them.
fn may_be_joined(word: &str) -> bool {
    (2..=4).contains(&word.chars().count()) && word.chars().all(char::is_alphabetic)
}

fn one_name(word: &str, before: &str, after: &str) -> String {
    let letters = word.chars().map(String::from).collect::<Vec<_>>().join(" ");
    format!(
        "`{word}` is one name; for several, write `{before}{letters}{after}` or pass `--letters`"
    )
}

/// How a language says what another says with this word.
fn foreign_word(word: &str, language: Language) -> Option<&'static str> {
    Some(match (language, word) {
        (Lp, "true" | "false") => {
            "`lp` has no booleans: write 1 or 0, or try `--lang lamp`, `ulc` or `ombra`"
        }
        (Lp, "is") => "`fix f is …` is today's λ+: try `--lang lamp`",
        (Lamp, "isnil" | "head" | "tail") => {
            "take a list apart with `match l with | Nil -> … | h :: t -> … end`"
        }
        (Lp, "head" | "tail" | "hd" | "tl") => {
            "`!l` is the head and `#l` the tail; or try `--lang ulc`"
        }
        (Lp, "and") => {
            "write `a && b` for logic, and `fun f with x = … and g with y = …` for a group"
        }
        (Lp, "or") => "write `a || b`",
        (Lp, "not") => "there is no `not`: write `a = 0`, or swap the branches",
        (Lp, "mod") => "the remainder is written `a % b`",
        (Lp, "cons") => "a pair is written `a @ b`; or try `--lang ulc`",
        (Lat | Robin, "head" | "tail" | "hd" | "tl") => {
            "`< t` is the left part and `> t` the right"
        }
        (Lat | Robin, "cons") => "a pair is written `(a.b)`; or try `--lang ulc`",
        (Ulc, "then" | "else") => {
            "`ulc` writes `if a b c`, with no `then` or `else`; or try `--lang ombra`"
        }
        (Ulc, "not") => "negation is written `~b`",
        (Lp | Ulc, "Y") => "the fixed-point operator is written `fix`",
        _ => return None,
    })
}

pub(super) fn misspelt_keyword(word: &str, language: Language) -> Option<&'static str> {
    closest(word, reserved_words(language))
}

pub(super) fn lambda_example(language: Language) -> String {
    format!("{0}x. {0}y. …", language.notation().lambda)
}

/// The candidate that differs least from `word`, if by no more than case and an edit in three letters.
fn closest<'c>(word: &str, candidates: impl Iterator<Item = &'c str>) -> Option<&'c str> {
    let (word, tolerance) = (word.to_ascii_lowercase(), (word.len() / 3).min(3));
    candidates
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_ascii_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
