//! `[[page]]`: a page whose meta tags and data follow its URL.

mod cache;
mod data;
mod fill;
mod read;

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use self::{cache::RenderedPages, data::Data, fill::Fill};
use super::{
    files::{Cache, Content},
    net::Client,
    nonce::Token,
    rules::{Captures, Pattern},
    upstream::Trust,
};
use crate::{fill::Template, site::Hashes};

/// How long a page that lacks its data is reused, so that an upstream in trouble gets some rest.
const AFTER_FAILURE: Duration = Duration::from_secs(2);

pub struct Pages {
    pages: Vec<Page>,
    /// How the hashes of inline code changed in the files that were filled with defaults.
    default_hashes: HashMap<String, Hashes>,
    /// The base path that they are rendered for.
    base: String,
    common: Common,
}

/// What the pages share under every base path.
#[derive(Clone)]
pub struct Common {
    pub app_page: String,
    trust: Arc<Trust>,
    rendered: Arc<RenderedPages>,
    cache: Arc<Cache>,
    /// The token of `--csp-nonce`, and a secret one that takes its place in a template. A visitor's
    /// text, or an upstream's, could hold the first and must not get the nonce for it.
    nonce: Option<(Token, Token)>,
}

impl Common {
    pub fn new(
        app_page: &str,
        trust: Arc<Trust>,
        cache: &Arc<Cache>,
        nonce: Option<Token>,
    ) -> Self {
        let rendered = Arc::new(RenderedPages::new(cache.budget / 4));
        let nonce = nonce.map(|token| (token, Token::secret()));
        Self { app_page: app_page.into(), trust, rendered, cache: cache.clone(), nonce }
    }
}

struct Page {
    /// Names the table in messages.
    label: String,
    route: Pattern,
    data: Option<Data>,
    fill: Fill,
    lifetime: Duration,
    file: Arc<PageFile>,
}

/// An HTML file, with the tokens of every page that is made from it.
struct PageFile {
    name: String,
    template: Template,
    tokens: Vec<String>,
    /// For each token, what it becomes where no page fills it.
    defaults: Vec<String>,
}

pub struct Rendered {
    pub content: Content,
    pub hashes: Hashes,
    expires: Instant,
}

/// A request for one of the pages.
pub struct Visit<'a> {
    pages: &'a Pages,
    page: &'a Page,
    captures: Captures,
    path: String,
}

impl Pages {
    /// The first page whose route takes `path`, which is as it was sent, below the base path.
    pub fn visit(&self, path: &str) -> Option<Visit<'_>> {
        self.pages.iter().find_map(|page| {
            let captures = page.route.capture(path)?;
            Some(Visit { pages: self, page, captures, path: path.to_owned() })
        })
    }

    pub fn default_hashes(&self, file: &str) -> Option<&Hashes> {
        self.default_hashes.get(file)
    }
}

impl<'a> Visit<'a> {
    pub fn file(&self) -> &'a str {
        &self.page.file.name
    }

    pub async fn page(&self, client: &Client) -> Arc<Rendered> {
        let key = [&*self.pages.base, " ", &self.path].concat();
        self.pages.common.rendered.get_or_make(&key, || self.render(client)).await
    }

    async fn render(&self, client: &Client) -> Rendered {
        let Page { label, fill, file, .. } = self.page;
        let (mut data, mut lifetime) = (None, self.page.lifetime);
        if let Some(source) = &self.page.data {
            match source.fetch(&self.captures, &client.worker.pool).await {
                Ok(fetched) => data = fetched,
                Err(failure) => {
                    client.worker.shared.events.upstream_failed(label, &failure.why);
                    lifetime = lifetime.min(AFTER_FAILURE);
                }
            }
        }
        let values = fill.values(&self.path, &self.captures, data.as_ref());
        let value =
            |index: usize| values.get(&*file.tokens[index]).unwrap_or(&file.defaults[index]);
        let (page, hashes) = file.template.render_with_hashes(|index| value(index));
        let Common { nonce, cache, .. } = &self.pages.common;
        let content =
            Content::of_page(page.into(), nonce.as_ref().map(|(_, secret)| secret), cache);
        Rendered { content, hashes, expires: Instant::now() + lifetime }
    }
}
