//! What commands print. A command whose output is lost has failed.

use std::{
    fmt::Display,
    io::{self, ErrorKind, Write},
};

use crate::error::{Code, Error, Result};

fn print(line: impl Display) -> io::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "{line}").and_then(|()| out.flush())
}

fn lost(cause: io::Error) -> Error {
    Code::Unavailable.because(format!("cannot write to standard output: {cause}"))
}

/// Prints a line. A reader that has seen enough, as `| head` has, is no failure.
pub fn say(line: impl Display) -> Result<()> {
    match print(line) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(lost(cause)),
        _ => Ok(()),
    }
}

/// Prints a secret that is never shown again, so somebody must have taken it.
pub fn hand_over(secret: &str) -> Result<()> {
    print(secret).map_err(lost)
}

pub fn report(error: &Error) {
    let mut out = io::stderr().lock();
    // There is nowhere left to report a failure to report.
    let _ = match error.faults.len() {
        0 | 1 => writeln!(out, "error: {error}"),
        count => writeln!(out, "error: {count} faults").and_then(|()| {
            let mut faults = error.faults.iter();
            faults.try_for_each(|fault| writeln!(out, "  {fault}"))
        }),
    };
}
