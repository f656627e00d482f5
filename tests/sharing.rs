//! What is shared is computed once, and prints once.

mod common;

use common::skink;
use skink::{Language, Options, Program, Strategy};

const WAYS: [&[&str]; 2] = [&[], &["-O"]];

fn lazily(source: &str, flags: &[&str], way: &[&str]) -> String {
    skink(&[&["run", "--strategy", "lazy", "-e", source], flags, way].concat()).success().to_owned()
}

#[test]
fn a_stream_tied_by_fix_is_linear_in_its_size() {
    let knot = include_str!("../benches/workloads/knot.lp");
    let (before, rest) = knot.split_once("let size = ").unwrap();
    let after = rest.trim_start_matches(|digit: char| digit.is_ascii_digit());
    for optimize in [false, true] {
        let mut options = Options::default();
        (options.strategy, options.optimize) = (Strategy::Lazy, optimize);
        options.max_steps = Some(10_000_000);
        let [one, two, three] = [10_000, 20_000, 30_000].map(|size| {
            let program =
                Program::parse(&format!("{before}let size = {size}{after}"), Language::Lp);
            let outcome = program.unwrap().run(&options);
            outcome.value.unwrap();
            outcome.statistics.reductions
        });
        // The collector makes a few selections itself, which then take no reduction.
        assert!((three - two).abs_diff(two - one) <= one / 100, "{one}, {two}, {three}");
    }
}

#[test]
fn a_vast_shared_tree_prints_as_a_small_program_with_the_same_value() {
    let source =
        "fun double with n = if n = 0 then 7 else let t = double (n - 1) in t @ t in double 200";
    for way in WAYS {
        let printed = lazily(source, &["--shared"], way);
        assert_eq!(printed.matches('@').count(), 200);
        assert_eq!(lazily(&printed, &["--shared"], way), printed);
        assert_eq!(
            lazily(&printed, &["--take", "300"], way),
            lazily(source, &["--take", "300"], way)
        );
    }
}

#[test]
fn a_cycle_prints_as_a_fix_with_the_same_value() {
    let cycles = [
        "fix (lambda ones. 1 @ ones)",
        "0 @ fix (lambda s. 1 @ 2 @ s)",
        "fix (lambda t. (1 @ t) @ (t @ #t))",
        "let cycle = lambda a, b. fix (lambda s. a @ b @ s) in cycle 1 2 @ cycle (cycle 3 4) 5",
    ];
    for source in cycles {
        for way in WAYS {
            let printed = lazily(source, &["--shared"], way);
            assert!(printed.contains("fix"), "{printed}");
            assert_eq!(lazily(&printed, &["--shared"], way), printed);
            assert_eq!(
                lazily(&printed, &["--take", "40"], way),
                lazily(source, &["--take", "40"], way)
            );
        }
    }
}
