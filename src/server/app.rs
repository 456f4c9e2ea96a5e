//! Everything that a reload replaces at once, and how it answers a request.

use std::{collections::HashSet, sync::Arc};

use http::{HeaderValue, StatusCode, header};

use super::{
    fallback::Fallback,
    files::{Cache, Files},
    net::{Client, tls},
    pages::Pages,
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

    pub async fn answer(&self, request: Request, client: &Client) -> Response {
        let uri = request.uri().clone();
        if path::decode(uri.path()).is_none() {
            return reply::bad_path();
        }
        // A proxy in front of us may have cut the base path off.
        let path = path::below(uri.path(), &self.files.site().mount).unwrap_or(uri.path());
        let name = path::file_name(path);

        let rendered;
        let (mut response, subject) = match self.route(&request, path, &name, client) {
            Outcome::File(file, status) => {
                let (name, hashes) = (file.name, self.pages.default_hashes(file.name));
                let subject = Subject::File { name, hashes, is_lasting: !file.depends_on_values() };
                (file.respond(&request, status).await, subject)
            }
            Outcome::Fallback(file, status) => {
                let (name, hashes) = (file.name, self.pages.default_hashes(file.name));
                let response = file.respond(&request, status).await;
                (by_kind_of_request(response), Subject::File { name, hashes, is_lasting: false })
            }
            Outcome::Page(visit) => {
                rendered = Box::pin(visit.page(client)).await;
                let sent =
                    rendered.content.send(&request, StatusCode::OK, &client.worker.shared.cache);
                let response = sent.await.unwrap_or_else(|_| reply::not_found());
                let (name, hashes) = (visit.file(), Some(&rendered.hashes));
                (by_kind_of_request(response), Subject::File { name, hashes, is_lasting: false })
            }
            Outcome::Proxy(route, instead) => {
                let trusted = &self.settings.proxy.trusted;
                let response = match &mut route.prepare(request, instead, client, trusted) {
                    Some(prepared) => Box::pin(route.forward(prepared, client)).await,
                    None => reply::bad_path(),
                };
                (response, Subject::Proxied)
            }
            Outcome::Reply(response) => (response, Subject::Other),
        };
        self.headers.apply(&name, subject, &mut response);
        response
    }
}

/// Tells caches that another kind of request gets something else at this path.
fn by_kind_of_request(mut response: Response) -> Response {
    let vary = HeaderValue::from_static("Accept, Accept-Encoding");
    response.headers_mut().insert(header::VARY, vary);
    response
}
