//! The named functions and definitions of a program, each with a label that no other has.

use hashbrown::HashMap;
use index_vec::{IndexVec, define_index_type};
use skink_machine::Site;

use crate::api::Checked;
use crate::compile::{Origin, Sources};
use crate::observe::chart::position;
use crate::syntax::{Binder, Definition, Kind, Language, Name, Source, Term};

define_index_type! { pub(super) struct FunctionId = u32; }

/// A function, a definition outside every function, or the rest of the program, which is `main`.
pub(super) struct Function<'a> {
    /// Its name, with its position too if that is needed to tell it from another.
    pub label: String,
    /// `main` has none.
    pub binder: Option<Binder<'a>>,
    pub value: &'a Term<'a>,
}

impl<'a> Function<'a> {
    /// Each of its parameters, with the lambda that binds it.
    pub fn parameters(&self) -> Vec<(Binder<'a>, &'a Term<'a>)> {
        let Some((_, mut term)) = self.binder.and(self.value.as_function()) else {
            return Vec::new();
        };
        let mut parameters = Vec::new();
        while let Kind::Lambda(binder, body) = term.kind {
            parameters.push((binder, term));
            term = body.bare();
        }
        parameters
    }
}

pub(super) struct Functions<'a> {
    pub all: IndexVec<FunctionId, Function<'a>>,
    by_name: HashMap<Name, Vec<FunctionId>>,
}

impl<'a> Functions<'a> {
    pub const MAIN: FunctionId = FunctionId::from_raw_unchecked(0);

    pub fn of(program: &Checked<'a>, source: &Source) -> Self {
        let main = Function { label: "main".into(), binder: None, value: program.term };
        let (mut all, mut by_name) = (IndexVec::from(vec![main]), HashMap::<_, Vec<_>>::new());
        let mut by_spelling = HashMap::<_, Vec<_>>::new();
        for (binder, value) in definitions(program) {
            let label = program.store().spelling(binder.name);
            by_spelling.entry(label.clone()).or_default().push(all.next_idx());
            let id = all.push(Function { label, binder: Some(binder), value });
            by_name.entry(binder.name).or_default().push(id);
        }
        if by_spelling.contains_key("main") {
            all[Self::MAIN].label = "(main)".into();
        }
        for namesakes in by_spelling.into_values().filter(|it| it.len() > 1) {
            let is_own =
                |&it: &FunctionId| all[it].value.span.range().end <= source.main_text().len();
            let (own, imported): (Vec<_>, Vec<_>) = namesakes.into_iter().partition(is_own);
            // If the main file has just one of them, that is what its author means by the name.
            for &id in imported.iter().chain(own.iter().filter(|_| own.len() > 1)) {
                let Function { label, value, .. } = &mut all[id];
                *label = format!("{label}:{}", position(source, value.span));
            }
        }
        Self { all, by_name }
    }

    /// The function in whose text an expression stands.
    pub fn around(&self, Origin { term, owner }: Origin) -> FunctionId {
        let namesakes = owner.and_then(|name| self.by_name.get(&name)).map_or(&[][..], |it| it);
        let span_of = |&it: &FunctionId| self.all[it].value.span.range();
        let rank =
            |it: &FunctionId| (!span_of(it).contains(&term.span.range().start), span_of(it).len());
        namesakes.iter().copied().min_by_key(rank).unwrap_or(Self::MAIN)
    }

    /// The label of the function that a site is in.
    pub fn label_at(&self, sources: &Sources, site: Site) -> &str {
        &self.all[sources.origin(site).map_or(Self::MAIN, |origin| self.around(origin))].label
    }
}

/// The definitions that own their expressions: the functions, and all that are outside every lambda.
fn definitions<'a>(program: &Checked<'a>) -> Vec<(Binder<'a>, &'a Term<'a>)> {
    let (mut found, mut pending) = (Vec::new(), vec![(program.term, false)]);
    // Binary lambda calculus has no names, and may be huge.
    while let Some((term, is_in_lambda)) =
        pending.pop().filter(|_| program.language != Language::Blc)
    {
        crate::stop::checkpoint();
        let Some((Definition { bindings, .. }, body)) = Definition::of(term) else {
            let is_in_lambda = is_in_lambda || matches!(term.kind, Kind::Lambda(..));
            pending.extend(term.children().map(|(_, child)| (child, is_in_lambda)));
            continue;
        };
        pending.push((body, is_in_lambda));
        pending.extend(bindings.iter().map(|&(_, value)| (value, is_in_lambda)));
        found.extend(
            bindings.into_iter().filter(|it| !is_in_lambda || it.1.as_function().is_some()),
        );
    }
    found
}
