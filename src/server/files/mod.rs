//! Answers from a site's files. Nothing is read before a request asks for it.

mod accept;
mod cache;
mod conditions;
mod content;
mod delta_maker;
mod deltas;
mod disk;
mod links;
mod mounts;
mod send;
#[cfg(target_os = "linux")]
pub mod twin;

use std::{
    io,
    ops::Bound,
    sync::{Arc, OnceLock},
};

use arc_swap::ArcSwapOption;
use foldhash::{HashMap, HashSet};
use http::StatusCode;

pub use self::{
    accept::{accepted, weighted},
    cache::Cache,
    content::Content,
    links::Links,
    mounts::{Mount, Mounts},
};
use super::{
    nonce::{Nonce, Token},
    observe::warn,
    reply::{self, Request, Response},
};
pub use crate::site::names;
use crate::site::{Site, SiteFile};

/// The files that may be served from one build, by name. A request reaches no other path.
pub struct Files {
    shelf: Arc<Shelf>,
    entries: HashMap<Arc<str>, Arc<File>>,
    /// `about` for `about.html`, and `docs` for `docs/index.html`.
    page_stems: HashSet<Box<str>>,
}

/// What the files of one build have in common.
struct Shelf {
    site: Site,
    cache: Arc<Cache>,
    /// What stands for the nonce in its pages.
    nonce: Option<Token>,
    /// Set only for today's build, and only if deltas are on.
    deltas: OnceLock<deltas::SiteDeltas>,
}

pub struct File {
    pub name: Arc<str>,
    pub depends_on_values: bool,
    shelf: Arc<Shelf>,
    content: ArcSwapOption<Content>,
    /// Held while the file is first read, so that a crowd reads it once.
    loading: tokio::sync::Mutex<()>,
    is_app: OnceLock<bool>,
}

impl Files {
    pub fn new(site: Site, cache: &Arc<Cache>, nonce: Option<Token>) -> Self {
        let shelf = Arc::new(Shelf { site, cache: cache.clone(), nonce, deltas: OnceLock::new() });
        let site = &shelf.site;
        let served = site.files.iter().filter(|(name, _)| !names::is_hidden(name));
        let entries = served.map(|(name, file)| {
            let (name, shelf) = (Arc::<str>::from(name.as_str()), shelf.clone());
            let depends_on_values = file.on_disk().is_none();
            let (content, loading, is_app) = Default::default();
            (
                name.clone(),
                Arc::new(File { name, depends_on_values, shelf, content, loading, is_app }),
            )
        });
        let entries = entries.collect();
        let stems = site.files.keys().filter_map(|name| name.strip_suffix(".html"));
        let stems = stems.flat_map(|stem| [Some(stem), stem.strip_suffix("/index")]).flatten();
        let page_stems = stems.map(Box::from).collect();
        Self { shelf, entries, page_stems }
    }

    pub fn site(&self) -> &Site {
        &self.shelf.site
    }

    pub fn get(&self, name: &str) -> Option<&Arc<File>> {
        self.entries.get(name)
    }

    pub fn has_page(&self, stem: &str) -> bool {
        self.page_stems.contains(stem)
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
            None => names::holds_hash_among(name, &self.site.files),
        };
        hashed && file.on_disk().is_some() && !names::is_html(name)
    }

    /// Behind a CDN. Pages and published endpoints are read from their own origin.
    fn is_for_any_origin(&self, name: &str) -> bool {
        let is_published = || self.site.files.get(name).is_some_and(|it| it.media_type.is_some());
        self.site.cross_origin && !names::is_html(name) && !is_published()
    }
}

impl File {
    pub fn is_for_any_origin(&self) -> bool {
        self.shelf.is_for_any_origin(&self.name)
    }

    /// Whether this page's `<base>` is its own folder. The first call reads the page on this thread.
    pub fn is_app_of_its_folder(&self) -> bool {
        *self.is_app.get_or_init(|| {
            let page = self.shelf.site.files.get(&*self.name).and_then(|file| file.read().ok());
            let folder = self.name.rsplit_once('/').map_or("", |(folder, _)| folder);
            page.is_some_and(|page| Links::of(&page).start_at(folder))
        })
    }

    /// Reads the file now, on this thread. If that fails, its first request tries again.
    pub fn preload(&self) {
        self.content.store(Content::load(&self.shelf, &self.name).ok().map(Arc::new));
    }

    /// The file as the answer to `request`.
    pub async fn respond(&self, request: &Request, status: StatusCode, nonce: &Nonce) -> Response {
        let mut is_retry = false;
        loop {
            let content = match self.content.load_full() {
                Some(content) => Ok(content),
                None => Box::pin(self.load()).await,
            };
            let sent = match content {
                Ok(content) => content.send(request, status, nonce, &self.shelf.cache).await,
                Err(error) => return self.unreadable(&error),
            };
            match sent {
                Ok(response) => return response,
                Err(error) if is_retry => return self.unreadable(&error),
                // The file, or its compressed copy, is not what it was.
                Err(_) => self.content.store(None),
            }
            is_retry = true;
        }
    }

    async fn load(&self) -> io::Result<Arc<Content>> {
        let _loading = self.loading.lock().await;
        if let Some(content) = self.content.load_full() {
            return Ok(content);
        }
        let (shelf, name) = (self.shelf.clone(), self.name.clone());
        let load = move || Content::load(&shelf, &name);
        let content = Arc::new(tokio::task::spawn_blocking(load).await??);
        self.content.store(Some(content.clone()));
        Ok(content)
    }

    fn unreadable(&self, error: &io::Error) -> Response {
        if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) {
            return reply::not_found();
        }
        warn(format_args!("cannot read `{}`: {error}", self.name));
        if error.kind() == io::ErrorKind::PermissionDenied {
            return reply::status(StatusCode::FORBIDDEN);
        }
        reply::status(StatusCode::SERVICE_UNAVAILABLE)
    }
}
