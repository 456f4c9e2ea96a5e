//! `--base-path-header`: a base path for each request, from the proxy in front.
//!
//! The build is configured again for each prefix, so that a prefix acts exactly as `--base-path`.

use std::{num::NonZero, sync::Arc};

use foldhash::HashSet;
use http::{HeaderMap, HeaderName};
use lru::LruCache;
use tokio::{sync::Mutex, task::spawn_blocking};

use super::{
    Lock,
    observe::warn,
    path,
    view::{View, Views},
};
use crate::diagnostic::{Diagnostic, Report, Severity};

const LONGEST: usize = 512;
/// Kept whatever their size. With more prefixes in turn than views, every request would make one.
const FEWEST_VIEWS: usize = 16;
const MOST_VIEWS: usize = 256;
/// About what a view needs for a file, besides its bytes.
const FILE_OVERHEAD: usize = 2 << 10;
/// Tried at start, to learn whether the build can move and which of its files then change.
const SAMPLE: &str = "/any-prefix/";

pub struct Prefixes {
    pub header: HeaderName,
    views: Views,
    /// The files that depend on the base path.
    varying: HashSet<String>,
    recent: Lock<LruCache<String, Arc<View>>>,
    /// Held while a view is made, so that new prefixes take one thread however many arrive.
    making: Arc<Mutex<()>>,
}

impl Prefixes {
    pub fn new(header: HeaderName, views: Views, home: &View, report: &mut Report) -> Arc<Self> {
        let mut problems = Report::default();
        let sample = views.at(SAMPLE, |_, _| true, &mut problems);
        let had_errors = report.has_errors();
        for problem in problems.finish().unwrap_or_else(|error| error.0) {
            let is_new_error = problem.severity == Severity::Error && !had_errors;
            if is_new_error || problem.message.contains(SAMPLE) {
                let message = problem.message.replace("`--base-path`", "`--base-path-header`");
                let message = message.replace(&format!("is `{SAMPLE}`"), "may bring any path");
                report.push(Diagnostic { message, ..problem });
            }
        }

        let (ours, theirs) = (home.files.site(), sample.files.site());
        let (mut varying, mut size) = (HashSet::default(), FILE_OVERHEAD);
        for name in ours.changed().chain(theirs.changed()).collect::<HashSet<_>>() {
            let [one, other] = [ours, theirs].map(|site| site.files.get(name)?.read().ok());
            if one != other {
                size += FILE_OVERHEAD + other.map_or(0, |bytes| bytes.len());
                varying.insert(name.to_owned());
            }
        }
        let count = NonZero::new((views.cache.budget / size).clamp(FEWEST_VIEWS, MOST_VIEWS));
        let recent = Lock(LruCache::sparse(count.unwrap_or(NonZero::<usize>::MIN)).into());
        Arc::new(Self { header, views, varying, recent, making: Arc::default() })
    }

    pub fn change(&self, file: &str) -> bool {
        self.varying.contains(file)
    }

    /// The prefix in a trusted proxy's `headers`, with no slash at its end.
    pub fn find<'h>(&self, headers: &'h HeaderMap) -> Option<&'h str> {
        let mut lines = headers.get_all(&self.header).into_iter();
        let line = lines.next().filter(|line| !line.is_empty())?;
        let prefix = line.to_str().ok().filter(|it| is_plain(it) && lines.next().is_none());
        if prefix.is_none() {
            warn(format_args!(
                "`{}` is ignored: it is not one plain path, such as /ui",
                self.header
            ));
        }
        prefix.map(|prefix| prefix.strip_suffix('/').unwrap_or(prefix))
    }

    pub fn known(&self, prefix: &str) -> Option<Arc<View>> {
        self.recent.lock().get(prefix).cloned()
    }

    /// `None` if the build can no longer be configured.
    pub async fn make(self: &Arc<Self>, prefix: &str) -> Option<Arc<View>> {
        let turn = self.making.clone().lock_owned().await;
        let (this, prefix) = (self.clone(), prefix.to_owned());
        let make = move || {
            let _turn = turn;
            this.known(&prefix).or_else(|| this.configure(prefix))
        };
        spawn_blocking(make).await.ok()?
    }

    fn configure(&self, prefix: String) -> Option<Arc<View>> {
        let mut report = Report::default();
        let view = self.views.at(&format!("{prefix}/"), |name, _| self.change(name), &mut report);
        if let Err(error) = report.finish() {
            let cause = error.0.last().map_or("", |it| &it.message);
            warn(format_args!("cannot configure the site for a new `{}`: {cause}", self.header));
            return None;
        }
        let view = Arc::new(view);
        if self.recent.lock().push(prefix, view.clone()).is_some() {
            warn(format_args!(
                "`{}` brings more prefixes than are kept, so some are configured again; \
                 a larger `--cache-size` keeps up to {MOST_VIEWS}",
                self.header
            ));
        }
        Some(view)
    }
}

/// Whether `text` is a path that means the same in a URL, a page, a script and a header.
fn is_plain(text: &str) -> bool {
    let is_safe = |byte: u8| byte.is_ascii_alphanumeric() || b"/-._~@:+=%".contains(&byte);
    let is_escape = |rest: &str| {
        let byte = rest.get(..2).filter(|it| it.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let byte = byte.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        byte.is_some_and(|byte| !byte.is_ascii_control() && !b"/\\".contains(&byte))
    };
    text.len() <= LONGEST
        && text.bytes().all(is_safe)
        && !text.as_bytes().windows(2).any(|pair| pair == b"//")
        && text.split('%').skip(1).all(is_escape)
        && path::decode(text).is_some()
}
