//! Everything that a reload replaces at once, and the order in which a request meets it.

use std::sync::Arc;

use http::{HeaderValue, StatusCode, header};

use super::{
    fallback::{self, Fallback, Kind},
    files::{Cache, File, Files, names},
    net::{Client, tls},
    path,
    reload::Inputs,
    reply::{self, Request, Response},
    settings::Settings,
};
use crate::diagnostic::Report;

pub struct App {
    pub settings: Settings,
    pub files: Files,
    previous: Vec<Files>,
    pub fallback: Option<Fallback>,
    pub tls: Option<Arc<rustls::ServerConfig>>,
}

/// What a path names in the site.
enum Found<'a> {
    File(File<'a>),
    /// A page, but under this path, where its relative links work.
    Elsewhere(String),
}

impl App {
    /// Usable only if `report` holds no error afterwards.
    pub fn new(
        inputs: Inputs,
        cache: &Arc<Cache>,
        old: Option<&Self>,
        report: &mut Report,
    ) -> Self {
        let Inputs { site, previous, settings, .. } = inputs;
        let files = Files::new(site, false, cache.clone());
        let previous = previous.into_iter().map(|site| Files::new(site, false, cache.clone()));
        Self {
            fallback: report.keep(Fallback::choose(settings.fallback.as_deref(), &files)).flatten(),
            tls: report.keep(tls::server_config(&settings, old)).flatten(),
            previous: previous.collect(),
            files,
            settings,
        }
    }

    pub async fn answer(&self, request: Request, _client: &Client) -> Response {
        let uri = request.uri().clone();
        let Some(full) = path::decode(uri.path()) else { return reply::bad_path() };
        let mount = self.files.site().mount.as_str();
        if mount.strip_suffix('/') == Some(&full) {
            return reply::redirect(&request, StatusCode::PERMANENT_REDIRECT, &path::encode(mount));
        }
        let path = path::below(&full, mount).unwrap_or(&full);
        match self.find(path) {
            Some(Found::File(_)) if !reply::reads(&request) => reply::not_allowed(),
            Some(Found::File(file)) => file.respond(&request, StatusCode::OK).await,
            Some(Found::Elsewhere(name)) => {
                let location = path::encode(&format!("{mount}{name}"));
                reply::redirect(&request, StatusCode::PERMANENT_REDIRECT, &location)
            }
            None => self.fall_back(&request, path).await,
        }
    }

    /// The file of that name, a prerendered page, or an asset of an earlier build.
    fn find(&self, path: &str) -> Option<Found<'_>> {
        let name = &path[1..];
        if let Some(file) = self.files.get(name) {
            return Some(Found::File(file));
        }
        let with = |stem: &str, ending: &str| self.files.get(&[stem, ending].concat());
        let page = match name.strip_suffix('/') {
            None if name.is_empty() => self.files.get("index.html").map(Found::File),
            None => (with(name, ".html").map(Found::File)).or_else(|| {
                with(name, "/index.html").map(|_| Found::Elsewhere(format!("{name}/")))
            }),
            Some(stem) => (with(name, "index.html").map(Found::File))
                .or_else(|| with(stem, ".html").map(|_| Found::Elsewhere(stem.into()))),
        };
        let old = || self.previous.iter().find_map(|files| files.get(name));
        page.or_else(|| old().filter(|_| !names::is_html(name)).map(Found::File))
    }

    async fn fall_back(&self, request: &Request, path: &str) -> Response {
        let name = &path[1..];
        let wants_page = match Kind::of(request.headers()) {
            Kind::Navigation => true,
            Kind::Unknown => self.settings.lenient_fallback && !names::is_bundler_output(name),
            Kind::Resource => false,
        };
        let is_route = reply::reads(request) && !fallback::is_never_a_route(name, &self.files);
        let page = self.fallback.as_ref().filter(|_| wants_page && is_route);
        let Some((page, file)) = page.and_then(|page| Some((page, self.files.get(&page.name)?)))
        else {
            return reply::not_found();
        };
        let mut response = file.respond(request, page.status).await;
        let vary = HeaderValue::from_static("Accept, Accept-Encoding");
        response.headers_mut().insert(header::VARY, vary);
        response
    }
}
