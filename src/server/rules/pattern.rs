//! Paths with parameters, as `_redirects` and `[[page]]` write them: `/posts/:id`, `/docs/*`.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::server::{path, units::Parsed};

/// What is plain text in a path, but would end or change a value in a query.
const IN_QUERY: &AsciiSet = &CONTROLS.add(b'&').add(b'=').add(b'+').add(b';');

pub struct Pattern {
    segments: Vec<Segment>,
    /// Set if the pattern ends in `*`: the text before it in its segment.
    splat: Option<String>,
}

enum Segment {
    Text(String),
    Parameter(String),
}

/// Parameters by name, percent-encoded as in a path.
#[derive(Debug, Default)]
pub struct Captures(Vec<(String, String)>);

impl Pattern {
    pub fn parse(text: &str) -> Parsed<Self> {
        let text = text.strip_prefix('/').ok_or("a path that starts with `/`")?;
        let (text, splat) = match text.trim_end_matches('/').strip_suffix('*') {
            Some(text) => {
                let (folders, start) = text.rsplit_once('/').unwrap_or(("", text));
                (folders, Some(path::encode_foreign(start).into_owned()))
            }
            None => (text.trim_end_matches('/'), None),
        };
        if [text, splat.as_deref().unwrap_or("")].iter().any(|it| it.contains(['*', '?', '#'])) {
            return Err("a path with no query, and with `*` only at its end");
        }
        let segments = text.split_terminator('/').map(|segment| match segment.strip_prefix(':') {
            Some(name) if !name.is_empty() && name.split('-').all(|it| leading_name(it) == it) => {
                Ok(Segment::Parameter(name.into()))
            }
            Some(_) => Err("a parameter as a whole segment, such as `/:id`"),
            None => Ok(Segment::Text(path::unescape(segment).into())),
        });
        Ok(Self { segments: segments.collect::<Parsed<_>>()?, splat })
    }

    /// The one path that this matches, decoded and with no slash at its end.
    pub fn only_path(&self) -> Option<String> {
        let segments = self.segments.iter().map(|segment| match segment {
            Segment::Text(text) => Some(format!("/{text}")),
            Segment::Parameter(_) => None,
        });
        segments.collect::<Option<_>>().filter(|_| self.splat.is_none())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let parameters = self.segments.iter().filter_map(|segment| match segment {
            Segment::Text(_) => None,
            Segment::Parameter(name) => Some(name.as_str()),
        });
        parameters.chain(self.splat.as_ref().map(|_| "splat"))
    }

    pub fn has_splat(&self) -> bool {
        self.splat.is_some()
    }

    /// Matches a path as it was sent. A slash at its end makes no difference.
    pub fn capture(&self, path: &str) -> Option<Captures> {
        let (mut rest, mut captures) = (path.strip_prefix('/')?, Captures::default());
        for segment in &self.segments {
            let sent;
            (sent, rest) = rest.split_once('/').unwrap_or((rest, ""));
            match segment {
                Segment::Text(text) if *text == path::unescape(sent) => {}
                Segment::Parameter(name) if !sent.is_empty() => captures.add(name, sent.into()),
                _ => return None,
            }
        }
        match &self.splat {
            Some(start) => captures.add("splat", after(rest, start)?.into()),
            None if rest.is_empty() => {}
            None => return None,
        }
        Some(captures)
    }
}

/// What follows `start` in `sent`. Files are found by their decoded names, so an escape must not
/// get a request past a rule.
fn after<'a>(sent: &'a str, start: &str) -> Option<&'a str> {
    let mut rest = sent;
    for expected in percent_encoding::percent_decode_str(start) {
        let escaped =
            rest.get(..3).and_then(|it| u8::from_str_radix(it.strip_prefix('%')?, 16).ok());
        let (byte, length) = escaped.map_or((*rest.as_bytes().first()?, 1), |byte| (byte, 3));
        rest = rest.get(length..).filter(|_| byte == expected)?;
    }
    Some(rest)
}

fn leading_name(text: &str) -> &str {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
    &text[..text.find(|c| !is_in_name(c)).unwrap_or(text.len())]
}

impl Captures {
    pub fn add(&mut self, name: &str, encoded: String) {
        self.0.push((name.to_owned(), encoded));
    }

    pub fn decoded(&self) -> impl Iterator<Item = (&str, Cow<'_, str>)> {
        self.0.iter().map(|(name, encoded)| (name.as_str(), path::unescape(encoded)))
    }

    /// `template`, a path and perhaps a query, with each `:name` replaced.
    pub fn fill(&self, template: &str) -> String {
        let mut pieces = template.split(':');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            // The longest, because `:id-x` may be one name, or `:id` and some text.
            let ends_name = |rest: &str| leading_name(rest).is_empty();
            let known = self.0.iter().rev();
            let known = known.filter(|(name, _)| piece.strip_prefix(name).is_some_and(ends_name));
            let Some((name, value)) = known.max_by_key(|(name, _)| name.len()) else {
                text.extend([":", piece]);
                continue;
            };
            match text.contains('?') {
                true => text.extend(utf8_percent_encode(value, IN_QUERY)),
                false => text += &path::encode_foreign(value),
            }
            text += &piece[name.len()..];
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn captures_and_fills() {
        let cases = [
            ("/", "/", "/home", Some("/home")),
            ("/a/", "/%61", "/b", Some("/b")),
            ("/a", "/a/b", "", None),
            ("/*", "/", "/x/:splat", Some("/x/")),
            ("/a/*", "/a", "/:splat", Some("/")),
            ("/a/*", "/ab", "", None),
            ("/a/*", "/a/b%2Fc/d/", "/:splat", Some("/b%2Fc/d/")),
            ("/old-*", "/%6Fld-é/x", "/:splat", Some("/%C3%A9/x")),
            ("/:y/:yy", "/1/2/", "/:yy-:y.html:z", Some("/2-1.html:z")),
            ("/:y/:yy", "/1", "", None),
            ("/:a/:a-b", "/1/2", "/:a-b/:a-c/:a-bc", Some("/2/1-c/1-bc")),
            ("/a/*/", "/a/b/c", "/:splat", Some("/b/c")),
            ("/s/:q", "/s/a&b=c+d", "/:q?q=:q", Some("/a&b=c+d?q=a%26b%3Dc%2Bd")),
        ];
        for (pattern, path, template, expected) in cases {
            let captures = Pattern::parse(pattern).unwrap().capture(path);
            assert_eq!(captures.map(|it| it.fill(template)).as_deref(), expected, "{pattern}");
        }
    }
}
