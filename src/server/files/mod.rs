//! Answers from a site's files. Nothing is read before a request asks for it.

mod cache;
mod coding;
mod conditions;
mod content;
mod disk;
pub mod names;
mod store;

use std::{collections::HashMap, io, ops::Bound, sync::Arc};

use arc_swap::ArcSwapOption;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};

pub use self::{cache::Cache, coding::weighted, store::store};
use self::{
    coding::Coding,
    conditions::Wanted,
    content::{Content, Variant},
};
use super::{
    body::Body,
    observe::warn,
    reply::{self, Request, Response},
};
use crate::site::{Site, SiteFile};

/// The files that may be served from one build, by name. A request reaches no other path.
pub struct Files {
    shelf: Arc<Shelf>,
    entries: HashMap<Arc<str>, Entry>,
}

/// What the files of one build have in common.
struct Shelf {
    site: Site,
    /// The app's pages load these files from another origin, as they do through a CDN.
    is_cross_origin: bool,
    cache: Arc<Cache>,
}

#[derive(Default)]
struct Entry {
    content: ArcSwapOption<Content>,
    /// Held while the file is first read, so that a crowd reads it once.
    loading: tokio::sync::Mutex<()>,
}

#[derive(Clone, Copy)]
pub struct File<'a> {
    pub name: &'a Arc<str>,
    entry: &'a Entry,
    shelf: &'a Arc<Shelf>,
}

impl Files {
    pub fn new(site: Site, is_cross_origin: bool, cache: Arc<Cache>) -> Self {
        let served = site.files.keys().filter(|name| !names::is_hidden(name));
        let entries = served.map(|name| (name.as_str().into(), Entry::default())).collect();
        Self { shelf: Arc::new(Shelf { site, is_cross_origin, cache }), entries }
    }

    pub fn site(&self) -> &Site {
        &self.shelf.site
    }

    pub fn get(&self, name: &str) -> Option<File<'_>> {
        let (name, entry) = self.entries.get_key_value(name)?;
        Some(File { name, entry, shelf: &self.shelf })
    }

    pub fn has_folder(&self, dir: &str) -> bool {
        let prefix = format!("{dir}/");
        let from = (Bound::Included(prefix.as_str()), Bound::Unbounded);
        let mut after = self.site().files.range::<str, _>(from);
        after.next().is_some_and(|(name, _)| name.starts_with(&prefix))
    }
}

impl Shelf {
    fn is_immutable(&self, name: &str, file: &SiteFile) -> bool {
        let hashed = match &self.site.hashed {
            Some(hashed) => hashed.contains(name),
            None => names::holds_hash(name),
        };
        hashed && file.on_disk().is_some() && !names::is_html(name)
    }
}

impl File<'_> {
    pub fn depends_on_values(&self) -> bool {
        self.shelf.site.files.get(&**self.name).is_some_and(|file| file.on_disk().is_none())
    }

    /// The file as the answer to `request`. Conditions and ranges apply only to status 200.
    pub async fn respond(self, request: &Request, status: StatusCode) -> Response {
        let mut is_retry = false;
        loop {
            let content = match self.entry.content.load_full() {
                Some(content) => Ok(content),
                None => Box::pin(self.load()).await,
            };
            let sent = match content {
                Ok(content) => self.send(&content, request, status).await,
                Err(error) => return self.unreadable(&error),
            };
            match sent {
                Ok(response) => return response,
                Err(error) if is_retry => return self.unreadable(&error),
                // The file, or its compressed copy, is not what it was.
                Err(_) => self.entry.content.store(None),
            }
            is_retry = true;
        }
    }

    async fn load(self) -> io::Result<Arc<Content>> {
        let _loading = self.entry.loading.lock().await;
        if let Some(content) = self.entry.content.load_full() {
            return Ok(content);
        }
        let (shelf, name) = (self.shelf.clone(), self.name.clone());
        let load = move || Content::load(&shelf, &name, &shelf.cache);
        let content = Arc::new(tokio::task::spawn_blocking(load).await??);
        self.entry.content.store(Some(content.clone()));
        Ok(content)
    }

    async fn send(
        self,
        content: &Content,
        request: &Request,
        mut status: StatusCode,
    ) -> io::Result<Response> {
        let (asked, is_get) = (request.headers(), request.method() == Method::GET);
        let mut accepted = Coding::accepted(asked);
        let mut part = None;
        if status == StatusCode::OK {
            if let Some(response) = check_conditions(content, asked, accepted) {
                return Ok(response);
            }
            match conditions::wanted(asked, &content.plain().etag, content.len) {
                // Offsets count plain bytes, which are the same on every replica.
                Wanted::Part(range) if is_get => (part, accepted) = (Some(range), &[]),
                Wanted::Unsatisfiable if is_get => return Ok(unsatisfiable(content.len)),
                _ => {}
            }
        }
        let cache = &self.shelf.cache;
        let (variant, payload) = content.choose(accepted, cache).ok_or(io::ErrorKind::NotFound)?;
        let mut headers = variant.headers.clone();
        if status != StatusCode::OK {
            headers.remove(header::ETAG);
            headers.remove(header::ACCEPT_RANGES);
            headers.insert(header::CACHE_CONTROL, reply::NO_STORE);
        }
        if let Some(part) = &part {
            status = StatusCode::PARTIAL_CONTENT;
            let range = format!("bytes {}-{}/{}", part.start, part.end - 1, content.len);
            headers
                .extend(HeaderValue::try_from(range).map(|range| (header::CONTENT_RANGE, range)));
        }
        let body = if request.method() == Method::HEAD {
            headers.insert(header::CONTENT_LENGTH, payload.len().into());
            Body::empty()
        } else {
            let range = part.unwrap_or(0..payload.len());
            payload.into_body(range, cache).await?
        };
        Ok(response(status, headers, body))
    }

    fn unreadable(self, error: &io::Error) -> Response {
        if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) {
            return reply::not_found();
        }
        warn(format_args!("cannot read `{}`: {error}", self.name));
        if error.kind() == io::ErrorKind::PermissionDenied {
            return reply::plain(StatusCode::FORBIDDEN, "403 Forbidden\n");
        }
        reply::plain(StatusCode::SERVICE_UNAVAILABLE, "503 Service Unavailable\n")
    }
}

fn check_conditions(content: &Content, asked: &HeaderMap, accepted: &[Coding]) -> Option<Response> {
    let is_current = |tag: &[u8]| content.variants.iter().any(|variant| variant.etag == tag);
    if !conditions::may_proceed(asked, is_current) {
        return Some(reply::plain(StatusCode::PRECONDITION_FAILED, "412 Precondition Failed\n"));
    }
    asked.get(header::IF_NONE_MATCH)?;
    // Any coding that the client can read will do, even one that only another replica has made.
    let readable = accepted.iter().filter_map(|coding| content.variant(*coding));
    let mut variants = readable.chain([content.plain()]);
    variants.find(|variant| conditions::client_has(asked, &variant.etag)).map(not_modified)
}

fn not_modified(variant: &Variant) -> Response {
    let mut headers = variant.headers.clone();
    headers.remove(header::CONTENT_TYPE);
    headers.remove(header::CONTENT_ENCODING);
    response(StatusCode::NOT_MODIFIED, headers, Body::empty())
}

fn unsatisfiable(len: u64) -> Response {
    let mut response = reply::plain(StatusCode::RANGE_NOT_SATISFIABLE, "");
    let range = HeaderValue::try_from(format!("bytes */{len}"));
    response.headers_mut().extend(range.map(|range| (header::CONTENT_RANGE, range)));
    response
}

fn response(status: StatusCode, headers: HeaderMap, body: Body) -> Response {
    let mut response = Response::new(body);
    (*response.status_mut(), *response.headers_mut()) = (status, headers);
    response
}
