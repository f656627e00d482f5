//! Reads JSON as data. Each value is a pair of its kind and its content.

use std::borrow::Cow;
use std::ops::Range;

use dashu_int::IBig;
use json_event_parser::{JsonEvent, JsonSyntaxError, LowLevelJsonParser, SliceJsonParser};

use super::{check_size, integer, push_integer};
use crate::data::{Data, Item};
use crate::diagnostic::{Diagnostic, ErrorKind, Result};
use crate::stop::checkpoint;
use crate::syntax::decode::decode_text;
use crate::syntax::{Language, Source, Span};

/// The numbers are part of the manual.
enum Kind {
    Null = 0,
    Boolean = 1,
    Integer = 2,
    Decimal = 3,
    String = 4,
    Array = 5,
    Object = 6,
}

/// Text that is not JSON is added to the source, for its error to point at.
pub(super) fn read(
    bytes: &[u8],
    language: Language,
    data: &mut Data,
    max_heap: usize,
    source: &mut Source,
) -> Result<()> {
    if !language.has_integers() {
        let message = format!("{} has no integers, so it cannot take JSON", language.name());
        return Err(Diagnostic::usage(message).help("`--arg-bytes` gives the file as bytes"));
    }
    let (text, _) = decode_text(&data.name, bytes)
        .map_err(|error| Box::new(Diagnostic { kind: ErrorKind::Syntax, ..*error }))?;
    let text = text.trim_start_matches('\u{feff}');
    let mut parser = LowLevelJsonParser::new().with_max_stack_size(usize::MAX);
    let (mut rest, mut are_arrays) = (text.as_bytes(), Vec::new());
    loop {
        checkpoint();
        check_size(data, max_heap)?;
        let parsed = parser.parse_next(rest, true);
        rest = &rest[parsed.consumed_bytes..];
        match parsed.event {
            Some(Ok(event)) => push(event, &mut are_arrays, language, data),
            Some(Err(error)) => return Err(not_json(&error, &data.name, text, source)),
            None => return Ok(()),
        }
    }
}

/// `are_arrays` has an entry for each array and object that is open.
fn push(event: JsonEvent, are_arrays: &mut Vec<bool>, language: Language, data: &mut Data) {
    let is_element = are_arrays.last() == Some(&true);
    let couple = if language.is_algebraic() { Item::Tuple } else { Item::Pair };
    let mut begin = |kind: Kind| {
        is_element.then(|| data.push(Item::Pair));
        [couple, Item::Small(kind as i64)].into_iter().for_each(|item| data.push(item));
    };
    match event {
        JsonEvent::Null => {
            begin(Kind::Null);
            data.push(Item::Nil);
        }
        JsonEvent::Boolean(value) => {
            begin(Kind::Boolean);
            let has_booleans = language.has_booleans();
            data.push(if has_booleans { Item::Bool(value) } else { Item::Small(value.into()) });
        }
        JsonEvent::Number(digits) if !digits.contains(['.', 'e', 'E']) => {
            begin(Kind::Integer);
            push_integer(data, &digits);
        }
        JsonEvent::Number(number) => {
            begin(Kind::Decimal);
            let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((&number, "0"));
            let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
            let exponent = integer(exponent.trim_start_matches('+')) - IBig::from(fraction.len());
            data.push(couple);
            push_integer(data, &[whole, fraction].concat());
            data.push(i64::try_from(&exponent).map_or(Item::Big(&exponent), Item::Small));
        }
        JsonEvent::String(text) => {
            begin(Kind::String);
            data.push(Item::Bytes(text.as_bytes()));
        }
        JsonEvent::StartArray | JsonEvent::StartObject => {
            let is_array = event == JsonEvent::StartArray;
            begin(if is_array { Kind::Array } else { Kind::Object });
            are_arrays.push(is_array);
        }
        JsonEvent::ObjectKey(key) => {
            let items = [Item::Pair, couple, Item::Bytes(key.as_bytes())];
            items.into_iter().for_each(|item| data.push(item));
        }
        JsonEvent::EndArray | JsonEvent::EndObject => {
            are_arrays.pop();
            data.push(Item::Nil);
        }
    }
}

fn not_json(
    error: &JsonSyntaxError,
    name: &str,
    text: &str,
    source: &mut Source,
) -> Box<Diagnostic> {
    let (reason, bytes) = describe(error, text);
    let message = format!("{name} is not JSON: {reason}");
    let Ok(start) = Source::new(name, text).and_then(|text| source.append(text)) else {
        let place = error.location().start;
        let place = format!("at line {}, column {}", place.line + 1, place.column + 1);
        return Diagnostic::new(ErrorKind::Syntax, format!("{message}, {place}"));
    };
    // A source has one byte for each line end.
    let moved = |offset| (start + offset - text[..offset].matches("\r\n").count()) as u32;
    Diagnostic::syntax(message, Span { start: moved(bytes.start), end: moved(bytes.end) })
}

/// The reason for an error, as part of a sentence, and its bytes in the text.
fn describe(error: &JsonSyntaxError, text: &str) -> (String, Range<usize>) {
    let mut reason = error.message().to_owned();
    reason.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
    let Range { start, end } = error.location();
    let start = text.floor_char_boundary(start.offset as usize);
    (reason, start..text.ceil_char_boundary(end.offset as usize).max(start))
}

/// The text of a string literal, which is written as in JSON.
pub(in crate::syntax) fn unescape(
    literal: &str,
) -> std::result::Result<Cow<'_, str>, (String, Range<usize>)> {
    match SliceJsonParser::new(literal.as_bytes()).next() {
        Some(Ok(JsonEvent::String(text))) => Ok(text),
        Some(Err(error)) => Err(describe(&error, literal)),
        _ => unreachable!("the lexer has found both quotes"),
    }
}
