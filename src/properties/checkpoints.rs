//! A run that is saved at any steps, and resumed in new machines, gives what an unbroken one does.

use std::time::Duration;

use proptest::prelude::*;

use super::check;
use super::generate::{Sample, any_program};
use super::machine::{bases, compilations, flags};
use super::suspension::filters;
use crate::api::{Checked, Connections, Event, Jit, Options, Report, SavedRun};
use crate::compile::{Arenas, Basis};
use crate::diagnostic::ErrorKind;
use crate::runtime::output::Format;
use crate::runtime::stream::{Io, Streams};
use crate::syntax::{self, Language, Source, Strategy as Evaluation};

/// What a run wrote, and the error that ended it.
type Ending = (String, Option<String>);

const MOST_STEPS: u64 = 5000;

fn ending(out: &[u8], report: Report) -> Option<Ending> {
    let error = report.result.err();
    let is_cut_short =
        error.as_ref().is_some_and(|it| it.kind.is_limit() || it.kind == ErrorKind::TooLarge);
    let error = error.map(|it| format!("{} at {:?}", it.message, it.span));
    (!is_cut_short).then(|| (String::from_utf8_lossy(out).into(), error))
}

fn with_program<T>(language: Language, text: &str, run: impl FnOnce(&Checked, &Source) -> T) -> T {
    let arenas = Arenas::default();
    let term = syntax::parse(&arenas.store, text, language).expect(text);
    run(&Checked { arenas: &arenas, language, term }, &Source::new("test", text).unwrap())
}

fn unbroken(language: Language, text: &str, options: &Options) -> Option<Ending> {
    let mut out = Vec::new();
    let report = with_program(language, text, |program, source| match options.io {
        Some(_) => program.filter(
            source,
            options,
            &mut (),
            Streams { input: &mut &b"Skink"[..], output: &mut out },
        ),
        None => program.run(options, None, &mut (), &mut |piece| {
            out.extend(piece.bytes());
            Ok(())
        }),
    });
    ending(&out, report)
}

/// Stops after each of these numbers of steps, and then runs to the end. Also gives how often it stopped.
fn broken(
    language: Language,
    text: &str,
    options: &Options,
    slices: &[u64],
) -> (Option<Ending>, usize) {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut out) = (folder.path().join("run"), Vec::new());
    let jits = [Jit::Always, Jit::Never].into_iter().cycle().skip(slices.len());
    let limits = slices.iter().copied().chain(options.max_steps.map(|it| 4 * it));
    for (stops, (steps, jit)) in limits.zip(jits).enumerate() {
        let listener =
            &mut |event: Event| assert!(!matches!(event, Event::Saved { outcome: Err(_), .. }));
        let streams = Streams { input: &mut &b"Skink"[..], output: &mut out };
        let connections = Connections { streams, observer: &mut (), listener, ends_line: false };
        let options = Options { max_steps: Some(steps), ..options.clone() };
        let report = match path.exists() {
            true => SavedRun::open(&path, &Options { jit, ..options }).unwrap().resume(connections),
            false => with_program(language, text, |it, source| {
                it.run_saving(source, &options, &path, connections)
            }),
        };
        if !report.result.as_ref().is_err_and(|it| it.kind == ErrorKind::StepLimit) {
            return (ending(&out, report), stops);
        }
    }
    (None, slices.len())
}

fn slices() -> impl Strategy<Value = Vec<u64>> {
    prop::collection::vec(prop_oneof![3 => 1..5_u64, 1 => 1..60_u64], 1..7)
}

#[test]
fn a_printed_result_is_the_same() {
    let formats =
        prop::sample::select(&[Format::Source, Format::Source, Format::Json, Format::Dot][..]);
    let layouts = (any::<[bool; 2]>(), prop::option::of(0..40_u64), formats);
    let inputs = (any_program(), bases(), layouts, slices(), any::<bool>());
    check(40, inputs, |(Sample { language, source }, basis, layout, slices, gc_stress), tally| {
        let ([shared, normal], take, format) = layout;
        let (mut stops, max_steps) = (None, Some(MOST_STEPS));
        for options in compilations(basis, false) {
            let options = Options { shared, normal, take, format, max_steps, ..options };
            let Some(whole) = unbroken(language, &source, &options) else { continue };
            let (sliced, count) =
                broken(language, &source, &Options { gc_stress, ..options.clone() }, &slices);
            prop_assert_eq!(sliced, Some(whole), "{}", flags(&options));
            stops = stops.or(Some(count).filter(|&it| it > 0));
        }
        tally.of(stops);
        Ok(())
    });
}

#[test]
fn a_stream_is_the_same() {
    let slices = prop::collection::vec(1..300_u64, 1..6);
    check(3, (bases(), slices), |(basis, slices), tally| {
        for (language, source, _) in filters() {
            for options in compilations(basis, false)
                .filter(|it| it.strategy != Evaluation::Strict || language != Language::Lam)
            {
                let options = Options { io: Some(Io::Bytes), max_steps: Some(1 << 20), ..options };
                let whole = tally.of(unbroken(language, &source, &options));
                prop_assert_eq!(
                    broken(language, &source, &options, &slices).0,
                    whole,
                    "{}",
                    flags(&options)
                );
            }
        }
        Ok(())
    });
}

/// Generated programs seldom have these shapes of code, each of which is saved in a way of its own.
#[test]
fn rare_code_is_saved_at_every_step() {
    let wide = "a, b, c, d, e, f, g, h, i, j, k, l";
    let sum = wide.replace(',', " +");
    let programs = [
        format!("fun w with {wide} = if a then w (a - 1) c b e d g f i h k j (l + 1) + {sum} else l in w 2 1 2 3 4 5 6 7 8 9 10 11"),
        format!("fun call with w, n = if n then w n 1 2 3 4 5 6 7 8 9 10 (call w (n - 1)) else 0 in call (lambda {wide}. {sum}) 2 @ call (lambda a. lambda b. if b then lambda c, d, e, f, g, h, i, j, k, l. l + a else 0) 2"),
        "fun r with n = if n then (n @ (n + 1) @ (n + 2) @ (n + 3) @ r (n - 1)) else Nil in let t = r 3 in !####t @ ##t @ ##t".into(),
        "fun o with n = if n then let m = n * 2 in fun go with k = if k then m + n + go (k - 1) else o (n - 1) in go 2 else 0 in o 2".into(),
        "fun memo f with n = if n < 2 then 4611686018427387904 else f (n - 1) * f (n - 2) in f 5".into(),
        "fun k with a, b, c = if a then let p = a @ b in lambda x. !p + c + x else k 1 c b in k 0 (1 + 1) 3 @ k 0 5".into(),
        "fun pick with n = if n then pick (n - 1) else lambda x. x in pick 2 3 4".into(),
        "fun slow with n = if n then slow (n - 1) else 1 in fix (lambda x. slow 3 + x)".into(),
    ];
    for (text, basis) in programs.iter().flat_map(|it| [(it, Basis::Bulk), (it, Basis::Turner)]) {
        for options in compilations(basis, false).filter(|it| it.strategy != Evaluation::Name) {
            let options = Options { shared: true, jit: Jit::Never, ..options };
            let whole = unbroken(Language::Lp, text, &options).expect(text);
            for first in 1..16 {
                let (sliced, stops) = broken(Language::Lp, text, &options, &[first, 2]);
                assert_eq!(
                    sliced.as_ref(),
                    Some(&whole),
                    "{text}\n{} after {first}",
                    flags(&options)
                );
                if stops == 0 {
                    break;
                }
            }
        }
    }
}

#[test]
fn a_run_that_saves_as_often_as_it_can_still_ends() {
    let text = "fun d with n = if n then 1 + d (n - 1) else 0 in d 9000 @ d 9000";
    for options in compilations(Basis::Bulk, false).filter(|it| it.strategy != Evaluation::Name) {
        let options =
            Options { checkpoint_every: Some(Duration::ZERO), max_steps: Some(1 << 20), ..options };
        assert_eq!(broken(Language::Lp, text, &options, &[]).0, Some(("9000 @ 9000".into(), None)));
    }
}
