//! Decides what answers a request. `App::route` holds the order of the stages.

use http::StatusCode;

use super::{
    app::App,
    fallback::{self, Kind},
    files::{File, names},
    net::Client,
    pages::Visit,
    path,
    proxy::Route,
    reply::{self, Request, Response},
    rules::{Action, Matched},
};

pub enum Outcome<'a> {
    /// A file under a path of its own.
    File(File<'a>, StatusCode),
    /// A page in place of something that does not exist.
    Fallback(File<'a>, StatusCode),
    Page(Visit<'a>),
    /// With the path and query to ask for, if not the request's.
    Proxy(&'a Route, Option<String>),
    Reply(Response),
}

/// What a path names in the site.
enum Found<'a> {
    File(File<'a>),
    /// A page, but under this name, where its relative links work.
    Elsewhere(String),
}

impl App {
    /// `path` is as it was sent, below the base path. `name` is the file that it stands for.
    pub fn route(&self, request: &Request, path: &str, name: &str, client: &Client) -> Outcome<'_> {
        let (full, mount) = (request.uri().path(), self.files.site().mount.as_str());
        let reads = reply::reads(request);
        if let Some(route) = self.proxy.by_path(full)
            && !(reads && self.published.contains(name))
        {
            return Outcome::Proxy(route, None);
        }
        if mount.strip_suffix('/') == Some(full) {
            return moved(request, mount);
        }

        let found = self.find(name);
        let mut fallback = None;
        let rule = self.redirects.first(request, path, client);
        if let Some(matched) = rule.filter(|it| it.rule.is_forced || found.is_none()) {
            match (self.follow(&matched, request), matched.rule.is_catch_all()) {
                // `/* /index.html 200` must not give the page to a script that is missing.
                (Outcome::File(file, status), true) if names::is_html(file.name) => {
                    fallback = Some((file, status));
                }
                (Outcome::File(..), _) if !reads => return Outcome::Reply(reply::not_allowed()),
                (outcome, _) => return outcome,
            }
        }

        if reads && let Some(visit) = self.pages.visit(path) {
            let is_the_page = match &found {
                Some(Found::File(file)) => **file.name == *visit.file(),
                Some(Found::Elsewhere(_)) => false,
                // Link previews are what these pages are for.
                None => self.wants_page(request, name, true),
            };
            if is_the_page {
                return Outcome::Page(visit);
            }
        }
        if (found.is_none() || !reads)
            && let Some(route) = self.proxy.for_the_rest(request)
        {
            return Outcome::Proxy(route, None);
        }
        match found {
            Some(Found::File(file)) if reads => Outcome::File(file, StatusCode::OK),
            Some(Found::File(_)) => Outcome::Reply(reply::not_allowed()),
            Some(Found::Elsewhere(name)) => moved(request, &[mount, &path::encode(&name)].concat()),
            None => self.fall_back(request, name, fallback),
        }
    }

    /// The file of that name, a prerendered page, or an asset of an earlier build.
    fn find(&self, name: &str) -> Option<Found<'_>> {
        if let Some(file) = self.files.get(name) {
            return Some(Found::File(file));
        }
        let with = |stem: &str, ending: &str| self.files.page(stem, ending);
        let page = match name.strip_suffix('/') {
            None if name.is_empty() => self.files.get("index.html").map(Found::File),
            None => (with(name, ".html").map(Found::File)).or_else(|| {
                with(name, "/index.html").map(|_| Found::Elsewhere(format!("{name}/")))
            }),
            Some(stem) => (with(stem, "/index.html").map(Found::File))
                .or_else(|| with(stem, ".html").map(|_| Found::Elsewhere(stem.into()))),
        };
        let old = || self.previous.iter().find_map(|files| files.get(name));
        page.or_else(|| old().filter(|_| !names::is_html(name)).map(Found::File))
    }

    /// Does what a rule of `_redirects` says.
    fn follow<'a>(&'a self, matched: &Matched<'a>, request: &Request) -> Outcome<'a> {
        let Matched { rule, to, query } = matched;
        match &rule.action {
            Action::Proxy(route) => {
                Outcome::Proxy(route, Some(path::with_query(to, query.as_deref())))
            }
            Action::Redirect { origin, status } => {
                let mount = self.files.site().mount.trim_end_matches('/');
                let start = if origin.is_empty() { mount } else { origin };
                let location = path::with_query(&[start, to].concat(), query.as_deref());
                Outcome::Reply(reply::redirect(request, *status, &location))
            }
            Action::Rewrite(status) => {
                let name = path::file_name(to.split(['?', '#']).next().unwrap_or_default());
                let found = match self.find(&name) {
                    Some(Found::Elsewhere(name)) => self.find(&name),
                    found => found,
                };
                match found {
                    Some(Found::File(file)) => Outcome::File(file, *status),
                    _ if *status == StatusCode::OK => Outcome::Reply(reply::not_found()),
                    _ => Outcome::Reply(reply::status(*status)),
                }
            }
        }
    }

    /// `by_rule` is the page that `_redirects` has for this path.
    fn fall_back<'a>(
        &'a self,
        request: &Request,
        name: &str,
        by_rule: Option<(File<'a>, StatusCode)>,
    ) -> Outcome<'a> {
        let usual =
            || self.fallback.as_ref().and_then(|it| Some((self.files.get(&it.name)?, it.status)));
        let is_lenient = self.settings.lenient_fallback || by_rule.is_some();
        match by_rule.or_else(usual).filter(|_| reply::reads(request)) {
            Some((file, status)) if self.wants_page(request, name, is_lenient) => {
                Outcome::Fallback(file, status)
            }
            // Somebody tries a deep link with curl.
            Some((_, StatusCode::OK)) if self.wants_page(request, name, true) => {
                let text = "404 Not Found\nA request with `Accept: text/html` gets the app here.\n";
                Outcome::Reply(reply::plain(StatusCode::NOT_FOUND, text))
            }
            _ => Outcome::Reply(reply::not_found()),
        }
    }

    fn wants_page(&self, request: &Request, name: &str, is_lenient: bool) -> bool {
        let suits = match Kind::of(request.headers()) {
            Kind::Navigation => true,
            Kind::Unknown => is_lenient && !names::is_bundler_output(name),
            Kind::Resource => false,
        };
        suits && !fallback::is_never_a_route(name, &self.files)
    }
}

fn moved(request: &Request, path: &str) -> Outcome<'static> {
    let location = path::with_query(path, request.uri().query());
    Outcome::Reply(reply::redirect(request, StatusCode::PERMANENT_REDIRECT, &location))
}
