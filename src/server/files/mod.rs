//! Answers from a site's files. Nothing is read before a request asks for it.

mod cache;
mod coding;
mod conditions;
mod content;
mod disk;
pub mod names;
mod send;
mod store;
#[cfg(target_os = "linux")]
pub mod twin;

use std::{io, ops::Bound, sync::Arc};

use arc_swap::ArcSwapOption;
use foldhash::{HashMap, HashSet};
use http::StatusCode;

pub use self::{cache::Cache, coding::weighted, content::Content, store::store};
use super::{
    observe::warn,
    reply::{self, Request, Response},
};
use crate::site::{Site, SiteFile};

/// The files that may be served from one build, by name. A request reaches no other path.
pub struct Files {
    shelf: Arc<Shelf>,
    entries: HashMap<Arc<str>, Entry>,
    /// `about` for `about.html`, and `docs` for `docs/index.html`.
    page_stems: HashSet<Box<str>>,
}

/// What the files of one build have in common.
struct Shelf {
    site: Site,
    cache: Arc<Cache>,
}

#[derive(Default)]
struct Entry {
    depends_on_values: bool,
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
    pub fn new(site: Site, cache: Arc<Cache>) -> Self {
        let served = site.files.iter().filter(|(name, _)| !names::is_hidden(name));
        let entry = |file: &SiteFile| Entry {
            depends_on_values: file.on_disk().is_none(),
            ..Entry::default()
        };
        let entries = served.map(|(name, file)| (name.as_str().into(), entry(file))).collect();
        let stems = site.files.keys().filter_map(|name| name.strip_suffix(".html"));
        let stems = stems.flat_map(|stem| [Some(stem), stem.strip_suffix("/index")]).flatten();
        let page_stems = stems.map(Box::from).collect();
        Self { shelf: Arc::new(Shelf { site, cache }), entries, page_stems }
    }

    pub fn site(&self) -> &Site {
        &self.shelf.site
    }

    pub fn get(&self, name: &str) -> Option<File<'_>> {
        let (name, entry) = self.entries.get_key_value(name)?;
        Some(File { name, entry, shelf: &self.shelf })
    }

    /// The prerendered page `stem` + `ending`. Most deep links have none, and build no string.
    pub fn page(&self, stem: &str, ending: &str) -> Option<File<'_>> {
        self.page_stems.contains(stem).then(|| self.get(&[stem, ending].concat()))?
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
    pub fn depends_on_values(self) -> bool {
        self.entry.depends_on_values
    }

    /// Reads the file now, on this thread. If that fails, its first request tries again.
    pub fn preload(self) {
        self.entry.content.store(Content::load(self.shelf, self.name).ok().map(Arc::new));
    }

    /// The file as the answer to `request`.
    pub async fn respond(self, request: &Request, status: StatusCode) -> Response {
        let mut is_retry = false;
        loop {
            let content = match self.entry.content.load_full() {
                Some(content) => Ok(content),
                None => Box::pin(self.load()).await,
            };
            let sent = match content {
                Ok(content) => content.send(request, status, &self.shelf.cache).await,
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
        let load = move || Content::load(&shelf, &name);
        let content = Arc::new(tokio::task::spawn_blocking(load).await??);
        self.entry.content.store(Some(content.clone()));
        Ok(content)
    }

    fn unreadable(self, error: &io::Error) -> Response {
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
