//! `--io`: programs as filters, from the command line and from the library.

mod common;

use std::io::{self, Read, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use common::{skink, skink_reading};
use skink::{ErrorKind, Io, Language, Options, Program, Strategy};

/// Each flips every bit, or every byte, and so builds all its output afresh.
const INVERTERS: [(Language, &str); 5] = [
    (
        Language::Lam,
        r"let map = \f l. l (\h t u z. z (f h) (map f t)) (\x y. y) in map (map (\b x y. b y x))",
    ),
    (Language::Lp, "fun f with l = if isnil l then Nil else (255 - !l) @ f (#l) in f"),
    (Language::Ulc, "let rec f = λl. if (isnil l) nil (cons (255 - head l) (f (tail l))) in f"),
    (
        Language::Lat,
        "let rec map = |f. |l. if l then nil else (f (< l).map f (> l)) in
         map (map (|b. if b then (nil.nil) else nil))",
    ),
    (
        Language::Robin,
        "let rec map = |f. |l. if l then (f (< l).map f (> l)) else nil end in
         map (map (|b. if b then nil else (nil.nil) end))",
    ),
];

fn filter(language: Language, text: &str, options: &Options, input: &[u8]) -> (Vec<u8>, u64) {
    let (program, mut output) = (Program::parse(text, language).unwrap(), Vec::new());
    let outcome = program.run_io(options, Io::Bytes, &mut &*input, &mut output);
    outcome.value.unwrap_or_else(|error| panic!("{error}\n{options:?}"));
    (output, outcome.statistics.peak_live_nodes)
}

#[test]
fn every_byte_passes_under_every_strategy() {
    for (language, text) in INVERTERS {
        for strategy in [Strategy::Native, Strategy::Strict, Strategy::Lazy, Strategy::Name] {
            for (optimize, gc_stress) in
                [(false, false), (true, false), (false, true), (true, true)]
            {
                let mut options = Options::default();
                (options.strategy, options.optimize, options.gc_stress) =
                    (strategy, optimize, gc_stress);
                let input: Vec<u8> = if gc_stress { vec![77] } else { (0..=255).collect() };
                let expected: Vec<u8> = input.iter().map(|byte| !byte).collect();
                assert_eq!(filter(language, text, &options, &input).0, expected, "{options:?}");
            }
        }
    }
}

#[test]
fn a_lazy_filter_keeps_nothing_of_what_has_passed() {
    let skip = r"let skip = \l z. l (\h t u. skip t z) (\y. y) in skip";
    for (language, text) in INVERTERS.into_iter().chain([(Language::Lam, skip)]) {
        for optimize in [false, true] {
            let mut options = Options::default();
            (options.strategy, options.optimize) = (Strategy::Lazy, optimize);
            let peak = filter(language, text, &options, &[b'x'; 20_000]).1;
            assert!(peak < 6000, "{text}: {peak} nodes");
        }
    }
}

#[test]
fn input_is_read_only_when_it_is_needed() {
    struct Untouchable;
    impl Read for Untouchable {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("touched"))
        }
    }
    let run = |text| {
        let (program, mut output) = (Program::parse(text, Language::Lp).unwrap(), Vec::new());
        let outcome = program.run_io(&Options::default(), Io::Bits, &mut Untouchable, &mut output);
        (outcome.value.map_err(|error| error.kind()), output)
    };
    assert_eq!(run("lambda l. 1 @ 0 @ Nil"), (Ok(()), b"10".to_vec()));
    assert_eq!(run("lambda l. l"), (Err(ErrorKind::Io), Vec::new()));
}

#[test]
fn the_library_stops_a_reader_that_has_nothing_yet() {
    struct Silent;
    impl Read for Silent {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::WouldBlock.into())
        }
    }
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(50));
    let program = Program::parse(r"\io. io", Language::Lam).unwrap();
    let outcome = program.run_io(&options, Io::Bytes, &mut Silent, &mut io::sink());
    assert_eq!(outcome.value.unwrap_err().kind(), ErrorKind::Timeout);
}

fn start(flags: &[&str]) -> Child {
    let mut command = common::heeding_signals();
    command.args(["run", "--stats", "--io", "bytes"]).args(flags);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn ask(child: &mut Child, question: &[u8]) -> Vec<u8> {
    child.stdin.as_mut().unwrap().write_all(question).unwrap();
    let mut answer = vec![0; question.len()];
    child.stdout.as_mut().unwrap().read_exact(&mut answer).unwrap();
    answer
}

#[test]
fn each_line_is_answered_before_the_next_is_given() {
    let mut child = start(&["-l", "lam", "-e", INVERTERS[0].1]);
    assert_eq!(ask(&mut child, &[0, 1]), [255, 254]);
    assert_eq!(ask(&mut child, &[2]), [253]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn output_appears_while_the_program_is_still_computing() {
    let mut child =
        start(&["-s", "lazy", "-e", "fun spin with n = spin n in lambda l. 7 @ spin 0"]);
    assert_eq!(ask(&mut child, &[0]), [7]);
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[test]
#[cfg(unix)]
fn a_run_that_waits_for_input_can_be_stopped() {
    use nix::sys::signal::{Signal, kill};
    let says_it_waited = |flags: &[&str], code| {
        let mut child = start(&[&["-e", "lambda l. l"], flags].concat());
        if code == 130 {
            ask(&mut child, b"?");
            kill(nix::unistd::Pid::from_raw(child.id().cast_signed()), Signal::SIGINT).unwrap();
        }
        let _still_open = child.stdin.take();
        let run = common::Run::from(child.wait_with_output().unwrap());
        assert!(run.code == code && run.stderr.contains("reductions"), "{}", run.stderr);
        run.stderr.contains("waiting for input")
    };
    common::with_enough_time(|limit| says_it_waited(&["--timeout", limit], 4));
    assert!(!says_it_waited(&[], 130));
}

#[test]
fn wrong_output_is_named_after_what_was_right() {
    let cases = [
        ("lp", "lambda l. !l @ (0 - 1) @ Nil", "element 2 of the output is not a byte: it is `-1`"),
        ("lp", "lambda l. !l @ 5", "follows element 1 of the output is not a list: it is `5`"),
        ("lp", "lambda l. !l @ (lambda u. l) @ Nil", "it is `lambda u. 65 @ <input>`"),
        ("lat", "|l. (< l.(> < l.nil))", "element 2 of the output is not a byte: its length is 7"),
        ("lat", "|l. (< l.((nil.< l).nil))", "more than eight"),
        ("lat", "|l. (< l.((< l.nil).nil))", "its item 1 is not a bit"),
        ("lam", r"\l. l (\h t z. z h (\x y. x))", "follows element 1"),
        ("lam", r"\l. l (\h t z w. z h (\a b. w) w)", "follows element 1"),
        ("lam", r"\l. l (\h t z. z h (\z. z (\x. x) t))", "element 2"),
    ];
    for (language, text, words) in cases {
        let run = skink_reading(&["run", "--io", "bytes", "-l", language, "-e", text], b"A");
        assert_eq!((run.code, &*run.stdout), (1, "A"), "{text}: {}", run.stderr);
        assert!(run.stderr.contains(words), "{text}: {}", run.stderr);
    }
    assert!(skink(&["run", "--io", "bits", "-e", "5"]).stderr.contains("not a function"));
}

#[test]
fn arguments_come_before_the_stream() {
    let flags = ["run", "--io", "bytes", "--arg", "33", "-e", "lambda a, l. !l @ a @ Nil"];
    assert_eq!(skink_reading(&flags, b"A").success(), "A!");
}

#[test]
fn what_has_no_streams_refuses_them() {
    for flags in [&["--json"][..], &["--engine", "subst"], &["-l", "ombra"]] {
        let run = skink(&[&["run", "--io", "bytes", "-e", "x"], flags].concat());
        assert_eq!(run.code, 2, "{flags:?}: {}", run.stderr);
    }
}

#[test]
fn take_ends_the_output() {
    let take = |unit, count, program| {
        let arguments = ["run", "-s", "lazy", "--io", unit, "--take", count, "-e", program];
        skink_reading(&arguments, b"10110").success().to_owned()
    };
    assert_eq!(take("bytes", "3", "lambda i. i"), "101");
    assert_eq!(take("bytes", "9", "lambda i. i"), "10110");
    assert_eq!(take("bytes", "0", "lambda i. i"), "");
    assert_eq!(take("bits", "4", "lambda i. fix (lambda ones. 1 @ ones)"), "1111");
    assert_eq!(take("bytes", "1", "lambda i. 65 @ (1 / 0)"), "A");
}

#[test]
fn the_output_may_end_as_it_does_on_tromps_machine() {
    let ending = |end: &str, flags: &[&str]| {
        let program = format!(r"\input. \z. z (input (\h t. h)) ({end})");
        skink_reading(&[&["run", "-l", "lam", "-e", &program], flags].concat(), b"AB")
    };
    for end in [r"\y. y", r"\x y. y x", r"\x y. x ((\i. i) y) x"] {
        assert_eq!(ending(end, &["--io=bytes"]).success(), "A");
        assert_eq!(ending(end, &["--io=bytes", "-O", "--gc-stress"]).success(), "A");
        assert_eq!(ending(end, &["--io=bits"]).success(), "1");
    }
    for end in [r"\x y. x", r"\x y z. z", r"\x y. x x"] {
        let run = ending(end, &["--io=bytes"]);
        assert_eq!((run.code, &*run.stdout), (1, "A"), "{end}");
    }
}
