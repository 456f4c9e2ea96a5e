//! Adopted builds. Captured ones are in `captured.rs`, and in the browser tests.

use super::*;

fn moved(page: &str, base: &str) -> (String, Ran) {
    let folder = Folder::with(&[("dist/index.html", page), ("dist/main.js", "")]);
    let ran = apply(&folder, &["--base-path", base], &[]).exits(0);
    (folder.read("site/index.html"), ran)
}

#[test]
fn a_base_element_follows() {
    for (old, base, new) in [
        ("\"/\"", "/staff", "\"/staff/\""),
        ("/old/", "x/two/", "/x/two/"),
        ("'./'", "/a&b", "'/a&amp;b/'"),
        ("\"/old/\"", "/", "\"/\""),
    ] {
        let page = |href| format!("<base href={href}><script src=main.js></script>");
        assert_eq!(moved(&page(old), base).0, page(new));
    }
}

#[test]
fn a_relative_build_gets_a_base_element_only_when_a_base_is_given() {
    let page = r#"<meta charset="utf-8"><link rel="icon" href="./i.svg"><script src="./main.js"></script>"#;
    assert_eq!(moved(page, "/ui").0, page.replace("<link", r#"<base href="/ui/"><link"#));
    let folder = Folder::with(&[("dist/index.html", page), ("dist/main.js", "")]);
    apply(&folder, &[], &[("PUBLIC_URL", "")]).exits(0);
    assert_eq!(folder.read("site/index.html"), page);
}

#[test]
fn a_cdn_gets_the_scripts_but_not_the_router() {
    let (page, _) =
        moved(r#"<base href="/"><script src="main.js"></script>"#, "https://cdn.example/app");
    assert_eq!(
        page,
        r#"<base href="/app/"><script src="https://cdn.example/app/main.js"></script>"#
    );
}

#[test]
fn rooted_urls_cannot_move_and_that_is_said() {
    let page = r#"<script src="/old/main.js"></script>"#;
    moved(page, "/ui").1.says("loads its files from `/old/`").says("unbake build");
    assert!(!moved(page, "/old").1.stderr.contains("warning"));
}

#[test]
fn the_placeholder_takes_the_flag_then_the_variable_then_the_config() {
    let page = r#"<a href="__PUBLIC_URL_PLACEHOLDER__/a"><a href="/__PUBLIC_URL_PLACEHOLDER__/b">"#;
    let folder = Folder::with(&[("dist/index.html", page)]);
    let check = |flags: &[&str], env: Env, base: &str| {
        let ran = apply(&folder, flags, env).exits(0);
        assert!(!ran.stderr.contains("warning"), "{ran:?}");
        assert_eq!(
            folder.read("site/index.html"),
            format!(r#"<a href="{base}/a"><a href="{base}/b">"#)
        );
    };
    check(&[], &[], "");
    folder.write("unbake.toml", "base_path = '/config/'");
    for pattern in ["__{name}__", "__{name}_PLACEHOLDER__", "{name}_PLACEHOLDER"] {
        check(&["--placeholder", pattern], &[], "/config");
    }
    check(&[], &[("PUBLIC_URL", "https://cdn.example/")], "https://cdn.example");
    check(&["--base-path", "/flag"], &[("PUBLIC_URL", "/variable")], "/flag");
}

#[test]
fn what_is_no_base_is_refused_with_its_source() {
    let folder = Folder::with(&[("dist/index.html", "")]);
    apply(&folder, &[], &[("PUBLIC_URL", "/a?b")]).exits(1).says("`PUBLIC_URL` is not a base path");
}

#[test]
fn a_localized_build_moves_from_the_path_above_its_languages() {
    let folder = Folder::with(&[("dist/de/index.html", r#"<base href="/app/de/">"#)]);
    apply(&folder, &["--base-path", "/shop"], &[]).exits(0);
    assert_eq!(folder.read("site/de/index.html"), r#"<base href="/shop/de/">"#);
}

#[test]
fn a_nuxt_server_without_prerendered_pages_is_pointed_to_its_own_variable() {
    let fixed = r#""NUXT_APP_BASE_URL": { "fixed": { "reason": "prerendered", "certain": true } }"#;
    for (vars, hint) in [("", "set Nuxt's own NUXT_APP_BASE_URL"), (fixed, "build again")] {
        let manifest = format!(
            r#"{{ "format": 1, "framework": "nuxt", "fixedBase": "/", "server": {{}}, "vars": {{ {vars} }} }}"#
        );
        let folder = Folder::with(&[(".output/.unbake/manifest.json", &manifest)]);
        folder.run(&["check", ".output", "--base-path", "/shop"], &[]).exits(1).says(hint);
    }
}
