//! The syntax of `.env` files: Node's dotenv 17, except that nothing is skipped in silence.

use std::ops::Range;

use indexmap::IndexMap;

/// What a `#` means in an unquoted value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hash {
    Comment,
    /// As in dotenv 10 and before, which Create React App uses.
    Text,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    /// Without its quotes, and not yet expanded.
    pub value: String,
    pub line: usize,
    /// The value as it was typed.
    pub span: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Unreadable,
    UnclosedQuote,
    CutByHash,
    KeptComment,
    CurlyQuotes,
    SwallowedEntry,
    Repeated { first_line: usize },
}

#[derive(Debug, PartialEq, Eq)]
pub struct Finding<'a> {
    pub flaw: Flaw,
    /// Empty for an unreadable line.
    pub name: &'a str,
    pub span: Range<usize>,
}

#[derive(Debug, Default)]
pub struct Parsed<'a> {
    pub entries: IndexMap<&'a str, Entry>,
    pub findings: Vec<Finding<'a>>,
}

const QUOTES: [char; 3] = ['"', '\'', '`'];

/// Reads `text`, whose lines end in `\n`.
pub fn parse(text: &str, hash: Hash) -> Parsed<'_> {
    let mut parsed = Parsed::default();
    let (mut at, mut line) = (0, 1);
    let mut after_unreadable = false;
    while at < text.len() {
        let mut end = line_end(text, at);
        let content = text[at..end].trim_start_matches(is_space);
        if let Some((name, rest)) = assignment(content) {
            let (value, span, flaw) = read_value(text, end - rest.len(), hash);
            end = line_end(text, span.end);
            // The last line of an unquoted key in base64 looks like a name. It must not be shown.
            let padding =
                after_unreadable && !name.contains('_') && value.bytes().all(|byte| byte == b'=');
            if !padding {
                let mut note =
                    |flaw| parsed.findings.push(Finding { flaw, name, span: span.clone() });
                flaw.map(&mut note);
                if let Some(old) = parsed.entries.get(name).filter(|old| old.value != value) {
                    note(Flaw::Repeated { first_line: old.line });
                }
                parsed.entries.insert(name, Entry { value, line, span });
            }
            after_unreadable = false;
        } else if !content.is_empty() && !content.starts_with('#') {
            let span = end - content.len()..end;
            parsed.findings.push(Finding { flaw: Flaw::Unreadable, name: "", span });
            after_unreadable = true;
        }
        line += text[at..end].matches('\n').count() + 1;
        at = end + 1;
    }
    parsed
}

/// Whether a variable may be called `name`.
pub fn is_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(is_name_character)
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_.-".contains(character)
}

/// JavaScript's `\s`, within a line.
fn is_space(character: char) -> bool {
    character == '\u{feff}' || (character.is_whitespace() && !"\n\u{85}".contains(character))
}

fn line_end(text: &str, from: usize) -> usize {
    text[from..].find('\n').map_or(text.len(), |length| from + length)
}

/// The name that `line` sets, and the rest of the line from where its value starts.
fn assignment(line: &str) -> Option<(&str, &str)> {
    fn plain(line: &str) -> Option<(&str, &str)> {
        let (name, rest) = line.split_at(line.find(|c| !is_name_character(c))?);
        let after_equals = rest.trim_start_matches(is_space).strip_prefix('=');
        let rest = after_equals.or_else(|| rest.strip_prefix(':')?.strip_prefix(is_space))?;
        (!name.is_empty()).then(|| (name, rest.trim_start_matches(is_space)))
    }
    let exported = line.strip_prefix("export").and_then(|rest| rest.strip_prefix(is_space));
    exported.and_then(|rest| plain(rest.trim_start_matches(is_space))).or_else(|| plain(line))
}

fn read_value(text: &str, start: usize, hash: Hash) -> (String, Range<usize>, Option<Flaw>) {
    let rest = &text[start..];
    let quote = rest.chars().next().filter(|first| QUOTES.contains(first));
    let (typed, flaw) = match quote.and_then(|quote| quoted(rest, quote)) {
        Some(typed) => (typed, swallows_an_entry(typed).then_some(Flaw::SwallowedEntry)),
        None => {
            unquoted(&text[start..line_end(text, start)], text[..start].ends_with(is_space), hash)
        }
    };
    let inner = quote.and_then(|quote| typed.strip_prefix(quote)?.strip_suffix(quote));
    let value = inner.unwrap_or(typed);
    let value = match quote {
        Some('"') => value.replace("\\n", "\n").replace("\\r", "\r"),
        _ => value.to_owned(),
    };
    let unclosed = quote.is_some_and(|quote| !typed[1..].contains(quote));
    (value, start..start + typed.len(), if unclosed { Some(Flaw::UnclosedQuote) } else { flaw })
}

/// The quoted text that `rest` starts with, if only a comment follows it on its last line.
///
/// A quote after a backslash may close it or not: dotenv takes the longest reading that works.
fn quoted(rest: &str, quote: char) -> Option<&str> {
    let mut longest = None;
    for (at, _) in rest.match_indices(quote).skip(1) {
        let next = rest[at + 1..].trim_start_matches(is_space).chars().next();
        if matches!(next, None | Some('\n' | '#')) {
            longest = Some(&rest[..=at]);
        }
        if !rest[..at].ends_with('\\') {
            break;
        }
    }
    longest
}

fn unquoted(line: &str, after_space: bool, hash: Hash) -> (&str, Option<Flaw>) {
    let (typed, flaw) = match line.split_once('#') {
        None => (line, None),
        Some((before, _)) => {
            let spaced = before.ends_with(is_space) || (before.is_empty() && after_space);
            match hash {
                Hash::Comment => (before, (!spaced).then_some(Flaw::CutByHash)),
                Hash::Text => (line, spaced.then_some(Flaw::KeptComment)),
            }
        }
    };
    let curly = typed.starts_with(['“', '”', '‘', '„']).then_some(Flaw::CurlyQuotes);
    (typed.trim_end_matches(is_space), flaw.or(curly))
}

/// Whether a later line of a quoted value looks like a setting, as when a quote was forgotten.
fn swallows_an_entry(typed: &str) -> bool {
    typed.lines().skip(1).filter_map(assignment).any(|(name, value)| {
        let padding = value.chars().all(|c| c == '=' || QUOTES.contains(&c));
        !name.contains(char::is_lowercase) && (name.contains('_') || !padding)
    })
}
