//! Turns the addresses in an upstream's answer into ones that the visitor can use: redirects, and
//! the paths and domains of cookies.

use http::{HeaderMap, HeaderValue, header, uri::Authority};

use super::{HostHeader, Route, Target, rewrite};
use crate::server::path;

/// One request, as the visitor and the upstream each know it.
pub struct Exchange<'a> {
    pub route: &'a Route,
    pub target: &'a Target,
    /// The path that reached us.
    pub asked: &'a str,
    /// The path that the target got, without its prefix.
    pub sent: &'a str,
    /// What a proxy in front has cut off `asked`, with no slash at its end.
    pub cut_off: &'a str,
    pub visitors_host: Option<HeaderValue>,
    pub visitor_has_https: bool,
}

pub fn is_needed(headers: &HeaderMap) -> bool {
    use header::{CONTENT_LOCATION, LOCATION, REFRESH, SET_COOKIE};
    headers.keys().any(|name| matches!(*name, LOCATION | CONTENT_LOCATION | REFRESH | SET_COOKIE))
}

impl Exchange<'_> {
    pub fn relocate(&self, headers: &mut HeaderMap) {
        for (name, value) in headers.iter_mut() {
            let Ok(text) = str::from_utf8(value.as_bytes()) else { continue };
            let ours = match *name {
                header::LOCATION | header::CONTENT_LOCATION => self.url(text),
                header::REFRESH => (text.split_once('='))
                    .and_then(|(start, url)| Some(format!("{start}={}", self.url(url)?))),
                header::SET_COOKIE if self.route.options.relocates => Some(self.cookie(text)),
                _ => None,
            };
            if let Some(Ok(ours)) = ours.map(|it| HeaderValue::from_bytes(it.as_bytes())) {
                *value = ours;
            }
        }
    }

    /// `None` for a URL that needs no change.
    fn url(&self, url: &str) -> Option<String> {
        let (scheme, rest) = match url.split_once("//") {
            Some((scheme, rest)) if !scheme.contains(['/', '?', '#']) => (Some(scheme), rest),
            _ if url.starts_with('/') => (None, url),
            _ => return None,
        };
        let (host, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (theirs, query) = rest.split_at(rest.find(['?', '#']).unwrap_or(rest.len()));
        let Some(scheme) = scheme else { return Some(self.path(theirs)? + query) };
        let is_https = scheme.eq_ignore_ascii_case("https:");
        if !is_https && !scheme.is_empty() && !scheme.eq_ignore_ascii_case("http:") {
            return None;
        }
        let ours = self.path(theirs);
        // The scheme tells nothing: a backend takes it from `X-Forwarded-Proto`.
        if !self.internal_hosts().any(|internal| is_same(internal, host)) {
            let is_ours = is_same(self.visitors_host.as_ref()?, host);
            return ours.filter(|_| is_ours).map(|ours| format!("{scheme}//{host}{ours}{query}"));
        }
        let ours = ours.unwrap_or_else(|| path::rooted(theirs));
        // A target that sends everything to its own HTTPS port would get this very request again.
        let insists = is_https && !self.visitor_has_https && !self.target.upstream.is_https();
        let is_loop = insists && ours.strip_prefix(self.cut_off) == Some(self.asked);
        (!is_loop).then(|| ours + query)
    }

    /// The names that the upstream may take for its own.
    fn internal_hosts(&self) -> impl Iterator<Item = &HeaderValue> {
        let fixed = match &self.route.options.host {
            HostHeader::Fixed(host) => Some(host),
            _ => None,
        };
        let targets = self.route.targets.iter().map(|target| &target.upstream.authority);
        targets.chain(fixed).chain(self.route.headers.get(header::HOST))
    }

    /// The path under which the visitor reaches the upstream's `theirs`, if there is one.
    fn path(&self, theirs: &str) -> Option<String> {
        let is_under = |path: &str, start: &str| !start.is_empty() && under(path, start).is_some();
        let inner = under(theirs, &self.target.prefix)?;
        // An upstream that is told its public prefix writes that itself.
        if !self.route.options.relocates || is_under(inner, self.cut_off) {
            return Some(path::rooted(inner));
        }
        let (public, private) = differing_starts(self.asked, self.sent);
        let is_public =
            private.len() < public.len() && is_under(inner, public) && !is_under(self.sent, public);
        let undone = under(inner, private).map(|rest| path::rooted(&[public, rest].concat()));
        // Only a path that the rules turn back into the upstream's will lead there.
        let leads_there = |ours: &String| {
            let again = rewrite::apply(&self.route.rewrites, ours);
            self.route.rewrites.is_empty() || again == Some(path::rooted(inner))
        };
        let undone = undone.filter(|ours| !is_public && leads_there(ours));
        Some([self.cut_off, &undone.unwrap_or_else(|| path::rooted(inner))].concat())
    }

    fn cookie(&self, cookie: &str) -> String {
        let mut parts = cookie.split(';');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let (name, value) = part.split_once('=').unwrap_or((part, ""));
            let (is, value) = (|known: &str| name.trim().eq_ignore_ascii_case(known), value.trim());
            // `Path=/` stays: the app's own pages may read the cookie, and `__Host-` requires it.
            if is("path") && value.starts_with('/') && value != "/" {
                // A visitor chooses the path, and must not add attributes through it.
                text += &format!(";{name}={}", self.cookie_path(value).replace(';', "%3B"));
            } else if !is("domain") || !self.is_internal_domain(value) {
                text.extend([";", part]);
            }
        }
        text
    }

    fn cookie_path(&self, theirs: &str) -> String {
        let (public, private) = differing_starts(self.asked, self.sent);
        // It covers all that the rule leads to.
        let whole = [&self.target.prefix, private].concat();
        if under(&whole, theirs.trim_end_matches('/')).is_some()
            && under(self.asked, theirs).is_none()
        {
            return path::rooted(&[self.cut_off, public].concat());
        }
        self.path(theirs).unwrap_or_else(|| theirs.into())
    }

    /// Whether it is the upstream's and not the visitor's, for which a browser drops the cookie.
    fn is_internal_domain(&self, domain: &str) -> bool {
        let domain = format!(".{}", domain.trim_start_matches('.')).to_ascii_lowercase();
        let covers = |host: &HeaderValue| {
            let host = Authority::try_from(host.as_bytes());
            host.is_ok_and(|it| format!(".{}", it.host()).to_ascii_lowercase().ends_with(&domain))
        };
        self.internal_hosts().any(covers) && !self.visitors_host.as_ref().is_some_and(covers)
    }
}

/// Whether two hosts are the same, with the same port or a usual one.
fn is_same(known: &HeaderValue, host: &str) -> bool {
    let bare = |host: &str| {
        let host = host.rsplit('@').next().unwrap_or(host);
        host.strip_suffix(":80").or(host.strip_suffix(":443")).unwrap_or(host).to_ascii_lowercase()
    };
    known.to_str().is_ok_and(|known| bare(known) == bare(host))
}

/// The rest of `path` after the whole segments `start`.
fn under<'a>(path: &'a str, start: &str) -> Option<&'a str> {
    path.strip_prefix(start).filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// What is left of two paths without the segments that both end in.
fn differing_starts<'a>(asked: &'a str, sent: &'a str) -> (&'a str, &'a str) {
    let mut starts = (asked.trim_end_matches('/'), sent.trim_end_matches('/'));
    while let Some((one, other)) = starts.0.rsplit_once('/').zip(starts.1.rsplit_once('/'))
        && one.1 == other.1
    {
        starts = (one.0, other.0);
    }
    starts
}
