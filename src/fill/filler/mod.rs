//! Fills each file that holds a token.

mod file;

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::{
    base::Base,
    draft::Draft,
    marks::MarkValue,
    places::Kind,
    problems,
    templates::Templates,
    tokens::{Token, Tokens},
};
use crate::{
    artifact::applied::MarkDigests,
    diagnostic::{Diagnostic, Report},
    parallel,
    values::Values,
};
use file::Outcome;

/// One wrong value can be in every page of a large site.
const MAX_ERRORS: usize = 20;

/// A template may have dozens of optional variables.
const MAX_WARNINGS: usize = 10;

pub struct Filler<'a> {
    pub tokens: &'a Tokens<'a>,
    pub templates: &'a Templates,
    pub marks: &'a [MarkValue],
    pub values: &'a Values,
    pub base: &'a Base,
    pub marks_only: bool,
}

impl Filler<'_> {
    pub fn run(&self, draft: &mut Draft, report: &mut Report) {
        let may_hold_token = |name: &&str| {
            let is_searched = self.tokens.may_be_anywhere() || self.templates.style(name).is_some();
            draft.build.may_hold_marks(name) || is_searched && !is_media(name)
        };
        let names = draft.built_names().filter(|name| !self.templates.replace(name));
        let outside = self.templates.outside.keys().map(String::as_str);
        let names: Vec<_> = names.filter(may_hold_token).chain(outside).collect();
        let outcomes = parallel::filter_map("Filling", &names, |name| {
            file::fill(self, draft, name).transpose()
        });

        let (mut warnings, mut errors) = (IndexMap::new(), Vec::new());
        let mut unused: BTreeSet<_> = (0..self.tokens.replacements.len()).collect();
        for outcome in outcomes {
            let Some(mut outcome) = report.keep(outcome) else { continue };
            errors.extend(outcome.errors.drain(..).map(|(_, error)| error));
            for (subject, warning) in outcome.warnings.drain(..) {
                warnings.entry(subject).or_insert(warning);
            }
            unused.retain(|at| !outcome.tokens.contains(&Token::Replace(*at)));
            errors.extend(self.record(outcome, draft));
        }
        let others = warnings.split_off(MAX_WARNINGS.min(warnings.len()));
        let unused = unused.iter().map(|at| &self.tokens.replacements[*at].token);
        let more = errors.len().saturating_sub(MAX_ERRORS);
        (warnings.into_values())
            .chain(problems::more_warnings(&Vec::from_iter(others.into_keys())))
            .chain(unused.map(|token| problems::unused_token(token)))
            .chain(errors.into_iter().take(MAX_ERRORS))
            .for_each(|it| report.push(it));
        if more > 0 {
            report.push(Diagnostic::error(format!("{more} more places cannot be filled")));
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
                Token::Reference(reference) => draft.note_filled(&name, reference.names()),
            }
        }
        let mut stale = BTreeSet::new();
        let is_built = !draft.build.rendered.files.contains_key(&name);
        for (token, last) in
            draft.build.marked.get(&name).filter(|_| is_built).into_iter().flatten()
        {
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
        // A template outside the site is not ours to remove.
        draft
            .templates
            .extend(outcome.template.filter(|it| !self.templates.outside.contains_key(it)));
        draft.changed.extend(outcome.spliced.map(|spliced| (name, spliced)));
        problem
    }
}

fn is_media(name: &str) -> bool {
    let is_media = |it: mime_guess::Mime| {
        matches!(it.type_().as_str(), "image" | "audio" | "video" | "font") || it.subtype() == "pdf"
    };
    Kind::named(name).is_none() && mime_guess::from_path(name).first().is_some_and(is_media)
}
