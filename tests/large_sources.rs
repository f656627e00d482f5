//! A large program costs memory in proportion to its size.

mod common;

use std::path::Path;
use std::process::{Command, Stdio};

use common::SKINK;
use wait4::Wait4;

const MIB: u64 = 1 << 20;

/// What a program prints, and the most memory that the process had.
fn run(flags: &[&str], program: &str) -> (String, u64) {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), flags, program)
}

fn run_in(folder: &Path, flags: &[&str], program: &str) -> (String, u64) {
    let [source, result] = ["large.lp", "result"].map(|name| folder.join(name));
    std::fs::write(&source, program).unwrap();
    let mut command = Command::new(SKINK);
    command.arg("run").args(flags).arg(source).stdout(std::fs::File::create(&result).unwrap());
    let usage = command.stderr(Stdio::null()).spawn().unwrap().wait4().unwrap();
    assert!(usage.status.success(), "{program:.60}");
    (std::fs::read_to_string(result).unwrap().trim_end().to_owned(), usage.rusage.maxrss)
}

#[test]
fn a_sum_of_a_million_numbers_fits_in_400_mib() {
    let [small, large] = [99_900, 999_000].map(|count| {
        let (sum, bytes) = run(&[], &vec!["1"; count].join("+"));
        assert_eq!(sum, count.to_string());
        bytes
    });
    assert!(large <= 400 * MIB && large <= 11 * small, "{small} and {large} bytes");
}

#[test]
fn the_optimiser_adds_little_to_a_long_formula_or_argument() {
    let (sum, list) = (vec!["1"; 100_000].join("+"), "7 @ ".repeat(100_000));
    let call = format!("let n = 1 + 1 in (lambda l. n + !#l) ({list} Nil)");
    for (program, result) in [(&sum, "100000"), (&call, "9")] {
        let [plain, optimized] = [&[][..], &["-O"]].map(|flags| run(flags, program));
        assert_eq!((&*plain.0, &*optimized.0), (result, result));
        assert!(4 * optimized.1 <= 5 * plain.1, "{} bytes against {}", optimized.1, plain.1);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn under_a_cap_on_the_address_space_it_gives_an_answer_or_exit_4() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("sum.lp"), vec!["1"; 999_000].join("+")).unwrap();
    let run = common::shell("ulimit -v 500000; $SKINK run sum.lp", folder.path());
    let is_refused = run.code == 4 && run.stderr.starts_with("error: out of memory");
    assert!(is_refused || run.success() == "999000", "{}", run.stderr);
}

#[test]
fn thousands_of_binders_are_renamed_in_little_memory() {
    let names: Vec<_> = (0..4000).map(|index| format!("y{index}")).collect();
    let (binders, free) = (names.join(", "), names.join(" "));
    let (function, bytes) = run(&[], &format!("(lambda f, {binders}. f) (lambda u. {free})"));
    let (renamed, body) = function.split_once("lambda u. ").unwrap();
    let renamed: Vec<_> = renamed.split_terminator(". ").map(|it| &it["lambda ".len()..]).collect();
    assert_eq!((renamed.len(), body), (4000, &*free));
    assert!(renamed.iter().all(|&name| names.iter().all(|it| it != name)));
    assert!(bytes <= 100 * MIB, "{bytes} bytes");
}

#[test]
fn thousands_of_live_variables_outlast_a_trimming_of_the_stack() {
    let lets = |name, from, count| -> String {
        (0..count).map(|i| format!("let {name}{i} = {from} + {i} in\n")).collect()
    };
    let sum = |name, count| (0..count).map(|i| format!("{name}{i}")).collect::<Vec<_>>().join("+");
    // The recursion grows the stack, and the large integers then bring on a major collection.
    let program = format!(
        "fun depth with n = if n = 0 then 0 else 1 + depth (n - 1) in
         fun hide with n, x = if n = 0 then x else hide (n - 1) x in
         fun pow with n, x = if n = 0 then x else pow (n - 1) (x * x) in
         let f = lambda x, b. {} let d = depth 400000 in {} 0 * ({}) + {}
         in (hide 1 f) 0 (pow 15 3)",
        lets("a", "x", 3000),
        lets("c", "b", 600),
        sum("c", 600),
        sum("a", 3000),
    );
    for flags in [&[][..], &["-O"]] {
        assert_eq!(run(flags, &program).0, "4498500");
    }
}

#[test]
fn thousands_of_imports_take_linear_memory() {
    const FILES: usize = 5000;
    // A chain, diamonds, and two chains side by side. Every file also hides the others' `last`.
    for distances in [&[1][..], &[1, 2], &[2]] {
        let folder = tempfile::tempdir().unwrap();
        let import = |number: usize| format!("import \"f{number}.lp\" in\n");
        for number in 0..FILES {
            let earlier = distances.iter().filter_map(|&it| number.checked_sub(it));
            let value = earlier.clone().next().map_or("0".into(), |it| format!("x{it} + 1"));
            let imports: String = earlier.map(import).collect();
            let text = format!("{imports}let x{number} = {value} in let last = x{number}");
            std::fs::write(folder.path().join(format!("f{number}.lp")), text).unwrap();
        }
        let program = (0..FILES).chain([FILES / 2]).map(import).collect::<String>() + "last";
        let (value, bytes) = run_in(folder.path(), &[], &program);
        assert_eq!(value, (FILES / 2 / distances[0]).to_string());
        assert!(bytes <= 100 * MIB, "{distances:?}: {bytes} bytes");
    }
}

#[test]
fn each_of_many_definitions_has_its_type_even_if_a_later_one_hides_it() {
    let text = "let a = lambda x. x\nlet a = a 1\n".repeat(10_000);
    let check = common::skink_reading(&["check", "--timeout=60s", "-"], text.as_bytes());
    assert_eq!(check.success(), "a : a -> a\na : Int\n".repeat(10_000).trim_end());
}
