//! The arguments of a program. One that is only data is not compiled, and has no limit but the heap's.

mod json;
mod literal;
mod terms;

use std::sync::Arc;

use dashu_int::IBig;

pub(super) use self::json::unescape;
pub(crate) use self::terms::{replace_data, write_out_data};
use super::decimal::read_integer;
use super::decode::decode_text;
use super::{Language, Source};
use crate::data::{Data, Item};
use crate::diagnostic::{Argument, Diagnostic, Result};

/// Data of no more bytes also keeps its text, so that traces and type errors can quote it.
const QUOTABLE_BYTES: usize = 64 << 10;

/// How the bytes of an argument are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// As an expression, which is compiled with the program.
    Expression,
    /// The same, unless it is only data.
    Source,
    Bytes,
    Json,
}

impl Source {
    /// Adds an argument, after those added before. Data may take `max_heap` bytes.
    pub fn add_argument(
        &mut self,
        (name, bytes): (&str, &[u8]),
        format: Format,
        language: Language,
        max_heap: usize,
    ) -> Result<()> {
        let mut data = Data::named(name);
        let is_data = match format {
            Format::Expression => false,
            Format::Source => decode_text(name, bytes).map_or(Ok(false), |(text, _)| {
                let is_data = literal::read(&text, language, &mut data, max_heap)?;
                Ok::<_, Box<Diagnostic>>(is_data && data.pairs > 0)
            })?,
            Format::Bytes if language == Language::Ombra => {
                return Err(Diagnostic::usage("ombra has no lists, so it cannot take bytes"));
            }
            Format::Bytes => {
                data.push(Item::Bytes(bytes));
                true
            }
            Format::Json => {
                json::read(bytes, language, &mut data, max_heap, self).map(|()| true)?
            }
        };
        let is_quoted = !is_data || format == Format::Source && bytes.len() <= QUOTABLE_BYTES;
        let text = if is_quoted {
            Self::read_argument(name, bytes, language).map_err(|error| match error.help {
                None if bytes.len() > Self::MAX_BYTES => {
                    error.help("only data may be larger: literals, pairs and `let`s, all complete")
                }
                _ => error,
            })?
        } else {
            Self::new(name, "(data)")?
        };
        if is_data {
            check_size(&data, max_heap)?;
        }
        let (start, data) = (self.append(text)?, is_data.then(|| Arc::new(data)));
        self.arguments.push(Argument { start, data, is_quoted });
        Ok(())
    }
}

fn check_size(data: &Data, max_heap: usize) -> Result<()> {
    match data.pairs > max_heap / skink_machine::NODE_BYTES {
        true => Err(Diagnostic::too_much_data(&data.name, max_heap)),
        false => Ok(()),
    }
}

/// The integer that some digits spell, after a `-` if it is negative.
fn integer(text: &str) -> IBig {
    match text.strip_prefix('-') {
        Some(digits) => -IBig::from(read_integer(digits)),
        None => read_integer(text).into(),
    }
}

fn push_integer(data: &mut Data, text: &str) {
    match text.parse() {
        Ok(small) => data.push(Item::Small(small)),
        Err(_) => data.push(Item::Big(&integer(text))),
    }
}
