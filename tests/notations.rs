//! Files as other tools and the course have them. `cases/lamp.jsonl` and `cases/notations.jsonl` have the rest.

mod common;

use std::fs;

use common::{shell, skink, skink_reading};

#[test]
fn a_doubtful_text_keeps_its_meaning_and_gets_a_warning() {
    for (language, source, value, warning) in [
        ("lam", "(λfx.f(fx)) a b", "f a b", "--letters"),
        ("lam", r"(\m n. n) 3 4", "4", "--numerals"),
        ("lam", "S K", "S K", "std/ski"),
        ("lam", "(f a)\n(g b)", "f a (g b)", "one term"),
        ("lam", r"(\ 1 1) a", "a", "de Bruijn"),
        ("lam", r"id = \x. x ; the identity", "the identity", "`;` comments"),
        ("lp", "1 || 0 && 0", "0", "(a || b) && c"),
    ] {
        let run = skink(&["run", "--lang", language, "-e", source]);
        assert!(run.success() == value && run.stderr.contains(warning), "{source}: {}", run.stderr);
    }
    for (language, source) in
        [("lp", "(1 || 0) && 0 || 1"), ("lam", "f\n  a"), ("lam", "a = x\nb = y\nb a")]
    {
        assert_eq!(skink(&["run", "--lang", language, "-e", source]).stderr, "");
    }
}

#[test]
fn a_file_of_the_course_is_lamp_only_if_lp_cannot_read_it() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("one.lp"), "let one = 1 :: Nil\nfun twice with x = (x, x)")
        .unwrap();
    fs::write(folder.path().join("main.lp"), "import \"one.lp\" in (twice one).1").unwrap();
    let run = |script: &str| shell(script, folder.path());
    assert_eq!(run("$SKINK run main.lp").success(), "1 :: Nil");
    assert_eq!(run("$SKINK run --lang lp main.lp").code, 3);
    assert_eq!(run("$SKINK run -e '1 < 2'").success(), "1");
    assert_eq!(run("$SKINK check one.lp").success(), "one : List[Int]\ntwice : 'a -> 'a * 'a");
    assert!(run("$SKINK run -e 'match Nil with | Nil -> 0 end'").stderr.contains("x :: y"));
    let session = run(r"printf ':load one.lp\nsnd (twice 2)\nlet snd = 5\nsnd\n' | $SKINK repl");
    assert_eq!(session.success(), "2\n5");
    assert_eq!(
        run("echo 'import \"one.lp\" in one' | $SKINK run -l lamp /dev/stdin").success(),
        "1 :: Nil"
    );
}

#[test]
fn a_shared_result_of_lamp_reads_back() {
    for source in
        ["let p = $1 (1, ()) in p :: p :: Nil", "fix p is (1, fix q is $2 (5 :: (q, p) :: Nil))"]
    {
        let run = |flag, text: &str| {
            skink(&["run", "--lang=lamp", flag, "-e", text]).success().to_owned()
        };
        let printed = run("--shared", source);
        assert_eq!(run("--take=30", &printed), run("--take=30", source), "{printed}");
        let given = skink_reading(
            &["run", "-llamp", "--shared", "--arg-file=-", "-e", "lambda x. x"],
            printed.as_bytes(),
        );
        assert_eq!(given.success(), printed);
    }
}

#[test]
fn lamp_has_json_and_every_command() {
    let json = br#"{"a":[1,2.5e1,true]}"#;
    let given =
        |flag, source| skink_reading(&["run", "-llamp", "--arg-json=-", flag, "-e", source], json);
    assert_eq!(
        given("--print=bytes", r#"import "std/json" in encode"#).success(),
        r#"{"a":[1,25e0,true]}"#
    );
    assert_eq!(
        given("--print=json", "lambda v. (v.1, $2 ())").success(),
        r#"{"1":6,"2":{"$2":null}}"#
    );
    let source = "match $1 (1 + 1, ()) with | $1 p -> $2 p.1 :: Nil | $2 u -> u end";
    for (command, shows) in [
        (&["trace"][..], "E-Match1"),
        (&["trace", "--derivation"], "Fst"),
        (&["trace", "--graph"], "unbox"),
        (&["compare"], "$2 2 :: Nil"),
        (&["profile"], "$2 2 :: Nil"),
        (&["compile", "-O"], "box("),
        (&["run", "--print=dot"], "$2"),
    ] {
        let run = skink(&[command, &["-e", source]].concat());
        assert!(run.success().contains(shows), "{}", run.stdout);
    }
}

#[test]
fn a_match_keeps_no_more_than_its_fields() {
    let source = "fun rec upto with n = if n = 0 then Nil else n :: upto (n - 1) in
        fun rec sum with !z, l = match l with Nil -> z | x :: rest -> sum (z + x) rest end in
        fun both with p = match p with Nil -> 0 | a :: b -> sum 0 a + b end in both (upto 200000 :: 1)";
    for way in ["--basis=bulk", "-O"] {
        assert_eq!(
            skink(&["run", way, "-slazy", "--max-heap=1MiB", "-e", source]).success(),
            "20000100001"
        );
    }
}

#[test]
fn traces_show_combinators_names_and_only_what_is_taken() {
    let trace = |arguments: &[&str]| skink(&[&["trace"], arguments].concat()).success().to_owned();
    let graph = trace(&[
        "--graph",
        "-llam",
        "--basis=ski",
        "-e",
        r"(\x y z. x z (y z)) (\x y. x) (\x y. x) a",
    ]);
    assert!(graph.contains("S K K a") && graph.contains("2 steps"), "{graph}");
    let named =
        trace(&["--arg=2", "-e", "fun fact with n = if n then n * fact (n - 1) else 1 in fact"]);
    assert!(named.contains("unfold fact") && !named.contains("fix"), "{named}");
    let taken =
        trace(&["--take=2", "-slazy", "-e", "fun from with n = n @ from (n + 1) in from 0"]);
    assert!(taken.contains("As much as --take asks for"), "{taken}");
}
