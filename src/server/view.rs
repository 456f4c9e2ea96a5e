//! The site as it is under one base path.

use std::sync::Arc;

use super::{
    files::{Cache, Files, Links, names},
    nonce::Token,
    pages::{Common, Pages},
    rules::{HeaderRules, Reader},
};
use crate::{
    config::Config,
    diagnostic::{Diagnostic, Report},
    site::{Site, SiteFile},
    values::Values,
};

/// Configures the build again, for another base path.
pub type Rebase = Box<dyn Fn(&str, &Config, &Values, &mut Report) -> Site + Send + Sync>;

pub struct View {
    /// The base path, with both slashes.
    pub base: String,
    /// In any view but the app's own, only those that depend on the base path.
    pub files: Files,
    pub pages: Pages,
    pub headers: HeaderRules,
}

/// What each view of an app is made from.
pub struct Views {
    pub config: Config,
    pub values: Values,
    pub rebase: Rebase,
    /// The base path that the server was started with, which rules may spell out.
    pub base: String,
    pub pages: Common,
    pub cache: Arc<Cache>,
    pub nonce: Option<Token>,
}

impl Views {
    /// The app's own view.
    pub fn home(&self, site: Site, report: &mut Report) -> View {
        let view = self.of(site, |site| site, &self.values, report);
        if let Some(token) = &self.nonce {
            self.check_nonce(token, &view, report);
        }
        view
    }

    /// The view at `base`, with the files that `keep` chooses. Blocks on the disk.
    pub fn at(
        &self,
        base: &str,
        keep: impl Fn(&str, &SiteFile) -> bool,
        report: &mut Report,
    ) -> View {
        let only_kept = |Site { dir, mut files, cross_origin, .. }| {
            files.retain(|name, file| keep(name, file));
            Site { dir, files, cross_origin, hashed: Some([].into()), ..Site::default() }
        };
        // Each view has the limit on what references insert to itself.
        let values = &self.values.for_another_site();
        self.of((self.rebase)(base, &self.config, values, report), only_kept, values, report)
    }

    /// For an app whose page loads `./app.js`: the view in which it has a `<base>`. Only deep links
    /// get that, so the page still works in any folder that a proxy may show it in.
    pub fn for_deep_links(&self, home: &View) -> Option<View> {
        let page = home.files.site().files.get(&self.pages.app_page)?.read().ok()?;
        Links::of(&page).follow_the_address().then_some(())?;
        let is_moved =
            |name: &str, file: &SiteFile| names::is_html(name) && file.on_disk().is_none();
        let mut report = Report::default();
        Some(self.at(&self.base, is_moved, &mut report)).filter(|_| !report.has_errors())
    }

    fn of(
        &self,
        mut site: Site,
        trim: impl FnOnce(Site) -> Site,
        values: &Values,
        report: &mut Report,
    ) -> View {
        let base = std::mem::replace(&mut site.mount, self.base.clone());
        let reader = &mut Reader { config: &self.config, values, report };
        let headers = HeaderRules::new(&site, self.nonce.clone(), reader);
        let pages = Pages::new(&mut site, &base, &self.pages, reader);
        View {
            base,
            headers,
            pages,
            files: Files::new(trim(site), &self.cache, self.nonce.clone()),
        }
    }

    /// A nonce is of use only where both a page and a policy have it.
    fn check_nonce(&self, token: &Token, home: &View, report: &mut Report) {
        let site = home.files.site();
        let pages = site.files.iter().filter(|(name, _)| names::is_html(name));
        let page = pages.filter_map(|(_, file)| file.read().ok()).find(|page| token.is_in(page));
        let has_meta = |page: &[u8]| {
            memchr::memmem::find(&page.to_ascii_lowercase(), b"content-security-policy").is_some()
        };
        let warning = match page {
            None => Diagnostic::warning("no page holds the token of `--csp-nonce`").hint(
                "give it to Angular's `ngCspNonce` or Vite's `html.cspNonce`, spelled unlike a placeholder",
            ),
            Some(page) if !home.headers.hold(token) && !has_meta(&page) => {
                Diagnostic::warning("no header holds the token of `--csp-nonce`")
                    .hint("set a Content-Security-Policy with `'nonce-TOKEN'` in `[[headers]]`")
            }
            Some(_) => return,
        };
        report.push(warning);
    }
}
