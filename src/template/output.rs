//! Writes the filled templates: all of them, or none.

use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

use crate::{
    diagnostic::{IoContext, Report, Result},
    files::{self, Staged},
};

#[derive(Debug)]
pub struct Rendered {
    pub text: Vec<u8>,
    /// `None` for stdout.
    pub target: Option<PathBuf>,
}

pub fn write(rendered: &[Rendered]) -> Result<()> {
    let mut report = Report::default();
    let mut to_replace = Vec::new();
    let mut streams = Vec::new();
    for Rendered { text, target } in rendered {
        match target.as_deref() {
            Some(path) if !is_stream(path) => {
                to_replace.extend(report.keep(replaceable(path)).map(|path| (path, text)));
            }
            stream => streams.push((stream, text)),
        }
    }
    let staged = to_replace.iter().filter_map(|(path, text)| report.keep(Staged::new(path, text)));
    let staged: Vec<_> = staged.collect();
    report.finish()?;
    staged.into_iter().try_for_each(Staged::commit)?;
    streams.into_iter().try_for_each(|(stream, text)| match stream {
        Some(path) => (fs::File::options().append(true).open(path))
            .and_then(|mut file| file.write_all(text))
            .or_cannot("write", path),
        None => files::write_stdout(text),
    })
}

/// Whether `path` is a device, a pipe or an open descriptor, which no file may take the place of.
fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|stream| path.starts_with(stream))
        || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The file to replace: the one behind a link, as in nginx's `sites-enabled`.
fn replaceable(path: &Path) -> Result<PathBuf> {
    if !path.is_file() {
        return Ok(path.to_owned());
    }
    files::refuse_mounted(path)?;
    // Renaming asks only the folder for permission, and would go over a protected file.
    fs::File::options().write(true).open(path).or_cannot("write", path)?;
    match path.is_symlink() {
        true => dunce::canonicalize(path).or_cannot("write", path),
        false => Ok(path.to_owned()),
    }
}
