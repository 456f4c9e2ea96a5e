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
        let usual = ["200.html", "404.html", "index.html"];
        let name = match setting.map(|name| name.trim_start_matches('/')) {
            None => usual.into_iter().find(|name| is_served(name)),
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A browser opens a page.
    Navigation,
    /// A script, an image, a `fetch`.
    Resource,
    /// It accepts anything and does not come from a page: curl, a probe, a link preview.
    Unknown,
}

impl Kind {
    pub fn of(headers: &HeaderMap) -> Self {
        let (mut destination, mut navigates, mut has_referer) = (None, false, false);
        let (mut accept, mut names_html) = (None, false);
        // One pass is quicker than a look-up for each, which hashes the name.
        for (name, value) in headers {
            match (name.as_str(), value.as_bytes()) {
                // Browsers send these two only to HTTPS and loopback origins.
                ("sec-fetch-dest", value) => destination = destination.or(Some(value)),
                ("sec-fetch-mode", b"navigate") => navigates = true,
                ("referer", _) => has_referer = true,
                ("accept", value) => {
                    accept = accept.or(Some(value));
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
        let from_page = destination.is_some() || has_referer;
        let takes_anything = accept.is_none_or(|accept| accept == b"*/*");
        if takes_anything && !from_page { Self::Unknown } else { Self::Resource }
    }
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
    let beside_files = || name.rsplit_once('/').is_some_and(|(dir, _)| files.has_folder(dir));
    names::is_hidden(name)
        || name.starts_with(".well-known/")
        || names::is_bundler_output(name) && (beside_files() || names::holds_hash(name))
}
