//! Whether a path is one of a rule's. Each source of rules has its own way to write them.

use globset::{GlobBuilder, GlobMatcher};
use regex::Regex;

use crate::server::{path, units::Parsed};

#[derive(Clone, Debug)]
pub enum Matcher {
    Exact(String),
    /// `/api` takes `/apiary`.
    Prefix(String),
    /// `/api` takes itself and `/api/…`. Kept with no slash at its end.
    Segments(String),
    Glob(GlobMatcher),
    Regex(Regex),
}

impl Matcher {
    /// `--proxy` and `[[proxy]]`: whole segments, or a glob.
    pub fn for_proxy(text: &str) -> Parsed<Self> {
        let on_the_wire = path::encode_foreign(text);
        Self::glob_or(&on_the_wire, |plain| Self::Segments(plain.trim_end_matches('/').into()))
    }

    /// package.json: a raw prefix, a glob, or a regular expression that starts with `^`.
    pub fn for_package(text: &str) -> Parsed<Self> {
        match text.starts_with('^') {
            true => Regex::new(text).map(Self::Regex).or(Err("a valid regular expression")),
            false => Self::glob_or(&path::encode_foreign(text), |plain| Self::Prefix(plain.into())),
        }
    }

    /// `[[headers]]`: one path, or a glob.
    pub fn for_headers(text: &str) -> Parsed<Self> {
        Self::glob_or(&path::unescape(text), Self::exact)
    }

    /// `_headers`: `*` takes anything, slashes too, and `:name` takes one segment.
    pub fn for_headers_file(text: &str) -> Parsed<Self> {
        let text = path::unescape(text);
        let is_plain = |text: &str| !text.contains('*') && !text.contains("/:");
        if is_plain(&text) {
            return Ok(Self::exact(&text));
        }
        if let Some(start) = text.strip_suffix('*').filter(|start| is_plain(start)) {
            let below = start.strip_suffix('/').map(|folder| Self::Segments(folder.into()));
            return Ok(below.unwrap_or_else(|| Self::Prefix(start.into())));
        }
        let segments = text.trim_end_matches('/').split('/').map(|segment| match segment {
            _ if segment.starts_with(':') => "[^/]+".into(),
            _ => regex::escape(segment).replace(r"\*", ".*"),
        });
        let pattern = format!("(?s)^{}/?$", segments.collect::<Vec<_>>().join("/"));
        Regex::new(&pattern).map(Self::Regex).or(Err("a shorter path"))
    }

    fn exact(text: &str) -> Self {
        Self::Exact(text.trim_end_matches('/').into())
    }

    fn glob_or(text: &str, plain: impl Fn(&str) -> Self) -> Parsed<Self> {
        const EXPECTED: &str = "a path that starts with `/`, such as `/api` or `/docs/**/*.pdf`";
        let is_plain = |text: &str| !text.contains(['*', '?', '[', '{']);
        if !text.starts_with('/') && !text.starts_with("**") {
            return Err(EXPECTED);
        }
        if is_plain(text) {
            return Ok(plain(text));
        }
        if let Some(folder) = text.strip_suffix("/**").filter(|folder| is_plain(folder)) {
            return Ok(Self::Segments(folder.into()));
        }
        let glob = GlobBuilder::new(text).literal_separator(true).build().or(Err(EXPECTED))?;
        Ok(Self::Glob(glob.compile_matcher()))
    }

    pub fn matches(&self, path: &str) -> bool {
        match self {
            Self::Exact(exact) => path.trim_end_matches('/') == exact,
            Self::Prefix(prefix) => path.starts_with(prefix),
            Self::Segments(start) => path
                .strip_prefix(start)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/')),
            Self::Glob(glob) => glob.is_match(path),
            Self::Regex(regex) => regex.is_match(path),
        }
    }

    /// Whether this is sure to take every path that `other` takes.
    pub fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Prefix(_) | Self::Segments(_), Self::Segments(start))
            | (Self::Prefix(_), Self::Prefix(start)) => self.matches(start),
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Read = fn(&str) -> Parsed<Matcher>;

    #[test]
    fn each_source_reads_paths_in_its_own_way() {
        let cases: [(Read, &str, &str, &str); 12] = [
            (Matcher::for_proxy, "/api", "/api /api/ /api/a/b", "/apiary /x/api /API"),
            (Matcher::for_proxy, "/api/", "/api /api/a", "/apiary"),
            (Matcher::for_proxy, "/", "/ /a/b", "*"),
            (Matcher::for_proxy, "/é", "/%C3%A9/a", "/e"),
            (Matcher::for_proxy, "/a/*.{js,css}", "/a/b.js /a/b.css", "/a/b/c.js /a/b.html"),
            (Matcher::for_package, "/api", "/api /apiary", "/ap"),
            (Matcher::for_package, "/baz/**/*.html", "/baz/a.html /baz/a/b/c.html", "/baz/a.js"),
            (Matcher::for_package, "^/v\\d", "/v1/a", "/va"),
            (Matcher::for_headers, "/a", "/a /a/", "/a/b"),
            (Matcher::for_headers, "/*", "/ /a", "/a/b"),
            (Matcher::for_headers_file, "/*.js", "/a.js /a/b.js", "/a.json /ajs"),
            (Matcher::for_headers_file, "/u/:id/*", "/u/1/a/b", "/u//a /v/1/a"),
        ];
        for (read, rule, taken, left) in cases {
            let matcher = read(rule).unwrap();
            assert!(taken.split(' ').all(|path| matcher.matches(path)), "{rule}");
            assert!(!left.split(' ').any(|path| matcher.matches(path)), "{rule}");
        }
    }
}
