//! Gives each page of the app its data block, and finds the files that hold marks.

use std::{cell::Cell, collections::BTreeSet, fs, path::Path};

use aho_corasick::{AhoCorasick, MatchKind};
use lol_html::{HtmlRewriter, Settings, element, html_content::ContentType};
use memchr::memmem;

use super::outputs::Output;
use crate::{
    artifact::{
        Build, STATE_MARK, is_env_file, is_page,
        manifest::{Mark, Meaning},
    },
    diagnostic::{Diagnostic, IoContext, Report, Result},
};

/// Fills in `marks` and `marked` of the output's manifest, from the files as they are now: the build
/// command may have copied or changed pages after the bundler ended.
pub fn complete(build: &Build, output: &mut Output, report: &mut Report) -> Result<()> {
    let manifest = &mut output.manifest;
    if manifest.marks.iter().all(|mark| mark.token != STATE_MARK) {
        manifest.marks.push(Mark { token: STATE_MARK.into(), meaning: Meaning::State });
    }
    let tokens = AhoCorasick::builder()
        .match_kind(MatchKind::LeftmostLongest)
        .build(manifest.marks.iter().map(|mark| &mark.token))
        .map_err(|error| Diagnostic::error(format!("cannot search for marks: {error}")))?;
    let mut used = BTreeSet::new();
    for (name, path) in build.files.iter().filter(|(name, _)| may_hold_marks(name)) {
        let mut bytes = fs::read(path).or_cannot("read", path)?;
        let first = output.global.iter().map(|global| (global, &output.entries));
        for (global, entries) in first.chain(&output.other_apps) {
            if is_page(name) && starts_app(&bytes, global, entries) {
                bytes = with_data_block(&bytes, global).map_err(|error| {
                    Diagnostic::error(format!("cannot put the values into `{name}`: {error}"))
                })?;
            } else if is_env_file(name) && !output.other_apps.is_empty() {
                bytes = with_assignment(&bytes, global);
            } else {
                continue;
            }
            fs::write(path, &bytes).or_cannot("write", path)?;
        }
        let found: Vec<_> =
            tokens.find_iter(&bytes).map(|found| found.pattern().as_usize()).collect();
        if found.is_empty() {
            continue;
        }
        used.extend(found);
        manifest.marked.insert(name.clone());
        if manifest.hashed.remove(name) {
            let message = format!("`{name}` has a hashed name, but its bytes depend on values");
            report.push(Diagnostic::warning(message).hint(
                "check which plugin writes a value into it, as browsers cannot cache it for long",
            ));
        }
    }
    // A prerendered site may have no scripts at all, and then no page needs the values.
    let needs_no_values = manifest.prerendered.as_ref().is_some_and(|it| !it.files.is_empty())
        && manifest.whole_env.is_empty()
        && !manifest.vars.values().any(|var| var.in_browser);
    if output.global.is_some()
        && !output.is_remote
        && !needs_no_values
        && !manifest.marked.iter().any(|name| is_page(name))
    {
        let message = format!("`{}` holds no page that starts the app", build.dir.display());
        report.push(
            Diagnostic::warning(message)
                .hint("if the command assembles the site in another folder, name that with `--dir`")
                .hint("if another server renders the page, the app loads its values from unbake-env.js"),
        );
    }
    let marks = std::mem::take(&mut manifest.marks).into_iter().enumerate();
    manifest.marks = marks.filter(|(at, _)| used.contains(at)).map(|(_, mark)| mark).collect();
    manifest.hashed.retain(|name| build.files.contains_key(name));
    Ok(())
}

/// Source maps hold marks as the text of sources, where they should stay.
pub fn may_hold_marks(name: &str) -> bool {
    let extension = Path::new(name).extension().and_then(|it| it.to_str()).unwrap_or_default();
    let media = mime_guess::from_ext(extension).first_or_text_plain();
    let is_media = matches!(media.type_().as_str(), "image" | "audio" | "video" | "font");
    let is_opaque =
        ["map", "gz", "br", "zst", "zip", "wasm", "pdf", "bin", "woff"].contains(&extension);
    extension == "svg" || !(is_media || is_opaque)
}

/// Whether `page` loads one of the app's scripts, or has one inline.
fn starts_app(page: &[u8], global: &str, entries: &BTreeSet<String>) -> bool {
    let names = entries.iter().filter_map(|entry| entry.rsplit('/').next());
    names.chain([global]).any(|text| memmem::find(page, text.as_bytes()).is_some())
}

/// `env_file`, which also gives the state to the app named `global`. Apps that are built into one
/// folder each write this file, and only the last one's remains.
fn with_assignment(env_file: &[u8], global: &str) -> Vec<u8> {
    let assignment = format!("globalThis.{global}_=");
    match memmem::find(env_file, assignment.as_bytes()) {
        Some(_) => env_file.into(),
        None => [assignment.as_bytes(), env_file].concat(),
    }
}

/// The block goes right before the first script: early enough for any of them, and after
/// `<meta charset>`, which browsers look for only in the first kilobyte.
fn with_data_block(page: &[u8], id: &str) -> Result<Vec<u8>, lol_html::errors::RewritingError> {
    let block = format!(r#"<script type="application/json" id="{id}">{STATE_MARK}</script>"#);
    let (inert, placed) = (Cell::new(false), Cell::new(false));
    let settings = Settings::new()
        .append_element_content_handler(element!("template script, svg script", |_| {
            inert.set(true);
            Ok(())
        }))
        .append_element_content_handler(element!("script", |script| {
            if !inert.take() && !placed.replace(true) {
                script.before(&block, ContentType::Html);
            }
            // A page that the bundler does not write still has the last capture's block.
            if script.get_attribute("id").as_deref() == Some(id) {
                script.remove();
            }
            Ok(())
        }));
    let mut rewritten = Vec::with_capacity(page.len() + block.len());
    let mut rewriter = HtmlRewriter::new(settings, |bytes: &[u8]| rewritten.extend(bytes));
    rewriter.write(page)?;
    rewriter.end()?;
    Ok(rewritten)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(page: &str) -> String {
        let page = String::from_utf8(with_data_block(page.as_bytes(), "x").unwrap()).unwrap();
        page.replace(r#"<script type="application/json" id="x">__unbake_state__</script>"#, "BLOCK")
    }

    #[test]
    fn the_block_precedes_the_first_script_that_runs() {
        let inert =
            "<!-- <script> --><template><script></script></template><title><script></title>";
        assert_eq!(
            rewritten(&format!("{inert}<SCRIPT src=a></SCRIPT><script src=b></script>")),
            format!("{inert}BLOCK<SCRIPT src=a></SCRIPT><script src=b></script>")
        );
    }

    #[test]
    fn an_earlier_block_is_replaced() {
        let page = r#"<script id="x">{"env":{}}</script><script src=a></script>"#;
        assert_eq!(rewritten(page), "BLOCK<script src=a></script>");
    }
}
