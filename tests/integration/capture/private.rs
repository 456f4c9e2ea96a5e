//! What stays out of a site's folder. tests/frameworks plants secrets in real apps.

use std::fs;

use serde_json::json;

use super::reports::{capture, digest, prerendered_site};
use crate::support::{Folder, Ran};

/// A site whose config has computed with a password and with a region.
fn site_with_fixed_password() -> Folder {
    let folder = Folder::with(&[("dist/index.html", "")]);
    let fixed =
        |value| json!({ "fixed": { "reason": "r", "certain": true, "digest": digest(value) } });
    let vars = json!({ "DB_PASSWORD": fixed("hunter2"), "REGION": fixed("eu") });
    capture(&folder, "dist", json!({ "vars": vars })).exits(0);
    folder
}

#[test]
fn the_digest_of_a_credential_lies_beside_the_site() {
    let folder = site_with_fixed_password();
    let published = folder.read("dist/.unbake/manifest.json");
    assert!(!published.contains(&digest("hunter2")) && published.contains(&digest("eu")));
    let check = |value| folder.run(&["check", "dist/"], &[("DB_PASSWORD", value)]);
    assert_eq!(check("hunter2").exits(0).stderr, "");
    check("another").exits(1).says("`DB_PASSWORD` was fixed");

    // The folder of another build is as good as none.
    folder.write("dist.unbake/id", "another");
    check("hunter2").exits(0).says("does not tell which value it had");
    assert_eq!(folder.run(&["check"], &[]).exits(0).stderr, "");

    capture(&folder, "dist", json!({})).exits(0);
    assert!(!folder.path("dist.unbake").exists());
}

#[cfg(unix)]
#[test]
fn the_folder_is_found_beside_the_target_of_a_link() {
    let folder = site_with_fixed_password();
    std::os::unix::fs::symlink("dist", folder.path("current")).unwrap();
    folder.run(&["check", "current"], &[("DB_PASSWORD", "another")]).exits(1);
}

#[test]
fn the_folder_beside_an_inner_site_is_no_part_of_the_outer_one() {
    let files = ["site/index.html", "site/docs/index.html", "site/docs.unbake/pages/record.json"];
    let folder = Folder::with(&files.map(|name| (name, "")));
    folder.run(&["apply", "site", "--out", "out"], &[]).exits(0);
    assert!(folder.path("out/docs").exists() && !folder.path("out/docs.unbake").exists());
}

#[test]
fn check_warns_of_private_things_in_an_earlier_release_s_site() {
    let folder = prerendered_site();
    folder.write("build/client/.unbake/pages/answers/1", "{}");
    let ran = folder.run(&["check"], &[]).exits(0).says("holds private things: what backends");
    ran.says("digests of private values").says("build again");
}

#[test]
fn a_page_that_was_deleted_is_not_rendered_again() {
    let folder = prerendered_site();
    fs::remove_file(folder.path("build/client/data.json")).unwrap();
    folder.run(&["apply", "--out", "out"], &[("PUBLIC_TITLE", "new")]).exits(0);
    assert!(folder.read("out/index.html").contains("t='new'"));
    assert!(!folder.path("out/data.json").exists());
}

#[test]
fn init_keeps_the_renderer_beside_the_site_and_out_of_git() {
    let package = r#"{ "scripts": { "build": "astro build" }, "dependencies": { "astro": "7" } }"#;
    let folder = Folder::with(&[("package.json", package), (".gitignore", "dist")]);
    for _ in 0..2 {
        folder.run(&["init"], &[]).exits(0);
    }
    assert_eq!(folder.read(".gitignore"), "dist\n/dist.unbake/\n");
    let config: toml::Table = folder.read("unbake.toml").parse().unwrap();
    assert_eq!(config["build"]["renderer"].as_str(), Some("beside"));
    assert!(folder.read(".dockerignore").contains("\ndist.unbake\n"));
    let dockerfile = folder.read("Dockerfile");
    assert!(dockerfile.contains("mkdir -p dist.unbake && chmod -R a+rX dist dist.unbake\n"));
    assert!(dockerfile.contains("\nCOPY --from=build /app/dist.unbake /site.unbake\n"));
}

/// Captures a site in `dir` whose page read VITE_NAME and CMS_TOKEN, and whose renderer is at `place`.
fn capture_with_renderer(folder: &Folder, dir: &str, place: &str) -> Ran {
    folder.write(&format!("{dir}/index.html"), "");
    let vars = json!({
        "VITE_NAME": { "pages": ["/"], "digest": null },
        "CMS_TOKEN": { "pages": ["/"], "digest": digest("hunter2"), "withheld": true },
    });
    let kept =
        json!({ "place": place, "id": "1", "bytes": u8::from(place != "off"), "isPrivate": true });
    capture(
        folder,
        dir,
        json!({ "prefixes": ["VITE_"], "prerendered": { "vars": vars, "kept": kept } }),
    )
}

#[test]
fn without_a_renderer_only_the_builds_values_work() {
    let folder = Folder::with(&[("unbake.toml", "build.renderer = 'off'")]);
    let built = capture_with_renderer(&folder, "dist", "off").exits(0);
    assert!(built.stdout.contains("No renderer was kept") && !folder.path("dist.unbake").exists());
    assert!(!folder.read("dist/.unbake/manifest.json").contains(&digest("hunter2")));
    assert_eq!(folder.run(&["check"], &[]).exits(0).stderr, "");
    let ran = folder.run(&["check"], &[("VITE_NAME", "other")]).exits(1);
    ran.says("cannot render / again for `VITE_NAME`: the build has `renderer = \"off\"`");
}

#[test]
fn private_things_that_were_asked_to_be_inside_are_named_and_no_alarm() {
    let folder = Folder::with(&[("unbake.toml", "build.renderer = 'inside'")]);
    let built = capture_with_renderer(&folder, "dist", "inside").exits(0);
    assert!(built.stdout.contains("is server code, and holds private things"));
    assert_eq!(folder.run(&["check"], &[("CMS_TOKEN", "hunter2")]).exits(0).stderr, "");
}

#[test]
fn a_renderer_that_lands_in_a_web_root_gets_a_warning() {
    let folder = Folder::with(&[("public/app.unbake/id", "1"), ("build/client.unbake/id", "1")]);
    capture_with_renderer(&folder, "public/app", "beside").exits(0).says("looks like a web root");
    assert_eq!(capture_with_renderer(&folder, "build/client", "beside").exits(0).stderr, "");
}

#[test]
fn check_warns_of_the_original_of_a_deleted_source_map() {
    let map = r#"{ "version": 3, "sources": ["a.js"], "mappings": "AAAA,sBAAsB" }"#;
    let script = r#"x="__unbake_name__";y=1;z=2"#;
    let folder =
        Folder::with(&[("dist/index.html", ""), ("dist/a.js", script), ("dist/a.js.map", map)]);
    let mark = json!({ "token": "__unbake_name__", "is": "var", "name": "VITE_A", "unset": "" });
    capture(&folder, "dist", json!({ "marks": [mark] })).exits(0);
    assert!(!folder.run(&["check"], &[]).exits(0).stderr.contains("was deleted"));
    fs::remove_file(folder.path("dist/a.js.map")).unwrap();
    folder.run(&["check"], &[]).exits(0).says("`a.js.map` was deleted, but `dist");
}
