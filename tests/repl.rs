//! The REPL, through a pipe and through a terminal.

mod common;
#[cfg(unix)]
mod terminal;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/repl");
const WAYS: [&[&str]; 2] = [&[], &["-O"]];

/// All that a session writes, results and errors together.
fn session(flags: &[&str], input: &str) -> String {
    let (mut reader, writer) = io::pipe().unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_skink"))
        .arg("repl")
        .args(flags)
        .current_dir(FOLDER)
        .stdin(Stdio::piped())
        .stdout(writer.try_clone().unwrap())
        .stderr(writer)
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let mut output = String::new();
    reader.read_to_string(&mut output).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0), "{output}");
    output
}

/// In a transcript, the lines that start with `>` are the input, and the rest are the output.
#[test]
fn transcripts() {
    for name in
        "definitions errors groups languages loading normal peeking pointers strategies".split(' ')
    {
        let transcript = std::fs::read_to_string(format!("{FOLDER}/{name}.txt")).unwrap();
        let (input, output): (Vec<_>, Vec<_>) =
            transcript.lines().partition(|it| it.starts_with('>'));
        let input: Vec<_> = input.iter().map(|line| line.get(2..).unwrap_or_default()).collect();
        for flags in
            [&[][..], &["--basis", "ski"], &["--gc-stress"], &["-O"], &["-O", "--gc-stress"]]
        {
            let written = session(flags, &input.join("\n"));
            assert_eq!(without_notes(&written), output, "{name} {flags:?}");
        }
    }
}

/// What was waiting when an error came depends on how the program was compiled.
fn without_notes(written: &str) -> Vec<&str> {
    let mut lines = Vec::new();
    for line in written.lines() {
        if !line.trim_start().starts_with("= note: ") {
            lines.push(line);
        } else if lines.last().is_some_and(|last| last.trim() == "|") {
            lines.pop();
        }
    }
    lines
}

/// The numbers in the rows of `:stats` that have this name.
fn counts(output: &str, row: &str) -> Vec<u64> {
    let rows = output.lines().filter_map(|line| line.strip_prefix(row)?.split_whitespace().next());
    rows.map(|count| count.replace(',', "").parse().unwrap()).collect()
}

const LAZY: &str = "
    :strategy lazy
    fun count with n = if n = 0 then 0 else 1 + count (n - 1)
    fun from with n = n @ from (n + 1)
    fun nth with n, s = if !s < 0 then 0 else if n = 0 then !s else nth (n - 1) (#s)
";

#[test]
fn a_definition_keeps_what_it_has_evaluated() {
    for way in WAYS {
        let output = session(way, &format!("{LAZY} let n = count 5000 \n :stats n \n :stats n"));
        assert!(matches!(counts(&output, "reductions")[..], [(2500..), 0]), "{output}");
        assert!(matches!(counts(&output, "peak stack")[..], [(2500..), ..100]), "{output}");
    }
}

#[test]
fn a_redefinition_lets_go_of_the_old_value_once_nothing_uses_it() {
    let entries = "
        let s = from 0
        let at = lambda n. nth n s
        :stats at 5000
        :stats let s = 0
        :stats at 4000
        :stats let at = 0";
    for way in WAYS {
        let output = session(way, &format!("{LAZY}{entries}"));
        let kept = counts(&output, "definitions");
        assert!(matches!(kept[..], [(5000..), (5000..), (5000..), ..200]), "{output}");
        assert!(output.contains("\n4000\n"), "{output}");
    }
}

#[test]
fn a_limit_ends_one_evaluation_and_leaves_no_false_loop() {
    let entries = "
        let naturals = from 0
        let far = nth 100000000000 naturals
        far
        far
        nth 7 naturals";
    for way in WAYS {
        let goes_on = |flag: &str, limit: &str| {
            let output = session(&[way, &[flag, limit]].concat(), &format!("{LAZY}{entries}"));
            assert!(!output.contains("infinite loop"), "{output}");
            output.matches(&format!("({flag})")).count() == 2 && output.ends_with("\n7\n")
        };
        assert!(goes_on("--max-steps", "5000") && goes_on("--max-heap", "1MiB"), "{way:?}");
        common::with_enough_time(|limit| goes_on("--timeout", limit));
    }
}

#[test]
fn a_deep_recursion_goes_on_each_time_that_it_is_asked_for() {
    let d = "fun d with n = if n then 1 + d (n - 1) else 0\n";
    let lazy = format!(":strategy lazy\n{d}let a = d 700000\n{}", "a\n".repeat(12));
    let strict = format!("{d}{}a\n", "let a = d 700000\n".repeat(4));
    for way in [&["--jit=never"][..], &[], &["-O", "--jit=never"], &["-O", "--jit=always"]] {
        for entries in [&lazy, &strict] {
            let output = session(&[way, &["--max-steps=200000"]].concat(), entries);
            assert!(output.contains("(--max-steps)") && output.ends_with("\n700000\n"), "{output}");
        }
    }
}

#[test]
fn a_loop_is_reported_each_time() {
    for way in WAYS {
        let output =
            session(way, &format!("{LAZY} let n = fix (lambda n. count n) \n n \n n \n count 3"));
        assert_eq!(output.matches("infinite loop").count(), 2, "{output}");
        assert!(output.ends_with("\n3\n"), "{output}");
    }
}

#[test]
fn compile_trace_and_compare_see_the_definitions_that_an_entry_uses() {
    let definitions = "let twice = lambda v. v + v \n let unused = 1 + 1 \n";
    let whole = |command| {
        let mut skink = Command::new(env!("CARGO_BIN_EXE_skink"));
        skink.args([command, "-e", "let twice = lambda v. v + v in twice (2 * 3)"]);
        String::from_utf8(skink.output().unwrap().stdout).unwrap()
    };
    let entered = |command| session(&[], &format!("{definitions} :{command} twice (2 * 3)"));
    assert_eq!(entered("compile"), whole("compile"));
    assert_eq!(entered("trace"), whole("trace"));
    assert_eq!(entered("compare").lines().last(), whole("compare").lines().last());
}

#[test]
fn a_file_on_the_command_line_is_loaded_first() {
    assert_eq!(session(&["lists.lp"], "first digits"), "3\n1\n");
}

#[test]
fn a_file_on_the_command_line_takes_arguments() {
    assert_eq!(session(&["library.lp"], "even 10"), "1\n");
    assert_eq!(session(&["apply.lp", "--arg", "3", "--arg", "4"], "even 3"), "12\n0\n");
}

/// Gives each entry, which must print one line, after saving its text as the file that is loaded.
fn editing(flags: &[&str], steps: &[(&str, &str)]) -> (Vec<String>, String) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(common::SKINK);
    command.arg("repl").args(flags).current_dir(&folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let answer = |(text, entries): &(&str, &str)| {
        std::fs::write(folder.path().join("a.lp"), text).unwrap();
        writeln!(child.stdin.as_mut().unwrap(), "{entries}").unwrap();
        lines.next().unwrap().unwrap()
    };
    let answers = steps.iter().map(answer).collect();
    (answers, common::Run::from(child.wait_with_output().unwrap()).stderr)
}

#[test]
fn reload_reads_the_file_again() {
    let steps = [("let size = 1", ":load a.lp\nsize"), ("let size = 2", ":reload\nsize")];
    assert_eq!(editing(&[], &steps).0, ["1", "2"]);
}

#[test]
fn a_definition_that_is_deleted_from_its_file_is_unbound_after_a_reload() {
    let (whole, cut) = ("let g = 5\nlet f = lambda x. g + x", "let f = lambda x. g + x");
    for way in WAYS {
        for again in [":reload", ":load ./a.lp"] {
            let steps = [
                (whole, ":load a.lp\nlet mine = lambda x. g * x\nf 1"),
                (cut, &*format!("{again}\nf 1\ng\nmine 2")),
                (cut, ":profile mine (f 1)\n0"),
            ];
            let (answers, errors) = editing(way, &steps);
            assert_eq!(answers[..2], ["6", "10"]);
            assert_eq!(errors.matches("error: Unbound variable g").count(), 3, "{errors}");
        }
    }
}

#[test]
fn a_reload_that_is_refused_keeps_the_older_definitions() {
    let steps = [
        ("let g = 5\nlet f = g", ":load a.lp\nf"),
        ("let f = )", ":reload\ng + f"),
        ("let f = g", ":reload\ng * f"),
    ];
    let (answers, errors) = editing(&["--typed"], &steps);
    assert_eq!(answers, ["5", "10", "25"]);
    assert!(errors.contains("error: Unbound variable g"), "{errors}");
}

#[test]
fn a_long_group_may_come_one_member_at_a_time() {
    let member = |n: usize| format!("and f{n} with n =\n  f{} (n + 1)\n", n - 1);
    let group = |size| format!("fun f0 with n = n\n{}", (1..size).map(member).collect::<String>());
    let entries = format!("{}f2999 0\n:type f7\n!Nil", group(3000));
    let run = common::skink_reading(&["repl", "--typed"], entries.as_bytes());
    assert!(run.success().eq("2999\nInt -> Int"), "{}", run.stdout);
    assert!(run.stderr.contains("<entry 3003>"), "{}", run.stderr);

    let entries = format!("{}and bad with n = f0 Nil + 1\nf199 0", group(200));
    let run = common::skink_reading(&["repl", "--typed"], entries.as_bytes());
    assert_eq!((run.success(), run.stderr.matches("error:").count()), ("199", 1));
    assert!(run.stderr.contains("<entry 201>"), "{}", run.stderr);
}

#[test]
fn profile_sees_the_definitions_that_an_entry_uses() {
    let output = session(&[], &format!("{LAZY} :profile count 3000"));
    assert!(output.contains("count:<entry 2>:1:") && output.contains("3000"), "{output}");
}

#[test]
fn a_line_that_is_not_text_costs_only_that_line() {
    for line in [&b"1 + \xff"[..], b"\xff\xfe1", b"a\0\x01\x80"] {
        let run = common::skink_reading(&["repl"], &[b"let x = 5\n", line, b"\nx\n"].concat());
        assert_eq!((run.success(), run.stderr.matches("error:").count()), ("5", 1));
    }
}

/// Each entry needs the one before it. An error may also replace the machine.
#[test]
#[cfg(target_os = "linux")]
fn a_long_session_takes_little_memory() {
    let folder = tempfile::tempdir().unwrap();
    for (flags, first, step, last) in
        [("-O", "0", "+ 1", "3999"), ("-l lat", "|t. t", "", "|t. t"), ("--typed", "0", "* 1", "0")]
    {
        let entry = |n: u32| match n % 10 {
            0 => format!("let y = nothing\nlet x{n} = x{} {step}\n", n - 1),
            _ => format!("let x{n} = x{} {step}\n", n - 1),
        };
        let entries =
            format!("let x0 = {first}\n{}x3999", (1..4000).map(entry).collect::<String>());
        std::fs::write(folder.path().join("entries"), entries).unwrap();
        let script = format!("ulimit -d 100000; $SKINK repl {flags} < entries 2> /dev/null");
        assert_eq!(common::shell(&script, folder.path()).success(), last);
    }
}

/// Definitions that hold work: a number, an endless list, a hidden list, and a function's table.
const EVALUATED: &str = "
    let n = count 5000
    fun slow with i = (i + count 500) @ slow (i + 1)
    let list = slow 0
    let hidden = slow 1
    let at = lambda i. nth i hidden
    let hidden = 0
    let lookup = let table = slow 2 in lambda i. nth i table
    let broken = n @ (n / 0)
    let cycle = fix (lambda c. count 500 @ c)
    !broken + nth 9 list + at 9 + lookup 9 + nth 9 cycle
";

#[test]
#[cfg(target_os = "linux")]
fn old_code_is_freed_and_what_was_evaluated_is_kept() {
    use std::fs::File;

    use wait4::Wait4;

    let folder = tempfile::tempdir().unwrap();
    let function = |i: usize| {
        format!("fun f{i} with n, a = if n then f{i} (n - 1) (a + {i}) else f{} 3 a\n", i - 1)
    };
    let library =
        format!("let f0 = lambda n, a. a\n{}", (1..100).map(function).collect::<String>());
    std::fs::write(folder.path().join("a.lp"), library).unwrap();
    let peak = |flags: &[&str], repeated: &str| {
        let last = ":stats n + nth 9 list + at 9 + lookup 9 + nth 9 cycle\nnth 20 list\n#broken";
        let [input, output] = ["input", "output"].map(|name| folder.path().join(name));
        std::fs::write(&input, format!("{LAZY}{EVALUATED}:load a.lp\n{repeated}{last}")).unwrap();
        let (mut command, file) = (Command::new(common::SKINK), File::create(&output).unwrap());
        command.arg("repl").args(flags).current_dir(&folder).stdin(File::open(input).unwrap());
        command.stdout(file.try_clone().unwrap()).stderr(file);
        let usage = command.spawn().unwrap().wait4().unwrap();
        let output = std::fs::read_to_string(output).unwrap();
        let (_, end) = output.rsplit_once("7030\n").unwrap();
        assert!(matches!(counts(end, "reductions")[..], [..500]), "{flags:?} {end}");
        assert!(
            end.contains("\n520\nerror: division by zero\n --> <entry 12>:1:"),
            "{flags:?} {end}"
        );
        usage.rusage.maxrss
    };
    let line = "let x = lambda a. a * 2 + a * 3 + at 4\nx 1 + x 2 + x 3 + nth 5 list\n";
    for (repeated, times) in [(":reload\nf99 1 0\n", 6), (line, 500)] {
        for way in WAYS {
            let [short, long] = [times, 4 * times].map(|times| peak(way, &repeated.repeat(times)));
            assert!(long <= short + (4 << 20), "{way:?} {repeated}: {short} bytes, then {long}");
        }
    }
}

#[test]
fn freeing_old_code_changes_nothing_that_is_printed() {
    let lam = r"let two = \s z. s (s z); four = two two; k = (\x y. x) free; fours = four two";
    let ulc = "let p = cons (1 + 1) (cons 2 nowhere)\nlet k = (λx. λy. x + y) (1 + 2)";
    let lp = "fun a with n = if n % 20 then n @ b (n + 1) else Nil
        and b with m = (lambda u. m) @ a m
        let s = a 100000000000000000000001
        let k = (lambda x, y. x) (lambda z : Int. z + 1)";
    let lat = "let rec f = |t. if t then nil else (f (< t).nil)\nlet p = f ((nil.nil).nil)";
    let sessions = [
        ("lam", lam, "four\nk\nk four\nfours"),
        ("ulc", ulc, "p\nk\nk 1\ncons p k\nk = k"),
        ("lp", lp, ":take 4\ns\n####s\nk\nk 0 1\nk 0 Nil\n:type k\n:trace k 0 1"),
        ("lat", lat, "p\nf p\nf\n:type f\n:lang lp\n:lang lat\np"),
    ];
    for (language, definitions, uses) in sessions {
        for strategy in ["native", "lazy", "name"] {
            for way in WAYS {
                let flags = ["repl", "-l", language, "-s", strategy];
                // The text of an entry counts as code, so a long one brings the moment forward.
                let [usual, freed] = [1, 100_000].map(|blanks| {
                    let padding = format!("let unused ={}\n nil\n", " ".repeat(blanks));
                    let entries =
                        format!("{definitions}\n{uses}\n{padding}{uses}\n{padding}{padding}{uses}");
                    let run = common::skink_reading(&[&flags, way].concat(), entries.as_bytes());
                    let places = run
                        .stderr
                        .lines()
                        .filter(|it| it.contains("-->") || it.starts_with("error"));
                    (run.success().to_owned(), places.map(String::from).collect::<Vec<_>>())
                });
                assert_eq!(usual, freed, "{flags:?} {way:?}");
            }
        }
    }
}

#[test]
fn an_entry_may_have_many_lines() {
    let list = format!("let l =\n{}Nil // all in\n!#l", "7 @ // one more\n".repeat(20_000));
    let definitions = format!("let\n{}a = z in a", "a = \\x. x;\n".repeat(20_000));
    for (language, entry, result) in [("lp", list, "7"), ("lam", definitions, "z")] {
        let run = common::skink_reading(&["repl", "-l", language], entry.as_bytes());
        assert_eq!(run.success(), result);
    }
}

#[test]
fn help_lists_the_commands() {
    let help = session(&[], ":help");
    for command in
        "type lang strategy load reload definitions normal compile trace compare profile stats help"
            .split(' ')
    {
        assert!(help.contains(&format!("\n:{command} ")), "{help}");
    }
}

#[cfg(unix)]
mod on_a_terminal {
    use rexpect::session::PtySession;

    use super::terminal::on_terminal;

    /// Types at the next prompt.
    fn enter(terminal: &mut PtySession, prompt: &str, keys: &str) {
        terminal.exp_string(prompt).unwrap();
        terminal.send(keys).unwrap();
        terminal.flush().unwrap();
    }

    /// Types a line, and reads past the end of its editing.
    fn line(terminal: &mut PtySession, prompt: &str, text: &str) {
        enter(terminal, prompt, &format!("{text}\r"));
        terminal.exp_string("\n").unwrap();
    }

    #[test]
    fn results_are_written_for_a_person() {
        for way in super::WAYS {
            let home = tempfile::tempdir().unwrap();
            let terminal = &mut on_terminal(&[&["repl", "--take=2"], way].concat(), home.path());
            line(terminal, "lp> ", "fun double with n = 2 * n");
            line(terminal, "lp> ", "(lambda k, n. double (n + k)) 3");
            terminal.exp_string("lambda n. double (n + 3)").unwrap();
            line(terminal, "lp> ", ":lang lat");
            line(terminal, "lat> ", "let rec t = (t.t) in t");
            // The terminal gives each byte as a character.
            terminal.exp_string(&String::from_iter("((….…).…)".bytes().map(char::from))).unwrap();
        }
    }

    #[test]
    fn ctrl_c_ends_only_the_evaluation() {
        for way in super::WAYS {
            let home = tempfile::tempdir().unwrap();
            let terminal = &mut on_terminal(&[&["repl", "-s", "lazy"], way].concat(), home.path());
            line(terminal, "lp> ", "fun spin with n = spin n");
            line(terminal, "lp> ", "let pair = (6 * 7) @ (1 + spin 0)");
            for _ in 0..2 {
                line(terminal, "lp> ", "pair");
                terminal.exp_string("42 @ ").unwrap();
                terminal.send_control('c').unwrap();
                terminal.exp_string("error: interrupted").unwrap();
            }
            line(terminal, "lp> ", "!pair * 100");
            terminal.exp_string("4200").unwrap();
            enter(terminal, "lp> ", "\x04");
            terminal.exp_eof().unwrap();
        }
    }

    #[test]
    fn bytes_that_are_not_text_lose_neither_definitions_nor_history() {
        let home = tempfile::tempdir().unwrap();
        let history = home.path().join(".local/state/skink/history");
        std::fs::create_dir_all(history.parent().unwrap()).unwrap();
        std::fs::write(&history, b"#V2\n6 * 7\ncaf\xe9\n").unwrap();
        let terminal = &mut on_terminal(&[], home.path());
        line(terminal, "lp> ", "let kept = 111");
        terminal.exp_string("lp> ").unwrap();
        std::io::Write::write_all(&mut terminal.process().get_file_handle().unwrap(), b"\xff")
            .unwrap();
        terminal.exp_string("not UTF-8").unwrap();
        line(terminal, "lp> ", "kept * kept");
        terminal.exp_string("12321").unwrap();
        let saved = std::fs::read_to_string(history).unwrap();
        assert!(saved.contains("6 * 7\n") && saved.contains("kept * kept"), "{saved}");
    }

    #[test]
    fn a_numeral_or_a_definition_is_recognised() {
        let home = tempfile::tempdir().unwrap();
        let terminal = &mut on_terminal(&["repl", "-l", "lam"], home.path());
        line(terminal, "lam> ", r"let loop = (\x. x x) (\x. x x)");
        line(terminal, "lam> ", r"let two = \s z. s (s z); four = two two");
        line(terminal, "lam> ", r"\f. two (two f)");
        terminal
            .exp_string("note: this is the Church numeral 4, and the definition `four`")
            .unwrap();
    }

    #[test]
    fn bare_skink_edits_completes_and_remembers() {
        let home = tempfile::tempdir().unwrap();
        let terminal = &mut on_terminal(&[], home.path());
        line(terminal, "lp> ", "let thousand = 10 *");
        line(terminal, "... ", "100");
        line(terminal, "lp> ", "let abandoned =");
        enter(terminal, "... ", "\x03");
        line(terminal, "lp> ", ":ty\t thou\t");
        terminal.exp_string("Int").unwrap();
        line(terminal, "lp> ", "111 * 111");
        terminal.exp_string("12321").unwrap();
        line(terminal, "lp> ", ":quit");
        terminal.exp_eof().unwrap();

        let history =
            std::fs::read_to_string(home.path().join(".local/state/skink/history")).unwrap();
        assert!(history.contains(":type thousand\n"), "{history}");
        let terminal = &mut on_terminal(&[], home.path());
        line(terminal, "lp> ", "\x1b[A\x1b[A");
        terminal.exp_string("12321").unwrap();
    }
}

#[test]
fn watched_calls_show_at_the_prompt_and_go_on_after_an_error() {
    let input =
        "fun down with n = if n then 12 / down (n - 1) else 0\n:compare 1 + down 0\ndown 2\ndown 0";
    for way in WAYS {
        let output = session(&[way, &["--watch", "down"]].concat(), input);
        let watched: Vec<_> = output.lines().filter(|it| it.trim().starts_with("down 0")).collect();
        assert_eq!(watched, ["    down 0 = 0", "down 0 = 0"], "{output}");
    }
}
