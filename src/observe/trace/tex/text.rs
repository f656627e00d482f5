//! Any text as plain ASCII that LaTeX prints, and never obeys.

use std::fmt::Write;

/// A longer word may be broken at the end of a line.
const UNBROKEN_CHARS: usize = 16;

/// The letters and signs that are set as mathematics.
const SYMBOLS: [(&str, &str); 4] = [
    (
        "αβγδεζηθικλμνξοπρςστυφχψω",
        r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega",
    ),
    (
        "ßæÆøØåÅçÇ",
        r"\mbox\ss \mbox\ae \mbox\AE \mbox\o \mbox\O \mbox\aa \mbox\AA \mbox{\c{c}} \mbox{\c{C}}",
    ),
    ("ΓΔΘΛΞΠΣΥΦΨΩ", r"\Gamma \Delta \Theta \Lambda \Xi \Pi \Sigma \Upsilon \Phi \Psi \Omega"),
    ("…⇓⊢↦₀₁₂₃₄₅₆₇₈₉", r"\ldots \Downarrow \vdash \mapsto _0 _1 _2 _3 _4 _5 _6 _7 _8 _9"),
];

/// Each accent, the letters that have it, and the same without it.
const ACCENTS: [(char, &str, &str); 5] = [
    ('`', "àèìòùÀÈÌÒÙ", "aeiouAEIOU"),
    ('\'', "áéíóúýÁÉÍÓÚÝ", "aeiouyAEIOUY"),
    ('^', "âêîôûÂÊÎÔÛ", "aeiouAEIOU"),
    ('"', "äëïöüÄËÏÖÜ", "aeiouAEIOU"),
    ('~', "ãñõÃÑÕ", "anoANO"),
];

/// For a typewriter font. Every space is kept, and none breaks the line.
pub(super) fn escaped(text: &str) -> String {
    let mut tex = String::new();
    for character in text.chars() {
        match character {
            ' ' => tex.push('~'),
            // The font has an upright quote here.
            '\'' => tex += r"\symbol{13}",
            '#' | '$' | '%' | '&' | '\\' | '^' | '_' | '`' | '{' | '}' | '~' => {
                _ = write!(tex, r"\symbol{{{}}}", u32::from(character));
            }
            _ if character.is_ascii_graphic() => tex.push(character),
            _ => tex += &foreign(character),
        }
    }
    tex
}

/// For running text, whose fonts lack some of ASCII.
pub(super) fn words(text: &str) -> String {
    let word = |word: &str| {
        let is_plain = |it: char| it.is_alphanumeric() || "-.,;:()".contains(it);
        match word.chars().all(is_plain) && !word.contains("--") {
            true => escaped(word),
            false => format!(r"\code{{{}}}", escaped(word)),
        }
    };
    let breakable = |whole: &str| {
        let characters: Vec<_> = whole.chars().collect();
        let pieces = characters.chunks(UNBROKEN_CHARS).map(|piece| word(&String::from_iter(piece)));
        pieces.collect::<Vec<_>>().join(r"\hfil\allowbreak\hfilneg{}")
    };
    text.split(' ').map(breakable).collect::<Vec<_>>().join(" ")
}

/// A character that the standard fonts lack shows as its code point, in the room of one.
fn foreign(character: char) -> String {
    let among = |characters: &str| characters.chars().position(|it| it == character);
    let symbol =
        |(all, names): (_, &str)| Some(format!("${}$", names.split(' ').nth(among(all)?)?));
    let accented = |(accent, all, bare): (_, _, &str)| {
        Some(format!(r"\{accent}{{{}}}", bare.chars().nth(among(all)?)?))
    };
    (SYMBOLS.into_iter().find_map(symbol))
        .or_else(|| ACCENTS.into_iter().find_map(accented))
        .unwrap_or_else(|| {
            let digits = format!("{:04X}", u32::from(character));
            let (upper, lower) = digits.split_at(digits.len() / 2);
            format!(r"\codepoint{{{upper}}}{{{lower}}}")
        })
}
