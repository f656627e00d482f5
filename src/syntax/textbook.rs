//! Reads a λ-term as a textbook would, for `--letters` and `--numerals`.

use super::{Binder, Kind, Name, Scope, Span, Store, Term, descend, free_names};

/// The shorthands that a text of `lam` may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shorthands {
    /// Each letter is a name of its own, but in a word that is defined.
    pub letters: bool,
    /// An unbound name of digits is that Church numeral.
    pub numerals: bool,
}

/// Writes shorthands out.
pub(crate) struct Textbook<'t, 'a> {
    store: &'a Store<'a>,
    shorthands: Shorthands,
    /// Whether a place is in the user's own text. An imported file is read as it always is.
    is_own: &'t dyn Fn(Span) -> bool,
    /// Whether a name is defined outside the term.
    is_defined: &'t dyn Fn(Name) -> bool,
    bound: Scope<()>,
}

impl<'t, 'a> Textbook<'t, 'a> {
    pub fn new(
        store: &'a Store<'a>,
        shorthands: Shorthands,
        is_own: &'t dyn Fn(Span) -> bool,
        is_defined: &'t dyn Fn(Name) -> bool,
    ) -> Self {
        Self { store, shorthands, is_own, is_defined, bound: Scope::default() }
    }

    pub fn term(&mut self, term: &'a Term<'a>) -> &'a Term<'a> {
        if self.shorthands == Shorthands::default() {
            return term;
        }
        let (store, depth) = (self.store, self.bound.depth());
        let build = |kind| store.term(kind, term.span);
        let result = descend(|| match term.kind {
            Kind::Var(name) => self.apply(None, name, term.span, term.span),
            // `f xy` is `f x y`. An argument in parentheses ends before its call does.
            Kind::Apply(function, &Term { kind: Kind::Var(name), span })
                if span.end == term.span.end && span != term.span =>
            {
                let function = self.term(function);
                self.apply(Some(function), name, span, term.span)
            }
            Kind::Lambda(binder, body) => {
                let names = self.letters(binder.name, term.span);
                names.iter().for_each(|&name| self.bound.bind(name, ()));
                names.iter().rfold(self.term(body), |body, &it| {
                    build(Kind::Lambda(Binder::plain(it), body))
                })
            }
            Kind::Fix(&Term { kind: Kind::Lambda(binder, value), .. }) => {
                self.bound.bind(binder.name, ());
                build(Kind::Fix(build(Kind::Lambda(binder, self.term(value)))))
            }
            Kind::Let(binder, value, body) => {
                let value = self.definition(binder, value);
                build(Kind::Let(binder, value, self.term(body)))
            }
            kind => build(kind.with_children(|_, child| self.term(child))),
        });
        self.bound.unwind(depth);
        result
    }

    /// The value of a definition, whose name is in scope from now on. Its letters may show it to be recursive.
    pub fn definition(&mut self, binder: Binder<'a>, value: &'a Term<'a>) -> &'a Term<'a> {
        self.bound.bind(binder.name, ());
        let (read, store) = (self.term(value), self.store);
        let is_recursive = self.shorthands.letters
            && free_names(read).contains(&binder.name)
            && !free_names(value).contains(&binder.name);
        let tied =
            || store.term(Kind::Fix(store.term(Kind::Lambda(binder, read), read.span)), read.span);
        if is_recursive { tied() } else { read }
    }

    fn is_bound(&self, name: Name) -> bool {
        self.bound.get(name).is_some() || (self.is_defined)(name)
    }

    /// A function, if there is one, applied to each name that a word stands for.
    fn apply(
        &self,
        function: Option<&'a Term<'a>>,
        word: Name,
        span: Span,
        whole: Span,
    ) -> &'a Term<'a> {
        let names = if self.is_bound(word) { vec![word] } else { self.letters(word, span) };
        let terms =
            function.into_iter().chain(names.into_iter().map(|name| self.variable(name, span)));
        terms
            .reduce(|function, it| self.store.term(Kind::Apply(function, it), whole))
            .expect("a word is not empty")
    }

    /// A letter keeps the digits, primes and accents that follow it.
    fn letters(&self, word: Name, span: Span) -> Vec<Name> {
        let text = self.store.spelling(word);
        if !self.shorthands.letters || !(self.is_own)(span) || text.chars().nth(1).is_none() {
            return vec![word];
        }
        let mut starts: Vec<_> =
            text.match_indices(char::is_alphabetic).map(|it| it.0).filter(|&it| it > 0).collect();
        starts.push(text.len());
        starts
            .into_iter()
            .scan(0, |start, end| Some(self.store.name(&text[std::mem::replace(start, end)..end])))
            .collect()
    }

    fn variable(&self, name: Name, span: Span) -> &'a Term<'a> {
        let (store, digits) = (self.store, self.store.spelling(name));
        let build = |kind| store.term(kind, span);
        if !self.shorthands.numerals
            || self.is_bound(name)
            || !digits.bytes().all(|it| it.is_ascii_digit())
        {
            return build(Kind::Var(name));
        }
        let [f, x] = ["f", "x"].map(|it| store.name(it));
        let call = |function, argument| build(Kind::Apply(function, argument));
        let numeral = |body| {
            build(Kind::Lambda(Binder::plain(f), build(Kind::Lambda(Binder::plain(x), body))))
        };
        let times = |count| {
            (0..count).fold(build(Kind::Var(x)), |inner, _| call(build(Kind::Var(f)), inner))
        };
        // Up to 99 it is written out. Each further digit d makes `\f x. n (10 f) (d f x)`.
        let (first, rest) = digits.split_at(digits.len().min(2));
        rest.bytes().fold(numeral(times(first.parse().unwrap_or(0))), |leading, digit| {
            let tenfold = call(numeral(times(10)), build(Kind::Var(f)));
            numeral(call(call(leading, tenfold), times(digit - b'0')))
        })
    }
}
