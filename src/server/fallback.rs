//! Which requests get a page when no file has their name.

use http::{HeaderMap, StatusCode, header};

use super::files::{Files, names};
use crate::{
    diagnostic::{Diagnostic, Result},
    site::Site,
};

/// The page for unknown routes.
pub struct Fallback {
    pub name: String,
    pub status: StatusCode,
}

impl Fallback {
    pub fn choose(setting: Option<&str>, site: &Site) -> Result<Option<Self>> {
        let is_served = |name: &str| site.files.contains_key(name) && !names::is_hidden(name);
        // Where `index.html` is prerendered, frameworks write an empty page beside it.
        let usual = [
            "200.html",
            "404.html",
            "index.csr.html",
            "__spa-fallback.html",
            "_shell.html",
            "index.html",
        ];
        let can_show_any_route = |name: &str| name != "index.html" || !site.is_multi_page;
        let name = match setting.map(|name| name.trim_start_matches('/')) {
            None => usual.into_iter().find(|name| is_served(name) && can_show_any_route(name)),
            Some("off") => Some("404.html").filter(|name| is_served(name)),
            Some(name) if is_served(name) => Some(name),
            Some(name) => {
                let problem = Diagnostic::error(format!("the fallback page `{name}` is missing"));
                return Err(problem.hint("name a file in the served folder, or `off`").into());
            }
        };
        // GitHub Pages has no fallback, so apps for it copy their page to `404.html`.
        let read = |name: &str| site.files.get(name).and_then(|file| file.read().ok());
        let is_copy = || read("404.html").is_some_and(|page| Some(page) == read("index.html"));
        let name = match name {
            Some("404.html") if setting.is_none() && is_copy() => Some("index.html"),
            name => name,
        };
        Ok(name.map(|name| Self {
            name: name.to_owned(),
            status: if name == "404.html" { StatusCode::NOT_FOUND } else { StatusCode::OK },
        }))
    }
}

/// How readily a request that accepts anything gets the page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Leniency {
    Off,
    Usual,
    /// By `--lenient-fallback`, or by a rule such as `/* /index.html 200`.
    Asked,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A browser opens a page.
    Navigation,
    /// A script, an image, a page's `fetch`.
    Resource,
    /// It accepts anything, and gets the page from this leniency on.
    Unsure(Leniency),
}

impl Kind {
    pub fn of(headers: &HeaderMap) -> Self {
        let (mut destination, mut navigates, mut referer) = (None, false, None);
        let mut names_html = false;
        // One pass is quicker than a look-up for each, which hashes the name.
        for (name, value) in headers {
            match (name.as_str(), value.as_bytes()) {
                // Browsers send these two only to HTTPS and loopback origins.
                ("sec-fetch-dest", value) => destination = destination.or(Some(value)),
                ("sec-fetch-mode", b"navigate") => navigates = true,
                ("referer", value) => referer = Some(value),
                ("accept", value) => {
                    // How every browser's list begins.
                    names_html |= matches!(value.strip_prefix(b"text/html"), Some([] | [b',', ..]));
                }
                _ => {}
            }
        }
        match destination {
            Some(b"document" | b"iframe" | b"frame") => return Self::Navigation,
            // A service worker passes a navigation on as `empty`.
            Some(b"empty") | None => {}
            Some(_) => return Self::Resource,
        }
        if names_html || navigates || accepts_html(headers) {
            return Self::Navigation;
        }
        let mut types = super::files::weighted(headers, header::ACCEPT);
        if !types.all(|(name, _)| matches!(name, "*/*" | "text/*" | "")) {
            return Self::Resource;
        }
        match (destination, referer) {
            // A crawler, a probe, a link preview.
            (None, None) => Self::Unsure(Leniency::Usual),
            // A service worker fills its cache, as with `cache.addAll(["/offline"])`.
            (Some(_), Some(referer)) if is_script(referer) => Self::Unsure(Leniency::Usual),
            // A referrer policy hides whether a worker or a page asks.
            (Some(_), None) => Self::Unsure(Leniency::Asked),
            _ => Self::Resource,
        }
    }
}

fn is_script(url: &[u8]) -> bool {
    let path = url.split(|byte| *byte == b'?').next().unwrap_or_default();
    path.ends_with(b".js") || path.ends_with(b".mjs")
}

fn accepts_html(headers: &HeaderMap) -> bool {
    let mut types = super::files::weighted(headers, header::ACCEPT);
    types.any(|(name, weight)| weight > 0.0 && name.eq_ignore_ascii_case("text/html"))
}

/// Whether `name` can only be a file, so that even a navigation to it gets no page.
pub fn is_never_a_route(name: &str, files: &Files) -> bool {
    // Most deep links are settled here: every name below has a dot, but for the host files.
    if !name.bytes().any(|byte| byte == b'.') && !name.starts_with('_') {
        return false;
    }
    // Further down, `/repo/main/.gitignore` and `/docs/node.js` may well be routes.
    let (top, dir) = (name.split('/').next(), name.rsplit_once('/').map(|(dir, _)| dir));
    let is_built = || names::holds_hash(name) || top.is_some_and(names::is_bundler_folder);
    top.is_some_and(names::is_hidden)
        || names::is_bundler_output(name) && is_built() && dir.is_none_or(|it| files.has_folder(it))
}
