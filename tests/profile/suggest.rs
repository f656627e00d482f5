//! `skink profile --suggest`, on leaks that it should mend and on some that it must leave alone.

use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::LISTS;
use crate::common::{shell, skink, skink_reading};

const ACCUMULATOR: &str = "fun f with n, a = if n then f (n - 1) (a + 1) else a in f 5000 0";

/// What a mended program may still hold: itself, and little else.
const FLAT_BYTES: u64 = 8 << 10;

fn json(arguments: &[&str]) -> Value {
    let run = skink(&[&["profile", "--json"], arguments].concat());
    serde_json::from_str(&run.stdout).expect(&run.stderr)
}

/// The suggested program and its peak, which are checked here by running it.
#[track_caller]
fn mend(source: &str, flags: &[&str]) -> (String, u64) {
    let with = |source| [flags, &["-e", source]].concat();
    let profile = json(&[&["--suggest"], &*with(source)].concat());
    let mended = profile["suggestion"]["source"].as_str().expect("there is a suggestion");
    let peak = profile["suggestion"]["peak_bytes"].as_u64().unwrap();
    let result = |source| skink(&[&["run"], &*with(source)].concat()).success().to_owned();
    assert_eq!(result(mended), result(source));
    let measured = json(&with(mended))["peak"]["bytes"].as_u64().unwrap();
    assert!(measured.abs_diff(peak) <= peak / 10, "{measured} bytes, not {peak}");
    (mended.into(), peak)
}

/// The suggestion must be the source with just these replacements, and need little memory.
#[track_caller]
fn assert_mends(source: &str, flags: &[&str], replacements: &[(&str, &str)]) {
    let (mended, peak) = mend(source, flags);
    let replace = |text: String, &(old, new): &(&str, &str)| text.replacen(old, new, 1);
    assert_eq!(mended, replacements.iter().fold(source.into(), replace));
    assert!(peak < FLAT_BYTES, "{peak} bytes");
}

#[test]
fn a_counter_needs_its_accumulator_and_its_carries_forced() {
    let source = include_str!("programs/counter.lat").replace("eight eight", "eight two");
    let carry = ("(o.next (> n))", "let !v = next (> n) in (o.v)");
    assert_mends(&source, &["-l", "lat"], &[("|acc.", "|!acc."), carry]);
}

#[test]
fn a_record_needs_itself_and_its_fields_forced() {
    let source = include_str!("programs/record.lp").replace("100000", "500");
    let edits = [("n, s, m.", "!n, !s, !m."), ("f, z, l", "f, !z, l")];
    assert_mends(&source, &["-s", "lazy"], &edits);
    assert!(mend(&source, &["-s", "lazy", "-O"]).1 < FLAT_BYTES);
}

#[test]
fn a_list_that_is_walked_twice_stays_but_its_accumulators_go() {
    let source = include_str!("../../examples/average.lp").replace("100000", "5000");
    let (mended, peak) = mend(&source, &["-s", "lazy"]);
    assert!(mended.contains("sum with l, !total"), "{mended}");
    assert!(peak < 5000 * 24 + FLAT_BYTES, "{peak} bytes");
}

#[test]
fn an_endless_stream_is_mended_without_being_made_strict() {
    let source = include_str!("programs/stream.lp").replace("100000", "3000");
    let (mended, peak) = mend(&source, &["-s", "lazy"]);
    assert!(mended.contains("nth with n, !l") && peak < FLAT_BYTES, "{peak} bytes: {mended}");
    let (mended, peak) = mend(&source, &["-s", "lazy", "-O"]);
    assert!(mended.contains("let !small") && peak < FLAT_BYTES, "{peak} bytes: {mended}");
}

#[test]
fn every_language_with_strict_binders_is_mended_in_its_own_syntax() {
    let ulc = r"fix (λgo. λn. λa. if (n = 0) a (go (n - 1) (a + n))) 1000 0";
    assert_mends(ulc, &["-l", "ulc", "-s", "lazy"], &[("λa", "λ!a")]);
    let ombra = r"let not = \b. if b then false else true in
let twice = \f. \x. f (f x) in twice twice twice (twice twice twice (twice twice twice not)) true";
    for strategy in ["lazy", "name"] {
        assert!(mend(ombra, &["-l", "ombra", "-s", strategy]).1 < FLAT_BYTES);
    }
    let mutual = "fun ping with n, a = if n then pong (n - 1) (a + n) else a
and pong with n, // a comment
  a = if n then ping (n - 1) (a * 3 % 7) else a in ping 1000 0";
    assert!(mend(mutual, &["-s", "lazy"]).1 < FLAT_BYTES);
}

#[test]
fn an_argument_of_an_unknown_function_is_named_with_a_fresh_variable() {
    let source =
        "let v = 1 in let step = lambda next, n, a. if n then next next (n - 1)(a + v) else a in
step step 5000 0";
    let named = ("next next (n - 1)(a + v)", "let !v2 = a + v in next next (n - 1)v2");
    assert_mends(source, &["-s", "lazy"], &[named]);
}

#[test]
fn a_small_use_that_keeps_a_list_alive_is_done_first() {
    for (body, edit) in [
        ("let first = nth 0 xs in last xs + first", ("let first", "let !first")),
        ("last xs - nth 1 xs", ("last xs - nth 1 xs", "let !v = nth 1 xs in last xs - v")),
    ] {
        let source = format!("{LISTS}let f = lambda xs. {body} in f (upto 1 5000)");
        assert_mends(&source, &["-s", "lazy"], &[edit]);
    }
}

#[test]
fn well_known_leaks_are_mended() {
    for leak in [
        "fun iterate with f, x = x @ iterate f (f x) in nth 1000 (iterate (lambda x. x + 1) 0)",
        "fun zip with a, b = ((!a + !b) % 1000) @ zip (#a) (#b) in
nth 1000 (fix (lambda s. 0 @ 1 @ zip s (#s)))",
        "fun go with l, p = if isnil l then p else go (#l) ((!p + !l) @ (#p + 1)) in
let r = go (upto 1 1000) (0 @ 0) in !r / #r",
        "fun scan with z, l = z @ (if isnil l then Nil else scan (z + !l) (#l)) in
last (scan 0 (upto 1 1000))",
        "fun map with l = if isnil l then Nil else ((!l * 3 + 1) % 1000) @ map (#l) in
fun run with n, w = if n then run (n - 1) (map w) else w in run 200 (upto 1 10)",
        crate::diagnosis::STATE,
        "fun add with k, t = if isnil t then (k @ 1) @ Nil @ Nil
  else if k < !(!t) then !t @ add k (!#t) @ ##t
  else if k > !(!t) then !t @ !#t @ add k (##t)
  else (k @ (#(!t) + 1)) @ #t in
fun fill with n, t = if n then fill (n - 1) (add (n * 7 % 13) t) else t in fill 400 Nil",
    ] {
        let source = format!("{LISTS}{leak}");
        let (mended, peak) = mend(&source, &["-s", "lazy"]);
        assert!(peak < FLAT_BYTES, "{peak} bytes: {mended}");
        // The optimiser removes some of these leaks by itself.
        let optimised = json(&["-s", "lazy", "-O", "-e", &source])["peak"]["bytes"].as_u64();
        if optimised.unwrap() >= FLAT_BYTES {
            let (mended, peak) = mend(&source, &["-s", "lazy", "-O"]);
            assert!(peak < FLAT_BYTES, "{peak} bytes with -O: {mended}");
        }
    }
}

#[test]
fn an_edit_that_would_change_the_result_is_left_out() {
    let source =
        "fun f with n, a, bad = if n then f (n - 1) (a + 1) (bad / 0) else a in f 5000 0 1";
    assert!(mend(source, &["-s", "lazy"]).0.contains("n, !a, bad"));
}

#[test]
fn when_nothing_helps_it_says_so() {
    let endless = "fun spin with n = spin n in
fun f with n, a = if n then f (n - 1) (a + 1) else 0 in f 1000 (spin 0)";
    let deep = "fun f with n = if n then f (n - 1) + 1 else 0 in f 2000";
    let pure = r"let 2 = \f x. f (f x) in 2 (2 2 2) (2 2 (\p. p (\a b. b) (\a b. a))) (\a b. a)";
    for (source, flag, words) in [
        (endless, "--strategy=lazy", "Nothing helped"),
        (deep, "--strategy=strict", "Nothing to try"),
        (pure, "--lang=lam", "no strict binders"),
        ("1 + 1", "--strategy=lazy", "nothing to mend"),
    ] {
        let arguments = ["--suggest", flag, "-e", source];
        assert_eq!(json(&arguments).get("suggestion"), Some(&Value::Null));
        let run = skink(&[&["profile"], &arguments[..]].concat());
        assert!(run.success().contains(words), "{}", run.stdout);
    }
}

#[test]
fn after_a_limit_it_still_tries_and_says_what_it_could_not_check() {
    let long = ACCUMULATOR.replace("5000", "50000");
    for (limit, words) in
        [("--max-heap=256KiB", "The first run"), ("--max-steps=20000", "Both runs")]
    {
        let run = skink(&["profile", "--suggest", "-s", "lazy", limit, "-e", &long]);
        let words = format!("{words} met a limit, so the results could not be compared");
        assert!(run.stdout.contains("\n+fun f with n, !a =") && run.stdout.contains(&words));
        assert_eq!(run.code, 4);
    }
}

#[test]
fn arguments_imports_and_input_are_the_same_in_every_run() {
    let folder = tempfile::tempdir().unwrap();
    let (library, main) = (folder.path().join("add.lp"), folder.path().join("main.lp"));
    fs::write(library, "let add = lambda a, b. a + b in").unwrap();
    let source = "import \"add.lp\" in
fun sum with a, l = if isnil l then (a % 256) @ Nil else sum (add a (!l)) (#l) in sum";
    fs::write(&main, source).unwrap();
    let flags = ["--suggest", "-s", "lazy", "--io", "bytes", "--arg", "65"];
    let run =
        skink_reading(&[&["profile", main.to_str().unwrap()], &flags[..]].concat(), &[2; 5120]);
    assert_eq!(run.success(), "A");
    let text = run.stderr;
    assert!(
        text.contains("\n+fun sum with !a, l") && text.contains("The result is the same"),
        "{text}"
    );
}

#[cfg(unix)]
#[test]
fn an_endless_input_is_read_only_as_far_as_it_is_needed() {
    let source =
        "fun sum with n, a, l = if n then sum (n - 1) (a + !l) (#l) else (a % 10 + 65) @ Nil
in sum 5000 0";
    let script = "yes | \"$0\" profile --suggest -s lazy --io bytes -e \"$1\"";
    let output =
        Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_skink"), source]).output();
    let run = crate::common::Run::from(output.unwrap());
    assert_eq!(run.success(), "A");
    assert!(run.stderr.contains("\n+fun sum with n, !a, "), "{}", run.stderr);
}

#[cfg(unix)]
#[test]
fn patch_applies_the_diff_however_the_file_was_saved() {
    let text = "// café\nfun f with n, p =\n\tif n then f (n - 1) ((!p\n + 1) @ 0) else !p in\nf 300 (0 @ 0)";
    let (mended, _) = mend(text, &["-s", "lazy"]);
    let savings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{feff}{}\r\n", text.replace('\n', "\r\n")).into(),
        |text| text.chars().map(|it| it as u8).collect(),
        |text| format!("\u{feff}{text}\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in savings {
        let folder = tempfile::tempdir().unwrap();
        let in_folder = |program: &str, arguments: &[&str]| {
            let output =
                Command::new(program).args(arguments).current_dir(&folder).output().unwrap();
            assert!(output.status.success(), "{output:?}");
            fs::read(folder.path().join("my leak.lp")).unwrap()
        };
        fs::write(folder.path().join("my leak.lp"), save(text)).unwrap();
        let profile = ["profile", "-s", "lazy", "my leak.lp", "--suggest", "-o", "a.diff"];
        assert_eq!(in_folder(env!("CARGO_BIN_EXE_skink"), &profile), save(text));
        assert_eq!(in_folder("patch", &["-t", "-p0", "-i", "a.diff"]), save(&mended));
    }
}

#[cfg(unix)]
#[test]
fn a_search_shows_its_progress_and_stops_for_ctrl_c() {
    // Forcing `a` starts a loop of slow steps, so the first trial lasts until it is interrupted.
    let source = "fun square with k, n = if k then square (k - 1) (n * n) else n in
fun spin with n = if n * n then spin n else 0 in
fun f with n, a = if n then f (n - 1) (a + 1) else 0 in f 5000 (spin (square 18 2))";
    let mut command = crate::common::heeding_signals();
    command.args(["profile", "--suggest", "-s", "lazy", "-e", source]).env("TERM", "xterm");
    let mut terminal = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
    terminal.exp_string("run 1 of at most 40").unwrap();
    terminal.send_control('c').unwrap();
    terminal.exp_string("site at the peak").unwrap();
    terminal.exp_string("The search was interrupted").unwrap();
}

#[test]
fn a_change_that_does_not_mend_everything_says_what_is_left() {
    let source = include_str!("programs/writer.lp").replace("2000", "500");
    let said = |flags: &[&str]| {
        skink(&[&["profile", "--suggest", "-s", "lazy", "-e", &source], flags].concat()).stdout
    };
    let (plain, optimised) = (said(&[]), said(&["-O"]));
    assert!(
        plain.contains("still grows") && plain.contains("left is the stack of a deep recursion"),
        "{plain}"
    );
    assert!(
        optimised.contains("The change needs `-O`") && !plain.contains("needs `-O`"),
        "{optimised}"
    );
    let flat = skink(&[
        "profile",
        "--suggest",
        "-s",
        "lazy",
        "-O",
        "-e",
        &ACCUMULATOR.replace("a + 1", "a @ a"),
    ]);
    assert!(!flat.success().contains("needs `-O`"), "{}", flat.stdout);
}

#[cfg(unix)]
#[test]
fn a_leak_in_an_import_is_mended_there_by_the_command_that_is_printed() {
    let library = "fun foldl with f, z, l = if isnil l then z else foldl f (f z (!l)) (#l) in\n";
    let main =
        format!("import \"../lib/a.lp\" in\n{LISTS}foldl (lambda a, b. a + b) 0 (upto 1 3000)");
    for (from, file, apply) in [
        (".", "src/a.lp", None),
        ("src", "a.lp", None),
        (".", "src/a.lp", Some("git apply 'my.diff'")),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (path, text) in [("lib", library), ("src", &main)] {
            fs::create_dir(folder.path().join(path)).unwrap();
            fs::write(folder.path().join(path).join("a.lp"), text).unwrap();
        }
        let run = |script: &str| shell(script, &folder.path().join(from)).success().to_owned();
        let said = run(&format!("$SKINK profile -s lazy {file} -o my.diff -o a.json"));
        let json: Value = serde_json::from_str(&run("cat a.json")).unwrap();
        let (suggestion, mended) = (&json["suggestion"], library.replace("f, z", "f, !z"));
        assert_eq!(
            (&suggestion["source"], &suggestion["files"][0]["source"]),
            (&main.clone().into(), &mended.clone().into())
        );
        assert_eq!(run(&format!("cat {}", suggestion["files"][0]["path"])), library.trim_end());

        run(apply.unwrap_or_else(|| said.rsplit('`').nth(1).unwrap()));
        assert_eq!(fs::read_to_string(folder.path().join("lib/a.lp")).unwrap(), mended);
        run(&format!("$SKINK profile -s lazy --budget 8KiB {file}"));
    }
}
