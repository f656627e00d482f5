//! `--checkpoint` and `resume`: whatever ends a process, the run loses nothing.

#![cfg(unix)]

mod common;

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use common::{Run, heeding_signals, shell};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::tempdir;

const COUNT: &str = "fun from with !n = n @ from (n + 1) in from 0";
const SPIN: &str = "fun spin with n = spin (n + 1) in spin 0";
const SUM: &str = "fun sum with n = if n then n + sum (n - 1) else 0 in sum";

fn command(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = heeding_signals();
    command.current_dir(folder).args(arguments);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn skink(folder: &Path, arguments: &[&str]) -> Run {
    command(folder, arguments).output().unwrap().into()
}

fn send(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

fn wait_until(holds: impl Fn() -> bool) {
    assert!((0..12_000).any(|_| holds() || {
        std::thread::sleep(Duration::from_millis(5));
        false
    }));
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> = folder
        .read_dir()
        .unwrap()
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

fn numbers(count: usize) -> String {
    (0..count).map(|it| format!("{it} @ ")).collect::<String>() + "...\n"
}

#[test]
fn the_file_is_all_that_is_needed_and_the_outputs_join() {
    let (folder, elsewhere) = (tempdir().unwrap(), tempdir().unwrap());
    fs::write(folder.path().join("part.lp"), "fun twice with n = 2 * n").unwrap();
    fs::write(
        folder.path().join("main.lp"),
        "import \"part.lp\" in\nlambda l. twice (!l) @ !#l @ twice l",
    )
    .unwrap();
    let run = ["run", "-s", "lazy", "main.lp", "--arg", "4 @ 5 @ Nil"];
    let whole = skink(folder.path(), &run);
    let first =
        skink(folder.path(), &[&run[..], &["--checkpoint", "a run", "--max-steps", "6"]].concat());
    assert_eq!((first.code, &*first.stdout), (4, "8 @ "));
    assert!(first.stderr.ends_with("to go on: skink resume 'a run'\n"), "{}", first.stderr);
    assert_eq!(files(folder.path()), ["a run", "main.lp", "part.lp"]);

    fs::rename(folder.path().join("a run"), elsewhere.path().join("moved")).unwrap();
    drop(folder);
    let second = skink(elsewhere.path(), &["resume", "moved"]);
    assert_eq!((second.code, first.stdout + &second.stdout), (1, whole.stdout));
    let place = |run: &str| {
        run.lines().skip_while(|it| !it.starts_with("error")).take(5).collect::<String>()
    };
    assert_eq!(place(&second.stderr), place(&whole.stderr));
    assert!(second.stderr.contains("from byte 4"));
}

#[test]
fn json_gives_the_whole_value_and_the_counts_go_on() {
    let folder = tempdir().unwrap();
    let object = |run: Run| serde_json::from_str::<serde_json::Value>(&run.stdout).unwrap();
    let run = ["run", "--json", "-s", "lazy", "--take", "3000", "-e", COUNT];
    let whole = object(skink(folder.path(), &run));
    let first = object(skink(
        folder.path(),
        &[&run[..], &["--checkpoint", "c", "--max-steps", "5000"]].concat(),
    ));
    assert_eq!((&first["error"]["kind"], first["value"].is_null()), (&"step-limit".into(), true));
    let second = object(skink(folder.path(), &["resume", "c"]));
    assert_eq!(second["value"], whole["value"]);
    for count in ["reductions", "allocated_nodes"] {
        let [whole, resumed] = [&whole, &second].map(|it| it["stats"][count].as_u64().unwrap());
        assert!(whole.abs_diff(resumed) < 20, "{whole} and {resumed}");
    }
}

#[test]
fn a_deep_stack_meets_the_heap_limit_and_goes_on_under_a_larger_one() {
    let sum = "fun wait with n = if n then wait (n - 1) else 0 in
               fun sum with n = if n then n + sum (n - 1) else wait 100000000 in sum 10000000";
    for flags in [&["-O"][..], &["-s", "lazy"]] {
        let folder = tempdir().unwrap();
        let run = ["run", "-e", sum, "--checkpoint", "c", "--max-heap", "64MiB"];
        assert_eq!(skink(folder.path(), &[&run[..], flags].concat()).code, 4);
        let saved = fs::read(folder.path().join("c")).unwrap();
        for limit in ["1MiB", "32MiB"] {
            let refused = skink(folder.path(), &["resume", "c", "--max-heap", limit]);
            assert!(
                refused.code == 4 && refused.stderr.contains("does not fit"),
                "{}",
                refused.stderr
            );
            assert!(fs::read(folder.path().join("c")).unwrap() == saved);
        }
        // This stop is at the very bottom.
        assert_eq!(skink(folder.path(), &["resume", "c", "--max-steps", "25000000"]).code, 4);
        assert_eq!(skink(folder.path(), &["resume", "c"]).success(), "50000005000000");
    }
}

#[test]
fn nothing_is_replaced_and_no_file_is_shared() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("notes"), "mine").unwrap();
    let refused = skink(folder, &["run", "-e", "1", "--checkpoint", "notes"]);
    assert!(refused.code == 2 && refused.stderr.contains("skink resume notes"));
    assert_eq!(skink(folder, &["resume", "notes"]).code, 3);
    assert_eq!(fs::read(folder.join("notes")).unwrap(), b"mine");
    for arguments in [
        &["run", "-e", "1", "--checkpoint", "no/folder"][..],
        &["run", "-e", "1", "--checkpoint", "."],
        &["run", "-e", "1", "--checkpoint", "c", "--engine", "subst"],
        &["run", "-e", "1", "--checkpoint-every", "1s"],
        &["resume", "absent"],
    ] {
        assert_eq!(skink(folder, arguments).code, 2, "{arguments:?}");
    }

    let mut holder =
        command(folder, &["run", "-e", SPIN, "--checkpoint", "c", "--checkpoint-every", "10ms"])
            .spawn()
            .unwrap();
    wait_until(|| folder.join("c").exists());
    for arguments in [&["resume", "c"][..], &["run", "-e", "1", "--checkpoint", "c"]] {
        let second = skink(folder, arguments);
        assert!(second.code == 2 && second.stderr.contains("another process"), "{}", second.stderr);
    }
    holder.kill().unwrap();
    holder.wait().unwrap();
    let saved = fs::read(folder.join("c")).unwrap();
    assert_eq!(skink(folder, &["resume", "c", "--checkpoint", "notes"]).code, 2);
    assert_eq!(skink(folder, &["resume", "c", "--checkpoint", "d", "--max-steps", "9"]).code, 4);
    assert_eq!(fs::read(folder.join("c")).unwrap(), saved);
    assert_eq!(files(folder), ["c", "d", "notes"]);
}

#[test]
fn signals_stop_a_run_whose_reader_is_not_reading() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let folder = tempdir().unwrap();
        let run = ["run", "-s", "lazy", "--take", "60000", "-e", COUNT, "--checkpoint", "c"];
        let (mut child, mut start) = (command(folder.path(), &run).spawn().unwrap(), vec![0; 1000]);
        child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
        // A save does not wait for the reader either.
        send(&child, Signal::SIGUSR1);
        wait_until(|| folder.path().join("c").exists());
        send(&child, signal);
        let status = child.wait().unwrap();
        assert!(status.code() == Some(130) || status.signal() == Some(signal as i32));
        child.stdout.as_mut().unwrap().read_to_end(&mut start).unwrap();
        assert_eq!(files(folder.path()), ["c"]);
        let rest = skink(folder.path(), &["resume", "c"]).stdout;
        assert!(String::from_utf8(start).unwrap() + &rest == numbers(60_000));
    }
}

#[test]
fn after_a_kill_the_output_goes_on_from_the_byte_that_is_named() {
    let (folder, mut whole) = (tempdir().unwrap(), Vec::new());
    let run = ["run", "-O", "-s", "lazy", "--take", "300000", "-e", COUNT, "--checkpoint", "c"];
    for round in 0_usize.. {
        let arguments = if folder.path().join("c").exists() { &["resume", "c"][..] } else { &run };
        let mut child =
            command(folder.path(), arguments).args(["--checkpoint-every", "1ms"]).spawn().unwrap();
        let (mut out, bytes) = (Vec::new(), round * 7919 % 100_000 + 100_000);
        child.stdout.as_mut().unwrap().take(bytes as u64).read_to_end(&mut out).unwrap();
        child.kill().unwrap();
        let rest = child.wait_with_output().unwrap();
        let note = String::from_utf8(rest.stderr).unwrap();
        whole.truncate(note.split("from byte ").nth(1).map_or(0, |it| it.trim().parse().unwrap()));
        whole.extend(out.iter().chain(&rest.stdout));
        assert!(files(folder.path()).len() <= 3, "drafts pile up");
        if whole.ends_with(b"\n") {
            assert!(round > 5 && whole == numbers(300_000).as_bytes());
            return;
        }
    }
}

#[test]
fn a_full_disk_is_a_warning_and_the_older_file_stays() {
    let folder = tempdir().unwrap();
    let first = skink(
        folder.path(),
        &["run", "-e", SUM, "--arg", "200000", "--checkpoint", "c", "--max-steps", "5"],
    );
    let older = fs::read(folder.path().join("c")).unwrap();
    let full = shell("ulimit -f 0; $SKINK resume c --max-steps 100000", folder.path());
    assert!(full.code == 4 && full.stderr.contains("warning: cannot save to c"), "{}", full.stderr);
    assert!(full.stderr.contains("from an earlier save"));
    let again = shell("ulimit -f 0; $SKINK resume c --checkpoint-every 50ms", folder.path());
    assert_eq!((first.code, again.success()), (4, "20000100000"));
    assert_eq!(
        (fs::read(folder.path().join("c")).unwrap(), files(folder.path())),
        (older, vec!["c".into()])
    );
}

#[test]
fn a_stream_is_saved_while_it_waits_and_needs_the_same_input() {
    let folder = tempdir().unwrap();
    let up = "fun up with l = if isnil l then Nil else (!l - 32) @ up (#l) in up";
    let mut run = command(
        folder.path(),
        &["run", "-s", "lazy", "--io", "bytes", "-e", up, "--checkpoint", "c"],
    );
    let (mut child, mut start) = (run.stdin(Stdio::piped()).spawn().unwrap(), [0; 3]);
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"ski").unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
    send(&child, Signal::SIGUSR1);
    wait_until(|| folder.path().join("c").exists());
    send(&child, Signal::SIGTERM);
    child.wait().unwrap();

    let resume = |input: &str| shell(&format!("printf '{input}' | $SKINK resume c"), folder.path());
    for other in ["skunk", "sk", ""] {
        let refused = resume(other);
        assert!(
            refused.code == 2 && refused.stdout.is_empty() && refused.stderr.contains("differs")
        );
    }
    assert_eq!((&start, resume("skink").success()), (b"SKI", "NK"));
}

#[test]
fn without_a_checkpoint_the_signal_asks_where_the_run_is() {
    let folder = tempdir().unwrap();
    let mut child = command(
        folder.path(),
        &["run", "-s", "lazy", "-e", &format!("1 @ {}", SPIN.replace("with n", "with !n"))],
    )
    .spawn()
    .unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0; 4]).unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    for _ in 0..2 {
        send(&child, Signal::SIGUSR1);
        let line = lines.next().unwrap().unwrap();
        assert!(
            line.starts_with("running `spin` at <expression>:1:") && line.contains(" steps in "),
            "{line}"
        );
    }
    send(&child, Signal::SIGINT);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}
