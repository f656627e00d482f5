//! Any bytes, as a program or an argument in any language, give a type or an error, and never a panic.

#![no_main]

use skink::{Language, Program};

const LANGUAGES: [Language; 8] = {
    use Language::*;
    [Lat, Robin, Lp, Lamp, Ombra, Ulc, Lam, Blc]
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for language in LANGUAGES {
        let checked = Program::from_bytes("fuzz", bytes, language).and_then(|p| p.check());
        let answer = checked.unwrap_or_else(|error| error.to_string());
        assert!(!answer.is_empty());
    }
    let identity = Program::parse("lambda x. x", Language::Lp).unwrap();
    let text = String::from_utf8_lossy(bytes);
    for program in [identity.with_json(bytes), identity.with_argument(&text)] {
        let checked = program.and_then(|program| program.check());
        assert!(!checked.unwrap_or_else(|error| error.to_string()).is_empty());
    }
});
