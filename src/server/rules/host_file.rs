//! The lines of `_redirects` and `_headers`, and how to point at one.

use std::path::PathBuf;

use crate::{
    diagnostic::{Diagnostic, Place, Report},
    files,
    server::path,
    site::Site,
};

pub struct HostFile<'a> {
    path: PathBuf,
    text: String,
    /// Values were filled into it, and may be private.
    is_filled: bool,
    mount: &'a str,
}

/// Some words of a line.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a str,
    offset: usize,
}

impl<'a> HostFile<'a> {
    pub fn open(site: &'a Site, name: &str, report: &mut Report) -> Option<Self> {
        let (file, path) = (site.files.get(name)?, site.dir.join(name));
        let bytes = match file.on_disk() {
            Some(path) => files::read_limited(path),
            None => {
                file.read().map(Vec::from).map_err(|it| Diagnostic::io("read", &path, &it).into())
            }
        };
        let text = report.keep(bytes.and_then(|bytes| files::decode(&bytes, &path)))?;
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        Some(Self { path, text, is_filled: file.on_disk().is_none(), mount: &site.mount })
    }

    /// Each line that is neither empty nor a comment, trimmed.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        // Files that were joined with `cat` hold a byte-order mark in the middle.
        let is_space = |c: char| c.is_whitespace() || c == '\u{feff}';
        let lines = self.text.split('\n').scan(0, move |start, line| {
            let offset = *start + line.len() - line.trim_start_matches(is_space).len();
            *start += line.len() + 1;
            Some(Line { text: line.trim_matches(is_space), offset })
        });
        lines.filter(|line| !line.text.is_empty() && !line.text.starts_with('#'))
    }

    pub fn point(&self, line: Line, diagnostic: Diagnostic) -> Diagnostic {
        let span = line.offset..line.offset + line.text.len();
        let place = Place::new(self.path.display(), &self.text, span);
        diagnostic.at(if self.is_filled { place.without_text() } else { place }, "")
    }

    /// A rule's path is below the base path, whether or not it spells that out.
    pub fn in_site<'p>(&self, path: &'p str) -> &'p str {
        path::below(path, self.mount).unwrap_or(path)
    }
}

/// Keeps a file that is wrong throughout from costing time and screens for each of its lines.
pub const MOST_PROBLEMS: usize = 20;
