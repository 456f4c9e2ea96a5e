//! Errors and warnings as users read them: the cause, the place, the next step.

mod problems;

use std::{
    fmt, io,
    io::Write,
    ops::Range,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

pub use problems::Problems;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Warning,
    Error,
}

/// A position in a file, with as much of its line as is worth showing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub path: String,
    pub line: usize,
    pub column: usize,
    excerpt: Option<(String, Range<usize>)>,
}

impl Place {
    /// Bytes shown on each side of a span. A minified bundle is one line of megabytes.
    const CONTEXT: usize = 60;

    /// The place of the byte range `span` in `text`.
    pub fn new(path: impl fmt::Display, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find(['\r', '\n']).map_or(text.len(), |at| start + at);
        let end = span.end.clamp(start, line_end).min(start + 2 * Self::CONTEXT);
        let end = text.floor_char_boundary(end);
        let from = text.floor_char_boundary(start.saturating_sub(Self::CONTEXT).max(line_start));
        let to = text.floor_char_boundary((end + Self::CONTEXT).min(line_end));
        Self {
            path: path.to_string(),
            line: memchr::memchr_iter(b'\n', &text.as_bytes()[..start]).count() + 1,
            column: text[line_start..start].chars().count() + 1,
            excerpt: Some((text[from..to].to_owned(), start - from..end - from)),
        }
    }

    /// The same place without its text, for a line that may hold a private value.
    pub fn without_text(self) -> Self {
        Self { excerpt: None, ..self }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path, self.line, self.column)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub place: Option<Box<Place>>,
    /// A few words under the place. May be empty.
    pub label: String,
    pub hints: Vec<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            place: None,
            label: String::new(),
            hints: Vec::new(),
        }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    /// A failed file operation. `action` completes "cannot …", as in `read` or `write`.
    pub fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::*;
        let diagnostic = Self::error(format!("cannot {action} `{}`: {error}", path.display()));
        match error.kind() {
            NotFound | NotADirectory | IsADirectory => diagnostic.hint("check the path"),
            PermissionDenied => diagnostic.hint("give this user access to it, or use another path"),
            ReadOnlyFilesystem => diagnostic.hint("mount a writable volume there"),
            StorageFull | QuotaExceeded => diagnostic.hint("free some space, then run it again"),
            _ => diagnostic,
        }
    }

    pub fn at(self, place: Place, label: impl Into<String>) -> Self {
        Self { place: Some(Box::new(place)), label: label.into(), ..self }
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    /// Writes to stderr, in colour on a terminal.
    pub fn print(&self) {
        // A closed stderr is no reason to stop.
        let _ = writeln!(anstream::stderr(), "{}", self.render(&Renderer::styled()));
    }

    fn render(&self, renderer: &Renderer) -> String {
        let level = match self.severity {
            Severity::Warning => Level::WARNING,
            Severity::Error => Level::ERROR,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(place) = &self.place {
            // The origin is written out because the excerpt may not begin at the line's start.
            let origin = annotate_snippets::Origin::path(&place.path);
            group = group.element(origin.line(place.line).char_column(place.column));
            if let Some((text, span)) = &place.excerpt {
                let mark = AnnotationKind::Primary.span(span.clone()).label(&self.label);
                group =
                    group.element(Snippet::source(text).line_start(place.line).annotation(mark));
            } else if !self.label.is_empty() {
                group = group.element(Level::NOTE.message(&self.label));
            }
        }
        let hints = self.hints.iter().map(|hint| Level::HELP.with_name("hint").message(hint));
        let text = renderer.render(&[group.elements(hints)]);
        // The excerpt has no path of its own, for which the renderer prints an empty heading.
        let is_heading =
            |line: &str| anstream::adapter::strip_str(line).to_string().trim() == ":::";
        text.split('\n').filter(|line| !is_heading(line)).collect::<Vec<_>>().join("\n")
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

/// Why a command stops: every problem found, with the warnings met on the way.
#[derive(Clone, Debug)]
pub struct Error(pub Vec<Diagnostic>);

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl Error {
    pub fn print(&self) {
        self.0.iter().for_each(Diagnostic::print);
    }
}

static STRICT: AtomicBool = AtomicBool::new(false);

/// `--strict`: from now on, each warning that reaches a [`Report`] is an error.
pub fn be_strict() {
    STRICT.store(true, Ordering::Relaxed);
}

pub fn is_strict() -> bool {
    STRICT.load(Ordering::Relaxed)
}

/// Collects problems, so that one run reports them all.
#[derive(Debug, Default)]
pub struct Report {
    problems: Vec<Diagnostic>,
    is_lenient: bool,
}

impl Report {
    /// One whose warnings stay warnings, even with `--strict`.
    pub fn lenient() -> Self {
        Self { is_lenient: true, ..Self::default() }
    }

    pub fn push(&mut self, mut diagnostic: Diagnostic) {
        if diagnostic.severity == Severity::Warning && is_strict() && !self.is_lenient {
            diagnostic.severity = Severity::Error;
            diagnostic.hints.push("this is a warning without `--strict`".into());
        }
        self.problems.push(diagnostic);
    }

    /// The value of `result`. Its problems are kept for [`Report::finish`].
    pub fn keep<T>(&mut self, result: Result<T, impl Into<Error>>) -> Option<T> {
        let add = |Error(problems)| {
            // One cause, such as a limit, can fail any number of steps in a row.
            if !self.problems.ends_with(&problems) {
                self.problems.extend(problems);
            }
        };
        result.map_err(Into::into).map_err(add).ok()
    }

    pub fn has_errors(&self) -> bool {
        self.problems.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }

    /// The warnings, unless there was an error.
    pub fn finish(self) -> Result<Vec<Diagnostic>> {
        if self.has_errors() { Err(Error(self.problems)) } else { Ok(self.problems) }
    }
}

/// The candidate that `typed` most likely stands for, if one is close.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(100).flat_map(char::to_lowercase).collect();
    let scored = candidates.into_iter().map(|candidate| {
        let lower = candidate.to_lowercase();
        let distance = strsim::osa_distance(&typed, &lower);
        let shortened = typed.len().min(lower.len()) >= 3
            && (lower.starts_with(&typed) || typed.starts_with(&lower));
        (distance, shortened || distance <= lower.len().div_ceil(4), candidate)
    });
    scored.filter(|(_, close, _)| *close).min().map(|(.., candidate)| candidate)
}

/// Names the file in an I/O error: `fs::read(path).or_cannot("read", path)?`.
pub trait IoContext<T> {
    fn or_cannot(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn or_cannot(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Diagnostic::io(action, path, &error).into())
    }
}
