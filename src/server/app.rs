//! Everything that a reload replaces at once, and how it answers a request.

use std::{collections::HashSet, sync::Arc};

use http::{HeaderValue, StatusCode, header};

use super::{
    fallback::Fallback,
    files::{Cache, Files},
    net::{Client, tls},
    pages::{Pages, Visit},
    path,
    proxy::Proxy,
    reload::Inputs,
    reply::{self, Request, Response},
    routing::Outcome,
    rules::{HeaderRules, Reader, Redirects, Subject},
    settings::Settings,
    upstream::Trust,
};
use crate::diagnostic::Report;

pub struct App {
    pub settings: Settings,
    pub files: Files,
    pub previous: Vec<Files>,
    /// The files of `[[publish]]`. They win over the proxy, so `/api/config` can be one.
    pub published: HashSet<String>,
    pub fallback: Option<Fallback>,
    pub proxy: Proxy,
    pub redirects: Redirects,
    pub pages: Pages,
    headers: HeaderRules,
    pub tls: Option<Arc<rustls::ServerConfig>>,
}

/// Reports what would keep the server from starting. It opens no socket and looks up no name.
pub fn check(inputs: Inputs, report: &mut Report) {
    App::new(inputs, &Cache::new(0), None, report);
}

impl App {
    /// Usable only if `report` holds no error afterwards.
    pub fn new(
        inputs: Inputs,
        cache: &Arc<Cache>,
        old: Option<&Self>,
        report: &mut Report,
    ) -> Self {
        let Inputs { mut site, previous, settings, config, values, .. } = inputs;
        let trust = Trust::new(settings.proxy.ca.as_deref(), settings.proxy.insecure);
        let trust = report.keep(trust).unwrap_or_default();
        let tls = report.keep(tls::server_config(&settings, old)).flatten();
        let fallback = report.keep(Fallback::choose(settings.fallback.as_deref(), &site)).flatten();
        let app_page = fallback.as_ref().filter(|page| page.status == StatusCode::OK);
        let app_page = app_page.map_or("index.html", |page| &page.name);
        let published = config.publish.iter().filter_map(|it| values.expand(&it.path).ok());
        let reader = &mut Reader { config: &config, values: &values, report };
        Self {
            published: published.map(|path| path.trim_start_matches('/').to_owned()).collect(),
            proxy: Proxy::new(&site.dir, &settings, &trust, reader),
            redirects: Redirects::read(&site, &settings.proxy, &trust, reader.report),
            headers: HeaderRules::new(&site, reader),
            pages: Pages::new(&mut site, app_page, &trust, cache, reader),
            files: Files::new(site, cache.clone()),
            previous: previous.into_iter().map(|site| Files::new(site, cache.clone())).collect(),
            fallback,
            tls,
            settings,
        }
    }

    /// Most first requests are for the app's page, and then need no thread to read it.
    pub fn preload(&self) {
        if let Some(file) = self.fallback.as_ref().and_then(|page| self.files.get(&page.name)) {
            file.preload();
        }
    }

    pub async fn answer(&self, request: &mut Request, client: &Client) -> Response {
        let full = request.uri().path();
        if path::decode(full).is_none() {
            return reply::bad_path();
        }
        // A proxy in front of us may have cut the base path off.
        let path = path::below(full, &self.files.site().mount).unwrap_or(full);
        let name = path::file_name(path);

        let (file, status, is_fallback) = match self.route(request, path, &name, client) {
            Outcome::File(file, status) => (file, status, false),
            Outcome::Fallback(file, status) => (file, status, true),
            Outcome::Page(visit) => {
                return Box::pin(self.page(visit, request, &name, client)).await;
            }
            Outcome::Proxy(route, instead) => {
                let name = if self.headers.are_any() { name.into_owned() } else { String::new() };
                let trusted = &self.settings.proxy.trusted;
                let mut response = match &mut route.prepare(request, instead, client, trusted) {
                    Some(prepared) => Box::pin(route.forward(prepared, client)).await,
                    None => reply::bad_path(),
                };
                self.headers.apply(&name, Subject::Proxied, &mut response);
                return response;
            }
            Outcome::Reply(mut response) => {
                self.headers.apply(&name, Subject::Other, &mut response);
                return response;
            }
        };
        let mut response = file.respond(request, status).await;
        if is_fallback {
            by_kind_of_request(&mut response);
        }
        if self.headers.are_any() {
            let hashes = self.pages.default_hashes(file.name);
            let is_lasting = !is_fallback && !file.depends_on_values();
            let subject = Subject::File { name: file.name, hashes, is_lasting };
            self.headers.apply(&name, subject, &mut response);
        }
        response
    }

    async fn page(
        &self,
        visit: Visit<'_>,
        request: &Request,
        name: &str,
        client: &Client,
    ) -> Response {
        let rendered = visit.page(client).await;
        let sent = rendered.content.send(request, StatusCode::OK, &client.worker.shared.cache);
        let mut response = sent.await.unwrap_or_else(|_| reply::not_found());
        by_kind_of_request(&mut response);
        let hashes = Some(&rendered.hashes);
        let subject = Subject::File { name: visit.file(), hashes, is_lasting: false };
        self.headers.apply(name, subject, &mut response);
        response
    }
}

/// Tells caches that another kind of request gets something else at this path.
fn by_kind_of_request(response: &mut Response) {
    const VARY: HeaderValue = HeaderValue::from_static("Accept, Accept-Encoding");
    let headers = response.headers_mut();
    match headers.iter_mut().find(|(name, _)| *name == header::VARY) {
        Some((_, value)) => *value = VARY,
        None => _ = headers.insert(header::VARY, VARY),
    }
}
