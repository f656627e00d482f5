//! pprof's format: the fields of its `profile.proto` that a profile needs, gzipped.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use hashbrown::HashMap;
use lasso::{Key, Rodeo};
use prost::Message;

use crate::observe::chart::plain;
use crate::syntax::{Source, Span};

#[derive(Message)]
struct Profile {
    #[prost(message, repeated, tag = "1")]
    sample_types: Vec<ValueType>,
    #[prost(message, repeated, tag = "2")]
    samples: Vec<Sample>,
    #[prost(message, repeated, tag = "4")]
    locations: Vec<Location>,
    #[prost(message, repeated, tag = "5")]
    functions: Vec<Function>,
    #[prost(string, repeated, tag = "6")]
    strings: Vec<String>,
}

#[derive(Message)]
struct ValueType {
    #[prost(uint64, tag = "1")]
    name: u64,
    #[prost(uint64, tag = "2")]
    unit: u64,
}

#[derive(Message)]
struct Sample {
    #[prost(uint64, repeated, tag = "1")]
    locations: Vec<u64>,
    #[prost(uint64, repeated, tag = "2")]
    values: Vec<u64>,
    #[prost(message, repeated, tag = "3")]
    labels: Vec<Label>,
}

#[derive(Message)]
struct Label {
    #[prost(uint64, tag = "1")]
    key: u64,
    #[prost(uint64, tag = "2")]
    text: u64,
}

#[derive(Message)]
struct Location {
    #[prost(uint64, tag = "1")]
    id: u64,
    /// The innermost first.
    #[prost(message, repeated, tag = "4")]
    lines: Vec<Line>,
}

#[derive(Clone, PartialEq, Eq, Hash, Message)]
struct Line {
    #[prost(uint64, tag = "1")]
    function: u64,
    #[prost(uint64, tag = "2")]
    line: u64,
    #[prost(uint64, tag = "3")]
    column: u64,
}

#[derive(Message)]
struct Function {
    #[prost(uint64, tag = "1")]
    id: u64,
    #[prost(uint64, tag = "2")]
    name: u64,
    #[prost(uint64, tag = "4")]
    file: u64,
}

/// A place in a function.
pub(super) struct Frame<'f> {
    pub function: &'f str,
    pub source: &'f Source,
    pub span: Option<Span>,
}

/// A profile in the making. The format reserves the id 0 for nothing.
#[derive(Default)]
pub(super) struct Pprof {
    message: Profile,
    strings: Rodeo,
    /// By name and file.
    functions: HashMap<[u64; 2], u64>,
    locations: HashMap<Vec<Line>, u64>,
}

impl Pprof {
    /// Each sample has a value of each type, which is a name and a unit. The last is shown by default.
    pub fn new(types: &[(&str, &str)]) -> Self {
        let mut pprof = Self::default();
        pprof.string("");
        for (name, unit) in types {
            let [name, unit] = [name, unit].map(|text| pprof.string(text));
            pprof.message.sample_types.push(ValueType { name, unit });
        }
        pprof
    }

    /// Each frame is inlined in the next.
    pub fn location(&mut self, frames: &[Frame]) -> u64 {
        let lines: Vec<_> = frames.iter().map(|frame| self.line(frame)).collect();
        *self.locations.entry(lines.clone()).or_insert_with(|| {
            let id = self.message.locations.len() as u64 + 1;
            self.message.locations.push(Location { id, lines });
            id
        })
    }

    /// The innermost location comes first.
    pub fn sample(&mut self, locations: Vec<u64>, values: Vec<u64>, labels: &[(&str, &str)]) {
        let label =
            |(key, text): &(&str, &str)| Label { key: self.string(key), text: self.string(text) };
        let labels = labels.iter().map(label).collect();
        self.message.samples.push(Sample { locations, values, labels });
    }

    pub fn zipped(mut self) -> Vec<u8> {
        self.message.strings = self.strings.strings().map(String::from).collect();
        let mut zipper = GzEncoder::new(Vec::new(), Compression::default());
        let zipped = zipper.write_all(&self.message.encode_to_vec()).and_then(|()| zipper.finish());
        zipped.expect("writing into memory cannot fail")
    }

    fn line(&mut self, &Frame { function, source, span }: &Frame) -> Line {
        let file = span.map(|span| plain(source.name_at(span.start))).unwrap_or_default();
        let [name, file] = [function, &file].map(|text| self.string(text));
        let function = *self.functions.entry([name, file]).or_insert_with(|| {
            let id = self.message.functions.len() as u64 + 1;
            self.message.functions.push(Function { id, name, file });
            id
        });
        let (line, column) = span.map(|span| source.position(span.start)).unwrap_or_default();
        Line { function, line: line as u64, column: column as u64 }
    }

    fn string(&mut self, text: &str) -> u64 {
        self.strings.get_or_intern(text).into_usize() as u64
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::api::{Checked, Options};
    use crate::compile::Arenas;
    use crate::observe::profile::Profile;
    use crate::observe::profile::reports::pprof;
    use crate::syntax::Language;

    #[test]
    fn the_digits_of_big_integers_count_as_allocated() {
        let text =
            "fun f with n, p, l = if n then f (n - 1) (p * p) (p @ l) else !l > 0 in f 18 3 Nil";
        for optimize in [false, true] {
            let (arenas, source) = (Arenas::default(), Source::new("powers", text).unwrap());
            let options = Options { optimize, ..Options::default() };
            let program = Checked::of(&arenas, &source, Language::Lp, &options).unwrap();
            let zipped = pprof(&Profile::take(&program, &source, &options, None, &mut ()).unwrap());
            let mut bytes = Vec::new();
            flate2::read::GzDecoder::new(&*zipped).read_to_end(&mut bytes).unwrap();
            let samples = super::Profile::decode(&*bytes).unwrap().samples;
            let [allocated, in_use] =
                [1, 3].map(|at| samples.iter().map(|it| it.values[at]).sum::<u64>());
            // The powers have 3^(2^18) as their largest, which is 51,936 bytes.
            assert!(allocated > 100_000 && in_use > 50_000, "{allocated} and {in_use}");
            assert!(allocated + 1024 >= in_use, "{allocated} and {in_use}");
        }
    }
}
