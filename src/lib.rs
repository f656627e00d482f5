//! A combinator graph-reduction machine for small functional languages and the pure λ-calculus.
//!
//! Parse a [`Program`], then [check](Program::check) it or [run](Program::run) it with [`Options`]:
//!
//! ```
//! use skink::{Language, Options, Program, Strategy};
//!
//! let program = Program::parse("(lambda a, b. a * b) 4", Language::Lp)?;
//! let mut options = Options::default();
//! options.strategy = Strategy::Lazy;
//! let outcome = program.run(&options);
//! assert_eq!(outcome.value?, "lambda b. 4 * b");
//! assert!(outcome.statistics.allocated_nodes > 0);
//! # Ok::<(), skink::Error>(())
//! ```
//!
//! # Arguments
//!
//! An argument is an expression of the program's language. So is a result, so one run can feed the
//! next. [`Language::Lam`] always gives the normal form, and [`Options::normal`] asks the others to.
//!
//! ```
//! use skink::{Language, Options, Program};
//!
//! let square = Program::parse(r"\n f. n (n f)", Language::Lam)?;
//! let four = square.with_argument(r"\f x. f (f x)")?.run(&Options::default()).value?;
//! assert_eq!(four, r"\f. \x. f (f (f (f x)))");
//! let sixteen = square.with_argument(&four)?.run(&Options::default()).value?;
//! assert_eq!(sixteen.matches("f (").count() + 1, 16);
//! # Ok::<(), skink::Error>(())
//! ```
//!
//! An argument that is only data goes straight into the heap, as do those of [`Program::with_json`]
//! and [`Program::with_bytes`].
//!
//! [`Program::open`] reads a file and follows its imports. No other function reads a file that a
//! program names, but every program can import the built-in library.
//!
//! # Streams
//!
//! [`Program::run_io`] applies a program to the bytes of a reader, and writes the list that it gives.
//! Input is read only as it is needed, so it may be endless.
//!
//! ```
//! use skink::{Io, Language, Options, Program};
//!
//! let text = "fun take with n, l = if n then !l @ take (n - 1) (#l) else Nil in take";
//! let head = Program::parse(text, Language::Lp)?.with_argument("3")?;
//! let (mut input, mut output) = (std::io::repeat(b'z'), Vec::new());
//! head.run_io(&Options::default(), Io::Bytes, &mut input, &mut output).value?;
//! assert_eq!(output, b"zzz");
//! # Ok::<(), skink::Error>(())
//! ```
//!
//! # Limits
//!
//! A run can be limited in steps, time and memory, and [stopped](Options::interrupt) from another
//! thread. It then ends in an [`Error`], and still has its [`Statistics`]. No depth of recursion
//! overflows the caller's stack, even that of a small thread.
//!
//! ```
//! use std::time::Duration;
//! use skink::{ErrorKind, Language, Options, Program};
//!
//! let mut options = Options::default();
//! options.max_heap = Some(1 << 20);
//! options.max_steps = Some(100_000_000);
//! options.timeout = Some(Duration::from_secs(60));
//! let bottomless = Program::parse("fun f with n = 1 + f n in f 0", Language::Lp)?;
//! let outcome = bottomless.run(&options);
//! assert_eq!(outcome.value.unwrap_err().kind(), ErrorKind::HeapLimit);
//! assert!(outcome.statistics.peak_stack > 10_000);
//! # Ok::<(), skink::Error>(())
//! ```
//!
//! Parsing, compiling and printing are stopped by unwinding. In a build with `panic = "abort"` they
//! run to their end, and only evaluation obeys the time limit and the interrupt.
//!
//! # Cargo features
//!
//! Both are on by default. The library is the same without them, and builds much sooner.
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `cli` | The `skink` command |
//! | `native` | Machine code for hot functions, which otherwise run as bytecode |
//!
//! What this page shows keeps working in every later release.

// The observers and the command line use more of each layer than the library alone does, and
// WebAssembly has no REPL.
#![cfg_attr(any(not(feature = "cli"), target_family = "wasm"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
mod cli;
mod compile;
mod data;
mod diagnostic;
mod files;
#[cfg(feature = "cli")]
mod observe;
#[cfg(all(test, feature = "cli"))]
mod properties;
mod reference;
mod runtime;
mod stop;
mod syntax;
mod types;

pub use api::{Engine, Error, Jit, Options, Outcome, Program, Statistics, resume};
/// For the `skink` binary and its man page only. These may change in any release.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{Allocator as __Allocator, definitions as __definitions, main as __command_line};
pub use compile::Basis;
pub use diagnostic::ErrorKind;
pub use runtime::stream::Io;
pub use syntax::{Language, Strategy};
