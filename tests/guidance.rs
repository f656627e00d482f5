//! Errors show the way: who was waiting, where a limit struck, and which file a place is in.

mod common;

use std::fs;

use common::{shell, skink, skink_reading};
use skink::{ErrorKind, Language, Options, Program};

#[test]
fn an_error_in_an_accessor_shows_its_caller() {
    let text = "let first = lambda l. !l in
fun total with l = if isnil l then 0 else first (!l) + total (#l) in
total ((1 @ Nil) @ (2 @ Nil) @ (3 @ Nil) @ Nil @ Nil)";
    for strategy in ["strict", "lazy", "name"] {
        let said = skink(&["run", "-s", strategy, "-e", text]).stderr;
        let notes: Vec<_> = said.lines().filter(|line| line.contains("while evaluating")).collect();
        assert!(said.contains("--> <expression>:1:23") && notes.len() <= 3, "{said}");
        assert!(notes.iter().any(|it| it.ends_with("<expression>:2:43, 4 times")), "{said}");
    }
}

#[test]
fn a_recursion_is_one_note_and_not_one_for_each_layer_of_its_call() {
    let text = "fun f with n = if n then 1 + 2 * (3 - f (n - 1)) else !Nil in f 50";
    for way in [&[][..], &["-O"]] {
        let said = skink(&[&["run", "-e", text], way].concat()).stderr;
        assert_eq!(said.matches(" times").count(), 1, "{said}");
    }
}

#[test]
fn a_call_that_fails_is_underlined_alone() {
    for strategy in ["strict", "lazy", "name"] {
        for way in [&[][..], &["-O"], &["-O", "--jit", "always"]] {
            let flags = ["run", "-s", strategy, "-e", "(lambda a. (a 1) (2) (3)) 3"];
            let said = skink(&[&flags, way].concat()).stderr;
            assert!(said.contains(":1:13") && said.contains(" ^^^ needs a function"), "{said}");
        }
    }
}

#[test]
fn a_strict_call_that_fails_does_so_before_its_next_argument() {
    for argument in ["unbound", "(1 / 0)", "!Nil", "!l"] {
        let text = format!("(lambda f, l. if isnil l then f 1 {argument} else 0) 7 Nil");
        for way in [&[][..], &["-O"], &["-O", "--jit", "always"]] {
            let said = skink(&[&["run", "-s", "strict", "-e", &text], way].concat()).stderr;
            assert!(said.contains(" ^^^ needs a function"), "{said}");
        }
    }
}

#[test]
fn a_listing_defines_each_name_that_it_uses() {
    let listing = |text| skink(&["compile", "-e", text]).success().to_owned();
    assert_eq!(listing("fix (lambda l. 1 @ l)"), "l = strict-pair 1 l\nmain = l");
    assert_eq!(listing("fix 3"), "main = tie 3 main");
    assert_eq!(listing("1 + 2"), "add 1 2");
}

#[test]
fn a_simple_error_has_no_notes() {
    assert!(!skink(&["run", "-e", "let x = 2 * (3 + 1 / 0) in x"]).stderr.contains("while"));
}

#[test]
fn a_limit_says_where_and_what_next() {
    let cases = [
        ("fun from with n = n @ from (n + 1) in from 0", "strict", "`from`", "--strategy lazy"),
        ("fun dive with n = 1 + dive n in dive 0", "strict", "`dive`", "base case"),
        ("fun hoard with l = hoard (1 @ l) in hoard Nil", "lazy", "`hoard`", "skink profile"),
    ];
    for (text, strategy, place, hint) in cases {
        for way in [&[][..], &["-O"]] {
            let flags = ["run", "--max-heap", "1MiB", "-s", strategy, "-e", text];
            let said = skink(&[&flags, way].concat()).stderr;
            assert!(said.contains(&format!("stopped in {place}")) && said.contains(hint), "{said}");
        }
    }
    let spin = skink(&["run", "--max-steps", "999", "-e", "fun spin with n = spin n in spin 0"]);
    assert!(spin.stderr.contains("stopped in `spin`, in `spin n`"), "{}", spin.stderr);
    let cycle = skink(&["run", "--max-steps", "999", "-s", "lazy", "-e", "fix (lambda l. 1 @ l)"]);
    assert!(cycle.stderr.contains("--take N"), "{}", cycle.stderr);
}

#[test]
fn an_unbound_name_is_shown_once() {
    for command in ["run", "trace", "profile"] {
        let said = skink(&[command, "-e", "let f = lambda u. other + other in lost + lost"]).stderr;
        assert_eq!(said.matches("error: Unbound variable lost").count(), 1, "{said}");
        assert_eq!(said.matches("Unbound variable").count(), 2, "{said}");
    }
    assert_eq!(skink(&["run", "--normal", "-e", "f x"]).stderr, "");
}

#[test]
fn arguments_are_taken_in_the_order_written() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("second");
    fs::write(&file, "2").unwrap();
    let flags =
        ["--arg", "-1", "--arg-file", file.to_str().unwrap(), "--arg", "3", "--arg-file", "-"];
    let program = ["run", "-e", "lambda a, b, c, d. a @ b @ c @ d"];
    assert_eq!(skink_reading(&[&program[..], &flags].concat(), b"4").success(), "-1 @ 2 @ 3 @ 4");
    assert_eq!(skink(&["run", "-", "--arg-file", "-"]).code, 2);
}

#[test]
fn an_argument_loads_as_a_node_for_each_pair() {
    let length = "fun length with !n, l = if isnil l then n else length (n + 1) (#l) in length 0";
    let doubled = "fun t with n, p = if n then t (n - 1) (p @ p) else p in t 100 Nil";
    let shared = skink(&["run", "--shared", "-e", doubled]);
    let list = "7 @ ".repeat(100_000) + "Nil";
    for (argument, pairs) in [(shared.success(), 100), (&list, 100_000)] {
        let program = Program::parse(length, Language::Lp).unwrap().with_argument(argument);
        let outcome = program.unwrap().run(&Options::default());
        assert_eq!(outcome.value.unwrap(), pairs.to_string());
        assert!(outcome.statistics.allocated_nodes < 20 * pairs, "{:?}", outcome.statistics);
    }
    let again = ["run", "--shared", "-e", "lambda p. p", "--arg", shared.success()];
    assert_eq!(skink(&again).success(), shared.success());
}

#[test]
fn a_shared_list_of_a_million_is_an_argument() {
    let argument = format!("let p = {}Nil in\np @ p", "7 @ ".repeat(1_000_000));
    let program = Program::parse("lambda pair. !#pair", Language::Lp).unwrap();
    assert_eq!(
        program.with_argument(&argument).unwrap().run(&Options::default()).value.unwrap(),
        "7"
    );
    let error = program.with_argument(&"!".repeat(2_000_001)).unwrap_err();
    assert!(
        error.kind() == ErrorKind::TooLarge && error.message().contains("2,000,000"),
        "{error}"
    );
}

#[test]
fn an_argument_given_the_wrong_way_gets_the_right_one() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("main.lp"), "let ten = 10 in lambda n. n + ten").unwrap();
    ["data.txt", "7"].iter().for_each(|name| fs::write(folder.path().join(name), "1").unwrap());
    let run = |flags| shell(&format!("$SKINK run main.lp {flags}"), folder.path());
    for (flags, code, hint) in [
        ("5", 2, "put '--arg' before it"),
        ("data.txt", 2, "put '--arg-file' before it"),
        ("--arg data.txt", 3, "use `--arg-file data.txt`"),
        ("--arg ten", 1, "does not see the program's definitions"),
    ] {
        let run = run(flags);
        assert!(run.code == code && run.stderr.contains(hint), "{flags}: {}", run.stderr);
    }
    assert_eq!(run("--arg 7").success(), "17");
}

#[test]
fn an_imported_file_is_told_that_it_cannot_see_its_importer() {
    let script = "echo 'let twice = size + size' > twice.lp
                  $SKINK run -e 'let size = 1 in import \"twice.lp\" in twice'";
    let run = shell(script, tempfile::tempdir().unwrap().path());
    assert!(run.code == 1 && run.stderr.contains("of its importer"), "{}", run.stderr);
}

#[test]
fn only_open_follows_imports() {
    let folder = tempfile::tempdir().unwrap();
    let (library, main) = (folder.path().join("library.lp"), folder.path().join("main.lp"));
    fs::write(&library, "let invert = lambda n.\n  100 / n in").unwrap();
    fs::write(&main, "import \"library.lp\" in invert").unwrap();
    let program = Program::open(&main).unwrap();
    let run = |argument| program.with_argument(argument).unwrap().run(&Options::default()).value;
    assert_eq!(run("4").unwrap(), "25");
    let error = run("0").unwrap_err();
    assert_eq!((error.file(), error.line()), (library.to_str(), Some(2)));

    let import = format!("import \"{}\" in 1", library.display());
    assert_eq!(Program::parse(&import, Language::Lp).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(program.with_argument(&import).unwrap_err().kind(), ErrorKind::Io);
    assert_eq!(Program::open(folder.path().join("main.txt")).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn a_hint_fits_or_is_left_out() {
    let said = |flags: &[&str], text| skink(&[&["run", "-e", text], flags].concat()).stderr;
    let omega = said(&["--timeout", "50ms"], "(lambda x. x x) (lambda x. x x)");
    assert!(omega.contains("raise `--timeout`") && !omega.contains("-O"), "{omega}");
    let fib = "fun fib with n = if n < 2 then n else fib (n - 1) + fib (n - 2) in fib 90";
    assert!(said(&["--max-steps", "9999"], fib).contains("profile --time"));

    for strategy in ["strict", "lazy"] {
        let flags = ["-s", strategy, "--max-steps", "9999"];
        let ends = said(&flags, "fun sum with n = if n then n + sum (n - 1) else 0 in sum 1000000");
        assert!(ends.contains("were waiting") && !ends.contains("base case"), "{ends}");
        assert!(said(&flags, "fun sum with n = n + sum (n - 1) in sum 9").contains("no base case"));
    }

    for flags in [&[][..], &["-O"], &["--typed"]] {
        assert!(!said(flags, "let l = lambda x. x in !##l").contains("one operand"));
        assert!(said(flags, "let f = lambda x. x in !#f Nil").contains("write `#(f x)`"));
    }
}
