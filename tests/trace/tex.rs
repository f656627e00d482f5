//! `trace -o FILE.tex`

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::skink;
use crate::{FACTORIAL, OMEGA, SHARED};

fn tex(folder: &Path, flags: &str, program: &str) -> String {
    let path = folder.join("trace.tex");
    _ = fs::remove_file(&path);
    let mut arguments = vec!["trace", "-o", path.to_str().unwrap(), "-e", program];
    arguments.extend(flags.split_whitespace());
    let run = skink(&arguments);
    fs::read_to_string(path).expect(&run.stderr)
}

#[test]
fn the_document_has_the_steps_or_the_proof() {
    let folder = tempfile::tempdir().unwrap();
    for flags in ["-s lazy", "-s lazy --json"] {
        let steps = tex(folder.path(), flags, SHARED);
        assert!(
            steps.contains(r"where~v~=~\redex{2~*~3}} & \rulename{E-Mul; updates v}"),
            "{steps}"
        );
    }
    let proof = tex(folder.path(), "--derivation", "1 + 2");
    assert!(proof.contains("\\rulename{Arith}}\n\\BinaryInfC{\\code{1~+~2~$\\Downarrow$~3}}"));
    assert!(tex(folder.path(), "", "1 % 0").contains("It ends in an error: division by zero."));
}

#[test]
#[ignore = "needs pdflatex and bussproofs"]
fn pdflatex_sets_any_names_within_the_page() {
    let folder = tempfile::tempdir().unwrap();
    let long = "n".repeat(300);
    let long_name = format!("fun {long} with {long}1 = {long}1 + {long}1 in {long} (1 + 2)");
    let group: Vec<_> = (0..12).map(|it| format!("x{it} = < (nil.nil)")).collect();
    let group = format!("let rec {} in x0", group.join(" and "));
    let programs = [
        ("", FACTORIAL),
        ("", OMEGA),
        ("-s lazy", "fun _f' with a_b = !#a_b % 2 && 1 in _f' (1 @ 3 @ Nil) @ no_such"),
        ("-s lazy", &long_name),
        (
            "-l lam -s lazy",
            r"let é_ß? = \αΩ 中ж çå₁. αΩ (中ж çå₁); is-it! = \input. input in é_ß? is-it! 𝕩",
        ),
        ("-l lamp", "match $1 () with | $1 a -> a | $2 b -> b end"),
        ("-l ulc", "if ~true 1 ((λx. x) 2)"),
        ("-l lat", &group),
    ];
    for (flags, program) in programs {
        for view in ["", "--derivation", "--engine closure"] {
            assert!(tex(folder.path(), &format!("{flags} {view}"), program).is_ascii());
            let mut pdflatex = Command::new("pdflatex");
            pdflatex.args(["-interaction=batchmode", "-halt-on-error", "trace.tex"]);
            let status = pdflatex.current_dir(folder.path()).output().unwrap().status;
            let log = fs::read_to_string(folder.path().join("trace.log")).unwrap();
            let is_flawed = ["Overfull", "Missing character"].iter().any(|it| log.contains(it));
            assert!(status.success() && !is_flawed, "{view} {program}\n{log}");
        }
    }
}
