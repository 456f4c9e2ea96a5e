//! Expansion: from the definitions of all layers to one value for each name.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use super::{
    COPY_LIMIT, Publicity, VALUE_LIMIT, Value,
    layers::{Body, Definition, Layers},
};
use crate::{
    artifact::manifest::Seen,
    diagnostic::{Diagnostic, Problems, Report},
    syntax::references::{self, DEPTH_LIMIT, Outcome, Part, Syntax},
};

#[derive(Debug, Default)]
pub struct Resolved {
    pub values: BTreeMap<String, Value>,
    /// The names that have no value because of an error, which has been reported.
    pub failed: BTreeSet<String>,
    /// The names that some definition refers to.
    pub referenced: BTreeSet<String>,
}

/// Expands the highest definition of every name. `is_needed` tells the app's own variables.
pub fn resolve(
    layers: &Layers,
    publicity: &Publicity,
    is_needed: impl Fn(&str) -> bool,
    report: &mut Report,
) -> Resolved {
    let mut resolver = Resolver {
        layers,
        publicity,
        problems: Problems::new(report),
        done: HashMap::new(),
        open: Vec::new(),
        copied: 0,
        too_deep: false,
        referenced: BTreeSet::new(),
    };
    let mut resolved = Resolved::default();
    for (name, definitions) in &layers.0 {
        let unreadable = definitions.last().is_some_and(|top| matches!(top.body, Body::NotText));
        if unreadable && !is_needed(name) {
            continue;
        }
        match resolver.below(name, definitions.len()) {
            Ok(Some(found)) => {
                let value = Value { text: found.text, origin: found.definition.origin.clone() };
                resolved.values.insert(name.clone(), value);
            }
            Ok(None) => {}
            Err(Reported) => drop(resolved.failed.insert(name.clone())),
        }
    }
    resolved.referenced = resolver.referenced.iter().map(|name| (*name).to_owned()).collect();
    resolved
}

#[derive(Clone, Copy)]
struct Reported;

#[derive(Clone)]
struct Found<'a> {
    text: Arc<str>,
    definition: &'a Definition,
    /// The longest chain of references behind it.
    depth: usize,
    /// Whether it is still just what the build saw.
    as_built: bool,
}

type Lookup<'a> = Result<Option<Found<'a>>, Reported>;

/// One definition while it is being expanded.
struct Job<'a> {
    name: &'a str,
    layer: usize,
    definition: &'a Definition,
    text: String,
    depth: usize,
    unset: Vec<&'a str>,
    malformed: bool,
}

struct Resolver<'a, 'r> {
    layers: &'a Layers,
    publicity: &'a Publicity,
    problems: Problems<'r>,
    done: HashMap<(&'a str, usize), Lookup<'a>>,
    open: Vec<(&'a str, usize)>,
    copied: usize,
    too_deep: bool,
    referenced: BTreeSet<&'a str>,
}

impl<'a> Resolver<'a, '_> {
    /// The value that `name` has from its layers under number `ceiling`.
    fn below(&mut self, name: &'a str, ceiling: usize) -> Lookup<'a> {
        let definitions = self.layers.0.get(name).map_or(&[][..], Vec::as_slice);
        for (layer, definition) in definitions.iter().enumerate().take(ceiling).rev() {
            let found = match self.done.get(&(name, layer)) {
                Some(found) => found.clone(),
                None => self.enter(Job {
                    name,
                    layer,
                    definition,
                    text: String::new(),
                    depth: 0,
                    unset: Vec::new(),
                    malformed: false,
                }),
            };
            if !matches!(found, Ok(None)) {
                return found;
            }
        }
        Ok(None)
    }

    fn enter(&mut self, job: Job<'a>) -> Lookup<'a> {
        let key = (job.name, job.layer);
        if let Some(start) = self.open.iter().position(|open| *open == key) {
            let names = self.open[start..].iter().chain([&key]).map(|(name, _)| *name);
            let cycle = names.collect::<Vec<_>>().join(" -> ");
            let message = format!("variables refer to each other in a cycle: {cycle}");
            return Err(self.fail(&job, message, "give one of them a value of its own"));
        }
        if self.open.len() > DEPTH_LIMIT {
            return Err(self.fail_too_deep(&job));
        }
        self.open.push(key);
        let found = self.expand(job);
        self.open.pop();
        self.done.insert(key, found.clone());
        found
    }

    fn expand(&mut self, mut job: Job<'a>) -> Lookup<'a> {
        let definition = job.definition;
        let mut as_built = false;
        match &definition.body {
            Body::Literal(text) => job.text.push_str(text),
            Body::NotText => {
                let message = format!("`{}` is not UTF-8 text", job.name);
                return Err(self.fail(&job, message, "set it again from a UTF-8 source"));
            }
            Body::Unreadable => return Err(Reported),
            Body::EnvFile(text) => {
                let parts = self.parse(&job, text, Syntax::EnvFile)?;
                self.append(&mut job, text, &parts)?;
                self.warn_about_env_file(&job, text);
            }
            Body::Default(text) => {
                let parts = self.parse(&job, text, Syntax::Config)?;
                self.append(&mut job, text, &parts)?;
                if let Some(unset) = job.unset.first() {
                    let message = format!("the default of `{}` is not used", job.name);
                    let hint =
                        format!("set `{unset}`, or write `${{{unset}:-}}` if it may be empty");
                    self.warn(&job, message, &format!("`{unset}` is not set"), &hint);
                    return Ok(None);
                }
            }
            Body::Seen(seen) => {
                let template = seen.template.as_deref().unwrap_or_default();
                let parts = self.parse(&job, template, Syntax::Manifest)?;
                // The framework's own expansion stands for as long as it can.
                as_built = !self.differs(&mut job, seen, &parts)?;
                if as_built {
                    job.text.push_str(&seen.value);
                } else {
                    self.append(&mut job, template, &parts)?;
                }
            }
        }
        Ok(Some(Found { text: job.text.into(), definition, depth: job.depth, as_built }))
    }

    fn parse(
        &mut self,
        job: &Job,
        text: &'a str,
        syntax: Syntax,
    ) -> Result<Vec<Part<'a>>, Reported> {
        let parts = references::parse(text, syntax).map_err(|_| self.fail_too_deep(job))?;
        self.referenced.extend(references::names(&parts));
        Ok(parts)
    }

    /// The value of `name` as `job` sees it. Its own name means the layers under it.
    fn look_up(&mut self, job: &mut Job<'a>, name: &'a str) -> Lookup<'a> {
        let found = self.below(name, if name == job.name { job.layer } else { usize::MAX })?;
        job.depth = job.depth.max(found.as_ref().map_or(0, |found| found.depth + 1));
        if job.depth > DEPTH_LIMIT { Err(self.fail_too_deep(job)) } else { Ok(found) }
    }

    fn differs(
        &mut self,
        job: &mut Job<'a>,
        seen: &Seen,
        parts: &[Part<'a>],
    ) -> Result<bool, Reported> {
        for name in references::names(parts) {
            if let Some(found) = self.look_up(job, name)?
                && !found.as_built
                && seen.references.get(name).is_none_or(|then| **then != *found.text)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn append(
        &mut self,
        job: &mut Job<'a>,
        source: &str,
        parts: &[Part<'a>],
    ) -> Result<(), Reported> {
        for part in parts {
            match part {
                Part::Text(text) => job.text.push_str(text),
                Part::Malformed { span, .. } => {
                    // dotenv-expand leaves a `${` that is never closed, as in a password.
                    let is_text = match job.definition.body {
                        Body::EnvFile(_) => job.malformed || !source[span.end..].contains('}'),
                        Body::Seen(_) => true,
                        _ => false,
                    };
                    if !is_text {
                        let message = format!("`{}` holds a `${{` of an unknown form", job.name);
                        let hint = format!(
                            "write `${{NAME}}` or `${{NAME:-default}}`; {}",
                            job.literal_hint()
                        );
                        return Err(self.fail(job, message, &hint));
                    }
                    job.malformed = true;
                    job.text.push_str(&source[span.clone()]);
                }
                Part::Reference(reference) => {
                    let found = self.look_up(job, reference.name)?;
                    let definition = job.definition;
                    let value =
                        found.as_ref().map(|found| &*found.text).or(match &definition.body {
                            Body::Seen(seen) => {
                                seen.references.get(reference.name).map(String::as_str)
                            }
                            _ => None,
                        });
                    match reference.outcome(value) {
                        Outcome::Value(value) => self.copy(job, value)?,
                        Outcome::Word(word) => self.append(job, source, word)?,
                        Outcome::Unset => job.unset.push(reference.name),
                    }
                }
            }
            if job.text.len() > VALUE_LIMIT {
                let message =
                    format!("`{}` is larger than the limit of 1 MiB for a value", job.name);
                return Err(self.fail(job, message, "shorten it, or what it refers to"));
            }
        }
        Ok(())
    }

    fn copy(&mut self, job: &mut Job, value: &str) -> Result<(), Reported> {
        if self.copied > COPY_LIMIT {
            return Err(Reported);
        }
        self.copied += value.len();
        if self.copied > COPY_LIMIT {
            let message = "references expand to more than the limit of 64 MiB in all".into();
            return Err(self.fail(job, message, "refer to large values less often"));
        }
        job.text.push_str(value);
        Ok(())
    }

    fn warn_about_env_file(&mut self, job: &Job, text: &str) {
        let (name, literal) = (job.name, job.literal_hint());
        if let Some(unset) = job.unset.first() {
            // What follows a `$` in a password is a piece of the password.
            let which = match self.publicity.is_public(name) {
                true => format!("`{unset}`, which"),
                false => "a variable that".into(),
            };
            let message = format!("`{name}` refers to {which} is not set");
            let hint = format!("set it, or give a default as in `${{NAME:-default}}`; {literal}");
            self.warn(job, message, "the reference becomes empty", &hint);
        }
        if job.malformed {
            self.warn(
                job,
                format!("a `${{` in `{name}` is not closed"),
                "it stays as text",
                literal,
            );
        }
        if text.match_indices("$(").any(|(at, _)| !text[..at].ends_with('\\')) {
            let message = format!("the `$(…)` in `{name}` is not run");
            self.warn(job, message, "it stays as text", literal);
        }
    }

    fn warn(&mut self, job: &Job, message: String, label: &str, hint: &str) {
        let (origin, public) = (&job.definition.origin, self.publicity.is_public(job.name));
        self.problems
            .warning(|| origin.mark(Diagnostic::warning(message), label, public).hint(hint));
    }

    fn fail(&mut self, job: &Job, message: String, hint: &str) -> Reported {
        let (origin, public) = (&job.definition.origin, self.publicity.is_public(job.name));
        self.problems.error(|| origin.mark(Diagnostic::error(message), "", public).hint(hint));
        Reported
    }

    /// Said once: every further link of a long chain would say it again.
    fn fail_too_deep(&mut self, job: &Job) -> Reported {
        if std::mem::replace(&mut self.too_deep, true) {
            return Reported;
        }
        let message =
            format!("references nest deeper than the limit of {DEPTH_LIMIT} at `{}`", job.name);
        self.fail(job, message, "refer to the value more directly, and check for a cycle")
    }
}

impl Job<'_> {
    fn literal_hint(&self) -> &'static str {
        match self.definition.body {
            Body::Default(_) => "`$${` is a literal `${`",
            _ => "`\\$` is a literal `$`",
        }
    }
}
