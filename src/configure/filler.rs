//! Fills each file that holds a token.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
};

use super::{
    base::{self, Base},
    derived::hashes,
    draft::{Draft, Opened, TEMPLATE_SUFFIX},
    fill::{Filling, Kind, Plan, Refusal, Slot},
    marks::MarkValue,
    problems,
    tokens::{Scope, Token, Tokens},
};
use crate::{
    build::applied::MarkDigests,
    diagnostic::{Diagnostic, Report, Result, Severity},
    files, parallel,
    splice::Spliced,
    values::{Values, referenced_names},
};

/// One wrong value can be in every page of a large site.
const MAX_PROBLEMS: usize = 20;

pub struct Filler<'a> {
    pub tokens: &'a Tokens<'a>,
    pub marks: &'a [MarkValue],
    pub values: &'a Values,
    pub base: &'a Base,
    pub marks_only: bool,
}

/// What filling one file came to.
#[derive(Default)]
struct Outcome {
    name: String,
    template: Option<String>,
    spliced: Option<Spliced>,
    /// The tokens that were filled.
    tokens: BTreeSet<Token>,
    /// The first problem with each token.
    problems: BTreeMap<Token, Diagnostic>,
    names_hashes: bool,
}

impl Filler<'_> {
    pub fn run(&self, draft: &mut Draft, report: &mut Report) {
        let build = draft.build;
        let is_template = |name: &str| !self.marks_only && output_of(name).is_some();
        let has_template =
            |name: &str| !self.marks_only && draft.has(&format!("{name}{TEMPLATE_SUFFIX}"));
        let may_hold_token = |name: &str| {
            build.marked.contains_key(name) || self.tokens.may_be_anywhere() && !is_media(name)
        };
        let mut names: Vec<_> = draft.built_names().collect();
        names.retain(|name| is_template(name) || may_hold_token(name) && !has_template(name));
        let outcomes = parallel::filter_map("Filling", &names, |name| {
            self.fill_file(draft, name, is_template(name)).transpose()
        });

        let (mut warned, mut problems) = (BTreeSet::new(), Vec::new());
        let mut unused: BTreeSet<_> = (0..self.tokens.replacements.len()).collect();
        for outcome in outcomes {
            let Some(mut outcome) = report.keep(outcome) else { continue };
            for (token, problem) in std::mem::take(&mut outcome.problems) {
                if problem.severity == Severity::Error || warned.insert(token) {
                    problems.push(problem);
                }
            }
            unused.retain(|at| !outcome.tokens.contains(&Token::Replace(*at)));
            problems.extend(self.record(outcome, draft));
        }
        problems.extend(
            unused.iter().map(|at| problems::unused_token(&self.tokens.replacements[*at].token)),
        );
        let (errors, warnings): (Vec<_>, Vec<_>) =
            problems.into_iter().partition(|it| it.severity == Severity::Error);
        let more = errors.len().saturating_sub(MAX_PROBLEMS);
        warnings
            .into_iter()
            .chain(errors.into_iter().take(MAX_PROBLEMS))
            .for_each(|it| report.push(it));
        if more > 0 {
            report.push(Diagnostic::error(format!("{more} more places cannot be filled")));
        }
    }

    /// `None` for a file that holds nothing of interest.
    fn fill_file(&self, draft: &Draft, name: &str, is_template: bool) -> Result<Option<Outcome>> {
        let template = draft.build.files.get(name).filter(|_| is_template);
        let file = match template {
            Some(path) => Some(read_template(name, path, draft)?),
            None => draft.original(name)?,
        };
        let Some(file) = file else { return Ok(None) };
        let output = template.and(output_of(name)).unwrap_or(name);
        let scope =
            Scope { marks: draft.build.marked.contains_key(name), references: template.is_some() };
        let plan = Plan::new(output, &file.bytes, |text| self.tokens.find(text, scope));
        let names_hashes = hashes::references(&file.bytes).next().is_some();
        if plan.slots.is_empty() && !(names_hashes || scope.marks || scope.references) {
            return Ok(None);
        }

        let template = template.map(|_| name.to_owned());
        let mut outcome =
            Outcome { name: output.into(), template, names_hashes, ..Outcome::default() };
        let mut values = BTreeMap::new();
        for Slot { token, .. } in &plan.slots {
            if !values.contains_key(token) {
                values.insert(token, self.value(token)?);
            }
        }
        let edits = plan.edits(|slot| {
            let Slot { token, place, range, .. } = slot;
            // In `window.__DATA__ = __DATA__`, the first is a name that the app's code reads.
            if place.is_name() && !matches!(token, Token::Mark(_)) {
                return None;
            }
            outcome.tokens.insert(token.clone());
            let value = values.get(token).and_then(Option::as_deref);
            let (filling, problem) = self.fill_slot(slot, value);
            let is_worth_saying = |it: &Problem| {
                *it != Problem::Unset || Kind::named(output) != Some(Kind::SourceMap)
            };
            if let Some(problem) = problem.filter(is_worth_saying) {
                let subject = self.subject(token);
                let is_known =
                    |it: &Diagnostic| it.severity == Severity::Error || problem == Problem::Unset;
                if !outcome.problems.get(token).is_some_and(is_known) {
                    let at = problems::place(name, &file.bytes, range);
                    let problem = match problem {
                        Problem::Unset => problems::unset(&subject, place.nothing(), at),
                        Problem::Refused(why) => problems::refused(&subject, &why, at),
                        Problem::DefaultRefused(why) => Diagnostic {
                            severity: Severity::Warning,
                            ..problems::refused(&subject, &why, at)
                        },
                    };
                    outcome.problems.insert(token.clone(), problem);
                }
            }
            filling
        });
        outcome.spliced = (!edits.is_empty() || scope.references).then(|| file.with(edits));
        Ok(Some(outcome))
    }

    fn fill_slot(
        &self,
        slot: &Slot<Token>,
        value: Option<&str>,
    ) -> (Option<Filling>, Option<Problem>) {
        let fill = |value: &str| Filling::new(&slot.place, value);
        let nothing = || fill(slot.place.nothing());
        let filled = value.filter(|value| !value.is_empty()).map_or_else(nothing, fill);
        let is_unset_mark = matches!(slot.token, Token::Mark(at) if self.marks[at].is_unset);
        match (filled, nothing()) {
            (Ok(filling), _) => (Some(filling), value.is_none().then_some(Problem::Unset)),
            (Err(_), Ok(nothing)) if is_unset_mark => (Some(nothing), None),
            // The build goes on, because each environment may bring a value that fits.
            (Err(why), Ok(nothing)) if self.marks_only => {
                (Some(nothing), Some(Problem::DefaultRefused(why)))
            }
            (Err(why), _) => (None, Some(Problem::Refused(why))),
        }
    }

    /// `None` for a variable that is not set.
    fn value(&self, token: &Token) -> Result<Option<Cow<'_, str>>> {
        Ok(match token {
            Token::Mark(at) => Some(self.marks[*at].value.as_str().into()),
            Token::Replace(at) => Some(self.tokens.replacements[*at].value.as_str().into()),
            Token::Variable(name) if name == base::VARIABLE => {
                Some(self.base.without_slash().into())
            }
            Token::Variable(name) => self.values.get(name).map(Cow::from),
            Token::Expression(text) => Some(self.values.expand_or_empty(text)?.text.into()),
        })
    }

    fn subject(&self, token: &Token) -> String {
        match token {
            Token::Mark(at) => self.marks[*at].subject.clone(),
            Token::Replace(at) => {
                format!("the value for `{}`", self.tokens.replacements[*at].token)
            }
            Token::Variable(text) | Token::Expression(text) => format!("`{text}`"),
        }
    }

    /// Adds `outcome` to the draft. Returns an error if the file has lost a mark that must change.
    fn record(&self, outcome: Outcome, draft: &mut Draft) -> Option<Diagnostic> {
        let name = outcome.name;
        let mut digests = MarkDigests::new();
        for token in &outcome.tokens {
            match token {
                Token::Mark(at) => {
                    let mark = &self.marks[*at];
                    digests.insert(mark.token.clone(), mark.digest());
                    draft.note_filled(&name, &mark.variables);
                }
                Token::Replace(at) => {
                    draft.note_filled(&name, &self.tokens.replacements[*at].variables)
                }
                Token::Variable(variable) => draft.note_filled(&name, [variable]),
                Token::Expression(text) => draft.note_filled(&name, referenced_names(text)),
            }
        }
        let mut stale = BTreeSet::new();
        for (token, last) in draft.build.marked.get(&name).into_iter().flatten() {
            let Some(mark) = self.marks.iter().find(|mark| mark.token == *token) else { continue };
            if *digests.entry(token.clone()).or_insert_with(|| last.clone()) != mark.digest() {
                stale.insert(mark.subject.as_str());
            }
        }
        let problem = (!stale.is_empty()).then(|| problems::edited(&name, &Vec::from_iter(stale)));
        if !digests.is_empty() {
            draft.site.marks.insert(name.clone(), digests);
        }
        if outcome.names_hashes {
            draft.naming_hashes.insert(name.clone());
        }
        draft.templates.extend(outcome.template);
        draft.changed.extend(outcome.spliced.map(|spliced| (name, spliced)));
        problem
    }
}

#[derive(PartialEq)]
enum Problem {
    Unset,
    Refused(Refusal),
    DefaultRefused(Refusal),
}

/// The file that the template `name` yields.
fn output_of(name: &str) -> Option<&str> {
    name.strip_suffix(TEMPLATE_SUFFIX).filter(|output| !output.is_empty() && !output.ends_with('/'))
}

fn read_template(name: &str, path: &std::path::Path, draft: &Draft) -> Result<Opened> {
    let bytes = files::read_limited(path)?;
    Ok(Opened::generated(files::decode(&bytes, &draft.build.dir.join(name))?))
}

fn is_media(name: &str) -> bool {
    let is_media = |it: mime_guess::Mime| {
        matches!(it.type_().as_str(), "image" | "audio" | "video" | "font") || it.subtype() == "pdf"
    };
    Kind::named(name).is_none() && mime_guess::from_path(name).first().is_some_and(is_media)
}
