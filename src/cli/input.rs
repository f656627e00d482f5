//! Where a program comes from, and which language it is in.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};

use super::arguments::{ArgumentFlags, is_standard_input};
use super::failure::{Failure, in_source};
use super::flags::one_of;
use super::interrupt;
use super::pipes::Stdin;
use super::terminal::say;
use crate::api::Options;
use crate::diagnostic::{Diagnostic, Result};
use crate::stop;
use crate::syntax::{Language, Source, read_bytes};

#[derive(Args)]
#[command(group(ArgGroup::new("program").required(true).args(["file", "text"])))]
pub(super) struct Input {
    /// The program's file, or `-` for standard input
    file: Option<PathBuf>,
    /// The program itself
    #[arg(short = 'e', long = "expression", allow_hyphen_values = true)]
    text: Option<String>,
    #[command(flatten)]
    language: LanguageFlag,
    #[command(flatten)]
    arguments: ArgumentFlags,
}

#[derive(Args)]
pub(super) struct LanguageFlag {
    /// The language [default: the file's extension, or else lp]
    #[arg(short, long, ignore_case = true, value_parser = one_of(Language::ALL, Language::name))]
    pub lang: Option<Language>,
}

impl Input {
    /// Reads the program, the files that it imports, and its arguments.
    pub fn load(&self, options: &Options) -> std::result::Result<(Source, Language), Failure> {
        let (mut source, language) = self.main_text()?;
        self.complete(&mut source, language, options).map_err(in_source(&source))?;
        Ok((source, language))
    }

    /// The program's file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&path| !is_standard_input(path))
    }

    fn main_text(&self) -> Result<(Source, Language)> {
        if let Some(path) = self.path() {
            return read_file(path, self.language.lang);
        }
        let language = self.language.lang.unwrap_or_default();
        let source = match &self.text {
            Some(text) => Source::read("<expression>", text.as_bytes(), language)?,
            None => Source::read("<stdin>", &read_standard_input()?, language)?,
        };
        let language = settle_language(&source, language, self.language.lang)?;
        Ok((source, language))
    }

    fn complete(&self, source: &mut Source, language: Language, options: &Options) -> Result<()> {
        let uses_standard_input = self.file.as_deref().is_some_and(is_standard_input);
        if usize::from(uses_standard_input) + self.arguments.uses_of_standard_input() > 1 {
            let message = "standard input can give only one text, but `-` is there twice";
            return Err(Diagnostic::usage(message));
        }
        stop::guard(interrupt::check, || source.follow_imports(self.path(), language))?;
        self.arguments.add_to(source, language, options)
    }
}

/// Reads a file, whose extension gives the language unless one is given.
pub(super) fn read_file(path: &Path, given: Option<Language>) -> Result<(Source, Language)> {
    let name = path.display().to_string();
    let bytes = read_bytes(&name, File::open(path))?;
    let language = given.or(Language::of_path(path)).ok_or_else(|| {
        let names = Language::ALL.map(Language::name).join(", ");
        let message = format!("cannot tell the language of {name}: give --lang, one of {names}");
        Diagnostic::usage(message)
    })?;
    let source = Source::read(name, &bytes, language)?;
    let language = settle_language(&source, language, given)?;
    Ok((source, language))
}

/// The language to read a text in, from that of its name or the default, unless one is given.
fn settle_language(
    source: &Source,
    language: Language,
    given: Option<Language>,
) -> Result<Language> {
    let settled =
        stop::guard(interrupt::check, || Ok(given.unwrap_or_else(|| source.dialect(language))))?;
    if settled != language && io::stderr().is_terminal() {
        say("note: this is read as `lamp`, today's λ+; `--lang lamp` says so");
    }
    Ok(settled)
}

fn read_standard_input() -> Result<Vec<u8>> {
    read_bytes("<stdin>", io::Result::Ok(Stdin))
        .map_err(|it| interrupt::check().err().unwrap_or(it))
}
