//! Response headers by path, from `_headers` and then `[[headers]]`. A later rule wins.

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use indexmap::IndexMap;

use super::{Matcher, Reader, Table, headers_file};
use crate::{
    server::{
        nonce::{Nonce, Token},
        path,
        reply::Response,
        units::Parsed,
    },
    site::{Hashes, Site},
};

/// A longer lifetime is meant for hashed files, and would hide new values from returning visitors.
const LONGEST_FOR_VALUES: u64 = 3600;

pub struct HeaderRules {
    rules: Vec<Rule>,
    /// What stands for the nonce in their values.
    nonce: Option<Token>,
}

pub struct Rule {
    pub matcher: Matcher,
    /// An empty value removes the header.
    pub set: HeaderMap,
    /// `[[headers]]` also reaches proxied answers. `_headers` does not, as on Netlify.
    pub is_from_config: bool,
}

/// What an answer holds.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    File {
        name: &'a str,
        /// How the hashes of its inline code differ from those that the rules name.
        hashes: Option<&'a Hashes>,
        /// Whether the path has these bytes whatever the values are.
        is_lasting: bool,
    },
    Proxied,
    Other,
}

impl HeaderRules {
    pub fn new(site: &Site, nonce: Option<Token>, reader: &mut Reader) -> Self {
        let mut rules = headers_file::read(site, nonce.as_ref(), reader.report);
        for (index, written) in reader.config.headers.iter().enumerate() {
            let table = &mut reader.table("headers", index, &written.path);
            let matcher = table.read("path", &written.path, |path| {
                Matcher::for_headers(path::below(path, &site.mount).unwrap_or(path))
            });
            let mut set = header_map(&written.set, "set", table);
            follow_hashes(&mut set, &site.hashes);
            rules.extend(matcher.map(|matcher| Rule { matcher, set, is_from_config: true }));
        }
        Self { rules, nonce }
    }

    pub fn are_any(&self) -> bool {
        !self.rules.is_empty()
    }

    pub fn hold(&self, token: &Token) -> bool {
        self.rules.iter().flat_map(|rule| rule.set.values()).any(|it| token.is_in(it.as_bytes()))
    }

    /// `name` is the file that the request's path stands for.
    pub fn apply(&self, name: &str, subject: Subject, nonce: &Nonce, response: &mut Response) {
        if !self.are_any() {
            return;
        }
        let (served, hashes) = match subject {
            Subject::File { name: served, hashes, .. } => (served, hashes),
            _ => (name, None),
        };
        // A rule for `/index.html` follows that page to each route that it is served at.
        let paths = [name, served].map(|name| ["/", name].concat());
        let (status, headers) = (response.status(), response.headers_mut());
        let upstreams = matches!(subject, Subject::Proxied).then(|| headers.clone());
        let rules = self.rules.iter().filter(|rule| rule.is_from_config || upstreams.is_none());
        for rule in rules.filter(|rule| paths.iter().any(|path| rule.matcher.matches(path))) {
            let mut last = None;
            for (name, value) in &rule.set {
                let is_taken = upstreams.as_ref().is_some_and(|theirs| theirs.contains_key(name));
                if value.is_empty() {
                    headers.remove(name);
                } else if !is_taken && applies(name, value, status, subject) {
                    // Our own `Vary` stays: it keeps a cache from mixing up codings.
                    if last.replace(name) != Some(name) && name != header::VARY {
                        headers.remove(name);
                    }
                    headers.append(name, self.with_nonce(value, nonce));
                }
            }
        }
        if let Some(hashes) = hashes {
            follow_hashes(headers, hashes);
        }
    }

    fn with_nonce(&self, value: &HeaderValue, nonce: &Nonce) -> HeaderValue {
        let token = self.nonce.as_ref().filter(|token| token.is_in(value.as_bytes()));
        let filled = token.map(|token| token.replace(value.as_bytes(), nonce.get()));
        filled.and_then(|it| it.try_into().ok()).unwrap_or_else(|| value.clone())
    }
}

/// Makes a Content-Security-Policy name inline code as it is after filling.
fn follow_hashes(headers: &mut HeaderMap, hashes: &Hashes) {
    for (name, value) in headers.iter_mut() {
        if name.as_str().starts_with("content-security-policy")
            && let Ok(policy) = value.to_str()
            && let Ok(policy) = HeaderValue::from_str(&hashes.rewrite(policy))
        {
            *value = policy;
        }
    }
}

/// A rule for `/assets/*` describes the files there, not the 404 for one that is missing.
fn applies(name: &HeaderName, value: &HeaderValue, status: StatusCode, subject: Subject) -> bool {
    let is_error = status.as_u16() >= 400;
    match *name {
        header::CACHE_CONTROL | header::EXPIRES if is_error => false,
        header::CACHE_CONTROL => {
            !matches!(subject, Subject::File { is_lasting: false, .. }) || !keeps_for_long(value)
        }
        header::CONTENT_TYPE | header::CONTENT_ENCODING | header::CONTENT_DISPOSITION => {
            status.is_success() && status != StatusCode::NO_CONTENT
        }
        _ => true,
    }
}

fn keeps_for_long(cache_control: &HeaderValue) -> bool {
    let text = String::from_utf8_lossy(cache_control.as_bytes()).to_ascii_lowercase();
    text.split(',').map(str::trim).any(|directive| {
        let age = directive.strip_prefix("max-age=").and_then(|age| age.parse::<u64>().ok());
        directive == "immutable" || age.is_some_and(|age| age > LONGEST_FOR_VALUES)
    })
}

pub fn parse_header(name: &str, value: &str) -> Parsed<(HeaderName, HeaderValue)> {
    let name = HeaderName::try_from(name).or(Err("a header name with no space or colon in it"))?;
    if matches!(name.as_str(), "content-length" | "transfer-encoding" | "connection" | "upgrade") {
        return Err("another header: the server itself frames each message");
    }
    if !value.is_ascii() {
        return Err(
            "a value in ASCII: headers have no encoding, so percent-encode other characters",
        );
    }
    Ok((name, value.try_into().or(Err("a header value with no line break or control character"))?))
}

/// A table of the config, with its values expanded.
pub fn header_map(written: &IndexMap<String, String>, key: &str, table: &mut Table) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, text) in written {
        // A long policy is written on several lines. A line break in a variable is still refused.
        let text = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        headers
            .extend(table.read(&format!("{key}.{name}"), &text, |value| parse_header(name, value)));
    }
    headers
}
