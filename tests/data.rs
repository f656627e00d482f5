//! Files that go into the heap as data, and results that come out for other tools.

mod common;

use std::fs;
use std::path::Path;

use common::{UNTIMED, shell, skink, skink_reading};
use serde_json::{Value, json};
use skink::{Language, Options, Program};

const IDENTITY: &str = "lambda x. x";
const ENCODE: &str = r#"import "std/json" in encode"#;
const COUNT: &str = "fun count with t = if isnil t then 0 else 1 + count !t + count #t in count";

/// Each way to run a program that must give the same result.
const WAYS: [&[&str]; 10] = [
    &[],
    &["--strategy=lazy"],
    &["--strategy=name"],
    &["--basis=turner"],
    &["--gc-stress"],
    &["-O", "--jit=never"],
    &["-O", "--jit=always", "--gc-stress"],
    &["-O", "--strategy=name"],
    &["--engine=subst"],
    &["--engine=closure"],
];

fn given(flag: &str, input: &[u8], source: &str, more: &[&str]) -> common::Run {
    skink_reading(&[&["run", flag, "-", "-e", source], more].concat(), input)
}

/// A balanced tree of this many pairs, with nothing shared.
fn tree(pairs: usize) -> String {
    match pairs {
        0 => "Nil".into(),
        _ => format!("({} @ {})", tree((pairs - 1) / 2), tree(pairs / 2)),
    }
}

#[test]
fn each_json_value_is_its_kind_and_its_content() {
    for (text, expected) in [
        ("null", "0 @ Nil"),
        ("true", "1 @ 1"),
        ("-0", "2 @ 0"),
        ("-123456789012345678901234567890", "2 @ -123456789012345678901234567890"),
        ("2.50", "3 @ 250 @ -2"),
        ("-0.5E+3", "3 @ -5 @ 2"),
        ("1e400", "3 @ 1 @ 400"),
        (r#""é\n\ud83d\ude00""#, "4 @ 195 @ 169 @ 10 @ 240 @ 159 @ 152 @ 128 @ Nil"),
        ("[[], 7]", "5 @ (5 @ Nil) @ (2 @ 7) @ Nil"),
        (r#"{"b": 1, "b": 2}"#, "6 @ ((98 @ Nil) @ 2 @ 1) @ ((98 @ Nil) @ 2 @ 2) @ Nil"),
    ] {
        for way in WAYS {
            assert_eq!(given("--arg-json", text.as_bytes(), IDENTITY, way).success(), expected);
        }
    }
    let run = given("--arg-json", b"[false]", r"\x. x", &["--lang=ulc", "--print=json"]);
    assert_eq!(run.success(), r#"[5,[1,{"tail":false}]]"#);
}

#[test]
fn json_comes_back_in_every_encoding() {
    let text = r#"{"a\"\\":[1,-25e-1,true,false,null,"ü\u0001"],"":{}}"#;
    let wide =
        |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}\r\n");
    let (little, big) = (wide(u16::to_le_bytes, &marked), wide(u16::to_be_bytes, text));
    for bytes in [text.into(), marked.into_bytes(), little, big] {
        assert_eq!(given("--arg-json", &bytes, ENCODE, &["--print=bytes"]).success(), text);
    }
}

#[test]
fn what_is_not_json_is_refused_with_its_place() {
    for (text, line) in [("", 1), ("[1,\n2,]", 2), ("{}\n\n{}", 3), ("\n[NaN]", 2), ("\"a", 1)] {
        let run = given("--arg-json", text.as_bytes(), IDENTITY, &["--json"]);
        let error = &serde_json::from_str::<Value>(&run.stdout).unwrap()["error"];
        assert_eq!(
            (run.code, &error["file"], &error["line"]),
            (3, &json!("<stdin>"), &json!(line))
        );
    }
}

#[test]
fn data_is_bounded_by_the_heap_and_not_by_the_limits_on_source() {
    let depth = 2_100_000;
    let deepest = "fun go with !n, v = if isnil #v then n else go (n + 1) !#v in go 1";
    let text = "[".repeat(depth) + &"]".repeat(depth);
    assert_eq!(given("--arg-json", text.as_bytes(), deepest, &[]).success(), depth.to_string());
    let list = "7 @ ".repeat(depth) + "Nil";
    let length = r#"import "std/lists" in length"#;
    assert_eq!(given("--arg-file", list.as_bytes(), length, &["-O"]).success(), depth.to_string());
    for (flag, text) in [("--arg-json", &text), ("--arg-file", &list), ("--arg-bytes", &list)] {
        let run = given(flag, text.as_bytes(), "1 / 0", &["--max-heap=16MiB"]);
        assert!(run.code == 4 && run.stderr.contains("--max-heap"), "{flag} {}", run.stderr);
    }
}

#[test]
fn a_shared_result_comes_back_shared() {
    let full = "fun full with d = if d then (let h = full (d - 1) in h @ h) else Nil in full 70";
    let printed = skink(&["run", "--shared", "-e", full]).stdout;
    for way in [&[][..], &["-O"], &["--gc-stress"], &["--strategy=lazy"]] {
        let flags = [way, &["--shared"]].concat();
        assert_eq!(given("--arg-file", printed.as_bytes(), IDENTITY, &flags).stdout, printed);
        let flags = [way, &["--memo=count"]].concat();
        let count = given("--arg-file", printed.as_bytes(), COUNT, &flags);
        assert_eq!(count.success(), ((1u128 << 70) - 1).to_string());
    }
}

#[test]
fn a_name_in_data_means_its_latest_definition() {
    for text in [
        "let p = 1 in let p1 = 2 in let p = 3 in p @ p1",
        "let p1 = 5 in let p1 = 2 in let p01 = 3 in p01 @ p1",
        "let p2 = 3 in let p = 2 in let q = 7 in p2 @ p",
    ] {
        assert_eq!(given("--arg-file", text.as_bytes(), IDENTITY, &[]).success(), "3 @ 2");
    }
    assert_eq!(given("--arg-file", b"let q = 1 in p @ q", IDENTITY, &[]).code, 1);
}

#[test]
fn bytes_go_in_as_a_stream_has_them() {
    for (language, source) in [("lp", IDENTITY), ("ulc", r"\x. x"), ("lam", r"\x. x")] {
        for way in WAYS.into_iter().filter(|way| !way.concat().contains("--engine")) {
            let flags = [way, &["--print=bytes", "--lang", language]].concat();
            assert_eq!(given("--arg-bytes", b"a\0\r\n", source, &flags).stdout, "a\0\r\n");
        }
    }
}

#[test]
fn arguments_keep_their_order_and_a_session_takes_them_too() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a"), "5").unwrap();
    fs::write(folder.path().join("f.lp"), "let k = 3 in lambda a, b, c, d. a @ b @ c @ d").unwrap();
    let flags = "f.lp --arg-bytes a --arg 1 --arg-json a --arg-file a";
    let expected = "(53 @ Nil) @ 1 @ (2 @ 5) @ 5";
    assert_eq!(shell(&format!("$SKINK run {flags}"), folder.path()).success(), expected);
    let session = shell(&format!("echo k | $SKINK repl {flags}"), folder.path());
    assert!(session.success().ends_with(&format!("{expected}\n3")), "{}", session.stdout);
    for command in ["compile", "compile -O", "compare", "trace", "trace --graph", "profile"] {
        assert!(!shell(&format!("$SKINK {command} {flags}"), folder.path()).success().is_empty());
    }
    let typed = skink_reading(&["check", "--arg-bytes=-", "-e", IDENTITY], b"abc");
    assert_eq!(typed.success(), "List[Int]");
}

#[test]
fn the_library_takes_data_and_built_in_imports() {
    let source = r#"import "std/lists" in lambda bytes, value. sum bytes + #value"#;
    let program = Program::parse(source, Language::Lp).unwrap().with_bytes(&[1, 255]).unwrap();
    assert_eq!(program.with_json(b"[1,").unwrap_err().kind(), skink::ErrorKind::Syntax);
    assert_eq!(program.with_json(b"4").unwrap().run(&Options::default()).value.unwrap(), "260");
}

#[test]
fn data_costs_no_strategy_any_code_and_is_one_site() {
    let report = |command: &[&str], pairs| -> Value {
        let flags = [command, &["--json", "--arg-file=-", "-e", COUNT]].concat();
        serde_json::from_str(skink_reading(&flags, tree(pairs).as_bytes()).success()).unwrap()
    };
    for row in report(&["compare", UNTIMED], 5000)["strategies"].as_array().unwrap() {
        assert_eq!(row["outcome"], "value");
    }
    let [small, large] = [3000, 30_000].map(|pairs| report(&["profile"], pairs).to_string());
    assert!(large.len() < 3 * small.len() && large.contains("<stdin>"), "{}", large.len());
}

#[test]
fn json_is_written_as_it_is_computed() {
    let endless = "fun from with n = (n @ Nil) @ from (n + 1) in from 1";
    let run = skink(&["run", "--print=json", "--strategy=lazy", "--take=4", "-e", endless]);
    assert_eq!(run.success(), r#"[[1],[2,{"tail":"..."}],{"tail":"..."}]"#);
    let run = skink(&["run", "--print=json", "--strategy=lazy", "--max-steps=100", "-e", endless]);
    assert!(run.code == 4 && run.stdout.starts_with("[[1],[2],"));
    let run = skink(&["run", "--print=json", "-e", "1 @ (lambda x. x) @ Nil"]);
    assert!(run.code == 1 && run.stdout.starts_with("[1,") && run.stderr.contains("function"));
    for format in ["bytes", "json", "dot"] {
        assert_eq!(skink(&["run", "--json", "--print", format, "-e", "Nil"]).code, 2);
    }
}

#[test]
fn a_picture_has_each_pair_once() {
    let cycle = "let p = 1 @ 2 in fix (lambda l. p @ p @ l)";
    for way in [&[][..], &["-O"], &["--gc-stress"]] {
        let run = skink(&[&["run", "--print=dot", "--strategy=lazy", "-e", cycle], way].concat());
        assert_eq!(["[label", "->"].map(|it| run.success().matches(it).count()), [3, 4]);
    }
}

#[test]
#[ignore = "needs Python, Graphviz and jq"]
fn other_tools_read_the_results() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let piped = |script: &str| shell(script, root).success().to_owned();
    let python = r#"python3 -c 'import json, sys; print(json.load(sys.stdin))'"#;
    let script = "$SKINK run --print json -e '(-1 @ 2) @ (99999999999 * 99999999999) @ Nil'";
    assert_eq!(
        piped(&format!("{script} | {python}")),
        "[[-1, {'tail': 2}], 9999999999800000000001]"
    );

    let marks = r#"$SKINK run --print dot -e '(lambda a. a < 1 || a > 2) @ Nil' | dot -Tsvg"#;
    assert!(piped(marks).contains("lambda a. a &lt; 1 || a &gt; 2"));

    let page = fs::read_to_string(root.join("docs/data.md")).unwrap();
    let command =
        |tool| page.lines().find(|it| it.contains(tool)).unwrap().replace("skink", "$SKINK");
    assert_eq!(piped(&command("| jq")), "8");
    let boxes = |svg: &str| svg.matches(r#"class="node""#).count();
    let drawn = piped(&command("| dot").replace("> trie.svg", ""));
    assert_eq!(
        boxes(&drawn),
        boxes(&fs::read_to_string(root.join("docs/images/trie.svg")).unwrap())
    );
}
