//! Moves the pages of a build that has no marks for its base, by their `<base href>`.

use std::ops::Range;

use html_escape::encode_quoted_attribute;

use super::{Base, folder_of, join};
use crate::{
    artifact::{HOME, is_page},
    diagnostic::Result,
    fill::{
        draft::Draft,
        places::{html::Page, masked},
    },
    parallel,
    splice::{Edit, overlaps},
};

/// Angular's page without prerendered content.
const EMPTY_HOME: &str = "index.csr.html";

/// The pages that hosts give for a path that has no file, and so at any depth.
const FALLBACKS: [&str; 4] = [HOME, EMPTY_HOME, "200.html", "404.html"];

/// Where a page expects to be.
pub struct Layout {
    pub mount: String,
    /// Whether it loads code by paths that no `<base>` can move.
    pub has_rooted_urls: bool,
}

impl Layout {
    /// Of the site, whose `home` page may be missing.
    pub fn find(home: &[u8], draft: &Draft) -> Result<Self> {
        if draft.has(HOME) {
            return Ok(Self::of(home, draft));
        }
        if let Some(page) = draft.current(EMPTY_HOME)? {
            return Ok(Self::of(&page, draft));
        }
        // A localized build has a folder for each language, which ends the `<base>` of its page.
        let is_home = |name: &&str| matches!(name.split_once('/'), Some((_, HOME | EMPTY_HOME)));
        let mut layout = Self::of(home, draft);
        if let Some(name) = draft.built_names().find(is_home) {
            let text = masked(&draft.current(name)?.unwrap_or_default(), []);
            let href = base_href(&Page::parse(&text)).map(|href| &text[href]);
            let above = href.and_then(|href| href.strip_suffix(folder_of(name)));
            if let Some(mount) = above.filter(|it| is_rooted(it) && it.ends_with('/')) {
                layout.mount = mount.into();
            }
        }
        Ok(layout)
    }

    fn of(page: &[u8], draft: &Draft) -> Self {
        let text = masked(page, []);
        let page = Page::parse(&text);
        let base =
            base_href(&page).map(|href| &text[href]).filter(|href| is_rooted(href)).map(folder_of);
        let mut layout = Self { mount: base.unwrap_or("/").into(), has_rooted_urls: false };
        for url in code_urls(&page).map(|url| &text[url]) {
            let path = match base {
                _ if is_rooted(url) => url.to_owned(),
                Some(base) if is_relative(url) => format!("{base}{}", url.trim_start_matches("./")),
                _ => continue,
            };
            let mut cuts = path.match_indices('/').map(|(at, _)| path.split_at(at + 1));
            if let Some((mount, _)) = cuts.find(|(_, rest)| draft.has(&join("", rest))) {
                layout.mount = mount.into();
                layout.has_rooted_urls |= is_rooted(url);
            }
        }
        layout
    }
}

/// Returns whether any page has moved.
pub fn move_all(draft: &mut Draft, base: &Base) -> Result<bool> {
    let generated = draft.changed.keys().filter(|name| !draft.build.files.contains_key(*name));
    let names = draft.built_names().chain(generated.map(String::as_str));
    let names: Vec<_> = names.filter(|name| is_page(name)).collect();
    let moved = parallel::filter_map("Moving", &names, |name| {
        let page = draft.open(name).transpose()?;
        Some(page.map(|page| {
            let edits = edits(name, &page.bytes, draft, base);
            ((*name).to_owned(), (!edits.is_empty()).then(|| page.with(edits)))
        }))
    });
    let mut is_moved = false;
    for result in moved {
        if let (name, Some(spliced)) = result? {
            draft.merge(name, spliced);
            is_moved = true;
        }
    }
    Ok(is_moved)
}

fn edits(name: &str, bytes: &[u8], draft: &Draft, base: &Base) -> Vec<Edit> {
    let is_fallback = FALLBACKS.contains(&name);
    let text = masked(bytes, []);
    let page = Page::parse(&text);
    let is_ours = |url: &Range<usize>| {
        is_relative(&text[url.clone()]) && draft.has(&join("", &text[url.clone()]))
    };
    let mut edits = Vec::new();
    // A base is percent-encoded, so this also suits an attribute without quotes.
    let set = |range, url: &str| Edit::new(range, encode_quoted_attribute(url).into_owned());
    let below = match base_href(&page) {
        // It holds a placeholder, so the user has chosen its value.
        Some(href) if overlaps(draft.edits(name), &href) => return edits,
        Some(href) => {
            let old = &text[href.clone()];
            let below = match old.strip_prefix(&base.built) {
                Some(below) => below,
                None if format!("{old}/") == base.built => "",
                None if is_fallback && matches!(old, "." | "./") => "",
                None => return edits,
            };
            let mount = href.start..href.end - below.len();
            edits.extend((text[mount.clone()] != base.mount).then(|| set(mount, &base.mount)));
            below
        }
        None if is_fallback && code_urls(&page).any(|url| is_ours(&url)) => {
            // Before any URL, and after `<meta charset>`, which must be in the first kilobyte.
            let first = page
                .tags
                .iter()
                .find(|tag| !["html", "head", "meta", "title"].contains(&&*tag.name));
            let at = first.map_or(0, |tag| tag.range.start);
            let tag = format!(r#"<base href="{}">"#, encode_quoted_attribute(&base.mount));
            edits.push(Edit::new(at..at, tag));
            ""
        }
        None => return edits,
    };
    // A `<base>` on another host would take the router and every link there too.
    if base.is_on_other_host() && below.is_empty() {
        let on_host = |url: Range<usize>| set(url.start..url.start, &base.prefix);
        edits.extend(code_urls(&page).filter(is_ours).map(on_host));
    }
    edits
}

fn base_href(page: &Page) -> Option<Range<usize>> {
    page.tags.iter().filter(|tag| tag.name == "base").find_map(|tag| tag.attribute("href"))
}

/// The URLs of the page's scripts and styles.
fn code_urls(page: &Page) -> impl Iterator<Item = Range<usize>> {
    page.tags.iter().filter_map(|tag| match tag.name.as_str() {
        "script" => tag.attribute("src"),
        "link" if tag.is_for_code => tag.attribute("href"),
        _ => None,
    })
}

fn is_rooted(url: &str) -> bool {
    url.starts_with('/') && !url.starts_with("//")
}

fn is_relative(url: &str) -> bool {
    !url.starts_with('/') && !url.contains(':')
}
