//! Spares the parser the parts of a large bundle that hold no token.
//!
//! A syntax tree is ten times the size of its code, and building it was most of a run's time.
//! Whatever a pair of braces is, it stays valid when it is empty, and what is outside it keeps its
//! meaning. Finding the pairs takes only knowing where strings, comments and regular expressions
//! end. Where that needs a parser, there is no outline and the whole text is parsed.

use std::ops::Range;

use memchr::{memchr2, memchr3, memmem};

/// An interior that is shorter is not worth emptying. It must have room for `/**/`.
const MIN_INTERIOR_BYTES: usize = 16;

/// `code` at the same offsets, with a comment in each pair of braces that holds none of `tokens`.
pub fn outline(code: &str, tokens: &[Range<usize>]) -> Option<String> {
    let mut scanner = Scanner { code: code.as_bytes(), tokens, ..Scanner::default() };
    scanner.run()?;
    let mut outline = vec![b' '; code.len()];
    let mut from = 0;
    for Range { start, end } in scanner.empty {
        outline[from..start].copy_from_slice(&code.as_bytes()[from..start]);
        outline[start..start + 2].copy_from_slice(b"/*");
        outline[end - 2..end].copy_from_slice(b"*/");
        from = end;
    }
    outline[from..].copy_from_slice(&code.as_bytes()[from..]);
    String::from_utf8(outline).ok()
}

/// The bytes at which the scanner has something to do.
const STOPS: [bool; 256] = {
    let (mut stops, mut bytes) = ([false; 256], b"\"'`/(){}<>".as_slice());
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
    /// The outermost interiors to empty, in order.
    empty: Vec<Range<usize>>,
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
                b'(' | b'{' => {
                    self.open.push(Bracket { at, previous: self.closed.at });
                    at + 1
                }
                b')' | b'}' => self.close(at)?,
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

    fn close(&mut self, at: usize) -> Option<usize> {
        self.closed = self.open.pop()?;
        match (self.code[self.closed.at], self.code[at]) {
            (b'(', b')') => {}
            (b'$', b'}') => return self.template_end(at + 1),
            (b'{', b'}') => {
                let interior = self.closed.at + 1..at;
                let next = self.tokens.partition_point(|token| token.end <= self.closed.at);
                let holds_token = self.tokens.get(next).is_some_and(|token| token.start <= at);
                if interior.len() >= MIN_INTERIOR_BYTES && !holds_token {
                    while self.empty.pop_if(|inner| inner.start > interior.start).is_some() {}
                    self.empty.push(interior);
                }
            }
            _ => return None,
        }
        Some(at + 1)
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
                    self.open.push(Bracket { at, previous: self.closed.at });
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
        let Bracket { at, previous } = self.closed;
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

/// The word that `code` ends in, with the dot before it if it is a property. `None` if a comment or
/// an unusual space may hide what is there.
fn last_word(code: &[u8]) -> Option<&[u8]> {
    let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_$#".contains(byte);
    let start = code.len() - code.iter().rev().take_while(is_word).count();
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
    words.split(' ').any(|it| it.as_bytes() == word)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is left of a function that holds `code`, before a string with a token.
    fn outlined(code: &str) -> Option<String> {
        let code = format!("function f(){{ before(); {code}\n}}x={{k:'qqqq, and some more'}}");
        let token = code.find("qqqq").unwrap();
        let outline = outline(&code, std::slice::from_ref(&(token..token + 4)))?;
        assert_eq!(outline.len(), code.len());
        Some(outline.replace(' ', ""))
    }

    #[test]
    fn braces_and_quotes_in_other_syntax_do_not_count() {
        for code in [
            r#"a("}\"", '\\', '}')"#,
            "a(`}${{b: `${'}'}\\``}}$`)",
            "a() // } '",
            "a(/* } ' */ /[/}']\\/}/g)",
            "return /}/",
            "if (a(b)) /}/.test(c)",
            "a = b.if(c) / 2, d = '/}'",
            "a = b.return / c[0] / 1. / d++ / 2, e = '/}'",
            "a = [.../}/.exec(b)]",
            "while (a-->0) b()",
            "for (;;) { a() } /}/.test(b); if (a) {} else {} /}/.test(b)",
        ] {
            let expected = "functionf(){/**/}x={k:'qqqq,andsomemore'}";
            assert_eq!(outlined(code).as_deref(), Some(expected), "{code}");
        }
    }

    #[test]
    fn what_only_a_parser_can_tell_gives_no_outline() {
        for code in [
            "{} /'/.test(a) // '",
            "a = of / 2",
            "a = function (b) {} / 2",
            "if // why\n(a) /b/.test(c)",
            "let a\n/'/.test(b) // '",
            "if /**/ (a) /b/.test(c)",
            "a <!-- }",
            "\n--> b",
            "// \u{2028} a",
            "a = 'unclosed",
            "a(}",
        ] {
            assert_eq!(outlined(code), None, "{code}");
        }
    }
}
