//! Where a proxied request goes, and what is changed on the way.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use arc_swap::ArcSwapOption;
use http::{HeaderMap, HeaderValue};
use url::Url;

use super::rewrite::Rewrite;
use crate::server::{
    units::Parsed,
    upstream::{self, Trust, Upstream},
};

/// A target that has failed is tried last for this long.
const REST: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Route {
    /// Names the rule in messages. It holds no value of a variable.
    pub label: String,
    pub targets: Arc<Targets>,
    pub rewrites: Vec<Rewrite>,
    pub options: Options,
    /// Set on each request. An empty value removes the header.
    pub headers: HeaderMap,
    /// Whether this is `--proxy URL`, which shares its paths with the app's page.
    pub takes_the_rest: bool,
}

/// What the server's options set for all routes, and a `[[proxy]]` for its own.
#[derive(Clone, Debug)]
pub struct Options {
    pub host: HostHeader,
    pub timeout: Duration,
    pub compresses: bool,
    /// Whether a rewrite is undone in redirects, and cookies follow.
    pub relocates: bool,
    pub max_body: u64,
    /// The file that is sent with our own 502 and 504.
    pub error_page: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub enum HostHeader {
    #[default]
    Target,
    Preserve,
    Fixed(HeaderValue),
}

pub struct Targets {
    all: Vec<Target>,
    turn: AtomicUsize,
}

pub struct Target {
    pub upstream: Upstream,
    /// The URL's path, which goes in front of the request's. It has no slash at its end.
    pub prefix: String,
    failed: ArcSwapOption<Instant>,
}

impl Route {
    pub fn new(label: String, targets: Vec<Target>, options: Options) -> Self {
        let targets = Arc::new(Targets { all: targets, turn: AtomicUsize::new(0) });
        let (rewrites, headers, takes_the_rest) = Default::default();
        Self { label, targets, rewrites, options, headers, takes_the_rest }
    }
}

impl HostHeader {
    pub fn parse(text: &str) -> Parsed<Self> {
        let name = text.parse::<http::uri::Authority>().ok().and(text.parse().ok());
        match text {
            "target" => Ok(Self::Target),
            "preserve" => Ok(Self::Preserve),
            _ => name.map(Self::Fixed).ok_or("`target`, `preserve` or a host name"),
        }
    }
}

impl Targets {
    pub fn iter(&self) -> impl Iterator<Item = &Target> {
        self.all.iter()
    }

    /// Each target once, from the one whose turn it is among those that are well.
    pub fn in_turn(&self) -> impl Iterator<Item = &Target> {
        let count = self.all.len();
        let mut first = 0;
        if count > 1 {
            let turn = self.turn.fetch_add(1, Relaxed);
            let well = || (0..count).filter(|index| self.all[*index].is_well());
            first = well().nth(turn % well().count().max(1)).unwrap_or(turn % count);
        }
        self.all.iter().cycle().skip(first).take(count)
    }
}

impl Target {
    pub fn parse(text: &str, trust: &Arc<Trust>) -> Parsed<Self> {
        let url = upstream::parse_url(text)?;
        if url.query().is_some() || url.fragment().is_some() {
            return Err("a URL with no `?` or `#`");
        }
        Self::new(&url, url.path(), trust)
    }

    pub fn new(url: &Url, prefix: &str, trust: &Arc<Trust>) -> Parsed<Self> {
        let (upstream, prefix) = (Upstream::new(url, trust)?, prefix.trim_end_matches('/').into());
        Ok(Self { upstream, prefix, failed: Default::default() })
    }

    pub fn note_failure(&self) {
        self.failed.store(Some(Arc::new(Instant::now())));
    }

    fn is_well(&self) -> bool {
        self.failed.load().as_ref().is_none_or(|when| when.elapsed() > REST)
    }
}
