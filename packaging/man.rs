//! Writes a man page for `skink` and for each of its commands, into the folder that it is given.

use std::{env, io};

fn main() -> io::Result<()> {
    let folder = env::args_os().nth(1).ok_or_else(|| io::Error::other("usage: man FOLDER"))?;
    clap_mangen::generate_to(skink::__definitions(), folder)
}
