//! Programs of several texts: libraries, imports and arguments.

use std::fs;

use crate::diagnostic::{ErrorKind, Result};
use crate::syntax::Language::{self, Blc, Lam, Lat, Lp};
use crate::syntax::{Kind, Source, Span, Store, free_names, is_incomplete, print};

/// Saves files in a new folder, and opens the first with its imports.
fn open(files: &[(&str, &str)]) -> (Source, Result<()>, Language) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, text)).unwrap();
    }
    let path = folder.path().join(files[0].0);
    let language = Language::of_path(&path).unwrap();
    let mut source = Source::open(&path, language).unwrap();
    let followed = source.follow_imports(Some(&path), language);
    (source, followed, language)
}

fn text_of(source: &Source, language: Language) -> String {
    let store = Store::default();
    print(&store, source.parse(&store, language).unwrap(), language)
}

fn linked(files: &[(&str, &str)]) -> String {
    let (source, followed, language) = open(files);
    followed.unwrap();
    text_of(&source, language)
}

/// The script's definitions around its body, or around `_`.
fn script(language: Language, text: &str) -> Result<String> {
    let store = Store::default();
    let script = Source::new("a", text)?.parse_script(&store, 0, language)?;
    let body = script.body.unwrap_or(store.term(Kind::Var(store.name("_")), Span::default()));
    let term = script.definitions.iter().rfold(body, |body, it| it.around(&store, body));
    Ok(print(&store, term, language))
}

#[test]
fn definitions_may_have_their_ins_or_not() {
    for (language, text, expected) in [
        (Lp, "let a = 1 in let b = a in", "let a = 1 in let b = a in _"),
        (Lp, "let a = f\n  1\nlet b = a\nb b", "let a = f 1 in let b = a in b b"),
        (
            Lp,
            "  let a = 1\n  let b =\n    let c = 2 in c",
            "let a = 1 in let b = let c = 2 in c in _",
        ),
        (Lp, "let a = f\n1 in\na\n2", "let a = f 1 in a 2"),
        (Lp, "fun f with x = g\nand g with y = f\nf", "fun f with x = g and g with y = f in f"),
        (Lam, "let a = b;\nc = d;\nlet e = c", "let a = b in let c = d in let e = c in _"),
    ] {
        assert_eq!(script(language, text).unwrap(), expected);
    }
    let error = script(Lp, "let a = 1\nlet b = )\nlet c = 3").unwrap_err();
    assert_eq!(error.message, "expected an expression, found `)`");
    assert!(script(Lp, "let x = let y = 1").is_err());
    assert!(is_incomplete("let a = b;", Lam) && !is_incomplete("let a = b", Lam));
}

#[test]
fn a_path_is_relative_to_its_importer_and_a_file_loads_once() {
    let files = [
        ("main.lp", r#"import "lib/a.lp" in import "./b.lp" in a + b"#),
        ("lib/a.lp", r#"import "../b.lp" in let a = b in ignored"#),
        ("b.lp", "let b = 1"),
    ];
    assert_eq!(linked(&files), "let b = 1 in let a = b in a + b");
    let files = [("main.lam", r#"f (import "a.lam" in a)"#), ("a.lam", "let a = b; c = d; in")];
    assert_eq!(linked(&files), "f (let a = b in let c = d in a)");
}

#[test]
fn a_file_sees_its_own_imports_and_nothing_of_its_importer() {
    let (source, ..) = open(&[
        ("main.lp", r#"import "b.lp" in let b = 2 in let own = 3 in import "a.lp" in a"#),
        ("a.lp", r#"import "b.lp" in let a = b + own in"#),
        ("b.lp", "let b = 1 in"),
    ]);
    let store = Store::default();
    let term = source.parse(&store, Lp).unwrap();
    // The second `b` has a name of its own, which only looks the same.
    let start = "let b = 1 in let b = b in let b = 2 in let own = 3 in let b = b in";
    assert_eq!(print(&store, term, Lp), format!("{start} let a = b + own in a"));
    let [unbound] = free_names(term)[..] else { panic!() };
    assert!(source.name_at(term.first_use(unbound).unwrap().start).ends_with("a.lp"));
}

#[test]
fn a_ladder_of_imports_links_in_linear_size() {
    let rung = |n: usize| format!(r#"import "a{n}.lp" in import "b{n}.lp" in let x = x + 1 in x"#);
    let mut files = vec![("main.lp".to_owned(), rung(0))];
    for n in 0..40 {
        let text = if n < 39 { rung(n + 1) } else { "let x = 0".to_owned() };
        files.extend(["a", "b"].map(|side| (format!("{side}{n}.lp"), text.clone())));
    }
    let files: Vec<_> = files.iter().map(|(name, text)| (&**name, &**text)).collect();
    assert_eq!(linked(&files).matches("x + 1").count(), 79);
}

#[test]
fn a_bad_import_is_an_error_at_its_path() {
    for (text, kind, says) in [
        (r#"import "gone.lp" in"#, ErrorKind::Io, "gone.lp: no such file"),
        (r#"import "" in"#, ErrorKind::Io, "names no file"),
        (r#"import "main.lp" in"#, ErrorKind::Usage, "a cycle of imports"),
        (r#"import "b.lat" in"#, ErrorKind::Syntax, "is in `lat`"),
    ] {
        let main = ("main.lp", r#"import "a.lp" in 1"#);
        let (source, followed, _) = open(&[main, ("a.lp", &format!("\n{text}")), ("b.lat", "nil")]);
        let error = followed.unwrap_err();
        let at = error.span.unwrap().start;
        assert!(error.kind == kind && error.message.contains(says), "{error:?}");
        assert!(source.name_at(at).ends_with("a.lp") && source.position(at) == (2, 8));
    }
    let refusal = |text| Source::new("a", text).unwrap().parse(&Store::default(), Lp).unwrap_err();
    assert!(refusal(r#"lambda x. import "a" in x"#).message.contains("inside a function"));
    assert!(refusal(r#"import "a" in x"#).message.contains("cannot import"));
    assert!(refusal(r#"import "a in x"#).message.contains("never closed"));
}

#[test]
fn slips_between_files_get_hints() {
    let (_, followed, _) = open(&[("main.lp", r#"import "a" in 1"#), ("a.lp", "")]);
    assert_eq!(followed.unwrap_err().help.unwrap(), "did you mean `a.lp`?");
    let (_, followed, _) = open(&[("main.lp", r#"import "b\a.lp" in 1"#), ("b/a.lp", "")]);
    assert!(cfg!(windows) || followed.unwrap_err().help.unwrap().contains("`/`"));
    for library in ["let a = 1\nlet b = a", "let a = 1 in let b = a in"] {
        let error = Source::new("a", library).unwrap().parse(&Store::default(), Lp).unwrap_err();
        assert!(error.help.unwrap().contains("only definitions"));
    }
}

#[test]
fn a_coloured_file_of_bits_says_so() {
    let source = Source::read("a", b"\x1b[1m0010\x1b[0m", Blc).unwrap();
    assert!(source.parse(&Store::default(), Blc).unwrap_err().message.ends_with("colour code"));
}

#[test]
fn an_edited_program_keeps_its_imports_and_arguments() {
    let (mut source, ..) = open(&[("main.lp", r#"import "a.lp" in a"#), ("a.lp", "let a = 1")]);
    source.add_argument(("first", b"a"), crate::syntax::Format::Expression, Lp, 1 << 20).unwrap();
    let edited = source
        .edited(format!("let !b = 2 in {}", source.text.replacen("in a", "in b", 1)), |it| it + 14);
    assert_eq!(text_of(&edited, Lp), "(let !b = 2 in let a = 1 in b) a");
    assert_eq!(edited.name_at(edited.text.len() as u32), "first");
}

#[test]
fn an_argument_of_blc_may_be_bits_or_a_printed_result() {
    let mut source = Source::read("a", b"0010", Blc).unwrap();
    for argument in [&b"0010"[..], br"\x. x", &[0b0000_1000]] {
        source.add_argument(("b", argument), crate::syntax::Format::Source, Blc, 1 << 20).unwrap();
    }
    assert_eq!(text_of(&source, Blc), r"(\a. a) (\a. a) (\x. x) (\a. \b. b)");
}

#[test]
fn an_empty_text_says_so() {
    let message = |text| Source::new("a", text).unwrap().parse(&Store::default(), Lat).unwrap_err();
    assert_eq!(message("\u{feff} \r\n").message, "a is empty");
    assert_eq!(message("// soon\n").message, "a is empty but for comments");
}
