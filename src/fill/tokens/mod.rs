//! Finds what stands for a value: marks, placeholders, `[[replace]]` tokens and template references.

pub mod pattern;
pub mod reference;
mod replacement;

use std::{cmp::Reverse, ops::Range};

use aho_corasick::{AhoCorasick, MatchKind};
use memchr::memmem;

use super::{Options, base, marks, places::Found};
use crate::{
    artifact::{Build, manifest::Meaning},
    config::Config,
    diagnostic::{Diagnostic, Report, Result},
    syntax::PUBLIC_PREFIXES,
    values::{Values, options::split_list},
};
use pattern::Pattern;
use reference::{Reference, Style};
use replacement::Replacement;

/// The variable behind `--placeholder`.
pub const PLACEHOLDER_VARIABLE: &str = "UNBAKE_PLACEHOLDER";

/// The usual placeholder for the base path. It needs no pattern.
pub const BASE_PLACEHOLDER: &str = "__PUBLIC_URL_PLACEHOLDER__";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Token {
    /// An index into the manifest's marks.
    Mark(usize),
    /// An index into [`Tokens::replacements`].
    Replace(usize),
    /// A placeholder.
    Variable(String),
    Reference(Reference),
}

/// Which tokens a file can hold, besides those that any file can.
#[derive(Clone, Copy)]
pub struct Scope {
    pub marks: bool,
    pub references: Option<Style>,
}

pub struct Tokens<'v> {
    values: &'v Values,
    marks: Option<AhoCorasick>,
    state_mark: Option<usize>,
    pub replacements: Vec<Replacement>,
    replaced: Option<AhoCorasick>,
    patterns: Vec<Pattern>,
    has_base_placeholder: bool,
    /// The tokens that the server fills for each request, which may look like ours.
    per_request: Vec<String>,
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
        let variable =
            values.option(PLACEHOLDER_VARIABLE).filter(|_| options.placeholders.is_empty());
        let listed = variable.map(split_list).unwrap_or_default();
        let listed = listed.iter().map(|text| {
            let hint = format!("`{PLACEHOLDER_VARIABLE}` is a list, separated by spaces or commas");
            Pattern::parse(text, &starts).map_err(|error| error.hint(hint))
        });
        let keys = config.placeholders.iter().enumerate().map(|(at, text)| {
            Pattern::parse(text, &starts)
                .map_err(|error| config.locate(error, &format!("placeholders.{at}")))
        });
        let patterns = flags.chain(listed).chain(keys);
        let patterns = patterns.filter_map(|pattern| report.keep(pattern)).collect();
        let replacements = Replacement::all(config, values, report);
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
            per_request: per_request(config, values, options),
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
        let mut add_variable = |mut range: Range<usize>, name: &str| {
            if self.per_request.iter().any(|it| it.as_bytes() == &text[range.clone()]) {
                return;
            }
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
        keep_first(&mut found);
        if let Some(style) = scope.references {
            let references = self.references(text, style, &found);
            found.extend(references);
            keep_first(&mut found);
        }
        found
    }

    fn references(&self, text: &[u8], style: Style, others: &[Found<Token>]) -> Vec<Found<Token>> {
        let overlaps = |range: &Range<usize>| {
            let next = others.partition_point(|other| other.range.end <= range.start);
            others.get(next).is_some_and(|other| other.range.start < range.end)
        };
        let found = reference::find(text, style, self.values).filter(|(range, it)| {
            let rest = &text[range.start..];
            let is_later = self.per_request.iter().any(|it| rest.starts_with(it.as_bytes()));
            // `$BAKED_VITE_PRICE` is a dollar sign and a placeholder.
            let yields = !it.is_braced() && self.values.get(&it.name).is_none();
            !(is_later || yields && overlaps(range))
        });
        found.map(|(range, it)| Found { range, token: Token::Reference(it), raw: false }).collect()
    }
}

/// The tokens of `[[page]]`, and the nonce's. What is wrong with them is for the server to say.
fn per_request(config: &Config, values: &Values, options: &Options) -> Vec<String> {
    let variable = values.option("UNBAKE_CSP_NONCE");
    let nonce = (options.nonce.as_deref().or(variable).map(String::from))
        .or_else(|| values.expand(config.server.csp_nonce.as_ref()?).ok());
    let nonce = nonce.map(|it| it.trim().to_owned());
    let pages = config.page.iter().flat_map(|page| page.fill.keys().cloned());
    pages.chain(nonce).filter(|token| !token.is_empty()).collect()
}

/// Sorts `found`, and drops the tokens that overlap an earlier or longer one.
fn keep_first(found: &mut Vec<Found<Token>>) {
    let rank = |token: &Token| match token {
        Token::Replace(_) => 0,
        Token::Reference(_) => 1,
        // `__{name}__` would read the base placeholder as another variable.
        Token::Variable(name) if name == base::VARIABLE => 2,
        _ => 3,
    };
    found.sort_by_key(|it| (it.range.start, Reverse(it.range.end), rank(&it.token)));
    found.dedup_by(|later, kept| later.range.start < kept.range.end);
}

fn matches<'a>(
    searcher: &'a Option<AhoCorasick>,
    text: &'a [u8],
) -> impl Iterator<Item = (Range<usize>, usize)> + 'a {
    let found = searcher.iter().flat_map(move |searcher| searcher.find_iter(text));
    found.filter(|it| !it.is_empty()).map(|it| (it.range(), it.pattern().as_usize()))
}
