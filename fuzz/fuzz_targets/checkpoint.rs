//! Any bytes, as the contents of a checkpoint whose checksums are right, are refused or run within their
//! limits. A run that is stopped can be saved again.

#![no_main]

#[path = "../../tests/stored/framing.rs"]
mod framing;

use std::fs;
use std::path::Path;
use std::time::Duration;

use skink::{Jit, Options};

/// Starts the corpus with the contents of the stored checkpoints.
fn sow() {
    let fuzz = Path::new(env!("CARGO_MANIFEST_DIR"));
    fs::create_dir_all(fuzz.join("corpus/checkpoint")).unwrap();
    for file in fs::read_dir(fuzz.join("../tests/stored/v1")).unwrap().map(Result::unwrap) {
        if file.path().extension().is_some_and(|it| it == "ckpt") {
            let contents = framing::contents(&fs::read(file.path()).unwrap());
            fs::write(fuzz.join("corpus/checkpoint").join(file.file_name()), contents).unwrap();
        }
    }
}

libfuzzer_sys::fuzz_target!(init: sow(), |bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("skink-fuzz-{}", std::process::id()));
    fs::write(&path, framing::framed(bytes)).unwrap();
    let mut options = Options::default();
    (options.max_steps, options.max_heap) = (Some(2000), Some(4 << 20));
    options.timeout = Some(Duration::from_secs(1));
    options.jit = if bytes.len().is_multiple_of(8) { Jit::Always } else { Jit::Never };
    let (mut input, mut output) = (&b"Skink, a small lizard\n"[..], [0; 1 << 14]);
    let outcome = skink::resume(&path, &options, &mut input, &mut &mut output[..]);
    assert!(outcome.saved.is_none_or(|it| it.is_ok()));
    if let Err(error) = outcome.value {
        assert!(!error.to_string().is_empty());
    }
});
