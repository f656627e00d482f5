use std::io;

use super::file::SUCCESSES;
use super::*;
use crate::{Program, Strategy, resume};

/// It has enough live data for several blocks.
const TREES: &str = "
    fun tree with d, n = if d then tree (d - 1) (3 * n + 1) @ tree (d - 1) (5 * n + 2) else n @ Nil in
    fun size with t = if isnil (#t) then 1 else size (!t) + size (#t) in
    let t = tree 16 1 in size t @ size t @ size t";
const RESULT: &str = "65536 @ 65536 @ 65536";

fn limited(steps: u64) -> Options {
    Options { max_steps: Some(steps), ..Options::default() }
}

#[test]
fn whichever_call_fails_the_file_still_resumes_to_the_right_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let (path, copy) = (folder.path().join("run"), folder.path().join("copy"));
    let (program, mut start) = (Program::parse(TREES, Language::Lp).unwrap(), Vec::new());
    program.run_to(&Options { checkpoint: Some(path.clone()), ..limited(150_000) }, &mut start);
    let older = std::fs::read(&path).unwrap();

    let mut replaced = Vec::new();
    let calls = (0..).position(|successes| {
        std::fs::write(&copy, &older).unwrap();
        SUCCESSES.set(Some(successes));
        let mut more = start.clone();
        let saved = resume(&copy, &limited(1000), &mut io::empty(), &mut more).saved.unwrap();
        SUCCESSES.set(None);
        replaced.push(std::fs::read(&copy).unwrap() != older);
        let mut out = if replaced[successes] { more } else { start.clone() };
        resume(&copy, &Options::default(), &mut io::empty(), &mut out).value.unwrap();
        assert_eq!(out, RESULT.as_bytes());
        assert_eq!(folder.path().read_dir().unwrap().count(), 2, "a draft or a lock was left");
        saved.is_ok()
    });
    // There are the creation, the header, several blocks, two syncs and the rename. Only the last sync
    // comes after that.
    assert!(calls > Some(7), "{calls:?}");
    assert_eq!(replaced.iter().position(|&it| it), calls.map(|it| it - 1));
}

#[test]
fn optimised_code_resumes_with_no_pass_of_the_optimiser() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    let options = Options {
        checkpoint: Some(path.clone()),
        optimize: true,
        strategy: Strategy::Lazy,
        ..limited(20_000)
    };
    assert_eq!(Program::parse(TREES, Language::Lp).unwrap().run(&options).saved, Some(Ok(())));

    let mut saved = SavedRun::open(&path, &Options::default()).unwrap();
    let (options, arenas) =
        (Options { optimize: false, ..saved.options.clone() }, Arenas::default());
    let (mut runtime, (input, file)) =
        (options.runtime(&arenas, Language::Lp, None), saved.files.take().unwrap());
    let run = Run {
        source: &saved.source,
        language: Language::Lp,
        options: &options,
        file,
        earlier: saved.statistics,
    };
    let mut out = Vec::new();
    let streams = Streams { input: &mut io::empty(), output: &mut out };
    let connections =
        Connections { streams, observer: &mut (), listener: &mut |_| {}, ends_line: false };
    run.drive(&mut runtime, Start::Saved(Box::new(input), "run"), connections)
        .unwrap()
        .result
        .unwrap();
    assert_eq!((&out[..], runtime.passes()), (RESULT.as_bytes(), vec![]));
}

#[test]
fn a_hundred_resumes_add_nothing() {
    let wide = "a, b, c, d, e, f, g, h, i, j, k";
    let text = format!(
        "fun w with {wide} = a + k in fun from with !n = (n @ 1 @ 2 @ 3 @ 4) @ from (n + 1) in
         fun spin with f, l, !n = spin f (#l) (f n 1 2 3 4 5 6 7 8 9 (!###!l)) in spin w (from 0) 0"
    );
    for optimize in [false, true] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("run");
        let options = Options {
            checkpoint: Some(path.clone()),
            optimize,
            strategy: Strategy::Lazy,
            ..limited(997)
        };
        Program::parse(&text, Language::Lp).unwrap().run(&options);
        let size = |_| {
            assert_eq!(
                resume(&path, &limited(997), &mut io::empty(), &mut io::sink()).saved,
                Some(Ok(()))
            );
            path.metadata().unwrap().len()
        };
        let sizes: Vec<_> = (0..100).map(size).collect();
        let [early, late] = [&sizes[..20], &sizes[80..]].map(|it| *it.iter().max().unwrap());
        // The counts take a few more digits.
        assert!(late <= early + 24, "{sizes:?}");
    }
}
