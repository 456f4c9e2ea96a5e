//! Decides what answers a request. `App::route` holds the order of the stages.

use std::sync::Arc;

use http::{HeaderValue, StatusCode, header};

use super::{
    app::App,
    cors,
    fallback::{self, Kind, Leniency},
    files::{File, names},
    net::Client,
    nonce::Nonce,
    pages::Visit,
    path,
    proxy::Route,
    reply::{self, Request, Response},
    rules::{Action, Matched, Subject},
    view::View,
};

/// How far down a folder may have a page of its own for its deep links.
const DEEPEST_APP: usize = 8;

pub enum Outcome<'a> {
    File {
        file: Arc<File>,
        status: StatusCode,
        /// Whether it is a page in place of something that does not exist.
        is_fallback: bool,
    },
    Page(Visit<'a>),
    /// With the path and query to ask for, if not the request's.
    Proxy(&'a Route, Option<String>),
    Reply(Response),
}

/// What a path names in the site.
enum Found {
    File(Arc<File>),
    /// A page, but under this name, where its relative links work.
    Elsewhere(String),
}

impl App {
    /// `path` is as it was sent, below the base path. `name` is the file that it stands for.
    pub fn route<'a>(
        &'a self,
        view: &'a View,
        request: &Request,
        path: &str,
        name: &str,
        client: &Client,
    ) -> Outcome<'a> {
        let (full, reads) = (request.uri().path(), reply::reads(request));
        if let Some(route) = self.proxy.by_path(full)
            && !(self.published.contains(name)
                && (reads || self.preflight(view, request, name).is_some()))
        {
            return Outcome::Proxy(route, None);
        }
        if view.base.strip_suffix('/') == Some(full) {
            return moved(request, &view.base);
        }

        let found = self.find(view, name);
        let mut fallback = None;
        let rule = self.redirects.first(request, path, client);
        if let Some(matched) = rule.filter(|it| it.rule.is_forced || found.is_none()) {
            match (self.follow(view, &matched, request), matched.rule.is_catch_all()) {
                // `/* /index.html 200` must not give the page to a script that is missing.
                (Outcome::File { file, status, .. }, true) if names::is_html(&file.name) => {
                    fallback = Some((file, status));
                }
                (Outcome::File { .. }, _) if !reads => return Outcome::Reply(reply::not_allowed()),
                (outcome, _) => return outcome,
            }
        }

        if reads && let Some(visit) = view.pages.visit(path) {
            let is_the_page = match &found {
                Some(Found::File(file)) => *file.name == *visit.file(),
                Some(Found::Elsewhere(_)) => false,
                // Link previews are what these pages are for, and a title may end in `.md`.
                None => {
                    let leniency = self.settings.leniency.max(Leniency::Usual);
                    self.wants_page(request, name, leniency, names::is_bundler_output)
                }
            };
            if is_the_page {
                return Outcome::Page(visit);
            }
        }
        if (found.is_none() || !reads && self.preflight(view, request, name).is_none())
            && let Some(route) = self.proxy.for_the_rest(request)
        {
            return Outcome::Proxy(route, None);
        }
        match found {
            Some(Found::File(file)) if reads => {
                Outcome::File { file, status: StatusCode::OK, is_fallback: false }
            }
            Some(Found::File(_)) => Outcome::Reply(reply::not_allowed()),
            Some(Found::Elsewhere(name)) => {
                moved(request, &[&*view.base, &path::encode(&name)].concat())
            }
            None => self.fall_back(view, request, name, fallback),
        }
    }

    /// `full` without the base path, which a proxy in front may have cut off already.
    pub fn below_base<'p>(&self, view: &View, full: &'p str) -> &'p str {
        let bases = [&view.base, &self.home.base].into_iter().filter(|base| *base != "/");
        let below = bases.filter_map(|base| path::below(full, base)).next();
        // Under the base `/assets`, that leaves `/assets/app.js` of `/assets/assets/app.js`.
        let is_file = |path| self.home.files.get(&path::file_name(path)).is_some();
        below.filter(|below| !is_file(full) || is_file(below)).unwrap_or(full)
    }

    /// Another path to answer for than `full`, which the stages might not know in this spelling.
    pub fn tidy(&self, view: &View, full: &str, has_prefix: bool) -> Option<String> {
        let has_double = full.as_bytes().windows(2).any(|pair| pair == b"//");
        if !has_double && !has_prefix || self.proxy.by_path(full).is_some() {
            return None;
        }
        if !has_double {
            // A proxy rule cannot spell out a prefix that comes with the request.
            let below = path::below(full, &view.base)?;
            return self.proxy.by_path(below).map(|_| below.into());
        }
        // `//assets//app.js` comes of joining URLs. Inside any other path an upstream may need both.
        let merged = path::merge_slashes(full);
        let names_a_file = self.has(view, &path::file_name(self.below_base(view, &merged)));
        Some(if names_a_file { merged } else { format!("/{}", full.trim_start_matches('/')) })
    }

    /// The answer to a CORS preflight, if the header rules allow its origin at this path.
    pub fn preflight(&self, view: &View, request: &Request, name: &str) -> Option<Response> {
        cors::preflight(request, |response| {
            let file = match self.find(view, name) {
                Some(Found::File(file)) => Some(file),
                _ => None,
            };
            if file.as_ref().is_some_and(|file| file.is_for_any_origin()) {
                let any = HeaderValue::from_static("*");
                response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, any);
            }
            let served = file.as_ref().map_or(name, |file| &file.name);
            let subject = Subject::File { name: served, hashes: None, is_lasting: false };
            view.headers.apply(name, subject, &Nonce::default(), response);
        })
    }

    pub fn has(&self, view: &View, name: &str) -> bool {
        self.find(view, name).is_some()
    }

    /// The file of exactly that name.
    pub fn file(&self, view: &View, name: &str) -> Option<Arc<File>> {
        let at_home = || (!std::ptr::eq(view, &self.home)).then(|| self.home.files.get(name))?;
        self.mounts.get(name).or_else(|| view.files.get(name).or_else(at_home).cloned())
    }

    /// The prerendered page `stem` + `ending`. Most deep links have none, and build no string.
    fn page(&self, view: &View, stem: &str, ending: &str) -> Option<Arc<File>> {
        let may_exist = self.mounts.are_any() || self.home.files.has_page(stem);
        may_exist.then(|| self.file(view, &[stem, ending].concat()))?
    }

    /// The file of that name, a prerendered page, or an asset of an earlier build.
    fn find(&self, view: &View, name: &str) -> Option<Found> {
        if let Some(file) = self.file(view, name) {
            return Some(Found::File(file));
        }
        let with = |stem: &str, ending: &str| self.page(view, stem, ending);
        let page = match name.strip_suffix('/') {
            None if name.is_empty() => self.file(view, "index.html").map(Found::File),
            None => (with(name, ".html").map(Found::File)).or_else(|| {
                with(name, "/index.html").map(|page| match self.omits_trailing_slash {
                    true => Found::File(page),
                    false => Found::Elsewhere(format!("{name}/")),
                })
            }),
            Some(stem) => (with(stem, "/index.html").map(Found::File))
                .or_else(|| with(stem, ".html").map(|_| Found::Elsewhere(stem.into()))),
        };
        let old = || self.previous.iter().find_map(|files| files.get(name)).cloned();
        page.or_else(|| old().filter(|_| !names::is_html(name)).map(Found::File))
    }

    /// Does what a rule of `_redirects` says.
    fn follow<'a>(&self, view: &View, matched: &Matched<'a>, request: &Request) -> Outcome<'a> {
        let Matched { rule, to, query } = matched;
        match &rule.action {
            Action::Proxy(route) => {
                Outcome::Proxy(route, Some(path::with_query(to, query.as_deref())))
            }
            Action::Redirect { origin, status } => {
                let start =
                    if origin.is_empty() { view.base.trim_end_matches('/') } else { origin };
                let location = path::with_query(&[start, to].concat(), query.as_deref());
                Outcome::Reply(reply::redirect(request, *status, &location))
            }
            &Action::Rewrite(status) => {
                let name = path::file_name(to.split(['?', '#']).next().unwrap_or_default());
                let found = match self.find(view, &name) {
                    Some(Found::Elsewhere(name)) => self.find(view, &name),
                    found => found,
                };
                match found {
                    Some(Found::File(file)) => Outcome::File { file, status, is_fallback: false },
                    _ if status == StatusCode::OK => Outcome::Reply(reply::not_found()),
                    _ => Outcome::Reply(reply::status(status)),
                }
            }
        }
    }

    /// `by_rule` is the page that `_redirects` has for this path.
    fn fall_back(
        &self,
        view: &View,
        request: &Request,
        name: &str,
        by_rule: Option<(Arc<File>, StatusCode)>,
    ) -> Outcome<'static> {
        let leniency = if by_rule.is_some() { Leniency::Asked } else { self.settings.leniency };
        let wants_page = |leniency| self.wants_page(request, name, leniency, names::is_of_a_file);
        let page = by_rule.or_else(|| self.folders_page(view, name)).or_else(|| {
            let usual = self.fallback.as_ref()?;
            let suits = usual.status != StatusCode::OK || !self.mounts.cover(name);
            Some((self.file(view, &usual.name).filter(|_| suits)?, usual.status))
        });
        match page.filter(|_| reply::reads(request)) {
            Some((file, status)) if wants_page(leniency) => {
                Outcome::File { file, status, is_fallback: true }
            }
            // Somebody tries a deep link with curl.
            Some((_, StatusCode::OK)) if wants_page(Leniency::Usual) => {
                let text = "404 Not Found\nA request with `Accept: text/html` gets the app here.\n";
                Outcome::Reply(reply::plain(StatusCode::NOT_FOUND, text))
            }
            _ => Outcome::Reply(reply::not_found()),
        }
    }

    /// The page of the nearest folder around `name` that holds an app, as `de/` does in a build
    /// for several languages.
    fn folders_page(&self, view: &View, name: &str) -> Option<(Arc<File>, StatusCode)> {
        let ends = name.bytes().enumerate().filter(|(_, byte)| *byte == b'/').take(DEEPEST_APP);
        let pages = ends.filter_map(|(at, _)| self.page(view, &name[..at], "/index.html"));
        let page = pages.filter(|page| page.is_app_of_its_folder()).last()?;
        (self.settings.fallback.as_deref() != Some("off")).then_some((page, StatusCode::OK))
    }

    /// `is_file` tells the names for which only a browser's navigation gets a page.
    fn wants_page(
        &self,
        request: &Request,
        name: &str,
        leniency: Leniency,
        is_file: fn(&str) -> bool,
    ) -> bool {
        let suits = match Kind::of(request.headers()) {
            Kind::Navigation => true,
            Kind::Unsure(needed) => leniency >= needed && !is_file(name),
            Kind::Resource => false,
        };
        suits && !fallback::is_never_a_route(name, &self.home.files)
    }
}

fn moved(request: &Request, path: &str) -> Outcome<'static> {
    let location = path::with_query(path, request.uri().query());
    Outcome::Reply(reply::redirect(request, StatusCode::PERMANENT_REDIRECT, &location))
}
