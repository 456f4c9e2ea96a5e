//! References to variables in a `*.template` file: `${NAME}`, `${NAME:-default}` and `$NAME`.
//!
//! The same file may hold `${item}` in a template literal, or `$schema`. So a name counts only if
//! it is in capitals, public or declared.

use std::ops::Range;

use super::{Token, pattern::is_word};
use crate::values::Values;

/// How far a default's closing brace is looked for.
const MAX_REFERENCE_BYTES: usize = 4096;

pub fn find<'a>(
    text: &'a [u8],
    values: &'a Values,
) -> impl Iterator<Item = (Range<usize>, Token)> + 'a {
    memchr::memchr_iter(b'$', text).filter_map(move |at| {
        let (length, token) = read(&text[at..], values)?;
        Some((at..at + length, token))
    })
}

fn name_at(text: &[u8]) -> Option<&str> {
    let length = text.iter().take_while(|byte| is_word(**byte)).count();
    str::from_utf8(&text[..length]).ok().filter(|it| it.starts_with(|c: char| !c.is_ascii_digit()))
}

/// The reference that `text` begins with, and its length.
fn read(text: &[u8], values: &Values) -> Option<(usize, Token)> {
    let is_braced = text.starts_with(b"${");
    let start = 1 + usize::from(is_braced);
    let name = name_at(&text[start..])?;
    let is_ours = values.is_public(name) || values.declared().contains(name);
    let is_capitals = !name.contains(|c: char| c.is_ascii_lowercase());
    let end = start + name.len();
    let variable = Token::Variable(name.into());
    if !is_braced {
        return (is_ours || is_capitals && name != "_" && values.get(name).is_some())
            .then_some((end, variable));
    }
    match &text[end..] {
        _ if !is_ours && !is_capitals => None,
        [b'}', ..] => Some((end + 1, variable)),
        [b':', b'-' | b'+', ..] | [b'-', ..] => {
            let mut depth = 0;
            let closes = |byte: &u8| {
                depth += i32::from(*byte == b'{') - i32::from(*byte == b'}');
                *byte == b'}' && depth == 0
            };
            let length = text.iter().take(MAX_REFERENCE_BYTES).position(closes)? + 1;
            Some((length, Token::Expression(str::from_utf8(&text[..length]).ok()?.into())))
        }
        _ => None,
    }
}
