//! The JSON forms that several commands share.

use std::fmt::Write;
use std::sync::OnceLock;

use serde::Serialize;
use serde_json::json;

use super::terminal::print_line;
use super::warnings;
use crate::api::{Error, Statistics};
use crate::diagnostic::{Diagnostic, Result, is_unsafe_to_show};
use crate::syntax::Source;

#[derive(Serialize)]
pub(super) struct Stats {
    reductions: u64,
    allocated_nodes: u64,
    peak_live_nodes: u64,
    peak_stack: u64,
    collections: u64,
    gc_seconds: f64,
    seconds: f64,
    native_functions: u64,
    compile_seconds: f64,
    unoptimized_definitions: u64,
    memo_hits: u64,
    memo_misses: u64,
    memo_evictions: u64,
}

impl From<Statistics> for Stats {
    fn from(statistics: Statistics) -> Self {
        Self {
            reductions: statistics.reductions,
            allocated_nodes: statistics.allocated_nodes,
            peak_live_nodes: statistics.peak_live_nodes,
            peak_stack: statistics.peak_stack,
            collections: statistics.collections,
            gc_seconds: statistics.gc_time.as_secs_f64(),
            seconds: statistics.time.as_secs_f64(),
            native_functions: statistics.native_functions,
            compile_seconds: statistics.compile_time.as_secs_f64(),
            unoptimized_definitions: statistics.unoptimized_definitions,
            memo_hits: statistics.memo_hits,
            memo_misses: statistics.memo_misses,
            memo_evictions: statistics.memo_evictions,
        }
    }
}

#[derive(Serialize)]
pub(super) struct Problem {
    kind: &'static str,
    pub message: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
}

impl Problem {
    pub fn new(diagnostic: &Diagnostic, source: Option<&Source>) -> Self {
        warnings::supersede(diagnostic);
        Self::from(&Error::new(diagnostic, source))
    }
}

impl From<&Error> for Problem {
    fn from(error: &Error) -> Self {
        let (file, line, column) = (error.file().map(String::from), error.line(), error.column());
        Self { kind: error.kind().name(), message: error.message().into(), file, line, column }
    }
}

/// The name of the command, if it was given `--json`.
static COMMAND: OnceLock<String> = OnceLock::new();

/// Promises that this command prints one object, however it ends.
pub(super) fn promise(command: &str) {
    COMMAND.get_or_init(|| command.into());
}

/// The kind of trace that was asked for.
static VIEW: OnceLock<&str> = OnceLock::new();

pub(super) fn promise_view(view: &'static str) {
    VIEW.get_or_init(|| view);
}

/// The promised object, for a command that failed before it had one of its own.
pub(super) fn refusal(problem: &Problem, statistics: Statistics) -> Option<String> {
    let mut object = match COMMAND.get()?.as_str() {
        "run" => json!({ "value": null, "stats": Stats::from(statistics) }),
        "check" => json!({ "type": null }),
        "compile" => json!({ "term": null, "nodes": null }),
        "compare" => json!({ "strategies": [], "explanation": [] }),
        "equal" => json!({ "results": [] }),
        "trace" => json!({ "steps": [], "view": VIEW.get(), "ending": "error", "value": null }),
        _ => json!({}),
    };
    object["error"] = json!(problem);
    Some(text_of(&object))
}

pub(super) fn print(object: &impl Serialize) -> Result<()> {
    print_line(&text_of(object))
}

/// JSON in which every character that could command a terminal, or reorder its text, is escaped.
pub(super) fn text_of(object: &impl Serialize) -> String {
    let text = serde_json::to_string(object).expect("the keys are strings");
    if !text.contains(is_unsafe_to_show) {
        return text;
    }
    text.chars().fold(String::new(), |mut escaped, character| {
        match is_unsafe_to_show(character) {
            true => _ = write!(escaped, "\\u{:04x}", u32::from(character)),
            false => escaped.push(character),
        }
        escaped
    })
}
