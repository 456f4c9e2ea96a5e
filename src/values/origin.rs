//! Where a value was set.

use std::{fmt, ops::Range, path::PathBuf, sync::Arc};

use crate::{
    diagnostic::{Diagnostic, Place},
    files::TextFile,
};

#[derive(Clone, Debug)]
pub enum Origin {
    Process,
    /// A flag that stands for the variable, such as `--base-path`.
    Flag,
    /// A file in `--env-dir`.
    Mounted(PathBuf),
    /// The file that `NAME_FILE` names.
    NamedFile(PathBuf),
    EnvFile {
        file: Arc<TextFile>,
        line: usize,
        span: Range<usize>,
    },
    /// `default` in the config, with its place if the config is a file.
    Default(Option<(Arc<TextFile>, Range<usize>)>),
    /// What the build saw, in this file or else in its shell.
    Build(Option<String>),
}

impl Origin {
    /// Whether somebody gave the value for this start.
    pub fn is_given(&self) -> bool {
        !matches!(self, Self::Default(_) | Self::Build(_))
    }

    /// Points `diagnostic` at the value. Its line is shown only if the variable is `public`.
    pub fn mark(&self, diagnostic: Diagnostic, label: &str, public: bool) -> Diagnostic {
        match self {
            Self::EnvFile { file, span, .. } | Self::Default(Some((file, span))) => {
                let place = Place::new(file.path.display(), &file.text, span.clone());
                diagnostic.at(if public { place } else { place.without_text() }, label)
            }
            _ => {
                let label = if label.is_empty() { String::new() } else { format!(": {label}") };
                let message = format!("{}{label} (from {})", diagnostic.message, self.in_words());
                Diagnostic { message, ..diagnostic }
            }
        }
    }

    fn in_words(&self) -> String {
        match self {
            Self::Process => "the environment".into(),
            Self::Flag => "the command line".into(),
            Self::Build(None) => "the build's shell".into(),
            Self::Build(Some(file)) => format!("the build's `{file}`"),
            _ => format!("`{self}`"),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Process => f.write_str("environment"),
            Self::Flag => f.write_str("command line"),
            Self::Mounted(path) | Self::NamedFile(path) => path.display().fmt(f),
            Self::EnvFile { file, line, .. } => write!(f, "{}:{line}", file.path.display()),
            Self::Default(Some((file, _))) => write!(f, "default in {}", file.path.display()),
            Self::Default(None) => f.write_str("default"),
            Self::Build(Some(file)) => write!(f, "build ({file})"),
            Self::Build(None) => f.write_str("build"),
        }
    }
}
