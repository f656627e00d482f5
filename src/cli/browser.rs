//! What stands in for a process in WebAssembly. `playground/src/command.ts` is the other side.
//!
//! The arguments and the standard streams are files that the page holds. Each command gets a new
//! instance of the module, and the page stops one by ending its worker.

pub(super) mod process {
    use std::ffi::OsString;
    use std::io::{Read, Write};
    use std::path::Path;

    use serde_json::json;

    use super::pipes::Stderr;
    use crate::diagnostic::{Diagnostic, Level};
    use crate::files;
    use crate::syntax::Source;

    // SAFETY: an instance with an import of another type cannot be made, and this one throws.
    #[expect(unsafe_code, reason = "an import has no safe declaration")]
    #[link(wasm_import_module = "skink")]
    unsafe extern "C" {
        pub safe fn exit(code: i32) -> !;
    }

    pub fn prepare() {
        std::panic::set_hook(Box::new(|panic| _ = writeln!(Stderr, "{panic}")));
    }

    pub fn arguments() -> Vec<OsString> {
        let mut list = Vec::new();
        _ = files::open(Path::new("/dev/arguments")).and_then(|mut it| it.read_to_end(&mut list));
        let words: Vec<String> = serde_json::from_slice(&list).unwrap_or_default();
        words.into_iter().map(OsString::from).collect()
    }

    /// Tells the editor what to underline, in the UTF-16 units that it counts in.
    pub fn mark(diagnostic: &Diagnostic, source: &Source, level: Level) {
        let text = source.main_text();
        let Some(span) = diagnostic.span.filter(|it| it.end as usize <= text.len()) else { return };
        let units =
            |offset: u32| text[..text.floor_char_boundary(offset as usize)].encode_utf16().count();
        let lines = [Some(&diagnostic.message), diagnostic.help.as_ref()];
        let mark = json!({
            "file": source.name,
            "from": units(span.start),
            "to": units(span.end),
            "severity": if level == Level::Error { "error" } else { "warning" },
            "message": lines.into_iter().flatten().cloned().collect::<Vec<_>>().join("\n"),
        });
        files::browser::write(Path::new("/dev/marks"), mark.to_string().as_bytes());
    }
}

pub(super) mod pipes {
    use std::io::{self, Cursor, Read, Write};
    use std::path::Path;
    use std::sync::{LazyLock, Mutex};

    use crate::cli::interrupt::lock;
    use crate::files;

    pub use std::convert::identity as Brief;

    pub fn sync_output() {}

    pub struct Stdin;
    pub struct Stdout;
    pub struct Stderr;

    impl Read for Stdin {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            static INPUT: LazyLock<Mutex<Cursor<Vec<u8>>>> =
                LazyLock::new(|| files::open(Path::new("/dev/stdin")).unwrap_or_default().into());
            lock(&INPUT).read(buffer)
        }
    }

    macro_rules! writes_to {
        ($stream:ty, $path:literal) => {
            impl Write for $stream {
                fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                    files::browser::write(Path::new($path), bytes);
                    Ok(bytes.len())
                }

                fn flush(&mut self) -> io::Result<()> {
                    Ok(())
                }
            }
        };
    }

    writes_to!(Stdout, "/dev/stdout");
    writes_to!(Stderr, "/dev/stderr");

    /// No write here ever waits.
    pub fn print_directly(text: &str) -> io::Result<()> {
        Stdout.write_all(text.as_bytes())
    }

    pub fn say_directly(text: &str) -> io::Result<()> {
        Stderr.write_all(text.as_bytes())
    }
}

pub(super) mod drafts {
    use std::io;
    use std::path::Path;

    pub fn probe(_: &Path) -> io::Result<()> {
        Ok(())
    }

    pub fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
        crate::files::browser::write(path, contents);
        Ok(())
    }
}

/// None ever comes.
pub(super) mod signals {
    use std::sync::atomic::AtomicBool;
    use std::sync::{Arc, LazyLock};

    pub static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

    pub static ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

    pub fn defer_termination() {}

    pub fn forgive_interrupt() -> bool {
        true
    }

    pub fn resume_termination() {}
}

/// There is no terminal to draw on.
pub(super) mod status {
    pub struct Status;

    impl Status {
        pub fn new() -> Self {
            Self
        }

        pub fn timed() -> Self {
            Self
        }

        pub fn show(&self, _: String) {}
    }
}
