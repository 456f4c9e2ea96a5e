//! What stays out of a site's folder. tests/frameworks plants secrets in real apps.

use std::fs;

use serde_json::json;

use super::reports::{capture, digest, prerendered_site};
use crate::support::Folder;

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
