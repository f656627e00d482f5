//! Large inputs: the work on them is small, and can be stopped.

use hashbrown::HashMap;

use super::{DEEP, doubled, read};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::stop::guard;
use crate::syntax::Language::{Blc, Lat, Lp};
use crate::syntax::{
    Kind, Place, Store, alpha_equivalent, free_names, parse, print, print_elided, print_to,
    substitute, unbound_names,
};
use crate::types;

fn late() -> Result<()> {
    Err(Diagnostic::new(ErrorKind::Timeout, "late"))
}

#[test]
fn a_time_limit_reaches_every_walk() {
    let (store, text) = (Store::default(), format!("lambda y. {}x", "x + ".repeat(10_000)));
    let (term, digits) = (read(&store, Lp, &text), "7".repeat(50_000));
    let closed = read(&store, Lp, &format!("lambda x. {text}"));
    let bindings = HashMap::from([(store.name("x"), read(&store, Lp, "y"))]);
    let walks: [&dyn Fn(); 7] = [
        &|| _ = parse(&store, &text, Lp),
        &|| _ = parse(&store, &digits, Lp),
        &|| _ = parse(&store, &"01".repeat(10_000), Blc),
        &|| _ = types::check(&store, closed, Lp),
        &|| _ = unbound_names(&store, term, Lp),
        &|| _ = substitute(&store, term, &bindings),
        &|| _ = print(&store, term, Lp),
    ];
    for (index, walk) in walks.into_iter().enumerate() {
        let work = || {
            walk();
            Ok(())
        };
        assert_eq!(guard(late, work), late(), "walk {index}");
    }
}

#[test]
fn a_long_literal_is_read_exactly() {
    for length in [4096, 4097, 8192, 20_001] {
        let digits: String = "9012345".chars().cycle().take(length).collect();
        let store = Store::default();
        let Kind::Int(value) = read(&store, Lp, &digits).kind else { panic!() };
        assert!(value.to_string() == digits, "{length} digits");
    }
}

#[test]
fn a_term_streams_in_small_pieces_until_its_reader_fails() {
    let (store, mut pieces) = (Store::default(), Vec::new());
    let huge = doubled(&store, read(&store, Lat, "nil"));
    let outcome = print_to(&store, huge, Lat, Place::Whole, usize::MAX, &mut |piece| {
        pieces.push(piece.len());
        if pieces.len() < 5 { Ok(()) } else { late() }
    });
    assert_eq!((outcome, pieces.len()), (late(), 5));
    assert!(pieces.iter().all(|&bytes| bytes < 16 << 10));
}

#[test]
fn thousands_of_clashing_binders_are_renamed_in_linear_work() {
    let names = |stem: &str| (0..DEEP / 10).map(|n| format!("{stem}{n}")).collect::<Vec<_>>();
    let function =
        |stem, f: &str| format!("lambda {}. {f} {}", names(stem).join(", "), names(stem).join(" "));
    let (store, free) = (Store::default(), names("y").join(" "));
    let bindings = HashMap::from([(store.name("f"), read(&store, Lp, &free))]);
    let term = read(&store, Lp, &function("y", "f"));
    // Each check stands for about a thousand subterms visited. A square would take 100,000.
    let checks = std::cell::Cell::new(0);
    let within_bound =
        move || if checks.replace(checks.get() + 1) < 1000 { Ok(()) } else { late() };
    let result = guard(within_bound, || Ok(substitute(&store, term, &bindings))).unwrap();
    assert!(alpha_equivalent(result, read(&store, Lp, &function("z", &format!("({free})")))));
    assert_eq!(free_names(result).len(), DEEP / 10);
}

#[test]
fn a_long_term_loses_its_deepest_parts() {
    let store = Store::default();
    let tree = doubled(&store, read(&store, Lat, "nil"));
    assert_eq!(print_elided(&store, tree, Lat, 20), "((….…).(….…))");
    let list = read(&store, Lp, "1 @ 2 @ 3 @ 4 @ 5 @ Nil");
    assert_eq!(print_elided(&store, list, Lp, 15), "1 @ 2 @ 3 @ …");
    assert_eq!(print_elided(&store, list, Lp, 23), "1 @ 2 @ 3 @ 4 @ 5 @ Nil");
}
