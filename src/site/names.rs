//! What a file's name tells: whether it is served, its media type, whether it holds a hash.

use std::{
    collections::BTreeMap,
    ops::{Bound, Range},
};

/// Dotfiles, a site's `FOLDER.unbake`, and the files that configure a host. `.well-known` is meant to be seen.
pub fn is_hidden(name: &str) -> bool {
    let rest = name.strip_prefix(".well-known/").unwrap_or(name);
    let plain = name.strip_suffix(".gz").or(name.strip_suffix(".br")).unwrap_or(name);
    rest.split('/').any(|segment| segment.starts_with('.') || segment.ends_with(".unbake"))
        || matches!(plain, "_redirects" | "_headers" | "unbake.toml")
}

fn extension(name: &str) -> &str {
    name.rsplit_once('.').map(|(_, end)| end).filter(|end| !end.contains('/')).unwrap_or("")
}

pub fn is_html(name: &str) -> bool {
    ["html", "htm"].iter().any(|html| extension(name).eq_ignore_ascii_case(html))
}

fn is_code(name: &str) -> bool {
    matches!(extension(name), "js" | "mjs" | "cjs" | "css" | "map" | "wasm")
}

/// Code, fonts and images: the kinds of file that a page loads.
pub fn is_bundler_output(name: &str) -> bool {
    is_code(name)
        || matches!(
            extension(name),
            "json" | "woff" | "woff2" | "ttf" | "png" | "jpg" | "gif" | "svg" | "webp" | "avif"
        )
}

/// Whether it is hidden, or ends as a known kind of file does. `jane.doe` and `example.com` do not.
pub fn is_of_a_file(name: &str) -> bool {
    is_hidden(name)
        || match extension(name) {
            "" | "com" | "org" => false,
            "template" | "tpl" | "tmpl" | "bak" | "old" | "env" | "lock" | "pem" | "br" => true,
            ending => is_bundler_output(name) || mime_guess::from_ext(ending).first_raw().is_some(),
        }
}

pub fn is_bundler_folder(name: &str) -> bool {
    matches!(name, "assets" | "static" | "media" | "_astro" | "_nuxt")
}

pub fn media_type(name: &str) -> &'static str {
    match extension(name).to_ascii_lowercase().as_str() {
        "js" | "mjs" | "cjs" => "text/javascript",
        "map" => "application/json",
        "webmanifest" => "application/manifest+json",
        "woff" => "font/woff",
        "woff2" => "font/woff2",
        "otf" => "font/otf",
        "xml" => "application/xml",
        "gz" => "application/gzip",
        "m4a" => "audio/mp4",
        "m3u8" => "application/vnd.apple.mpegurl",
        "ts" => "video/mp2t",
        "" if name.ends_with("apple-app-site-association") => "application/json",
        "" if name.starts_with(".well-known/") => "text/plain",
        other => mime_guess::from_ext(other).first_raw().unwrap_or("application/octet-stream"),
    }
}

pub fn is_compressible(media_type: &str) -> bool {
    let essence = media_type.split(';').next().unwrap_or_default();
    let endings = ["json", "xml", "javascript", "wasm", "ttf", "otf", "icon", "bmp", "fontobject"];
    essence.starts_with("text/") || endings.iter().any(|ending| essence.ends_with(ending))
}

/// Whether the name holds a content hash, for builds whose bundler did not tell us.
///
/// A wrong "no" costs a revalidation. A wrong "yes" keeps an old file in browsers for a year.
pub fn holds_hash(name: &str) -> bool {
    if name.starts_with("_next/static/") || name.starts_with("_app/immutable/") {
        return true;
    }
    let name = name.strip_suffix(".map").unwrap_or(name);
    let (folder, file) = name.rsplit_once('/').unwrap_or(("", name));
    let Some((stem, _)) = file.rsplit_once('.').filter(|(stem, _)| stem.is_ascii()) else {
        return false;
    };
    let likely = is_code(name) || folder.split('/').any(is_bundler_folder);
    has_hex_hash(stem, likely) || likely && ends_in_short_hash(stem)
}

/// As [`holds_hash`], but also by the other `files` of the site. A hash can look like a word, as in
/// `index-BerhsEcq.js`, and is then known by the hashes of the scripts and styles beside it.
pub fn holds_hash_among<T>(name: &str, files: &BTreeMap<String, T>) -> bool {
    /// So that the time does not grow with the folder.
    const MOST_NEIGHBOURS: usize = 256;
    let is_candidate = |name: &str| {
        is_code(name) && short_hash(name).is_some_and(|it| it.contains(char::is_uppercase))
    };
    if holds_hash(name) {
        return true;
    }
    is_candidate(name) && {
        let folder = &name[..name.rfind('/').map_or(0, |at| at + 1)];
        let after = files.range::<str, _>((Bound::Included(folder), Bound::Unbounded));
        let inside = after.map(|(name, _)| name).take_while(|name| name.starts_with(folder));
        let beside =
            inside.take(MOST_NEIGHBOURS).filter(|name| !name[folder.len()..].contains('/'));
        let beside: Vec<_> = beside.filter(|name| is_candidate(name)).collect();
        let sure = beside.iter().filter(|name| holds_hash(name)).count();
        sure >= 3 && sure * 4 >= beside.len() * 3
    }
}

/// As [`holds_hash`], for choosing the files that a later release keeps. There a wrong "no" breaks
/// an open tab, and a wrong "yes" only keeps a public file for a while.
pub fn may_hold_hash(name: &str) -> bool {
    let likely = is_code(name) || name.split('/').any(is_bundler_folder);
    holds_hash(name) || likely && short_hash(name).is_some()
}

/// The end of the name's stem, if it has the shape of Rollup's and esbuild's hashes.
fn short_hash(name: &str) -> Option<&str> {
    let name = name.strip_suffix(".map").unwrap_or(name);
    let (stem, _) = name.rsplit('/').next()?.rsplit_once('.')?;
    // Nuxt's scripts are named by a hash alone.
    let start = short_hash_start(stem).filter(|start| *start > 0 || name.starts_with("_nuxt/"))?;
    Some(&stem[start..])
}

fn short_hash_start(stem: &str) -> Option<usize> {
    let (start, hash) = stem.split_at_checked(stem.len().checked_sub(8)?)?;
    let is_word = hash.bytes().all(|byte| byte.is_ascii_lowercase());
    let is_apart = start.is_empty() || start.ends_with(['-', '.']);
    (is_apart && !is_word && hash.chars().all(is_base64url)).then_some(start.len())
}

/// Where the hash is in `stem`, which is a hashed file's name without its folder and extension.
pub fn place_of_hash(stem: &str) -> Range<usize> {
    if let Some(start) = short_hash_start(stem) {
        return start..stem.len();
    }
    let mut end = stem.len();
    for part in stem.rsplit(['.', '-', '_', '~']) {
        if part.len() >= 8 && part.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return end - part.len()..end;
        }
        end = end.saturating_sub(part.len() + 1);
    }
    stem.rfind(['.', '-']).map_or(0, |at| at + 1)..stem.len()
}

/// webpack's `main.3f2a9c1b.chunk`.
fn has_hex_hash(stem: &str, likely: bool) -> bool {
    let is_hex = |part: &str| part.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    let is_uuid = stem.split('-').filter(|part| part.len() == 4 && is_hex(part)).count() >= 3;
    // Alone and outside a bundler's folder it is as likely an id: `avatars/5f3e…9a.png`.
    let mut parts = stem.split(['.', '-', '_', '~']).skip(usize::from(!likely));
    !is_uuid
        && parts.any(|part| {
            let digits = part.bytes().filter(u8::is_ascii_digit).count();
            let is_dated = part.starts_with("20") && part.bytes().take(8).all(|b| b <= b'9');
            part.len() >= 8 && is_hex(part) && (1..part.len()).contains(&digits) && !is_dated
        })
}

/// Rollup's `index-BXk3f9aZ` and esbuild's `chunk-5FHT2QKD`, but not `Roboto-SemiBold`.
fn ends_in_short_hash(stem: &str) -> bool {
    let Some((start, hash)) = stem.len().checked_sub(8).map(|at| stem.split_at(at)) else {
        return false;
    };
    if !start.ends_with(['-', '.']) || hash.contains(|c: char| !is_base64url(c)) {
        return false;
    }
    let words = words(hash);
    if hash.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'2'..=b'7')) {
        let angular = ["chunk-", "main-", "polyfills-", "styles-", "scripts-", "worker-"];
        return angular.contains(&start) || words.len() >= 4;
    }
    hash.contains(|c: char| c.is_ascii_uppercase())
        && (words.len() >= 4 || words.into_iter().any(is_unspeakable))
}

fn is_base64url(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '-' || c == '_'
}

/// Splits as a reader would: `SVGIcon24` is `SVG`, `Icon`, `24`.
fn words(text: &str) -> Vec<&str> {
    let bytes = text.as_bytes();
    let starts_word = |at: usize| {
        let (before, this) = (bytes[at - 1], bytes[at]);
        let lower_follows = bytes.get(at + 1).is_some_and(u8::is_ascii_lowercase);
        before.is_ascii_alphabetic() != this.is_ascii_alphabetic()
            || this.is_ascii_uppercase() && (before.is_ascii_lowercase() || lower_follows)
    };
    let ends = (1..bytes.len()).filter(|at| starts_word(*at)).chain([bytes.len()]);
    let words = ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end)..end]));
    words.filter(|word| word.contains(|c: char| c.is_ascii_alphanumeric())).collect()
}

/// Three consonants in a row, none of them one that English clusters with.
fn is_unspeakable(word: &str) -> bool {
    let speakable = |c: char| "aeiouyhlst".contains(c.to_ascii_lowercase());
    word.contains(|c: char| c.is_ascii_lowercase())
        && word.split(speakable).any(|run| run.len() > 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_hashes_of_common_bundlers() {
        let hashed = "static/js/main.3f2a9c1b.js static/js/787.28cb0dcd.chunk.js.map \
            js/chunk-vendors.0e1f9a2b.js assets/index-BXk3f9aZ.js assets/index-DiwrgTda.css \
            assets/react-CHdo91hT.svg assets/index-D8b4DHJx.css assets/worker-B_x-9aQz.js \
            main-5FHT2QKD.js chunk-ABCDEFGH.js static/media/logo.6ce24c58023cc2f8fd88.svg \
            _next/static/chunks/app.js logo.9d3c1a7e.png";
        for name in hashed.split_whitespace() {
            assert!(holds_hash(name), "{name}");
        }
    }

    #[test]
    fn a_hash_that_reads_like_a_word_is_known_by_its_neighbours() {
        let names = "assets/index-BerhsEcq.js assets/a-BXk3f9aZ.js assets/b-D8b4DHJx.css \
            assets/c-B_x-9aQz.js assets/app-settings.js assets/Roboto-SemiBold.woff2 \
            vendor/app-SearchUI.js vendor/a-BXk3f9aZ.js";
        let files: BTreeMap<_, _> =
            names.split_whitespace().map(|it| (it.to_owned(), ())).collect();
        let plain: Vec<_> = files.keys().filter(|name| !holds_hash_among(name, &files)).collect();
        let expected =
            ["assets/Roboto-SemiBold.woff2", "assets/app-settings.js", "vendor/app-SearchUI.js"];
        assert_eq!(plain, expected);
        assert!(!holds_hash("assets/index-BerhsEcq.js"));
        assert!(may_hold_hash("assets/index-BerhsEcq.js") && may_hold_hash("_nuxt/BerhsEcq.js"));
        assert!(!may_hold_hash("assets/app-settings.js") && !may_hold_hash("Settings.js"));
    }

    #[test]
    fn takes_no_word_version_or_date_for_a_hash() {
        let plain = "jquery-3.7.1.min.js apple-touch-icon-180x180.png my-component.js sw.js \
            assets/app-settings.js assets/Roboto-SemiBold.woff2 assets/Lato-LightAlt.ttf \
            assets/report-20240131.pdf assets/photo-IMG_1234.jpg assets/icon-Home24px.svg \
            assets/hero-iPhone12.png app-SearchUI.js assets/logo-WHITE222.png app-deadbeef.js \
            assets/550e8400-e29b-41d4-a716-446655440000.png avatars/5f3e9a1c2b4d6e8f.png \
            build-20240131a.js swagger-ui-bundle.js assets/é-ééééé.js env-config.js";
        for name in plain.split_whitespace() {
            assert!(!holds_hash(name), "{name}");
        }
    }
}
