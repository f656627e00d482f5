//! However a command ends, it keeps its limits, prints its JSON and writes its reports.
#![cfg(target_os = "linux")]

mod common;

use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{fs, thread};

use common::{Run, SKINK, heeding_signals, shell, skink, skink_reading, with_enough_time};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use skink::{ErrorKind, Language, Options, Program};

const SPIN: &str = "fun spin with n = spin n in spin 0";
/// Quick to compute, and slow to print: five million digits.
const HUGE_NUMBER: &str = "fun pow with x, k = if k then pow (x * x) (k - 1) else x in pow 2 24";
const HUGE_FUNCTION: &str =
    "fun t with n, f = if n then t (n - 1) (lambda x. f (f x)) else f in t 40 (lambda x. x)";

fn object(run: &Run) -> Value {
    assert_eq!(run.stdout.lines().count(), 1, "{}{}", run.stdout, run.stderr);
    serde_json::from_str(&run.stdout).unwrap()
}

fn in_a_folder(script: &str) -> Run {
    shell(script, tempfile::tempdir().unwrap().path())
}

#[test]
fn json_is_one_object_for_every_error() {
    for command in ["run", "check", "compile", "compare", "trace", "profile"] {
        let errors: [(&[&str], _, _); 4] = [
            (&["-e", "1 +"], "syntax", Value::from("<expression>")),
            (&["-e", "1", "--arg", ")"], "syntax", "<argument 1>".into()),
            (&["-e", "import \"missing.lp\" in 1"], "io", "<expression>".into()),
            (&["missing.lp"], "io", Value::Null),
        ];
        for (flags, kind, file) in errors {
            let run = skink(&[&[command, "--json"], flags].concat());
            let error = &object(&run)["error"];
            assert_eq!(
                (&error["kind"], &error["file"], &*run.stderr),
                (&kind.into(), &file, ""),
                "{command} {flags:?}"
            );
        }
    }
    for command in ["compare", "trace", "profile"] {
        let run = skink(&[command, "--json", "-o", "report.doc", "-e", "1"]);
        assert_eq!((run.code, &object(&run)["error"]["kind"]), (2, &"usage".into()));
    }
}

#[test]
fn text_from_users_cannot_command_a_terminal() {
    let name = "a\u{1b}[2J\u{9b}\u{202e}.lp";
    for flags in [&["run", name][..], &["run", "--json", name], &["run", "-s", name], &[name]] {
        let run = skink(flags);
        let said = run.stdout + &run.stderr;
        assert!(run.code == 2 && !said.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{said:?}");
    }
}

#[test]
fn the_time_limit_reaches_the_front_end() {
    let sum = vec!["1"; 200_000].join("+");
    for command in ["run", "check", "compile", "compare", "trace", "profile"] {
        let run = skink_reading(&[command, "--json", "--timeout", "1ms", "-"], sum.as_bytes());
        assert_eq!((run.code, &object(&run)["error"]["kind"]), (4, &"timeout".into()), "{command}");
    }
    let mut options = Options::default();
    options.timeout = Some(Duration::ZERO);
    let outcome = Program::parse(&sum, Language::Lp).unwrap().run(&options);
    assert_eq!(outcome.value.unwrap_err().kind(), ErrorKind::Timeout);
    assert_eq!(outcome.statistics.allocated_nodes, 0);
}

#[test]
fn the_time_limit_reaches_printing() {
    for text in [HUGE_NUMBER, HUGE_FUNCTION] {
        with_enough_time(|limit| {
            let run = skink(&["run", "--json", "--stats", "--timeout", limit, "-e", text]);
            let report = object(&run);
            assert_eq!((run.code, &report["error"]["kind"]), (4, &"timeout".into()));
            report["stats"]["reductions"].as_u64() > Some(0) && run.stderr.contains("reductions")
        });

        let rows = object(&skink(&["compare", "--json", "--timeout", "100ms", "-e", text]));
        assert_eq!(rows["strategies"][0]["error"]["kind"], "timeout");

        with_enough_time(|limit| {
            let session =
                skink_reading(&["repl", "--timeout", limit], format!("{text}\n6 * 7").as_bytes());
            assert!(session.stderr.contains("time limit"));
            session.success().ends_with("42")
        });

        let mut options = Options::default();
        options.timeout = Some(Duration::from_millis(100));
        let outcome = Program::parse(text, Language::Lp).unwrap().run_to(&options, &mut io::sink());
        assert_eq!(outcome.value.unwrap_err().kind(), ErrorKind::Timeout);
    }
}

#[test]
fn functions_stream_in_little_memory() {
    let endless = "fun from with n = (lambda x. x + n * n - x) @ from (n + 1) in from 0";
    for (text, bytes) in [(HUGE_FUNCTION, 30_000_000), (endless, 3_000_000)] {
        let script =
            format!("ulimit -d 24000; $SKINK run -s lazy -e '{text}' | head -c {bytes} | wc -c");
        assert_eq!(in_a_folder(&script).success(), bytes.to_string());
    }
}

/// The text and the list each fit in the heap, but not both at once.
#[test]
fn the_text_of_json_counts_toward_the_heap_limit() {
    let text = "fun up with n = if n then n @ up (n - 1) else Nil in
        fun last with l = if isnil (#l) then !l else last (#l) in
        fun power with x, k = if k then power (x * x) (k - 1) else x in
        fun copies with n, x, rest = if n then x @ copies (n - 1) x rest else rest in
        copies 3500 (power 10 10) (let l = up 230000 in last l + last l)";
    let flags = ["run", "-s", "lazy", "--max-heap", "8MiB", "-e", text];
    assert!(skink(&flags).success().ends_with("0 @ 2"));
    let run = skink(&[&flags[..], &["--json"]].concat());
    assert_eq!((run.code, &object(&run)["error"]["kind"]), (4, &"heap-limit".into()));
}

#[test]
fn running_out_of_memory_is_exit_4() {
    let grow = "fun f with n, a = f (n + 1) (n @ a) in f 0 Nil";
    let deep = "fun f with n = 1 + f n in f 0";
    let sum = "yes 1+ | head -n 900000 > sum.lp; echo 1 >> sum.lp;";
    for program in [format!("-O -e '{grow}'"), format!("-e '{deep}'"), "sum.lp".into()] {
        let run = in_a_folder(&format!(
            "{sum} ulimit -d 40000; $SKINK run --json --max-heap 1TB {program}"
        ));
        assert_eq!(
            (run.code, &object(&run)["error"]["kind"]),
            (4, &"heap-limit".into()),
            "{program}"
        );
        assert_eq!(run.stderr, "");
    }
}

fn start(command: &mut Command) -> Child {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn signal(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id().cast_signed()), signal).unwrap();
}

/// Whether a signal is in one of a process's sets, such as `SigCgt` for those that it catches.
fn is_in_set(child: &Child, set: &str, signal: Signal) -> bool {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix(set)?.strip_prefix(':')).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap() >> (signal as i32 - 1) & 1 == 1
}

/// Sends a signal until the process ends, starting once it has a handler.
fn signal_to_the_end(child: &mut Child, ending: Signal) -> ExitStatus {
    loop {
        if is_in_set(child, "SigCgt", ending) {
            signal(child, ending);
        }
        thread::sleep(Duration::from_millis(5));
        if let Some(status) = child.try_wait().unwrap() {
            return status;
        }
    }
}

#[test]
fn a_last_write_that_blocks_can_be_stopped() {
    // A little more than a pipe holds.
    let text = "fun ones with n = if n then 1 @ ones (n - 1) else Nil in ones 20000";
    for (flags, code) in [(&["--timeout", "500ms"][..], 4), (&[], 130), (&["--json"], 130)] {
        let mut child = start(heeding_signals().args(["run", "--stats", "-e", text]).args(flags));
        let mut unread = child.stdout.take().unwrap();
        if code == 130 {
            unread.read_exact(&mut [0]).unwrap();
            signal(&child, Signal::SIGINT);
        }
        let run = Run::from(child.wait_with_output().unwrap());
        assert!(run.code == code && run.stderr.contains("reductions"), "{flags:?}: {}", run.stderr);
    }
}

#[test]
fn an_interrupt_that_the_parent_ignores_stays_ignored() {
    let script = format!("trap '' INT; exec \"$0\" run -s lazy -e '1 @ ({SPIN})'");
    let mut child = start(Command::new("sh").args(["-c", &script, SKINK]));
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let is_ignored = is_in_set(&child, "SigIgn", Signal::SIGINT);
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(is_ignored);
}

#[test]
fn an_interrupt_ends_a_session_that_waits_for_its_pipe() {
    let mut command = heeding_signals();
    command.arg("repl").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut still_open = child.stdin.take().unwrap();
    still_open.write_all(b"6 * 7\n").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 3]).unwrap();
    assert_eq!(signal_to_the_end(&mut child, Signal::SIGINT).code(), Some(130));
}

/// Runs with three streams that do not block. The input is empty and the outputs are full until the
/// process has had to wait, or has given up.
fn without_blocking(arguments: &[&str], input: &[u8]) -> Run {
    let [(mut feed, stdin), (out, stdout), (err, stderr)] = [(); 3].map(|()| {
        let (ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        (ours, theirs)
    });
    let fill = |mut stream: &UnixStream| io::copy(&mut io::repeat(0), &mut stream).unwrap_err();
    assert!([&stdout, &stderr].map(fill).iter().all(|it| it.kind() == io::ErrorKind::WouldBlock));
    let [stdin, stdout, stderr] = [stdin, stdout, stderr].map(OwnedFd::from);
    let mut child = Command::new(SKINK)
        .args(arguments)
        .stdin(stdin)
        .stdout(stdout)
        .stderr(stderr)
        .spawn()
        .unwrap();
    let is_running = || {
        let stat = fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        !stat.contains(") S ") && !stat.contains(") Z ")
    };
    while is_running() {
        thread::sleep(Duration::from_millis(5));
    }
    let [stdout, stderr] = thread::scope(|scope| {
        scope.spawn(move || feed.write_all(input));
        let readers = [out, err].map(|it| scope.spawn(|| io::read_to_string(it).unwrap()));
        readers.map(|reader| reader.join().unwrap().trim_start_matches('\0').to_owned())
    });
    Run { code: child.wait().unwrap().code().unwrap(), stdout, stderr }
}

#[test]
fn streams_that_do_not_block_are_waited_for() {
    let long = "fun ones with n = if n then 1 @ ones (n - 1) else Nil in ones 100000\n";
    let bytes = "skink\n".repeat(100_000);
    let runs: [(&[&str], &str); 9] = [
        (&["run", "-"], long),
        (&["run", "-e", long], ""),
        (&["run", "-e", "1 / 0"], ""),
        (&["run", "--io", "bytes", "-e", "lambda l. l"], &bytes),
        (&["check", "--json", "-"], long),
        (&["trace", "-e", long], ""),
        (&["repl"], &format!("1 / 0\n{long}")),
        (&["run", "--help"], ""),
        (&["run", "--no-such-flag"], ""),
    ];
    for (arguments, input) in runs {
        let [run, usual] =
            [without_blocking, skink_reading].map(|it| it(arguments, input.as_bytes()));
        assert_eq!((run.code, run.stderr), (usual.code, usual.stderr), "{arguments:?}");
        assert!(run.stdout == usual.stdout, "{arguments:?}");
    }
}

fn is_whole_page(path: &Path) -> bool {
    fs::read_to_string(path).is_ok_and(|page| page.trim_end().ends_with("</html>"))
}

#[test]
fn a_report_outlives_the_reader_of_the_text() {
    let folder = tempfile::tempdir().unwrap();
    let trace = format!("$SKINK trace -n 1000 -e '{SPIN}'");
    shell(&format!("{trace} -o page.html | head -1"), folder.path());
    assert!(is_whole_page(&folder.path().join("page.html")));
    shell(&format!("{trace} -o cut.dot | true; {trace} -o all.dot > /dev/null"), folder.path());
    let [cut, all] = ["cut.dot", "all.dot"].map(|name| fs::read(folder.path().join(name)).unwrap());
    assert!(cut == all);
}

#[test]
fn a_report_is_written_before_a_signal_ends_the_process() {
    for ending in [Signal::SIGTERM, Signal::SIGHUP, Signal::SIGXCPU] {
        let folder = tempfile::tempdir().unwrap();
        let mut command = heeding_signals();
        let mut child =
            start(command.args(["profile", "-o", "r.html", "-e", SPIN]).current_dir(&folder));
        assert_eq!(signal_to_the_end(&mut child, ending).signal(), Some(ending as i32));
        assert!(is_whole_page(&folder.path().join("r.html")));
    }
}

#[test]
fn a_report_that_cannot_be_written_leaves_the_older_one() {
    let script = "echo older > r.html; (ulimit -f 4; $SKINK profile -o r.html -e 1 > /dev/null)
                  echo $?; ls -A; cat r.html";
    assert_eq!(in_a_folder(script).success(), "2\nr.html\nolder");
}

#[test]
fn a_report_is_never_written_in_place() {
    // Permissions do not hold the superuser back, so there the command runs as nobody.
    let script = "cp $SKINK skink; echo older > r.html; chmod 666 r.html; chmod 555 .
        [ $(id -u) = 0 ] && as='setpriv --reuid=65534'
        (ulimit -f 4; $as ./skink profile -o r.html -e 1); echo $?; cat r.html; chmod 755 .";
    let run = in_a_folder(script);
    assert_eq!(run.success(), "2\nolder", "{}", run.stderr);
    assert!(run.stderr.contains("its folder is read-only"), "{}", run.stderr);
}

#[test]
fn a_new_report_has_the_usual_permissions() {
    let script = "umask 027; $SKINK profile -o r.html -e 1 > /dev/null; stat -c %a r.html";
    assert_eq!(in_a_folder(script).success(), "640");
}

#[test]
fn a_report_keeps_the_link_and_the_permissions_of_the_older_one() {
    let folder = tempfile::tempdir().unwrap();
    let script = "touch real; chmod 600 real; ln -s real r.html
                  $SKINK profile -o r.html -e 1 > /dev/null; readlink r.html; stat -c %a real";
    assert_eq!(shell(script, folder.path()).success(), "real\n600");
    assert!(is_whole_page(&folder.path().join("real")));
}
