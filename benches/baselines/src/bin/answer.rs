//! A server that answers every line with the same file.

use std::io::{self, Write};
use std::{env, fs};

fn main() -> io::Result<()> {
    let answer = fs::read(env::args_os().nth(1).unwrap_or_default())?;
    io::stdin().lines().try_for_each(|line| line.and_then(|_| io::stdout().write_all(&answer)))
}
