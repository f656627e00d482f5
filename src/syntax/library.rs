//! The built-in library, whose source is in `std/`.
//!
//! A file of it imports nothing, and keeps to itself the names that start with `_`.

use hashbrown::{HashMap, HashSet};

use super::{Definition, Kind, Language, Script, Source, Store, Term, free_names, substitute};
use crate::diagnostic::Origin;

/// The path and the text of each file that a language can import.
pub(super) fn files(language: Language) -> &'static [(&'static str, &'static str)] {
    macro_rules! files {
        ($extension:literal: $($name:literal)*) => {
            &[$((concat!("std/", $name), include_str!(concat!("../../std/", $name, ".", $extension)))),*]
        };
    }
    match language {
        Language::Lp => files!("lp": "lists" "trees" "text" "json"),
        Language::Lamp => files!("lamp": "lists" "trees" "text" "json"),
        Language::Lam | Language::Blc => files!("lam": "church" "ski"),
        _ => &[],
    }
}

/// Gives the private definitions of a built-in file names that no other text can spell.
pub(super) fn hide_private_names<'a>(store: &'a Store<'a>, script: &mut Script<'a>) {
    let mut hidden = HashMap::new();
    for (binder, value) in script.definitions.iter_mut().flat_map(|it| &mut it.bindings) {
        *value = substitute(store, value, &hidden);
        if store.with_spelling(binder.name, |it| it.starts_with('_')) {
            let twin = store.twin(binder.name);
            hidden.insert(binder.name, store.term(Kind::Var(twin), value.span));
            binder.name = twin;
        }
    }
}

/// Leaves out the built-in definitions that neither the body nor another definition needs.
pub(super) fn drop_unused(definitions: &mut Vec<Definition>, body: &Term, source: &Source) {
    let is_built_in =
        |it: &Definition| *source.origin_at(it.span.start as usize) == Origin::BuiltIn;
    if !definitions.iter().any(is_built_in) {
        return;
    }
    let mut used: HashSet<_> = free_names(body).into_iter().collect();
    definitions.reverse();
    definitions.retain(|definition| {
        let uses = definition.bindings.iter().filter(|(binder, _)| used.remove(&binder.name));
        let is_needed = uses.count() > 0 || !is_built_in(definition);
        let values = definition.bindings.iter().filter(|_| is_needed);
        used.extend(values.flat_map(|(_, value)| free_names(value)));
        is_needed
    });
    definitions.reverse();
}
