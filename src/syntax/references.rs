//! The one grammar of references: `${A}`, `${A:-word}` and `${A:+word}`, with or without the colon.

use std::ops::Range;

/// How deep references may nest, inside one text and through other variables.
pub const DEPTH_LIMIT: usize = 32;

/// Where a text is from. That decides what a `$` outside a reference means, since each kind of file
/// must stay readable by the tool that it comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// As for dotenv-expand, `$A` is a reference and `\$` a literal `$`.
    EnvFile,
    /// A manifest's templates: as `EnvFile`, but without the colon an empty value counts as set.
    Manifest,
    /// `unbake.toml`, where `$A` is text and `$${` is a literal `${`.
    Config,
    /// As for envsubst, `$A` is a reference and there is no escape.
    Template,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Part<'a> {
    Text(&'a str),
    Reference(Reference<'a>),
    /// A `${` and the name after it, which go on in no known way.
    Malformed {
        name: &'a str,
        span: Range<usize>,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub struct Reference<'a> {
    pub name: &'a str,
    pub span: Range<usize>,
    pub braced: bool,
    pub choice: Option<Choice<'a>>,
}

/// What follows the name in `${A:-word}` or `${A:+word}`.
#[derive(Debug, PartialEq, Eq)]
pub struct Choice<'a> {
    /// Whether `word` is for a variable that is set (`+`), rather than one that is not (`-`).
    when_set: bool,
    has_colon: bool,
    empty_is_set: bool,
    word: Vec<Part<'a>>,
}

/// What a reference stands for.
pub enum Outcome<'r, 'a> {
    Value(&'r str),
    Word(&'r [Part<'a>]),
    Unset,
}

impl<'a> Reference<'a> {
    /// The word of `${a-word}` or `${a+word}`, which a script would read as arithmetic.
    pub fn operand(&self) -> Option<&[Part<'a>]> {
        self.choice.as_ref().filter(|choice| !choice.has_colon).map(|choice| &choice.word[..])
    }

    pub fn outcome<'r>(&'r self, value: Option<&'r str>) -> Outcome<'r, 'a> {
        let Some(choice) = &self.choice else {
            return value.map_or(Outcome::Unset, Outcome::Value);
        };
        match (value.filter(|value| choice.empty_is_set || !value.is_empty()), choice.when_set) {
            (Some(_), true) | (None, false) => Outcome::Word(&choice.word),
            (Some(value), false) => Outcome::Value(value),
            (None, true) => Outcome::Value(""),
        }
    }
}

/// References nest deeper than [`DEPTH_LIMIT`] at this offset.
#[derive(Debug)]
pub struct TooDeep(pub usize);

pub fn parse(text: &str, syntax: Syntax) -> Result<Vec<Part<'_>>, TooDeep> {
    Parser { text, at: 0, syntax }.parts(0)
}

/// The reference, sound or malformed, that `text` starts with.
pub fn leading(text: &str, syntax: Syntax) -> Result<Option<Part<'_>>, TooDeep> {
    let parts = Parser { text, at: 0, syntax }.reference(0)?;
    Ok(parts.and_then(|parts| parts.into_iter().next()))
}

/// The next step for a reference to `name` that is malformed.
pub fn forms_hint(name: &str) -> String {
    format!("write `${{{name}}}`, `${{{name}:-default}}` or `${{{name}:+text}}`")
}

/// Whether `name` is spelled as environment variables are, and a program's own names seldom.
pub fn is_upper_case(name: &str) -> bool {
    name.contains(char::is_uppercase) && !name.contains(char::is_lowercase)
}

/// Every name in `parts`, those in defaults too.
pub fn names<'a>(parts: &[Part<'a>]) -> Vec<&'a str> {
    let mut found = Vec::new();
    for part in parts {
        if let Part::Reference(reference) = part {
            found.push(reference.name);
            found.extend(reference.choice.iter().flat_map(|choice| names(&choice.word)));
        }
    }
    found
}

/// The length of the name, as a shell knows them, that `bytes` start with.
pub fn name_length(bytes: &[u8]) -> usize {
    if bytes.first().is_some_and(u8::is_ascii_digit) {
        return 0;
    }
    bytes.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count()
}

struct Parser<'a> {
    text: &'a str,
    /// Always beside an ASCII character or at the end, so the text can be cut there.
    at: usize,
    syntax: Syntax,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take(&mut self, length: usize) -> &'a str {
        self.at += length;
        &self.text[self.at - length..self.at]
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.rest().starts_with(expected);
        self.at += if found { expected.len() } else { 0 };
        found
    }

    fn is_dotenv(&self) -> bool {
        matches!(self.syntax, Syntax::EnvFile | Syntax::Manifest)
    }

    /// Reads to the end of the text or, inside a reference, up to the brace that closes it.
    fn parts(&mut self, depth: usize) -> Result<Vec<Part<'a>>, TooDeep> {
        let mut parts = Vec::new();
        let mut open_braces = 0_usize;
        let mut text_start = self.at;
        while let Some(skipped) = self.rest().find(['$', '\\', '{', '}']) {
            self.at += skipped;
            let before = Part::Text(&self.text[text_start..self.at]);
            if self.is_dotenv() && self.eat("\\$") {
                parts.push(before);
                text_start = self.at - 1;
            } else if self.syntax == Syntax::Config && self.eat("$${") {
                parts.push(before);
                text_start = self.at - 2;
                open_braces += 1;
            } else if let Some(found) = self.reference(depth)? {
                parts.push(before);
                parts.extend(found);
                text_start = self.at;
            } else if depth > 0 && open_braces == 0 && self.rest().starts_with('}') {
                parts.push(before);
                return Ok(parts);
            } else {
                match self.take(1) {
                    "{" => open_braces += 1,
                    "}" => open_braces = open_braces.saturating_sub(1),
                    _ => {}
                }
            }
        }
        self.at = self.text.len();
        parts.push(Part::Text(&self.text[text_start..]));
        Ok(parts)
    }

    /// The reference that starts here, if one does.
    fn reference(&mut self, depth: usize) -> Result<Option<Vec<Part<'a>>>, TooDeep> {
        let start = self.at;
        let Some(after) = self.rest().strip_prefix('$') else { return Ok(None) };
        let braced = after.starts_with('{');
        let after = &after.as_bytes()[usize::from(braced)..];
        let length = if braced && self.is_dotenv() {
            after.iter().take_while(|b| b.is_ascii_alphanumeric() || b"_.".contains(b)).count()
        } else {
            name_length(after)
        };
        if length == 0 || (!braced && self.syntax == Syntax::Config) {
            return Ok(None);
        }
        self.at += 1 + usize::from(braced);
        let name = self.take(length);
        let malformed = Part::Malformed { name, span: start..self.at };
        let mut choice = None;
        if braced && !self.eat("}") {
            let Some(operator) = [":-", ":+", "-", "+"].into_iter().find(|it| self.eat(it)) else {
                return Ok(Some(vec![malformed]));
            };
            if depth >= DEPTH_LIMIT {
                return Err(TooDeep(start));
            }
            let word = self.parts(depth + 1)?;
            if !self.eat("}") {
                // What was read is kept: reading it again for each open brace would be exponential.
                return Ok(Some(
                    [malformed, Part::Text(operator)].into_iter().chain(word).collect(),
                ));
            }
            let (when_set, has_colon) = (operator.ends_with('+'), operator.starts_with(':'));
            let empty_is_set = self.syntax == Syntax::Manifest && !has_colon;
            choice = Some(Choice { when_set, has_colon, empty_is_set, word });
        }
        Ok(Some(vec![Part::Reference(Reference { name, span: start..self.at, braced, choice })]))
    }
}
