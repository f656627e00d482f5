//! Line editing at a terminal, with history and completion.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Context, Helper, Result};

use super::command::Command;
use crate::cli::drafts::replace;
use crate::cli::session::Session;
use crate::diagnostic::{Diagnostic, ErrorKind};
use crate::syntax::{Language, Strategy, reserved_words};

const HISTORY_ENTRIES: usize = 1000;

pub(super) enum Typed {
    /// A paste may hold several.
    Line(String),
    /// Ctrl-C.
    Cancelled,
    /// Ctrl-D.
    End,
    Unreadable(Box<Diagnostic>),
}

impl Typed {
    pub fn not_text() -> Self {
        Self::Unreadable(Diagnostic::new(
            ErrorKind::Io,
            "the line is not UTF-8 text, and is skipped",
        ))
    }
}

pub(super) struct Editor {
    inner: rustyline::Editor<Completions, FileHistory>,
    history: Option<PathBuf>,
}

impl Editor {
    pub fn new() -> Result<Self> {
        let config = Config::builder()
            .max_history_size(HISTORY_ENTRIES)?
            .completion_type(CompletionType::List)
            // Prompts stay on the terminal when results are redirected.
            .behavior(Behavior::PreferTerm);
        let mut inner = rustyline::Editor::with_config(config.build())?;
        inner.set_helper(Some(Completions::default()));
        let history = history_file();
        // There is none on the first run, and a session does well enough without.
        _ = history.as_ref().map(|path| {
            mend_encoding(path);
            inner.load_history(path)
        });
        Ok(Self { inner, history })
    }

    /// Tab completes the names that the session has defined.
    pub fn read(&mut self, prompt: &str, session: &Session) -> Result<Typed> {
        self.inner.helper_mut().into_iter().for_each(|it| it.catch_up_with(session));
        match self.inner.readline(prompt) {
            Ok(line) => Ok(Typed::Line(line)),
            Err(ReadlineError::Interrupted) => Ok(Typed::Cancelled),
            Err(ReadlineError::Eof) => Ok(Typed::End),
            Err(ReadlineError::Io(it)) if it.kind() == io::ErrorKind::InvalidData => {
                Ok(Typed::not_text())
            }
            Err(error) => Err(error),
        }
    }

    /// Saves the entry at once, so that it is kept however the session ends.
    pub fn remember(&mut self, entry: &str) {
        _ = self.inner.add_history_entry(entry);
        if let Some(path) = &self.history {
            _ = path.parent().map(fs::create_dir_all);
            _ = self.inner.append_history(path);
        }
    }
}

/// One byte that is not UTF-8 would keep the whole history from being read or added to.
fn mend_encoding(history: &Path) {
    if let Ok(Err(error)) = fs::read(history).map(String::from_utf8) {
        _ = replace(history, String::from_utf8_lossy(error.as_bytes()).as_bytes());
    }
}

fn history_file() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let state = chosen.or_else(|| Some(env::home_dir()?.join(".local/state")))?;
    Some(state.join("skink/history"))
}

#[derive(Default)]
struct Completions {
    revision: Option<usize>,
    /// The reserved words, and the names of the first `definitions` definitions.
    words: Vec<String>,
    definitions: usize,
}

impl Completions {
    /// Looks only at the new definitions, so a prompt costs no more late in a session.
    fn catch_up_with(&mut self, session: &Session) {
        let (revision, definitions) = session.mark();
        if self.revision.replace(revision) != Some(revision) {
            self.words = reserved_words(session.language()).map(String::from).collect();
            self.definitions = 0;
        }
        self.words.extend(session.names_after(self.definitions));
        self.definitions = definitions;
    }
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(&self, line: &str, end: usize, _: &Context) -> Result<(usize, Vec<Pair>)> {
        let typed = &line[..end];
        let is_in_word = |it: char| (it.is_alphanumeric() && it != 'λ') || matches!(it, '_' | '\'');
        let mut start = typed.trim_end_matches(is_in_word).len();
        let mut words: Vec<&str> = match Command::of(&format!("{typed}_")) {
            _ if typed[..start].trim_start() == ":" => {
                start -= 1;
                Command::names().collect()
            }
            Ok(Some((Command::Load, _))) => {
                return FilenameCompleter::new().complete_path(line, end);
            }
            Ok(Some((Command::Lang, _))) => Language::ALL.map(Language::name).into(),
            Ok(Some((Command::Strategy, _))) => Strategy::ALL.map(Strategy::name).into(),
            _ => self.words.iter().map(String::as_str).collect(),
        };
        words.retain(|word| word.starts_with(&typed[start..]));
        words.sort_unstable();
        words.dedup();
        let pair = |word: &str| Pair { display: word.into(), replacement: word.into() };
        Ok((start, words.into_iter().map(pair).collect()))
    }
}

impl rustyline::highlight::Highlighter for Completions {}

impl rustyline::hint::Hinter for Completions {
    type Hint = String;
}

impl rustyline::validate::Validator for Completions {}

impl Helper for Completions {}
