//! The checkpoints that releases have written, which every later one must resume. None of the files in
//! `v1/` may ever change. Each `NAME.ckpt` gives `NAME.out`, which ends with its error if it has one.
//!
//! This uses only the library, so it also runs in a build without native code.

mod framing;

use std::fs;
use std::path::{Path, PathBuf};

use skink::{ErrorKind, Jit, Options, Outcome};

const INPUT: &[u8] = b"Skink, a small lizard\n";

fn stored() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/v1");
    let mut files: Vec<_> = folder.read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    files.retain(|it| it.extension().is_some_and(|it| it == "ckpt"));
    files.sort();
    assert!(files.len() >= 20);
    files
}

fn resume(file: &[u8], options: &Options) -> (Outcome<()>, Vec<u8>) {
    let (folder, mut out) = (tempfile::tempdir().unwrap(), vec![0; 1 << 16]);
    fs::write(folder.path().join("run"), file).unwrap();
    let mut room = &mut out[..];
    let outcome = skink::resume(folder.path().join("run"), options, &mut &INPUT[..], &mut room);
    let left = room.len();
    out.truncate(out.len() - left);
    (outcome, out)
}

#[test]
fn each_resumes_to_its_output() {
    for (path, jit) in stored().iter().flat_map(|it| [(it, Jit::Never), (it, Jit::Always)]) {
        let mut options = Options::default();
        options.jit = jit;
        let (outcome, mut out) = resume(&fs::read(path).unwrap(), &options);
        if let Err(error) = outcome.value {
            out.extend(
                format!("{} at {:?}", error.kind().name(), error.line().zip(error.column()))
                    .bytes(),
            );
        }
        let expected = fs::read(path.with_extension("out")).unwrap();
        // The command ends a result with a line end, and the library does not.
        let is_stream = path.file_name().unwrap().to_string_lossy().starts_with("stream-");
        let expected = if is_stream { &expected } else { expected.trim_ascii_end() };
        assert_eq!(out.escape_ascii().to_string(), expected.escape_ascii().to_string(), "{path:?}");
    }
}

#[test]
fn any_change_to_a_file_is_noticed() {
    let file = fs::read(&stored()[0]).unwrap();
    let message = |file: &[u8]| {
        let error = resume(file, &Options::default()).0.value.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Checkpoint, "{error}");
        error.message().to_owned()
    };
    for place in 0..file.len() {
        assert!(message(&file[..place]).ends_with("it is cut short"));
        let mut altered = file.clone();
        altered[place] ^= 1 << (place % 8);
        let cause = match place {
            0..10 => "not a checkpoint",
            10..12 => "a later release",
            // A block that claims to be longer than it is seems to be cut short.
            _ => "it ",
        };
        assert!(message(&altered).contains(cause), "{place}");
    }
    assert!(message(&[&file[..], b"\n"].concat()).contains("altered"));
}

/// A sample of what the fuzz target tries.
#[test]
fn a_forged_file_is_refused_or_runs_within_its_limits() {
    let (mut seed, mut refused, mut run) = (1_u64, 0, 0);
    let mut random = |bound: usize| {
        seed = seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (seed >> 33) as usize % bound
    };
    for path in stored() {
        let contents = framing::contents(&fs::read(path).unwrap());
        for round in 0..std::env::var("PROPTEST_CASES").map_or(60, |it| it.parse().unwrap()) {
            let (mut forged, place) = (
                contents.clone(),
                contents.len() - 1 - random(contents.len()).min(random(contents.len())),
            );
            forged[place] =
                [forged[place].wrapping_add(1), forged[place].wrapping_sub(8), random(16) as u8]
                    [random(3)];
            let mut options = Options::default();
            (options.max_steps, options.max_heap) = (Some(3000), Some(4 << 20));
            options.jit = if round % 8 == 0 { Jit::Always } else { Jit::Never };
            match resume(&framing::framed(&forged), &options).0.value {
                Err(error) if error.kind() == ErrorKind::Checkpoint => refused += 1,
                _ => run += 1,
            }
        }
    }
    assert!(4 * refused > run && 4 * run > refused, "{refused} were refused, and {run} run");
}
