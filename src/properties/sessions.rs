//! A definition in the REPL has its program's value, however often its evaluation is cut short.

use proptest::prelude::*;

use super::generate::{Sample, well_typed};
use super::machine::{bases, compilations, flags, run};
use super::{Likeness, alike, check};
use crate::api::gather;
use crate::cli::session::Session;
use crate::compile::Arenas;
use crate::diagnostic::{ErrorKind, Result};
use crate::syntax::Source;

fn enter(session: &mut Session, text: &str) -> Result<String> {
    let entry = session.parse(Source::new("", text)?, 0)?;
    let (work, mut printed) = (session.check(entry)?, String::new());
    let options = session.options().clone();
    session.run(work, &mut (), &mut gather(&mut printed, &options))?;
    Ok(printed)
}

#[test]
fn stopping_changes_no_answer() {
    let inputs = (well_typed(), bases(), any::<bool>(), prop::collection::vec(0..40_u64, 0..5));
    check(40, inputs, |(Sample { language, source }, basis, gc_stress, stops), tally| {
        for options in compilations(basis, gc_stress) {
            let program = format!("let it = {source} in it");
            let Some(expected) = run(language, &program, &options, false) else {
                tally.of(None::<()>);
                continue;
            };
            let arenas = Arenas::default();
            let mut session = Session::new(&arenas, language, options.clone()).unwrap();
            let defined = enter(&mut session, &format!("let it = {source}"));
            for &steps in &stops {
                session.printing_and_limits().max_steps = Some(steps);
                _ = enter(&mut session, "it");
            }
            session.printing_and_limits().max_steps = options.max_steps;
            let value = defined.and_then(|_| enter(&mut session, "it"));
            let agrees = match (&value, &expected.value) {
                (Err(error), _) if error.kind == ErrorKind::StepLimit => None,
                (Ok(value), Ok(expected)) => {
                    Some(alike(language, Likeness::Loose, value, expected))
                }
                (Err(error), Err(other)) if error.kind == other.kind => Some(true),
                (Err(_), Err(_)) if expected.may_reorder_errors() => None,
                _ => Some(false),
            };
            let flags = flags(&options);
            prop_assert!(tally.of(agrees) != Some(false), "{flags}: {value:?}, not {expected:?}");
        }
        Ok(())
    });
}

/// Gives what each entry prints. With `moves`, the session goes on in new arenas after each entry,
/// and each attempt at that is counted.
fn converse(
    mut session: Session,
    entries: &[(String, Option<u64>)],
    mut moves: Option<&mut Vec<bool>>,
) -> Vec<Result<String>> {
    let mut printed = Vec::new();
    for (index, (text, take)) in entries.iter().enumerate() {
        session.printing_and_limits().take = *take;
        printed.push(enter(&mut session, text));
        let Some(moves) = moves.as_deref_mut() else { continue };
        let snapshot = session.snapshot(100_000);
        moves.push(snapshot.is_some());
        if let Some(snapshot) = snapshot {
            let arenas = snapshot.arenas();
            printed.extend(converse(
                snapshot.resume(&arenas).unwrap(),
                &entries[index + 1..],
                Some(moves),
            ));
            break;
        }
    }
    printed
}

#[test]
fn freeing_old_code_changes_no_answer() {
    let inputs = (well_typed(), bases(), any::<bool>());
    check(15, inputs, |(Sample { language, source }, basis, gc_stress), tally| {
        let entries = [(format!("let it = {source}"), None), ("let same = it".into(), None)];
        let uses = [("it", Some(1)), ("same", Some(3)), ("it", None), ("same", None)];
        let entries = [&entries[..], &uses.map(|(text, take)| (text.into(), take))].concat();
        for options in compilations(basis, gc_stress) {
            let mut moves = Vec::new();
            let [usual, moved] = [None, Some(&mut moves)].map(|moves| {
                let arenas = Arenas::default();
                converse(Session::new(&arenas, language, options.clone()).unwrap(), &entries, moves)
            });
            moves.into_iter().for_each(|has_moved| _ = tally.of(has_moved.then_some(())));
            for (usual, moved) in usual.iter().zip(&moved) {
                let agrees = match (usual, moved) {
                    (Err(error), _) | (_, Err(error)) if error.kind.is_limit() => break,
                    (Ok(usual), Ok(moved)) => {
                        usual == moved || alike(language, Likeness::Loose, usual, moved)
                    }
                    (Err(usual), Err(moved)) => usual.kind == moved.kind || options.optimize,
                    _ => false,
                };
                prop_assert!(agrees, "{}: {moved:?}, not {usual:?}", flags(&options));
            }
        }
        Ok(())
    });
}
