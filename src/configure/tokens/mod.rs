//! Finds what stands for a value: marks, placeholders, `[[replace]]` tokens and template references.

mod pattern;
mod reference;

use std::{cmp::Reverse, ops::Range};

use aho_corasick::{AhoCorasick, MatchKind};
use memchr::memmem;

use super::{Options, base, fill::Found, marks};
use crate::{
    build::{Build, manifest::Meaning},
    config::Config,
    diagnostic::{Diagnostic, Report, Result},
    values::{PUBLIC_PREFIXES, Values, referenced_names},
};
use pattern::Pattern;

/// The usual stand-in for the base path. It needs no pattern.
const BASE_PLACEHOLDER: &str = "__PUBLIC_URL_PLACEHOLDER__";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Token {
    /// An index into the manifest's marks.
    Mark(usize),
    /// An index into [`Tokens::replacements`].
    Replace(usize),
    Variable(String),
    /// A reference with an operator, such as `${NAME:-default}`.
    Expression(String),
}

pub struct Replacement {
    pub token: String,
    pub value: String,
    pub variables: Vec<String>,
    raw: bool,
}

/// Which tokens a file can hold, besides those that any file can.
#[derive(Clone, Copy)]
pub struct Scope {
    pub marks: bool,
    pub references: bool,
}

pub struct Tokens<'v> {
    values: &'v Values,
    marks: Option<AhoCorasick>,
    state_mark: Option<usize>,
    pub replacements: Vec<Replacement>,
    replaced: Option<AhoCorasick>,
    patterns: Vec<Pattern>,
    has_base_placeholder: bool,
}

/// A searcher that prefers the longest of the `tokens` that start at one place.
pub fn literals(
    tokens: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> Result<AhoCorasick, Diagnostic> {
    let searcher = AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(tokens);
    searcher.map_err(|error| Diagnostic::error(format!("cannot search for tokens: {error}")))
}

impl<'v> Tokens<'v> {
    /// `home` is the app's page.
    pub fn new(
        build: &Build,
        config: &Config,
        values: &'v Values,
        options: &Options,
        home: &[u8],
        report: &mut Report,
    ) -> Self {
        let manifest = build.manifest.as_ref();
        let marks = manifest.map_or(&[][..], |manifest| &manifest.marks);
        let own_prefixes = manifest.iter().flat_map(|it| &it.prefixes).map(String::as_str);
        let declared = values.declared().iter().map(String::as_str);
        let starts: Vec<_> =
            PUBLIC_PREFIXES.into_iter().chain(own_prefixes).chain(declared).collect();
        let flags = options.placeholders.iter().map(|text| Pattern::parse(text, &starts));
        let keys = config.placeholders.iter().enumerate().map(|(at, text)| {
            Pattern::parse(text, &starts)
                .map_err(|error| config.locate(error, &format!("placeholders.{at}")))
        });
        let patterns = flags.chain(keys).filter_map(|pattern| report.keep(pattern)).collect();
        let replacements = replacements(config, values, report);
        let mut searcher = |tokens: Vec<&String>| match tokens.is_empty() {
            true => None,
            false => report.keep(literals(tokens)),
        };
        Self {
            values,
            marks: searcher(marks.iter().map(|mark| &mark.token).collect()),
            state_mark: marks.iter().position(|mark| mark.meaning == Meaning::State),
            replaced: searcher(replacements.iter().map(|it| &it.token).collect()),
            replacements,
            patterns,
            has_base_placeholder: !options.marks_only
                && memmem::find(home, BASE_PLACEHOLDER.as_bytes()).is_some(),
        }
    }

    /// Whether any file may hold a token, rather than only marked files and templates.
    pub fn may_be_anywhere(&self) -> bool {
        !self.patterns.is_empty() || self.replaced.is_some() || self.has_base_placeholder
    }

    /// The tokens in `text`, in order. Of two that overlap, the first and then the longer one wins.
    pub fn find(&self, text: &[u8], scope: Scope) -> Vec<Found<Token>> {
        let mut found = Vec::new();
        let mut add = |range, token, raw| found.push(Found { range, token, raw });
        if scope.marks {
            matches(&self.marks, text).for_each(|(range, at)| add(range, Token::Mark(at), false));
            if let Some(at) = self.state_mark {
                marks::filled_states(text).for_each(|range| add(range, Token::Mark(at), false));
            }
        }
        for (range, at) in matches(&self.replaced, text) {
            add(range, Token::Replace(at), self.replacements[at].raw);
        }
        if scope.references {
            reference::find(text, self.values).for_each(|(range, token)| add(range, token, false));
        }
        let mut add_variable = |mut range: Range<usize>, name: &str| {
            // Vite makes `/PLACEHOLDER/` of a base, and the value brings its own first slash.
            let before = &text[..range.start];
            if name == base::VARIABLE && before.ends_with(b"/") && !before.ends_with(b"//") {
                range.start -= 1;
            }
            add(range, Token::Variable(name.into()), false);
        };
        for pattern in &self.patterns {
            pattern.find(text, self.values, &mut add_variable);
        }
        if self.has_base_placeholder {
            for at in memmem::find_iter(text, BASE_PLACEHOLDER) {
                add_variable(at..at + BASE_PLACEHOLDER.len(), base::VARIABLE);
            }
        }
        // `__{name}__` would read the base placeholder as another variable.
        let is_base = |it: &Found<Token>| matches!(&it.token, Token::Variable(name) if name == base::VARIABLE);
        found.sort_by_key(|it| {
            (
                it.range.start,
                Reverse(it.range.end),
                !matches!(it.token, Token::Replace(_)),
                !is_base(it),
            )
        });
        found.dedup_by(|later, kept| later.range.start < kept.range.end);
        found
    }
}

fn matches<'a>(
    searcher: &'a Option<AhoCorasick>,
    text: &'a [u8],
) -> impl Iterator<Item = (Range<usize>, usize)> + 'a {
    let found = searcher.iter().flat_map(move |searcher| searcher.find_iter(text));
    found.filter(|it| !it.is_empty()).map(|it| (it.range(), it.pattern().as_usize()))
}

fn replacements(config: &Config, values: &Values, report: &mut Report) -> Vec<Replacement> {
    let mut all: Vec<Replacement> = Vec::new();
    for (at, table) in config.replace.iter().enumerate() {
        let locate = |error| config.locate(error, &format!("replace.{at}.token"));
        let token = table.token.clone();
        if token.trim().is_empty() {
            let hint = "write the text that stands for the value, such as `token = \"__DATA__\"`";
            report.push(locate(
                Diagnostic::error("a `[[replace]]` table has an empty `token`").hint(hint),
            ));
        } else if all.iter().any(|known| known.token == token) {
            let message = format!("two `[[replace]]` tables have the token `{token}`");
            report.push(locate(Diagnostic::error(message).hint("remove one of them")));
        } else if let Some(value) = report.keep(values.expand(&table.value)) {
            let variables = referenced_names(&table.value).into_iter().map(String::from).collect();
            all.push(Replacement { token, value, variables, raw: table.raw });
        }
    }
    all
}
