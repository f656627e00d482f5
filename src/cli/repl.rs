//! `skink repl`

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Instant;

use clap::Args;

use super::arguments::ArgumentFlags;
use super::entries::{Command, Entries, help, pointer};
use super::failure::Failure;
use super::flags::{Evaluation, StrategyFlag, count};
use super::input::{LanguageFlag, read_file};
use super::interrupt;
use super::progress::Progress;
use super::recognise::Recogniser;
use super::session::{Session, Snapshot, Work, arenas_beside};
use super::summary::summary;
use super::terminal::{Output, columns, output_has_colour, print_line, say};
use super::warnings::{self, warn};
use super::watch::WatchFlag;
use crate::api::Options;
use crate::compile::{Arenas, Stage};
use crate::diagnostic::{Diagnostic, ErrorKind, NAME_CHARS, Result, inert, shorten};
use crate::observe::chart::counted;
use crate::observe::compare::{Comparison, Entrant, STRATEGIES};
use crate::observe::profile::{By, Profile, reports};
use crate::observe::trace::{Journal, Request, trace};
use crate::stop;
use crate::syntax::{Kind, Language, Script, Source, Strategy, Term, print_short};

/// Evaluate expressions one at a time, with definitions that stay
#[derive(Args)]
#[command(after_help = "Examples:
  skink repl --strategy lazy --take 20
  skink repl program.lat")]
pub(super) struct Repl {
    /// A program, or a file of definitions, to :load first
    file: Option<PathBuf>,
    #[command(flatten)]
    language: LanguageFlag,
    #[command(flatten)]
    arguments: ArgumentFlags,
    #[command(flatten)]
    strategy: StrategyFlag,
    #[command(flatten)]
    watch: WatchFlag,
    #[command(flatten)]
    evaluation: Evaluation,
}

impl Repl {
    pub fn execute(self) -> std::result::Result<(), Failure> {
        self.check_arguments()?;
        let mut options = self.evaluation.options(self.strategy.strategy);
        (options.shorthands, options.is_for_terminal) =
            (self.language.shorthands(), io::stdout().is_terminal());
        options.watch = self.watch.watch;
        let read = |path: &PathBuf| read_file(path, self.language.lang, false);
        let text = self.file.as_ref().map(read).transpose()?;
        let mut entries = Entries::from_standard_input()?;
        if entries.is_interactive() {
            say(concat!("skink ", env!("CARGO_PKG_VERSION"), ", :help for help, Ctrl-D to leave"));
        }
        let mut next = {
            let arenas = Arenas::default();
            let session = Session::new(
                &arenas,
                text.as_ref().map(|it| it.1).or(self.language.lang).unwrap_or_default(),
                options,
            )?;
            let mut prompt = Prompt { session, loaded: None };
            if let (Some(path), Some((text, language))) = (self.file, text) {
                let file = File { path, language, arguments: self.arguments };
                let result = prompt.attempt(|prompt| prompt.load(file, text));
                prompt.show(result);
            }
            prompt.converse(&mut entries)?
        };
        while let Some((snapshot, loaded)) = next {
            let arenas = snapshot.arenas();
            next = Prompt { session: snapshot.resume(&arenas)?, loaded }.converse(&mut entries)?;
        }
        Ok(())
    }

    fn check_arguments(&self) -> Result<()> {
        if self.file.is_none() && !self.arguments.is_empty() {
            Err(Diagnostic::usage("an argument needs a program: give a FILE"))
        } else if self.arguments.uses_of_standard_input() > 0 {
            Err(Diagnostic::usage("the REPL reads standard input, so an argument cannot be `-`"))
        } else {
            Ok(())
        }
    }
}

/// A file that can be loaded again.
#[derive(Clone)]
struct File {
    path: PathBuf,
    language: Language,
    arguments: ArgumentFlags,
}

struct Prompt<'a> {
    session: Session<'a>,
    loaded: Option<File>,
}

impl<'a> Prompt<'a> {
    /// Takes entries until the session ends, or is to go on in new arenas.
    fn converse(mut self, entries: &mut Entries) -> Result<Option<(Snapshot, Option<File>)>> {
        while let Some(entry) = entries.next(&self.session)? {
            let command = entry.as_ref().ok().map(|entry| Command::of(&entry.text));
            if matches!(command, Some(Ok(Some((Command::Quit, _))))) {
                break;
            }
            let result = self.attempt(|prompt| prompt.enter(entry?));
            let has_failed = result.as_ref().is_err_and(|it| it.kind != ErrorKind::Interrupted);
            if !(has_failed && entries.take_apart()) {
                self.show(result);
            }
            if let Some(snapshot) = self.session.review() {
                return Ok(Some((snapshot, self.loaded)));
            }
        }
        Ok(None)
    }

    /// Does the work of one entry, with limits of its own.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        // At a terminal, a Ctrl-C that came too late for the last entry is not meant for this one.
        if io::stdin().is_terminal() {
            interrupt::flag().store(false, Ordering::Relaxed);
        }
        self.session.printing_and_limits().started = Some(Instant::now());
        interrupt::set_clock(self.session.options());
        self.session.options().budget().guard(|| work(self))
    }

    /// Shows an entry's warnings, and its error if it has one.
    fn show(&self, result: Result<()>) {
        match result {
            Ok(()) => warnings::show(),
            Err(error) => {
                if error.kind == ErrorKind::Interrupted {
                    interrupt::flag().store(false, Ordering::Relaxed);
                    // The terminal has echoed `^C` on this line.
                    if io::stderr().is_terminal() {
                        say("");
                    }
                }
                Failure::new(&error, Some(&self.session.source)).show();
            }
        }
    }

    fn enter(&mut self, entry: Source) -> Result<()> {
        if let Some((command, operand)) = Command::of(&entry.text)? {
            return self.obey(command, entry, operand);
        }
        let advice = pointer(&entry.text, &self.session)?;
        let result = self.session.parse(entry, 0).and_then(|script| self.evaluate(script));
        result.map_err(|error| advice.into_iter().fold(error, Diagnostic::help))
    }

    /// The command's operand is the entry from `start` on.
    fn obey(&mut self, command: Command, entry: Source, start: usize) -> Result<()> {
        let (session, operand) = (&mut self.session, &entry.text[start..]);
        match command {
            Command::Help | Command::Quit => print_line(&help()),
            Command::Lang if operand.is_empty() => print_line(session.language().name()),
            Command::Lang => {
                choose(operand, Language::ALL, Language::name).map(|it| session.set_language(it))
            }
            Command::Strategy if operand.is_empty() => {
                print_line(session.options().strategy.name())
            }
            Command::Strategy => {
                choose(operand, Strategy::ALL, Strategy::name).map(|it| session.set_strategy(it))
            }
            Command::Normal if operand.is_empty() => {
                print_line(switch(session.options().is_normal(session.language())))
            }
            Command::Normal => {
                choose(operand, [true, false], switch).map(|it| session.set_normal(it))
            }
            Command::Take => {
                let take = (operand != "all").then(|| count(operand)).transpose();
                take.map(|it| session.printing_and_limits().take = it)
                    .map_err(|reason| Diagnostic::usage(format!("{reason}, or `all`")))
            }
            Command::Load => {
                let path = path_of(operand);
                let language = match (Language::of_path(&path), session.language()) {
                    // The course names files of `lamp` `.lp`.
                    (Some(Language::Lp), own @ Language::Lamp) | (None, own) => own,
                    (Some(named), _) => named,
                };
                self.read_and_load(File { path, language, arguments: ArgumentFlags::default() })
            }
            Command::Reload => {
                let none =
                    || Diagnostic::usage("no file has been loaded yet").help("use `:load FILE`");
                self.read_and_load(self.loaded.clone().ok_or_else(none)?)
            }
            Command::Definitions => self.list_definitions(),
            Command::Stats => {
                if !operand.is_empty() {
                    let script = session.parse(entry, start)?;
                    self.evaluate(script)?;
                }
                self.print_statistics()
            }
            Command::Peek => {
                let term = session.parse_expression(entry, start)?;
                let output = Output::default();
                let mut progress = Progress::for_run(&output, session.options());
                let line = session.peek(term, columns().unwrap_or(100), &mut progress);
                progress.clear();
                print_line(&line?)
            }
            Command::Type
            | Command::Compile
            | Command::Trace
            | Command::Compare
            | Command::Profile => {
                let term = session.parse_expression(entry, start)?;
                self.inspect(command, term)
            }
        }
    }

    /// The commands that treat a term and the definitions that it uses as a whole program.
    fn inspect(&self, command: Command, term: &'a Term<'a>) -> Result<()> {
        let (session, output) = (&self.session, Output::default());
        // Watching would add its own work to what these show.
        let options = &Options { watch: Vec::new(), ..session.options().clone() };
        let source = &session.source;
        if command == Command::Type {
            return print_line(&session.type_of(term)?);
        }
        let arenas = arenas_beside(&session.arenas.store);
        let program = session.program(&arenas, term)?;
        match command {
            Command::Compile => {
                let mut runtime = options.runtime(program.arenas, program.language, None);
                let graph = runtime.load(program.term)?;
                print_line(&runtime.listing(graph, Stage::Optimized))
            }
            Command::Trace => {
                let request = Request::default();
                let request = Request { width: columns().unwrap_or(request.width), ..request };
                let out = &mut |text: &str| output.write(text);
                let mut journal = Journal::of_text(out).naming_files_of(source);
                let ending = trace(&program, options, request, &mut journal, None);
                output.end_line().and(ending).map(drop)
            }
            // These two have more to say after a time limit.
            Command::Compare => stop::hold_off(|| {
                let options = Options { started: None, ..options.clone() };
                let entrant = Entrant { name: &source.name, program: &program, source };
                let comparison =
                    Comparison::of(&[entrant], &STRATEGIES, &options).map_err(|it| it.1)?;
                comparison.check_complete()?;
                print_line(&comparison.text(columns()))
            }),
            _ => stop::hold_off(|| {
                let mut progress = Progress::for_run(&output, options);
                let profile = Profile::take(&program, source, options, None, &mut progress)?;
                progress.clear();
                print_line(&reports::terminal(&profile, By::Site, output_has_colour()))?;
                profile.report.result
            }),
        }
    }

    fn read_and_load(&mut self, mut file: File) -> Result<()> {
        let text = Source::open(&file.path, file.language)?;
        file.language = text.dialect(file.language);
        self.load(file, text)
    }

    fn load(&mut self, file: File, text: Source) -> Result<()> {
        let (session, file) = (&mut self.session, self.loaded.insert(file));
        session.set_language(file.language);
        let mut script = session.parse_file(text, 0, Some(&file.path))?;
        let options = session.options().clone();
        let added = file.arguments.add_to(&mut session.source, file.language, &options);
        let arguments = std::mem::take(&mut session.source.arguments);
        added?;
        for argument in arguments {
            let store = &session.arenas.store;
            let argument = session.parse_argument(&argument)?;
            let (Some(function), Some(argument)) = (script.body, argument) else {
                return Err(Diagnostic::usage(
                    "the file and each argument must end in an expression",
                ));
            };
            script.body = Some(store.term(Kind::Apply(function, argument), argument.span));
        }
        let work = session.check_file(script, &file.path)?;
        self.run(work)
    }

    fn evaluate(&mut self, script: Script<'a>) -> Result<()> {
        self.run(self.session.check(script)?)
    }

    fn run(&mut self, work: Work<'a>) -> Result<()> {
        let (session, output) = (&mut self.session, Output::default());
        if !session.options().is_normal(session.language()) {
            warn(work.warnings(), &session.source);
        }
        let mut progress = Progress::for_run(&output, session.options());
        let mut recogniser = Recogniser::new(session.options(), session.language());
        let result = session.run(work, &mut progress, &mut |piece| {
            recogniser.see(piece);
            output.write(piece)
        });
        progress.clear();
        result.and(output.end_line())?;
        recogniser.note(session.arenas, || session.definitions()).inspect(|note| say(note));
        Ok(())
    }

    fn list_definitions(&self) -> Result<()> {
        let (store, width) = (&self.session.arenas.store, columns().unwrap_or(100));
        let output = Output::default();
        for (binder, value) in self.session.bindings() {
            // A recursive definition shows as it was written, without its `fix`.
            let value = match value.bare().kind {
                Kind::Fix(&Term { kind: Kind::Lambda(own, it), .. }) if own.name == binder.name => {
                    it
                }
                _ => value,
            };
            let name = shorten(&store.spelling(binder.name), NAME_CHARS);
            let value = print_short(store, value, self.session.language(), width);
            output.write(&inert(&shorten(&format!("{name} = {value}"), width)))?;
            output.write("\n")?;
        }
        if self.session.bindings().next().is_none() {
            say("nothing is defined yet");
        }
        output.flush()
    }

    fn print_statistics(&mut self) -> Result<()> {
        let none = || Diagnostic::usage("nothing has been evaluated yet");
        let (last, kept) = self.session.statistics().ok_or_else(none)?;
        print_line(&format!("{}\ndefinitions  {}", summary(&last), counted(kept, "node")))
    }
}

fn switch(is_on: bool) -> &'static str {
    if is_on { "on" } else { "off" }
}

fn choose<T: Copy, const N: usize>(
    given: &str,
    all: [T; N],
    name: fn(T) -> &'static str,
) -> Result<T> {
    let chosen = all.into_iter().find(|&it| name(it).eq_ignore_ascii_case(given));
    chosen.ok_or_else(|| Diagnostic::usage(format!("expected one of {}", all.map(name).join(", "))))
}

/// Reads a path as a shell would, since completion and dragging a file in write it so.
fn path_of(operand: &str) -> PathBuf {
    let unquoted =
        ['"', '\''].into_iter().find_map(|it| operand.strip_prefix(it)?.strip_suffix(it));
    let text = match unquoted {
        Some(text) => text.into(),
        None if Path::new(operand).exists() => operand.into(),
        None => rustyline::completion::unescape(operand, cfg!(unix).then_some('\\')),
    };
    match text.strip_prefix("~/").zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None => PathBuf::from(&*text),
    }
}
