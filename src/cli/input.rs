//! Where a program comes from, and which language it is in.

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
use crate::runtime::output::Format;
use crate::syntax::{Language, Shorthands, Source, is_term_as_text, read_bytes};
use crate::{files, stop};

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

/// Several programs, which take the same arguments.
#[derive(Args)]
#[command(group(ArgGroup::new("programs").required(true).multiple(true).args(["files", "texts"])))]
pub(super) struct Inputs {
    /// The programs' files, or `-` for standard input
    files: Vec<PathBuf>,
    /// A program itself, after those in files; may repeat
    #[arg(short = 'e', long = "expression", allow_hyphen_values = true, value_name = "TEXT")]
    texts: Vec<String>,
    #[command(flatten)]
    language: LanguageFlag,
    #[command(flatten)]
    arguments: ArgumentFlags,
}

impl Inputs {
    /// There is always a first.
    pub fn each(&self) -> Result<Vec<Input>> {
        let files = self.files.iter().map(|it| (Some(it.clone()), None));
        let programs = files.chain(self.texts.iter().map(|it| (None, Some(it.clone()))));
        let input = |(file, text)| Input {
            file,
            text,
            language: self.language.clone(),
            arguments: self.arguments.clone(),
        };
        let inputs: Vec<_> = programs.map(input).collect();
        if inputs.len() > 1 && self.arguments.uses_of_standard_input() > 0 {
            return Err(Diagnostic::usage(
                "each program reads its arguments anew, so none can be `-`",
            ));
        }
        check_standard_input(self.files.iter().filter(|it| is_standard_input(it)).count())
            .map(|()| inputs)
    }
}

#[derive(Args, Clone)]
pub(super) struct LanguageFlag {
    /// lp, lamp, lat, robin, ombra, ulc, lam or blc
    ///
    /// By default a file's extension picks the language. -e and standard input are lp.
    #[arg(short, long, hide_possible_values = true)]
    #[arg(ignore_case = true, value_parser = one_of(Language::ALL, Language::name))]
    pub lang: Option<Language>,
    /// In lam, read each letter as a name, as in λfx.fx
    #[arg(long)]
    letters: bool,
    /// In lam, read an unbound number as a Church numeral
    #[arg(long)]
    numerals: bool,
}

impl LanguageFlag {
    pub fn shorthands(&self) -> Shorthands {
        Shorthands { letters: self.letters, numerals: self.numerals }
    }
}

impl Input {
    /// Reads the program, the files that it imports, and its arguments. The options learn how to read them.
    pub fn load(&self, options: &mut Options) -> std::result::Result<(Source, Language), Failure> {
        options.shorthands = self.language.shorthands();
        let (mut source, language) =
            self.main_text(options.io.is_some() && options.format != Format::Bytes)?;
        self.complete(&mut source, language, options).map_err(in_source(&source))?;
        Ok((source, language))
    }

    /// The program's file, if it has one.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&path| !is_standard_input(path))
    }

    pub fn name(&self) -> String {
        let unnamed = if self.text.is_some() { "<expression>" } else { "<stdin>" };
        self.path().map_or(unnamed.into(), |path| path.display().to_string())
    }

    fn main_text(&self, is_filter: bool) -> Result<(Source, Language)> {
        let given = self.language.lang;
        match (self.path(), &self.text) {
            (Some(path), _) => read_file(path, given, is_filter),
            (_, Some(text)) => {
                read(self.name(), text.as_bytes(), given, Language::default(), is_filter)
            }
            _ => read(self.name(), &read_standard_input()?, given, Language::default(), is_filter),
        }
    }

    fn complete(&self, source: &mut Source, language: Language, options: &Options) -> Result<()> {
        let uses_standard_input = self.file.as_deref().is_some_and(is_standard_input);
        check_standard_input(
            usize::from(uses_standard_input) + self.arguments.uses_of_standard_input(),
        )?;
        stop::guard(interrupt::check, || source.follow_imports(self.path(), language))?;
        self.arguments.add_to(source, language, options)
    }
}

fn check_standard_input(uses: usize) -> Result<()> {
    match uses {
        0 | 1 => Ok(()),
        _ => {
            Err(Diagnostic::usage("standard input can give only one text, but `-` is there twice"))
        }
    }
}

/// Reads a file, whose extension gives the language unless one is given.
pub(super) fn read_file(
    path: &Path,
    given: Option<Language>,
    is_filter: bool,
) -> Result<(Source, Language)> {
    let name = path.display().to_string();
    let bytes = read_bytes(&name, files::open(path))?;
    let named =
        match path.extension().and_then(|it| it.to_str()).map(str::to_ascii_lowercase).as_deref() {
            _ if given.is_some() => given,
            // These are other tools' names for files of λ-terms.
            Some("lc" | "lci" | "mkr" | "lambda") => Some(Language::Lam),
            Some(other @ ("lazy" | "unl")) => {
                let notation = if other == "unl" { "Unlambda" } else { "Lazy K" };
                return Err(Diagnostic::usage(format!(
                    "{name} is in {notation}, which Skink does not read"
                )));
            }
            _ => Language::of_path(path),
        };
    let named = named.ok_or_else(|| {
        let names = Language::ALL.map(Language::name).join(", ");
        Diagnostic::usage(format!(
            "cannot tell the language of {name}: give --lang, one of {names}"
        ))
    })?;
    read(name, &bytes, given, named, is_filter)
}

/// Reads a program in the language that is given, or else in that of its name or a dialect of that.
fn read(
    name: String,
    bytes: &[u8],
    given: Option<Language>,
    named: Language,
    is_filter: bool,
) -> Result<(Source, Language)> {
    let language = given.unwrap_or(named);
    // Only a filter has a use for what follows a packed identity, which is a space.
    let is_indented = language == Language::Blc && !is_filter && is_term_as_text(bytes);
    let source =
        Source::read(name, if is_indented { bytes.trim_ascii_start() } else { bytes }, language)?;
    let settled =
        stop::guard(interrupt::check, || Ok(given.unwrap_or_else(|| source.dialect(language))))?;
    if settled != language && io::stderr().is_terminal() {
        say("note: this is read as `lamp`, today's λ+; `--lang lamp` says so");
    }
    Ok((source, settled))
}

fn read_standard_input() -> Result<Vec<u8>> {
    read_bytes("<stdin>", io::Result::Ok(Stdin))
        .map_err(|it| interrupt::check().err().unwrap_or(it))
}
