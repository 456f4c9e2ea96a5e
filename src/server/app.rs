//! Everything that a reload replaces at once, and how it answers a request.

use std::{collections::HashSet, sync::Arc};

use http::{HeaderValue, StatusCode, header};

use super::{
    fallback::Fallback,
    files::{Cache, File, Files, Mounts, names},
    guard::{self, Admission, Guard},
    net::{Client, tls},
    nonce::Nonce,
    observe::warn,
    pages::{Common, Visit},
    path,
    prefixes::Prefixes,
    proxy::{Caller, Proxy, Route, forwarded},
    reload::Inputs,
    reply::{self, Request, Response},
    routing::Outcome,
    rules::{Reader, Redirects, Subject},
    settings::Settings,
    upstream::Trust,
    view::{View, Views},
};
use crate::diagnostic::Report;

pub struct App {
    pub settings: Settings,
    /// The site under the base path that the server was started with.
    pub home: View,
    for_deep_links: Option<View>,
    prefixes: Option<Arc<Prefixes>>,
    pub mounts: Mounts,
    pub previous: Vec<Files>,
    /// The files of `[[publish]]`. They win over the proxy, so `/api/config` can be one.
    pub published: HashSet<String>,
    pub fallback: Option<Fallback>,
    /// Whether `/about` gets `about/index.html` itself, and no redirect to `/about/`.
    pub omits_trailing_slash: bool,
    pub guard: Option<Guard>,
    pub proxy: Proxy,
    pub redirects: Redirects,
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
        let Inputs { site, rebase, previous, settings, config, values, .. } = inputs;
        let trust = Trust::new(settings.proxy.ca.as_deref(), settings.proxy.insecure);
        let trust = report.keep(trust).unwrap_or_default();
        let tls = report.keep(tls::server_config(&settings, old)).flatten();
        let fallback = report.keep(Fallback::choose(settings.fallback.as_deref(), &site)).flatten();
        let omits_trailing_slash = site.omits_trailing_slash;
        let (htpasswd, old_guard) =
            (settings.htpasswd.as_deref(), old.and_then(|it| it.guard.as_ref()));
        let guard = Guard::new(htpasswd, &settings.public_paths, &values, &site, old_guard, report);
        let published = config.publish.iter().filter_map(|it| values.expand(&it.path).ok());
        let published = published.map(|path| path.trim_start_matches('/').to_owned()).collect();
        let reader = &mut Reader { config: &config, values: &values, report };
        let proxy = Proxy::new(&site, &settings, &trust, reader);
        let redirects = Redirects::read(&site, &settings.proxy, &trust, report);
        let mounts = Mounts::new(&settings.mounts, &site, cache, report);

        let app_page = fallback.as_ref().filter(|page| page.status == StatusCode::OK);
        let app_page = app_page.map_or("index.html", |page| &page.name);
        let (nonce, base) = (settings.nonce.clone(), site.mount.clone());
        let pages = Common::new(app_page, trust, cache, nonce.clone());
        let views = Views { config, values, rebase, base, pages, cache: cache.clone(), nonce };
        let home = views.home(site, report);
        let previous = Vec::from_iter(previous.into_iter().map(|it| Files::new(it, cache, None)));
        if settings.deltas {
            home.files.use_deltas(&previous, old.map(|old| &old.home.files));
        }
        let for_deep_links = views.for_deep_links(&home);
        let header = settings.base_path_header.clone();
        Self {
            prefixes: header.map(|header| Prefixes::new(header, views, &home, report)),
            previous,
            settings,
            home,
            for_deep_links,
            mounts,
            published,
            fallback,
            omits_trailing_slash,
            guard,
            proxy,
            redirects,
            tls,
        }
    }

    /// Most first requests are for the app's page, and then need no thread to read it.
    pub fn preload(&self) {
        if let Some(file) = self.fallback.as_ref().and_then(|it| self.home.files.get(&it.name)) {
            file.preload();
        }
    }

    pub async fn answer(&self, request: &mut Request, client: &Client) -> Response {
        let mut admission = Admission::Unguarded;
        if let Some(guard) = &self.guard {
            let trusted = &self.settings.proxy.trusted;
            let visitor = |it: &Request| forwarded::visitor(it.headers(), client.address, trusted);
            match guard.admit(request, visitor, |it| self.is_public(guard, it, client)).await {
                Ok(admitted) => admission = admitted,
                Err(status) => return self.refuse(request, status),
            }
        }
        let mut response = self.answer_admitted(request, client, admission).await;
        if admission == Admission::LoggedIn {
            guard::keep_from_shared_caches(response.headers_mut());
        }
        response
    }

    /// A `--public-path` may be written with or without the base path.
    fn is_public(&self, guard: &Guard, request: &Request, client: &Client) -> bool {
        let full = request.uri().path();
        let prefix = self.prefix(request, client).map(|(_, prefix)| format!("{prefix}/"));
        let mut bases = ["/", &self.home.base].into_iter().chain(prefix.as_deref());
        bases.any(|base| path::below(full, base).is_some_and(|path| guard.is_public(path)))
    }

    fn refuse(&self, request: &Request, status: StatusCode) -> Response {
        if guard::has_other_login(request)
            && let Some(Route { label, .. }) = self.proxy.by_path(request.uri().path())
        {
            warn(format_args!(
                "a request for {label} has its own `Authorization` in place of the site's password; \
                 if that backend checks logins, open its path with `--public-path`"
            ));
        }
        guard::refusal(status)
    }

    /// Whether `outcome` shows a guarded page at a public path. Without this check, opening
    /// `/icons/**` would give the app's page to anyone who asks for `/icons/missing`.
    fn shows_guarded_page(&self, outcome: &Outcome) -> bool {
        let page = match outcome {
            Outcome::File { file, is_fallback: true, .. } => &file.name,
            Outcome::Page(visit) => visit.file(),
            _ => return false,
        };
        self.guard.as_ref().is_some_and(|guard| !guard.is_public_page(page))
    }

    /// The base path that a trusted proxy sends with `request`.
    fn prefix<'r>(
        &self,
        request: &'r Request,
        client: &Client,
    ) -> Option<(&Arc<Prefixes>, &'r str)> {
        let is_trusted = || forwarded::is_trusted(client.address, &self.settings.proxy.trusted);
        let prefixes = self.prefixes.as_ref().filter(|_| is_trusted())?;
        Some((prefixes, prefixes.find(request.headers())?))
    }

    async fn answer_admitted(
        &self,
        request: &mut Request,
        client: &Client,
        admission: Admission,
    ) -> Response {
        if path::decode(request.uri().path()).is_none() {
            return reply::bad_path();
        }
        let mut prefixed = None;
        if let Some((prefixes, prefix)) = self.prefix(request, client) {
            prefixed = match prefixes.known(prefix) {
                Some(view) => Some(view),
                None => Box::pin(prefixes.make(prefix)).await,
            };
            if prefixed.is_none() {
                return reply::status(StatusCode::SERVICE_UNAVAILABLE);
            }
        }
        let mut view = prefixed.as_deref().unwrap_or(&self.home);
        if let Some(tidy) = self.tidy(view, request.uri().path(), prefixed.is_some()) {
            reply::set_path(request, &tidy);
        }
        let full = request.uri().path();
        let path = self.below_base(view, full);
        let name = path::file_name(path);
        if let Some(deep) = self.for_deep_links.as_ref().filter(|_| prefixed.is_none())
            && name.contains('/')
            && !self.has(view, &name)
        {
            view = deep;
        }

        let nonce = &Nonce::default();
        let outcome = self.route(view, request, path, &name, client);
        if admission == Admission::PublicPath && self.shows_guarded_page(&outcome) {
            return guard::refusal(StatusCode::UNAUTHORIZED);
        }
        let (mut response, follows_base) = match outcome {
            Outcome::File { file, status, is_fallback } => {
                let mut response = file.respond(request, status, nonce).await;
                finish_file(view, &name, &file, is_fallback, nonce, &mut response);
                if file.may_have_deltas() {
                    file.use_delta(request, &mut response).await;
                }
                (response, self.prefixes.as_ref().is_some_and(|it| it.change(&file.name)))
            }
            Outcome::Page(visit) => {
                (Box::pin(page(view, visit, request, &name, nonce, client)).await, true)
            }
            Outcome::Proxy(route, instead) => {
                let name = if view.headers.are_any() { name.into_owned() } else { String::new() };
                let is_cut = prefixed.is_some() && !full.starts_with(&view.base);
                let cut_off = if is_cut { view.base.trim_end_matches('/') } else { "" };
                let caller = Caller { client, trusted: &self.settings.proxy.trusted, cut_off };
                let mut response = match Box::pin(route.forward(request, instead, &caller)).await {
                    Ok(response) => response,
                    Err(status) => {
                        Box::pin(self.error_page(view, route, status, request, nonce)).await
                    }
                };
                view.headers.apply(&name, Subject::Proxied, nonce, &mut response);
                let follows_base = response.status().is_redirection();
                (response, follows_base)
            }
            Outcome::Reply(mut response) => {
                view.headers.apply(&name, Subject::Other, nonce, &mut response);
                (self.preflight(view, request, &name).unwrap_or(response), true)
            }
        };
        if let Some(prefixes) = self.prefixes.as_ref().filter(|_| follows_base) {
            reply::vary(&mut response, prefixes.header.as_str());
        }
        response
    }

    async fn error_page(
        &self,
        view: &View,
        route: &Route,
        status: StatusCode,
        request: &Request,
        nonce: &Nonce,
    ) -> Response {
        let file = route.options.error_page.as_ref().and_then(|name| self.file(view, name));
        let Some(file) = file else { return reply::status(status) };
        let mut response = file.respond(request, status, nonce).await;
        if nonce.is_drawn() {
            Nonce::seal(&mut response);
        }
        // A page that cannot be read must not hide what has happened.
        if response.status() == status { response } else { reply::status(status) }
    }
}

fn finish_file(
    view: &View,
    asked: &str,
    file: &File,
    is_fallback: bool,
    nonce: &Nonce,
    response: &mut Response,
) {
    if is_fallback {
        by_kind_of_request(response);
    }
    if view.headers.are_any() {
        let hashes = view.pages.default_hashes(&file.name);
        let is_lasting = !is_fallback && !file.depends_on_values;
        let subject = Subject::File { name: &file.name, hashes, is_lasting };
        view.headers.apply(asked, subject, nonce, response);
    }
    if nonce.is_drawn() && names::is_html(&file.name) {
        Nonce::seal(response);
    }
}

async fn page(
    view: &View,
    visit: Visit<'_>,
    request: &Request,
    name: &str,
    nonce: &Nonce,
    client: &Client,
) -> Response {
    let rendered = visit.page(client).await;
    let sent = rendered.content.send(request, StatusCode::OK, nonce, &client.worker.shared.cache);
    let mut response = sent.await.unwrap_or_else(|_| reply::not_found());
    by_kind_of_request(&mut response);
    let hashes = Some(&rendered.hashes);
    let subject = Subject::File { name: visit.file(), hashes, is_lasting: false };
    view.headers.apply(name, subject, nonce, &mut response);
    if nonce.is_drawn() {
        Nonce::seal(&mut response);
    }
    response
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
