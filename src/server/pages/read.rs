//! Reads the `[[page]]` tables, and finds their tokens in the site.

use std::{collections::HashMap, sync::Arc, time::Duration};

use indexmap::{IndexMap, IndexSet};

use super::{Common, Page, PageFile, Pages, data::Data, fill::Fill};
use crate::{
    config::server,
    diagnostic::{Diagnostic, IoContext, Result},
    fill::Template,
    server::{
        files::names,
        nonce, path,
        rules::{Pattern, Reader, Table},
        units,
    },
    site::{Site, SiteFile},
};

/// A table that has been read, before its file has.
struct Draft<'a> {
    written: &'a server::Page,
    label: String,
    file: String,
    route: Pattern,
    data: Option<Data>,
    fill: Fill,
    lifetime: Duration,
}

impl Pages {
    /// Also puts defaults in place of the tokens in `site`, for the paths that no page takes.
    pub fn new(site: &mut Site, base: &str, common: &Common, reader: &mut Reader) -> Self {
        let drafts = reader.config.page.iter().enumerate().filter_map(|(index, written)| {
            let table = &mut reader.table("page", index, &written.route);
            Draft::read(written, site, common, table)
        });
        let drafts: Vec<_> = drafts.collect();
        let (mut files, mut default_hashes) = (IndexMap::new(), HashMap::new());
        for name in drafts.iter().map(|draft| &draft.file).collect::<IndexSet<_>>() {
            let sharing: Vec<_> = drafts.iter().filter(|draft| draft.file == *name).collect();
            let file = PageFile::read(name, &sharing, site, common, reader);
            let Some(file) = reader.report.keep(file) else { continue };
            let (page, hashes) = file.template.render_with_hashes(|index| &file.defaults[index]);
            let page = match &common.nonce {
                Some((token, secret)) => SiteFile::changed(token.restore(&page, secret)),
                None => SiteFile::generated(page),
            };
            site.files.insert(name.clone(), page);
            default_hashes.insert(name.clone(), hashes);
            files.insert(name.clone(), Arc::new(file));
        }
        let pages = drafts.into_iter().filter_map(|draft| {
            let Draft { label, route, data, fill, lifetime, .. } = draft;
            Some(Page { label, route, data, fill, lifetime, file: files.get(&draft.file)?.clone() })
        });
        Self { pages: pages.collect(), default_hashes, base: base.into(), common: common.clone() }
    }
}

impl<'a> Draft<'a> {
    fn read(
        written: &'a server::Page,
        site: &Site,
        Common { app_page, trust, .. }: &Common,
        table: &mut Table,
    ) -> Option<Self> {
        let timeout = table.optional("timeout", &written.timeout, units::timeout);
        let timeout = timeout.unwrap_or(Duration::from_secs(2));
        let data = table.optional("data", &written.data, |url| Data::parse(url, trust, timeout));
        let lifetime = table.optional("cache", &written.cache, units::duration);
        let lifetime = lifetime.unwrap_or(Duration::from_secs(60));
        let file = table.read("file", written.file.as_deref().unwrap_or(app_page), |name| {
            let name = name.trim_start_matches('/');
            let is_page = site.files.contains_key(name) && names::is_html(name);
            is_page.then(|| name.to_owned()).ok_or("the name of an HTML file in the served folder")
        });
        let route = table.read("route", &written.route, |route| {
            Pattern::parse(path::below(route, &site.mount).unwrap_or(route))
        })?;
        let fill = Fill::new(written, &route, table);
        Some(Self { written, label: table.label.clone(), file: file?, route, data, fill, lifetime })
    }
}

impl PageFile {
    fn read(
        name: &str,
        drafts: &[&Draft],
        site: &Site,
        common: &Common,
        reader: &mut Reader,
    ) -> Result<Self> {
        let page = site.files.get(name).map(SiteFile::read).transpose();
        let mut page = page.or_cannot("read", &site.dir.join(name))?.unwrap_or_default();
        if let Some((token, secret)) = &common.nonce {
            let edits = site.files.get(name).map_or(&[][..], SiteFile::edits);
            let places = token.places_in_page(&page, edits).into_iter();
            page = nonce::fill(&page, places, secret.as_bytes()).into();
        }
        let mut tokens = IndexSet::new();
        for draft in drafts {
            for token in draft.written.fill.keys() {
                if token.is_empty() || memchr::memmem::find(&page, token.as_bytes()).is_none() {
                    let message =
                        format!("{} fills `{token}`, which is not in `{name}`", draft.label);
                    let hint = "put the token into the page's source, or name another `file`";
                    reader.report.push(Diagnostic::warning(message).hint(hint));
                } else {
                    tokens.insert(token.as_str());
                }
            }
        }
        let tokens = Vec::from_iter(tokens);
        let default =
            |token: &&str| drafts.iter().find_map(|draft| draft.fill.defaults.get(*token));
        Ok(Self {
            name: name.to_owned(),
            template: Template::parse(name, page, &tokens)?,
            defaults: tokens
                .iter()
                .map(|token| default(token).cloned().unwrap_or_default())
                .collect(),
            tokens: tokens.into_iter().map(String::from).collect(),
        })
    }
}
