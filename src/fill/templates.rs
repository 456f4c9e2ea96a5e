//! Which files of a build are templates.

use std::{collections::BTreeMap, path::Path};

use globset::GlobBuilder;

use super::{
    Options,
    draft::{Draft, TEMPLATE_SUFFIX},
    places::Kind,
    tokens::reference::{self, Style},
};
use crate::{
    config::Config,
    diagnostic::{Diagnostic, Problems, Report, Result},
    files::{self, template_marker, template_output},
    values::{Values, options::split_list},
};

/// The variable behind `--templates`.
const VARIABLE: &str = "UNBAKE_TEMPLATES";

#[derive(Default)]
pub struct Templates {
    styles: BTreeMap<String, Style>,
    /// The template of each file that has one under another name.
    sources: BTreeMap<String, String>,
    /// The templates that lie outside the site, by their paths, with the file that each yields.
    pub outside: BTreeMap<String, String>,
}

impl Templates {
    /// Every `*.template`, and what the globs of `--templates` match.
    pub fn find(
        draft: &Draft,
        config: &Config,
        values: &Values,
        options: &Options,
        report: &mut Report,
    ) -> Self {
        let mut templates = Self::default();
        if options.marks_only {
            return templates;
        }
        let is_suffixed = |name: &&str| {
            template_marker(name).is_some_and(|marker| &name[marker.start..] == TEMPLATE_SUFFIX)
        };
        let suffixed = draft.built_names().filter(is_suffixed);
        templates.styles.extend(suffixed.map(|name| (name.into(), Style::Cautious)));
        for (glob, source) in globs(config, values, options, report) {
            let added = match matches(&glob, draft) {
                Ok(names) => {
                    names.into_iter().for_each(|name| templates.add(name));
                    Ok(())
                }
                Err(_) if Path::new(&glob).is_file() => templates.add_path(&glob, draft),
                Err(problem) => Err(problem),
            };
            if let Err(problem) = added {
                report.push(match source {
                    Source::Flag => problem,
                    Source::Variable => values.mark(VARIABLE, problem, ""),
                    Source::Key(at) => config.locate(problem, &format!("templates.{at}")),
                });
            }
        }
        for name in templates.styles.keys() {
            let Some(output) = templates.other_output(name) else { continue };
            if let Some(other) = templates.sources.insert(output.clone(), name.clone()) {
                let message = format!("`{other}` and `{name}` both produce `{output}`");
                report.push(Diagnostic::error(message).hint("rename or remove one of them"));
            }
        }
        templates
    }

    fn add(&mut self, name: &str) {
        let style = template_marker(name).map_or(Style::InPlace, |_| Style::Envsubst);
        self.styles.insert(name.into(), style);
    }

    /// Adds the file at `path` on this machine. If it is outside the site, its result replaces the
    /// site's file of the same name, or else goes to the top of the site.
    fn add_path(&mut self, path: &str, draft: &Draft) -> Result<(), Diagnostic> {
        let real = |path: &Path| dunce::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if let Ok(inside) = real(Path::new(path)).strip_prefix(real(&draft.build.dir))
            && let Some(name) = draft.built_names().find(|name| Path::new(name) == inside)
        {
            self.add(name);
            return Ok(());
        }
        let file =
            template_output(&Path::new(path).file_name().unwrap_or_default().to_string_lossy());
        let mut namesakes =
            draft.built_names().filter(|name| name.rsplit('/').next() == Some(&file));
        let output = match (namesakes.next(), namesakes.next()) {
            _ if draft.has(&file) => file.clone(),
            (Some(one), Some(other)) => {
                let message = format!("`{path}` could replace `{one}` or `{other}`");
                return Err(Diagnostic::error(message)
                    .hint("put the template into the site, beside the file that it replaces"));
            }
            (only, _) => only.unwrap_or(&file).to_owned(),
        };
        self.styles.insert(path.into(), Style::Envsubst);
        self.outside.insert(path.into(), output);
        Ok(())
    }

    /// The file that the template `name` yields, unless it is filled where it is.
    pub fn other_output(&self, name: &str) -> Option<String> {
        let is_marked = self.styles.contains_key(name) && template_marker(name).is_some();
        self.outside.get(name).cloned().or_else(|| is_marked.then(|| template_output(name)))
    }

    /// How the file `name` is read, if it is a template.
    pub fn style(&self, name: &str) -> Option<Style> {
        self.styles.get(name).copied()
    }

    /// Whether a template's result takes the place of the build's file `name`.
    pub fn replace(&self, name: &str) -> bool {
        self.sources.contains_key(name)
    }

    /// Warns of the files that look like envsubst's templates, and would be served as they are.
    pub fn warn_of_others(&self, draft: &Draft, values: &Values, report: &mut Report) {
        let mut problems = Problems::new(report);
        for name in draft.built_names().filter(|name| template_marker(name).is_some()) {
            let output = template_output(name);
            let is_handled = self.styles.contains_key(name)
                || draft.changed.contains_key(name)
                || draft.changed.contains_key(&output) && !draft.site.marks.contains_key(&output);
            let Some(path) = draft.build.files.get(name).filter(|_| !is_handled) else { continue };
            let bytes = files::read_limited(path).unwrap_or_default();
            let bytes = files::from_utf16(&bytes).map_or(bytes, String::into_bytes);
            // Frameworks have templates of their own, such as `card.template.html` with `${title}`.
            let has_output = draft.has(&output);
            let is_settings = has_output || Kind::named(&output) == Some(Kind::Json);
            let is_variable = |it: &reference::Reference| {
                it.looks_like_variable(values) || is_settings && it.is_braced()
            };
            if reference::find(&bytes, Style::Envsubst, values).any(|(_, it)| is_variable(&it)) {
                let result = if has_output { "keeps the build's values" } else { "is missing" };
                problems.warning(|| {
                    let message = format!("`{name}` is not filled, so `{output}` {result}");
                    Diagnostic::warning(message)
                        .hint(format!("add `--templates {name}`, or `templates` to unbake.toml"))
                });
            }
        }
    }
}

enum Source {
    Flag,
    Variable,
    Key(usize),
}

/// The flag beats the variable, which beats the key.
fn globs(
    config: &Config,
    values: &Values,
    options: &Options,
    report: &mut Report,
) -> Vec<(String, Source)> {
    if !options.templates.is_empty() {
        return options.templates.iter().map(|glob| (glob.clone(), Source::Flag)).collect();
    }
    if let Some(list) = values.option(VARIABLE) {
        return split_list(list).into_iter().map(|glob| (glob, Source::Variable)).collect();
    }
    let keys = config.templates.iter().enumerate();
    let keys = keys.filter_map(|(at, it)| Some((report.keep(values.expand(it))?, Source::Key(at))));
    keys.filter(|(glob, _)| !glob.is_empty()).collect()
}

/// The files that `glob` names. That it names none is a warning.
fn matches<'b>(glob: &str, draft: &Draft<'b>) -> Result<Vec<&'b str>, Diagnostic> {
    let search = |pattern: &str| {
        let builder = GlobBuilder::new(pattern).literal_separator(true).build();
        let matcher = builder.map(|it| it.compile_matcher()).map_err(|error| {
            Diagnostic::error(format!("`{glob}` in `--templates` is not a glob: {}", error.kind()))
                .hint("write a path such as `assets/env.template.js`, or `**/*.template.js`")
        })?;
        // A source map quotes code, with all its template expressions.
        let names = draft.built_names().filter(|name| Kind::named(name) != Some(Kind::SourceMap));
        Ok(names.filter(|name| matcher.is_match(name)).collect::<Vec<_>>())
    };
    fn relative(path: &str) -> &str {
        path.trim_start_matches("./").trim_matches('/')
    }
    let (pattern, dir) = (relative(glob), draft.build.dir.to_string_lossy());
    // With no name after it, `**/` would match every file.
    let file = pattern.rsplit('/').next().filter(|file| !file.is_empty());
    let anywhere = file.map(|file| format!("**/{file}")).unwrap_or_default();
    // An entrypoint script has the build's folder in its paths.
    let inside = pattern.strip_prefix(relative(&dir)).and_then(|rest| rest.strip_prefix('/'));
    let other = if pattern.contains('/') { inside } else { Some(&*anywhere) };
    for pattern in [pattern].into_iter().chain(other) {
        let names = search(pattern)?;
        if !names.is_empty() {
            return Ok(names);
        }
    }
    let hint = match search(&anywhere).unwrap_or_default().first() {
        Some(near) => format!("did you mean `{near}`?"),
        None => "write its path inside the build, and check that the build copies it".into(),
    };
    Err(Diagnostic::warning(format!("`{glob}` in `--templates` matches no file in `{dir}`"))
        .hint(hint))
}
