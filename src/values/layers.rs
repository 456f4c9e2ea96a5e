//! Every definition of every variable, read from its source and not yet expanded.

use std::{collections::BTreeMap, env, fs, path::Path, sync::Arc};

use super::{Origin, Publicity, Sources, VALUE_LIMIT, mode};
use crate::{
    artifact::{Manifest, manifest::Seen},
    config::{Config, Required},
    diagnostic::{Diagnostic, IoContext, Place, Problems, Report, Result},
    files::{self, TextFile},
    syntax::dotenv::{self, Finding, Flaw, Hash},
};

#[derive(Debug)]
pub struct Definition {
    pub body: Body,
    pub origin: Origin,
}

#[derive(Debug)]
pub enum Body {
    /// Never expanded.
    Literal(String),
    /// A process value that is not UTF-8. That is an error only where it is needed.
    NotText,
    /// The file of a `NAME_FILE` that cannot be read, which has been reported.
    Unreadable,
    EnvFile(String),
    Default(String),
    Seen(Seen),
}

/// The definitions of each name, lowest first.
#[derive(Debug, Default)]
pub struct Layers(pub BTreeMap<String, Vec<Definition>>);

impl Layers {
    /// What the build saw, with the config's defaults above it.
    pub fn defaults(config: &Config, manifest: Option<&Manifest>) -> Self {
        let mut layers = Self::default();
        for (name, var) in manifest.iter().flat_map(|manifest| &manifest.vars) {
            if let Some(seen) = &var.default {
                layers.add(name, Body::Seen(seen.clone()), Origin::Build(seen.file.clone()));
            }
        }
        for (name, declaration) in &config.vars {
            if let Some(default) = &declaration.default {
                let origin = Origin::Default(config.source.span(&format!("vars.{name}.default")));
                layers.add(name, Body::Default(default.clone()), origin);
            }
        }
        layers
    }

    /// Drops what the build saw of the variables with `required = "start"`.
    pub fn forget_built(&mut self, config: &Config) {
        for (name, _) in config.vars.iter().filter(|(_, it)| it.required == Required::AtStart) {
            if let Some(definitions) = self.0.get_mut(name) {
                definitions.retain(|it| !matches!(it.body, Body::Seen(_)));
            }
        }
    }

    /// Puts a definition above all earlier ones.
    pub fn add(&mut self, name: &str, body: Body, origin: Origin) {
        self.0.entry(name.to_owned()).or_default().push(Definition { body, origin });
    }

    /// Adds the files of `sources`, and the process environment above them.
    pub fn read(
        &mut self,
        sources: &Sources,
        mode: Option<&mode::Layout>,
        publicity: &Publicity,
        report: &mut Report,
    ) {
        if let Some(mode) = mode {
            for path in mode.present(report) {
                self.read_file(path, mode.hash, publicity, report);
            }
        }
        for path in &sources.env_files {
            self.read_file(path, Hash::Comment, publicity, report);
        }
        if let Some(dir) = &sources.env_dir {
            let read = self.read_dir(dir, report);
            report.keep(read);
        }
        for (name, value) in env::vars_os() {
            if let Some(name) = name.to_str() {
                self.add(
                    name,
                    value.into_string().map_or(Body::NotText, Body::Literal),
                    Origin::Process,
                );
            }
        }
        for (name, value) in &sources.overrides {
            self.add(name, Body::Literal(value.clone()), Origin::Flag);
        }
    }

    fn read_file(&mut self, path: &Path, hash: Hash, publicity: &Publicity, report: &mut Report) {
        if let Some(text) = report.keep(files::read_text(path)) {
            self.add_file(TextFile { path: path.to_owned(), text }, hash, publicity, report);
        }
    }

    pub fn add_file(
        &mut self,
        file: TextFile,
        hash: Hash,
        publicity: &Publicity,
        report: &mut Report,
    ) {
        let file = Arc::new(file);
        let parsed = dotenv::parse(&file.text, hash);
        let mut problems = Problems::new(report);
        for finding in &parsed.findings {
            let explain = || explain(finding, &file, publicity);
            match finding.flaw {
                Flaw::Unreadable | Flaw::UnclosedQuote => problems.error(explain),
                _ => problems.warning(explain),
            }
        }
        for (name, entry) in parsed.entries {
            let origin = Origin::EnvFile { file: file.clone(), line: entry.line, span: entry.span };
            self.add(name, Body::EnvFile(entry.value), origin);
        }
    }

    fn read_dir(&mut self, dir: &Path, report: &mut Report) -> Result<()> {
        // Kubernetes updates a volume by pointing `..data` at a new folder. Following that link
        // once gives the values of one version, never a mix of two.
        let version = fs::read_link(dir.join("..data")).map_or(dir.to_owned(), |to| dir.join(to));
        let entries = fs::read_dir(&version).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
        let mut names: Vec<_> =
            entries.or_cannot("read", dir)?.iter().map(|e| e.file_name()).collect();
        names.sort();
        for file_name in names {
            let (path, shown) = (version.join(&file_name), dir.join(&file_name));
            let name = file_name.to_string_lossy();
            let skipped =
                |why| Diagnostic::warning(format!("`{}` is skipped: {why}", shown.display()));
            if name.starts_with("..") {
                continue;
            }
            if name.starts_with('.') || !dotenv::is_name(&name) {
                report.push(skipped("its name is not a variable's").hint(
                    "`--env-dir` takes a file per variable; for `NAME=value` lines use `--env-file`",
                ));
            } else if path.exists() && !path.is_file() {
                report.push(skipped("it is not a file"));
            } else {
                match mounted_value(&path) {
                    Ok(value) => self.add(&name, Body::Literal(value), Origin::Mounted(shown)),
                    // A secret's volume often holds a `keystore.jks` beside the variables.
                    Err(_) if name.contains('.') => {
                        report.push(skipped("it cannot be read as a value"))
                    }
                    Err(error) => error.0.into_iter().for_each(|problem| report.push(problem)),
                }
            }
        }
        Ok(())
    }
}

/// The text of a file that holds one value. An editor or `echo` ends the line; that is not meant.
pub fn mounted_value(path: &Path) -> Result<String> {
    let text = files::decode(&files::read_limited(path)?, path)?;
    let line = text.strip_suffix("\r\n").or_else(|| text.strip_suffix('\n'));
    let value = line.filter(|line| !line.contains('\n')).unwrap_or(&text);
    if value.len() > VALUE_LIMIT {
        let message = format!("`{}` is larger than the limit of 1 MiB for a value", path.display());
        return Err(Diagnostic::error(message)
            .hint("check that this is the right file, or move it out of the `--env-dir` folder")
            .into());
    }
    Ok(value.to_owned())
}

fn explain(finding: &Finding, file: &TextFile, publicity: &Publicity) -> Diagnostic {
    let name = finding.name;
    let (diagnostic, label, hint) = match finding.flaw {
        Flaw::Unreadable => (
            Diagnostic::error("this line sets no variable"),
            "expected `NAME=value`, with letters, digits, `_`, `.` and `-` in the name".into(),
            "start a comment with `#`, and put a value of several lines in quotes",
        ),
        Flaw::UnclosedQuote => (
            Diagnostic::error(format!("the quote that opens `{name}` is not closed")),
            String::new(),
            "close it, or wrap the whole value in another kind of quote",
        ),
        Flaw::CutByHash => (
            Diagnostic::warning(format!("a `#` cuts the value of `{name}` short")),
            "the rest of the line is a comment".into(),
            "put the value in quotes, or a space before the comment",
        ),
        Flaw::KeptComment => (
            Diagnostic::warning(format!("the `#` and what follows it are part of `{name}`")),
            "Create React App knows no comments after a value".into(),
            "move the comment to a line of its own, or put the value in quotes",
        ),
        Flaw::CurlyQuotes => (
            Diagnostic::warning(format!("`{name}` starts with a curly quote")),
            "it is part of the value".into(),
            "use straight quotes",
        ),
        Flaw::SwallowedEntry => (
            Diagnostic::warning(format!(
                "the value of `{name}` takes in a line that looks like a setting"
            )),
            "this quote closes on a later line".into(),
            "check that no quote is missing",
        ),
        Flaw::Repeated { first_line } => (
            Diagnostic::warning(format!("`{name}` is set twice")),
            format!("this replaces line {first_line}"),
            "remove one of them",
        ),
    };
    let place = Place::new(file.path.display(), &file.text, finding.span.clone());
    let place = if publicity.is_public(name) { place } else { place.without_text() };
    diagnostic.at(place, label).hint(hint)
}
