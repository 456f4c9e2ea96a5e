//! Spares the parser the parts of a large bundle that hold no token.
//!
//! A syntax tree is ten times the size of its code, and building it was most of a run's time.
//! Whatever a pair of braces is, it stays valid when it is empty, and what is outside it keeps its
//! meaning. The same holds for the statements, or the items of a list, between two others. Finding
//! them takes only knowing where strings, comments and regular expressions end. Where that needs a
//! parser, there is no outline and the whole text is parsed.

#[cfg(test)]
mod tests;

use std::ops::Range;

use memchr::{memchr2, memchr3, memmem};

/// A part that is shorter is not worth leaving out. It must have room for `;/**/`.
const MIN_PART_BYTES: usize = 16;

/// `code` at the same offsets, with a comment in place of each part that holds none of `tokens`.
pub fn outline(code: &str, tokens: &[Range<usize>]) -> Option<String> {
    let mut scanner = Scanner { code: code.as_bytes(), tokens, ..Scanner::default() };
    scanner.run()?;
    let mut outline = vec![b' '; code.len()];
    let mut from = 0;
    for (Range { start, end }, opening) in scanner.left_out {
        outline[from..start].copy_from_slice(&code.as_bytes()[from..start]);
        outline[start..start + opening.len()].copy_from_slice(opening.as_bytes());
        outline[end - 2..end].copy_from_slice(b"*/");
        from = end;
    }
    outline[from..].copy_from_slice(&code.as_bytes()[from..]);
    String::from_utf8(outline).ok()
}

/// The bytes at which the scanner has something to do.
const STOPS: [bool; 256] = {
    let (mut stops, mut bytes) = ([false; 256], b"\"'`/()[]{}<>,;\n\r\xe2".as_slice());
    while let [byte, rest @ ..] = bytes {
        (stops[*byte as usize], bytes) = (true, rest);
    }
    stops
};

#[derive(Clone, Copy, Default)]
struct Bracket {
    /// Its offset. That of a template's `${` is the dollar's.
    at: usize,
    /// The offset of the bracket that was closed last before it.
    previous: usize,
    /// Those of the code around it.
    outer: Runs,
}

/// Where the latest statements, and the latest items of a list, that hold no token begin.
#[derive(Clone, Copy, Default)]
struct Runs {
    statements: Option<usize>,
    items: Option<usize>,
}

#[derive(Default)]
struct Scanner<'a> {
    code: &'a [u8],
    tokens: &'a [Range<usize>],
    open: Vec<Bracket>,
    /// The bracket that was closed last.
    closed: Bracket,
    /// The last comment's end, and the end of the code before it.
    comment: (usize, usize),
    /// Those inside the innermost open bracket.
    runs: Runs,
    /// The outermost parts to leave out, in order, and how the comment for each begins.
    left_out: Vec<(Range<usize>, &'static str)>,
}

impl Scanner<'_> {
    fn run(&mut self) -> Option<()> {
        let code = self.code;
        let mut at = if code.starts_with(b"#!") { self.line_end(0)? } else { 0 };
        while let Some(skipped) = code.get(at..)?.iter().position(|byte| STOPS[usize::from(*byte)])
        {
            at += skipped;
            at = match code[at] {
                quote @ (b'"' | b'\'') => self.string_end(at + 1, quote)?,
                b'`' => self.template_end(at + 1)?,
                b'/' => self.after_slash(at)?,
                b'(' | b'[' | b'{' => {
                    self.enter(at);
                    at + 1
                }
                b')' | b']' | b'}' => self.close(at)?,
                b',' => {
                    self.runs.items = Some(self.extend(self.runs.items, at + 1, "/*"));
                    at + 1
                }
                b';' => {
                    self.runs.items = None;
                    if self.word_after(at + 1).is_some_and(|word| !is_among(word, "else while")) {
                        self.end_statement(at + 1);
                    }
                    at + 1
                }
                // U+2028 and U+2029 begin with this byte.
                b'\n' | b'\r' | 0xe2 => {
                    self.break_line(at);
                    code.len() - code[at + 1..].trim_ascii_start().len()
                }
                // In a script, but not in a module, these begin comments.
                b'<' if code[at..].starts_with(b"<!--") => return None,
                b'>' if matches!(code[..at], [b'-', b'-'] | [.., ..=b' ' | b'/' | 0x80.., b'-', b'-']) =>
                {
                    return None;
                }
                _ => at + 1,
            };
        }
        self.open.is_empty().then_some(())
    }

    fn enter(&mut self, at: usize) {
        let outer = std::mem::take(&mut self.runs);
        self.open.push(Bracket { at, previous: self.closed.at, outer });
    }

    fn close(&mut self, at: usize) -> Option<usize> {
        /// The words with which a statement can go on after a brace.
        const SEQUELS: &str = "as assert catch else finally from in instanceof of while with";

        self.closed = self.open.pop()?;
        self.runs = self.closed.outer;
        match (self.code[self.closed.at], self.code[at]) {
            (b'(', b')') | (b'[', b']') => {}
            (b'$', b'}') => return self.template_end(at + 1),
            (b'{', b'}') => {
                self.leave_out(self.closed.at + 1..at, "/*");
                if self
                    .word_after(at + 1)
                    .is_some_and(|it| !it.is_empty() && !is_among(it, SEQUELS))
                {
                    self.end_statement(at + 1);
                }
            }
            _ => return None,
        }
        Some(at + 1)
    }

    fn end_statement(&mut self, end: usize) {
        if self.open.last().is_none_or(|bracket| self.code[bracket.at] == b'{') {
            // The statement before may have ended only because of what followed it.
            let start = self.extend(self.runs.statements, end, ";/*");
            self.runs = Runs { statements: Some(start), items: None };
        }
    }

    /// A line break may end a statement, and the next comma then belongs to another list.
    fn break_line(&mut self, at: usize) {
        if self.runs.items.is_some() && !self.code[..self.code_end(at)].ends_with(b",") {
            self.runs.items = None;
        }
    }

    /// Lets the run from `start` go on to `end`, or else starts one there. Gives its start.
    fn extend(&mut self, start: Option<usize>, end: usize, opening: &'static str) -> usize {
        start.filter(|start| self.leave_out(*start..end, opening)).unwrap_or(end)
    }

    /// False if `part` touches a token, and must stay.
    fn leave_out(&mut self, part: Range<usize>, opening: &'static str) -> bool {
        let next = self.tokens.partition_point(|token| token.end < part.start);
        let is_free = self.tokens.get(next).is_none_or(|token| token.start > part.end);
        if is_free && part.len() >= MIN_PART_BYTES {
            while self.left_out.pop_if(|(inner, _)| inner.start >= part.start).is_some() {}
            self.left_out.push((part, opening));
        }
        is_free
    }

    /// The word that follows `at` after any spaces and comments, which is empty if a sign does.
    /// `None` if an unusual space or an escape may hide it.
    fn word_after(&self, mut at: usize) -> Option<&[u8]> {
        loop {
            let rest = self.code[at..].trim_ascii_start();
            at = self.code.len() - rest.len();
            match rest {
                [b'/', b'/', ..] => at = self.line_end(at)?,
                [b'/', b'*', comment @ ..] => at += memmem::find(comment, b"*/")? + "/**/".len(),
                [0x0b | b'\\' | 0x80.., ..] => return None,
                _ => return Some(&rest[..rest.iter().take_while(|byte| is_word(byte)).count()]),
            }
        }
    }

    fn string_end(&self, mut at: usize, quote: u8) -> Option<usize> {
        loop {
            at += memchr2(quote, b'\\', self.code.get(at..)?)?;
            if self.code[at] == quote {
                return Some(at + 1);
            }
            at += 2;
        }
    }

    /// The end of a template, or the start of its next expression.
    fn template_end(&mut self, mut at: usize) -> Option<usize> {
        loop {
            at += memchr3(b'`', b'\\', b'$', self.code.get(at..)?)?;
            match self.code[at..] {
                [b'`', ..] => return Some(at + 1),
                [b'$', b'{', ..] => {
                    self.enter(at);
                    return Some(at + 2);
                }
                [b'$', ..] => at += 1,
                _ => at += 2,
            }
        }
    }

    fn line_end(&self, at: usize) -> Option<usize> {
        let rest = &self.code[at..];
        let line = &rest[..memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
        // U+2028 and U+2029 end a line too.
        let has_separator = line.windows(3).any(|it| matches!(it, [0xe2, 0x80, 0xa8 | 0xa9]));
        (!has_separator).then_some(at + line.len())
    }

    fn after_slash(&mut self, at: usize) -> Option<usize> {
        let end = match self.code.get(at + 1)? {
            b'/' => self.line_end(at)?,
            b'*' => at + 2 + memmem::find(&self.code[at + 2..], b"*/")? + 2,
            _ if self.starts_regex(at)? => return self.regex_end(at + 1),
            _ => return Some(at + 1),
        };
        self.break_line(at);
        self.comment = (self.code[..end].trim_ascii_end().len(), self.code_end(at));
        Some(end)
    }

    fn regex_end(&self, mut at: usize) -> Option<usize> {
        let mut in_class = false;
        loop {
            match self.code.get(at)? {
                b'\\' => at += 1,
                byte @ (b'[' | b']') => in_class = *byte == b'[',
                b'/' if !in_class => return Some(at + 1),
                b'\n' => return None,
                _ => {}
            }
            at += 1;
        }
    }

    /// Where the code before `at` ends, without spaces and comments.
    fn code_end(&self, at: usize) -> usize {
        let end = self.code[..at].trim_ascii_end().len();
        if end == self.comment.0 { self.comment.1 } else { end }
    }

    /// `None` if that word is on another line, where it could be the end of a comment.
    fn word_before(&self, at: usize) -> Option<&[u8]> {
        let end = self.code[..at].iter().rposition(|byte| *byte != b' ')?;
        last_word(&self.code[..=end]).filter(|_| !self.code[end].is_ascii_whitespace())
    }

    /// Whether the braces that were closed last are sure to have ended a statement.
    fn closed_a_block(&self) -> Option<bool> {
        let Bracket { at, previous, .. } = self.closed;
        Some(match self.word_before(at)? {
            b"" if self.code[..at].trim_ascii_end().ends_with(b")") => {
                is_among(self.word_before(previous)?, "catch for if switch while with")
            }
            word => is_among(word, "else finally"),
        })
    }

    /// Whether the slash at `at` begins a regular expression, if the code just before it tells.
    fn starts_regex(&self, at: usize) -> Option<bool> {
        let end = self.code_end(at);
        let before = &self.code[..end];
        let is_regex = match before {
            [.., b')'] => match self.word_before(self.closed.at)? {
                b"if" | b"for" | b"while" | b"with" => true,
                b"await" => return None,
                _ => false,
            },
            [.., b'}'] => self.closed_a_block()?.then_some(true)?,
            [rest @ .., b'+', b'+'] | [rest @ .., b'-', b'-'] => {
                (!precedes_operand(last_word(rest).filter(|word| !word.is_empty())?)?)
                    .then_some(false)?
            }
            [.., b'"' | b'\'' | b'`' | b']' | b'0'..=b'9'] | [.., b'0'..=b'9', b'.'] => false,
            _ => match last_word(before)? {
                b"" => true,
                word => precedes_operand(word)?,
            },
        };
        // After a line break, a statement may have ended without its semicolon.
        (is_regex || !self.code[end..at].iter().any(|byte| b"\n\r/".contains(byte)))
            .then_some(is_regex)
    }
}

fn is_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_$#".contains(byte)
}

/// The word that `code` ends in, with the dot before it if it is a property. `None` if a comment or
/// an unusual space may hide what is there.
fn last_word(code: &[u8]) -> Option<&[u8]> {
    let start = code.len() - code.iter().rev().take_while(|byte| is_word(byte)).count();
    let (before, word) = code.split_at(start);
    let is_spaced_property = before.trim_ascii_end().ends_with(b".") && !before.ends_with(b".");
    match before {
        _ if is_spaced_property => None,
        [.., 0x0b | 0x80..] => None,
        [.., b'/'] if word.is_empty() => None,
        [.., b'.', b'.', b'.'] => Some(word),
        [.., b'.'] => Some(&code[start - 1..]),
        _ => Some(word),
    }
}

/// `None` for the words that are keywords in some places, and names in others.
fn precedes_operand(word: &[u8]) -> Option<bool> {
    const KEYWORDS: &str =
        "case default delete do else extends in instanceof new return throw typeof void";
    (!is_among(word, "await of yield")).then(|| is_among(word, KEYWORDS))
}

fn is_among(word: &[u8], words: &str) -> bool {
    word.len() > 1 && words.split(' ').any(|it| it.as_bytes() == word)
}
