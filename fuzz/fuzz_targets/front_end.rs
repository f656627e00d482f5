//! Any bytes, in any language, give a type or an error, and never a panic.

#![no_main]

use skink::{Language, Program};

const LANGUAGES: [Language; 5] =
    [Language::Lat, Language::Robin, Language::Lp, Language::Ombra, Language::Ulc];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for language in LANGUAGES {
        let checked = Program::from_bytes("fuzz", bytes, language).and_then(|p| p.check());
        let answer = checked.unwrap_or_else(|error| error.to_string());
        assert!(!answer.is_empty());
    }
});
