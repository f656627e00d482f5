//! From the bytes of a file to its text, in whichever encoding it was saved.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Language, Source, blc};
use crate::diagnostic::{Diagnostic, ErrorKind, Origin, Result};
use crate::files;

impl Source {
    /// Reads the file of a program. Its imports are not followed yet.
    pub fn open(path: &Path, language: Language) -> Result<Self> {
        let name = path.display().to_string();
        let bytes = read_bytes(&name, files::open(path))?;
        Self::read(name, &bytes, language)
    }

    /// Reads the bytes of a program, which in `blc` may be packed bits.
    pub fn read(name: impl Into<String>, bytes: &[u8], language: Language) -> Result<Self> {
        let name = name.into();
        Self::check_size(&name, bytes.len())?;
        if language == Language::Blc && is_packed(bytes) {
            let (digits, rest) = blc::unpack(bytes, Self::MAX_BYTES + 1);
            Self::check_size(&format!("{name}, at one byte for each bit,"), digits.len())?;
            return Self::with_origin(name, &digits, Origin::Packed(rest.to_vec()));
        }
        let mut source = Self::decode(name, bytes)?;
        source.comment = language.notation().comment;
        if language == Language::Blc {
            source.mark_as_digits();
        }
        Ok(source)
    }

    /// Reads the bytes of an argument. Results of `blc` print as `lam`, so it takes both.
    pub fn read_argument(name: &str, bytes: &[u8], language: Language) -> Result<Self> {
        match Self::read(name, bytes, language.printed_as()) {
            Ok(text) if *text.origin_at(0) == Origin::Unicode && !text.text.contains(is_binary) => {
                Ok(text)
            }
            _ => Self::read(name, bytes, language),
        }
    }

    /// Reads UTF-8, UTF-16 or Windows-1252.
    pub fn decode(name: impl Into<String>, bytes: &[u8]) -> Result<Self> {
        let name = name.into();
        Self::check_size(&name, bytes.len())?;
        let (text, origin) = decode_text(&name, bytes)?;
        Self::with_origin(name, &text, origin)
    }
}

pub(super) fn decode_text<'b>(name: &str, bytes: &'b [u8]) -> Result<(Cow<'b, str>, Origin)> {
    let (text, origin) = match bytes {
        [0xff, 0xfe, rest @ ..] => (decode_utf16(rest, UTF_16LE), Origin::Unicode),
        [0xfe, 0xff, rest @ ..] => (decode_utf16(rest, UTF_16BE), Origin::Unicode),
        _ if bytes.contains(&0) => (decode_unmarked_utf16(bytes), Origin::Unicode),
        _ => match str::from_utf8(bytes) {
            Ok(text) => return Ok((text.into(), Origin::Unicode)),
            Err(_) => (Some(decode_mixed(bytes)), Origin::Guessed),
        },
    };
    match text {
        Some(text) if !text.contains(is_binary) => Ok((text.into(), origin)),
        _ => Err(Diagnostic::new(ErrorKind::Io, format!("{name} is a binary file, not text"))),
    }
}

/// Reads to the end, or to one byte past the largest source: enough to refuse an endless input.
pub(crate) fn read_bytes(name: &str, reader: io::Result<impl Read>) -> Result<Vec<u8>> {
    read_up_to(name, reader, Source::MAX_BYTES)
}

/// Reads an argument, which may be as long as the heap is large.
pub(crate) fn read_data(
    name: &str,
    reader: io::Result<impl Read>,
    max_heap: usize,
) -> Result<Vec<u8>> {
    let most = max_heap.max(Source::MAX_BYTES);
    let bytes = read_up_to(name, reader, most)?;
    if bytes.len() > most { Err(Diagnostic::too_much_data(name, max_heap)) } else { Ok(bytes) }
}

/// Gives one byte more than `most`, if there is one.
fn read_up_to(name: &str, reader: io::Result<impl Read>, most: usize) -> Result<Vec<u8>> {
    let (mut bytes, most) = (Vec::new(), (most as u64).saturating_add(1));
    reader.and_then(|reader| reader.take(most).read_to_end(&mut bytes)).map_err(|error| {
        Diagnostic::new(ErrorKind::Io, format!("cannot read {name}: {}", describe(&error)))
    })?;
    Ok(bytes)
}

/// An I/O error in plain words.
pub(crate) fn describe(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "no such file or folder".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        io::ErrorKind::PermissionDenied => "permission denied".into(),
        _ => {
            let text = error.to_string();
            text.split_once(" (os error").map_or(&*text, |(words, _)| words).to_lowercase()
        }
    }
}

/// Whether `blc` bytes are packed bits rather than digits. A closed term cannot start with the
/// bits of a digit, of a byte-order mark or of a terminal's colour code.
fn is_packed(bytes: &[u8]) -> bool {
    let is_text = |unit: &[u8]| matches!(unit, [0, b'0' | b'1' | b' ' | b'\t' | b'\r' | b'\n']);
    match bytes {
        [] | [b'0' | b'1', ..] | [0x1b, b'[', ..] => false,
        [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => false,
        // Digits in big-endian UTF-16 with no mark. The shortest term has four.
        [0, b'0', ..] => bytes.len() < 8 || !bytes.chunks(2).all(is_text),
        // A space is the identity, and what follows it may be input.
        [b' ', ..] => true,
        _ => !blc::is_term_as_text(bytes),
    }
}

fn is_binary(character: char) -> bool {
    character.is_ascii_control() && !character.is_whitespace() && character != '\x1b'
}

fn decode_utf16(bytes: &[u8], encoding: &'static Encoding) -> Option<String> {
    encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from)
}

/// Programs are largely ASCII, so the side on which the zero bytes fall gives the byte order.
fn decode_unmarked_utf16(bytes: &[u8]) -> Option<String> {
    let zeros = |side| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let (first, second) = (zeros(0), zeros(1));
    if first.max(second) < bytes.len() / 16 {
        return None;
    }
    decode_utf16(bytes, if first > second { UTF_16BE } else { UTF_16LE })
}

/// Keeps what is UTF-8, so that a `λ` survives a Windows-1252 comment pasted beside it.
fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
