//! Placeholder patterns, such as `BAKED_{name}`.
//!
//! A minifier joins a placeholder with the strings around it: `"key_" + NAME + "v2"` becomes one
//! word. So a name ends where its capitals do, and not only where the word does.

use std::ops::Range;

use aho_corasick::{AhoCorasick, Input};

use super::literals;
use crate::{
    diagnostic::{Diagnostic, Result},
    values::Values,
};

const NAME: &str = "{name}";

/// It keeps the search linear in a text that is one long word.
const MAX_NAME_BYTES: usize = 256;

/// Vite's own words, which `__{name}__` would take for public variables.
const NOT_OURS: [&str; 3] = ["__VITE_PRELOAD__", "__VITE_IS_MODERN__", "__VITE_IS_LEGACY__"];

pub struct Pattern {
    prefix: String,
    suffix: String,
    /// How a placeholder begins.
    heads: AhoCorasick,
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl Pattern {
    /// Each name to fill begins with one of `starts`.
    pub fn parse(text: &str, starts: &[&str]) -> Result<Self, Diagnostic> {
        let Some((prefix, suffix)) = text.split_once(NAME).filter(|(_, rest)| !rest.contains(NAME))
        else {
            return Err(Diagnostic::error(format!(
                "the placeholder pattern `{text}` must hold `{NAME}` once"
            ))
            .hint("write it like `BAKED_{name}`; for one fixed token, use `[[replace]]`"));
        };
        let heads = match prefix.len() {
            // One rare word is found faster than several.
            4.. => literals([prefix]),
            _ => literals(starts.iter().map(|start| format!("{prefix}{start}"))),
        };
        Ok(Self { prefix: prefix.into(), suffix: suffix.into(), heads: heads? })
    }

    /// Calls `found` with the range and the name of each placeholder in `text`.
    pub fn find(&self, text: &[u8], values: &Values, mut found: impl FnMut(Range<usize>, &str)) {
        let (mut from, mut last_end) = (0, 0);
        while from < text.len()
            && let Some(head) = self.heads.find(Input::new(text).range(from..))
        {
            let start = head.start();
            from = start + 1;
            let is_inside_name = is_word(text[start]) && ends_in_name(&text[last_end..start]);
            let rest = &text[start + self.prefix.len()..];
            let Some(name) = self.name(rest, values).filter(|_| !is_inside_name) else { continue };
            let end = start + self.prefix.len() + name.len() + self.suffix.len();
            if values.get(name).is_some()
                || NOT_OURS.iter().all(|it| it.as_bytes() != &text[start..end])
            {
                found(start..end, name);
                (from, last_end) = (end, end);
            }
        }
    }

    /// The name that `rest`, which follows the prefix, begins with.
    fn name<'t>(&self, rest: &'t [u8], values: &Values) -> Option<&'t str> {
        let length = rest.iter().take(MAX_NAME_BYTES).take_while(|byte| is_word(**byte)).count();
        let word = str::from_utf8(&rest[..length]).ok()?;
        let is_declared = |name: &str| values.declared().contains(name);
        let is_ours = |name: &&str| values.is_public(name) || is_declared(name);
        let is_known =
            |name: &&str| is_ours(name) && (is_declared(name) || values.get(name).is_some());
        if self.suffix.is_empty() {
            let next = word.find(&self.prefix).filter(|_| !self.prefix.is_empty());
            let first = &word[..next.unwrap_or(length)];
            let capitals = first.split(|c: char| c.is_ascii_lowercase()).next().unwrap_or(first);
            let names = [word, first, capitals, capitals.trim_end_matches('_')];
            return names.into_iter().find(is_known).or([first, word].into_iter().find(is_ours));
        }
        let closes = |end: &usize| {
            let Some(after) = rest[*end..].strip_prefix(self.suffix.as_bytes()) else {
                return false;
            };
            let next = self.heads.find(&after[..after.len().min(self.heads.max_pattern_len())]);
            !self.suffix.bytes().last().is_some_and(is_word)
                || !continues_name(after.iter())
                || next.is_some_and(|next| next.start() == 0)
        };
        (1..=length).find(closes).map(|end| &word[..end]).filter(is_ours)
    }
}

/// The name that the token at `range` is only a part of, as `APP_API` is of `APP_API_KEY`. Tokens
/// that a minifier has joined are no such name: `other_at` tells where another starts or ends.
pub fn longer_name(
    text: &[u8],
    range: &Range<usize>,
    other_at: impl Fn(usize) -> bool,
) -> Option<String> {
    fn run<'a>(bytes: impl Iterator<Item = &'a u8>, is_part: fn(u8) -> bool) -> usize {
        bytes.take(MAX_NAME_BYTES).take_while(|byte| is_part(**byte)).count()
    }
    let (before, after) = (&text[..range.start], &text[range.end..]);
    let (first, last) = (text[range.clone()].first()?, text[range.clone()].last()?);
    let previous = range.start - run(before.iter().rev(), |byte| byte == b'_');
    let next = range.end + run(after.iter(), |byte| byte == b'_');
    // As after a placeholder, lower-case text after capitals is another string.
    let continues = |it: &u8| {
        it.is_ascii_alphanumeric() && (last.is_ascii_lowercase() || !it.is_ascii_lowercase())
    };
    let is_part = first.is_ascii_alphanumeric() && ends_in_name(before) && !other_at(previous)
        || last.is_ascii_alphanumeric() && text.get(next).is_some_and(continues) && !other_at(next);
    is_part.then(|| {
        let name =
            range.start - run(before.iter().rev(), is_word)..range.end + run(after.iter(), is_word);
        String::from_utf8_lossy(&text[name]).into_owned()
    })
}

/// Whether a capital comes next, perhaps after underscores.
fn continues_name<'a>(bytes: impl Iterator<Item = &'a u8>) -> bool {
    bytes.take(MAX_NAME_BYTES).find(|byte| **byte != b'_').is_some_and(u8::is_ascii_uppercase)
}

fn ends_in_name(before: &[u8]) -> bool {
    let is_escape = matches!(
        before,
        [.., b'%', _, _] | [.., b'\\', b'x', _, _] | [.., b'\\', b'u', _, _, _, _]
    );
    !is_escape && continues_name(before.iter().rev())
}
