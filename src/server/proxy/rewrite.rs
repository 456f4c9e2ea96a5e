//! `rewrite` and `pathRewrite`: regular expressions on the path.

use std::borrow::Cow;

use regex::{Captures, Regex};

use crate::server::{path, units::Parsed};

#[derive(Clone)]
pub struct Rewrite {
    pattern: Regex,
    replacement: String,
}

impl Rewrite {
    pub fn new(pattern: &str, replacement: &str) -> Parsed<Self> {
        if !replacement.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'#') {
            return Err("a replacement that is percent-encoded, as it would be in a URL");
        }
        let pattern = Regex::new(pattern).or(Err(
            "a regular expression with no look-around or back-reference, such as `^/api`",
        ))?;
        Ok(Self { pattern, replacement: replacement.to_owned() })
    }

    /// `$1` to `$9`, `$&` and `$$` as in JavaScript, where `$1x` is a group and a letter.
    fn expand(&self, groups: &Captures) -> String {
        let (mut text, mut characters) = (String::new(), self.replacement.chars().peekable());
        while let Some(character) = characters.next() {
            let is_special =
                |next: &char| character == '$' && matches!(next, '1'..='9' | '&' | '$');
            match characters.next_if(is_special) {
                Some('$') | None => text.push(character),
                Some(which) => {
                    let group = groups.get(which.to_digit(10).unwrap_or(0) as usize);
                    text += group.map_or("", |group| group.as_str());
                }
            }
        }
        text
    }
}

/// The path after the first of `rewrites` that matches. `None` if none does.
pub fn apply(rewrites: &[Rewrite], path: &str) -> Option<String> {
    rewrites.iter().find_map(|rewrite| {
        match rewrite.pattern.replace(path, |groups: &Captures| rewrite.expand(groups)) {
            Cow::Owned(rewritten) => Some(path::rooted(&rewritten)),
            Cow::Borrowed(_) => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn applies_the_first_match_once() {
        let rules = [("^/u/(\\d+)", "/users/$1x$$$&$a"), ("^/api", ""), ("a", "b")];
        let rules = rules.map(|(pattern, to)| Rewrite::new(pattern, to).unwrap());
        assert_eq!(apply(&rules, "/u/7/a").unwrap(), "/users/7x$/u/7$a/a");
        assert_eq!(apply(&rules, "/api").unwrap(), "/");
        assert_eq!(apply(&rules, "/api/api").unwrap(), "/api");
        assert_eq!(apply(&rules, "/aa").unwrap(), "/ba");
        assert_eq!(apply(&rules, "/x"), None);
    }
}
