//! `unbake envsubst`

use std::{
    env,
    ffi::OsString,
    io::{self, BufRead, BufReader, BufWriter, Write},
    path::Path,
    process::ExitCode,
};

use crate::{
    diagnostic::{Diagnostic, IoContext, Result},
    files,
    template::envsubst::{Substitution, references},
};

#[derive(Debug, clap::Args)]
#[command(version, args_override_self = true, infer_long_args = true)]
pub struct Args {
    /// Print the names in SHELL-FORMAT, one per line, and read no input
    #[arg(short, long)]
    variables: bool,
    /// Substitute only the variables that this refers to, as in '$HOST $PORT'
    #[arg(value_name = "SHELL-FORMAT")]
    format: Vec<OsString>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    // Checked here rather than by clap, for GNU's exit status of 1.
    let misuse =
        |message| Diagnostic::error(message).hint("give the names as one argument: '$HOST $PORT'");
    let format = match args.format.as_slice() {
        [] if args.variables => return Err(misuse("missing arguments").into()),
        [] => None,
        [format] => Some(format.as_encoded_bytes()),
        _ => return Err(misuse("too many arguments").into()),
    };
    if let Some(format) = format.filter(|_| args.variables) {
        let lines: Vec<_> = references(format).flat_map(|(name, _)| [name, b"\n"]).collect();
        files::write_stdout(lines.concat())?;
    } else {
        let bytes = OsString::into_encoded_bytes;
        let environment = env::vars_os().map(|(name, value)| (bytes(name), bytes(value))).collect();
        copy(&Substitution::new(environment, format))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// No reference spans lines, so input of any length passes through a line at a time.
fn copy(substitution: &Substitution) -> Result<()> {
    let mut input = BufReader::with_capacity(64 << 10, io::stdin().lock());
    let mut output = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let mut line = Vec::new();
    while input.read_until(b'\n', &mut line).or_cannot("read", Path::new("stdin"))? > 0 {
        let mut written = substitution.write(&line, &mut output);
        if input.buffer().is_empty() {
            written = written.and_then(|()| output.flush());
        }
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => break,
            written => written.or_cannot("write", Path::new("stdout"))?,
        }
        line.clear();
    }
    Ok(())
}
