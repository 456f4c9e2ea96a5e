//! A captured build, written out here as `unbake build` leaves it before filling its defaults.

use serde_json::{Value, json};

use super::*;

const PAGE: &str = r#"<title>__t__</title><script type="application/json" id="__unbake_0">__unbake_state__</script><script src="/__b__/app-1.js"></script>"#;

fn build(change: impl FnOnce(&mut Value)) -> Folder {
    let mut manifest = json!({
        "format": 1,
        "prefixes": ["VITE_"],
        "vars": { "VITE_A": { "inBrowser": true }, "VITE_DEAD": {}, "VITE_TITLE": {} },
        "base": { "prefix": "/", "spelled": "/", "trailingSlash": true },
        "marks": [
            { "token": "__t__", "is": "var", "name": "VITE_TITLE", "unset": "none" },
            { "token": "/__b__/", "is": "base-prefix" },
            { "token": "__unbake_state__", "is": "state" },
        ],
        "marked": ["index.html", "unbake-env.js"],
        "hashed": ["app-1.js"],
    });
    change(&mut manifest);
    Folder::with(&[
        ("dist/.unbake/manifest.json", &manifest.to_string()),
        ("dist/index.html", PAGE),
        ("dist/unbake-env.js", "globalThis.__unbake_0_=__unbake_state__;"),
        ("dist/app-1.js", "'__t__'"),
    ])
}

fn filled_build() -> Folder {
    let folder = build(|_| {});
    apply_in_place(&folder, &[], &[]).exits(0);
    folder
}

fn state(folder: &Folder, name: &str) -> Value {
    let text = folder.read(name);
    let mut values =
        serde_json::Deserializer::from_str(&text[text.find('{').unwrap()..]).into_iter();
    values.next().unwrap().unwrap()
}

const ENV: Env = &[
    ("VITE_A", "é"),
    ("VITE_DEAD", "2"),
    ("VITE_NEW", "3"),
    ("PUBLIC_X", "4"),
    ("DB_URL", "canary"),
];

#[test]
fn the_browser_gets_what_a_rebuild_would_send_and_what_is_declared() {
    let folder = build(|_| {});
    apply(&folder, &["--base-path", "/ui"], ENV).exits(0);
    let expected = json!({ "env": { "VITE_A": "é" }, "prefix": "/ui/", "base": "/ui/" });
    assert_eq!(state(&folder, "site/index.html"), expected);
    assert_eq!(state(&folder, "site/unbake-env.js"), expected);
    assert_eq!(names(&folder, "site"), ["app-1.js", "index.html", "unbake-env.js"]);
    assert_eq!(folder.read("site/app-1.js"), "'__t__'");
    assert!(!folder.path("site/.unbake").exists());

    apply(&folder, &["--var", "PUBLIC_X", "--var", "DB_URL"], ENV).exits(0);
    assert_eq!(state(&folder, "site/index.html")["env"], json!({ "PUBLIC_X": "4", "VITE_A": "é" }));

    let folder = build(|manifest| manifest["wholeEnv"] = json!(["main.js"]));
    apply(&folder, &[], ENV).exits(0);
    assert_eq!(
        state(&folder, "site/index.html")["env"],
        json!({ "VITE_A": "é", "VITE_DEAD": "2", "VITE_NEW": "3" })
    );
}

#[test]
fn a_build_with_a_fixed_base_refuses_another() {
    let folder = build(|manifest| manifest["base"] = Value::Null);
    folder.write("dist/index.html", PAGE.replace("/__b__/", "/"));
    apply(&folder, &["--base-path", "/"], &[]).exits(0);
    apply(&folder, &["--base-path", "/ui"], &[]).exits(1).says("runs only at `/`");
}

#[test]
fn a_copy_of_the_page_follows_it() {
    let folder = filled_build();
    folder.write("dist/404.html", folder.read("dist/index.html"));
    for title in ["one", "two"] {
        apply_in_place(&folder, &["--base-path", title], &[("VITE_TITLE", title)]).exits(0);
        assert!(folder.read("dist/404.html").starts_with(&format!("<title>{title}<")));
        assert_eq!(folder.read("dist/404.html"), folder.read("dist/index.html"));
    }
}

#[test]
fn an_edited_file_keeps_its_edit_and_is_never_stale() {
    let folder = filled_build();
    for name in ["dist/index.html", "dist/unbake-env.js"] {
        folder.write(name, folder.read(name) + "/* edit */");
    }
    for value in ["one", "two"] {
        apply_in_place(&folder, &[], &[("VITE_A", value)]).exits(0);
        for name in ["dist/index.html", "dist/unbake-env.js"] {
            assert_eq!(state(&folder, name)["env"]["VITE_A"], value);
            assert!(folder.read(name).ends_with("/* edit */"));
        }
        apply_in_place(&folder, &["--base-path", "/ui"], &[("VITE_TITLE", "new")]).exits(1).says(
            "`index.html` was edited after it was filled, so `VITE_TITLE` and the base path cannot",
        );
    }
}

#[test]
fn another_build_under_the_old_manifest_is_refused() {
    let folder = filled_build();
    folder.write("dist/index.html", folder.read("dist/index.html").replace("app-1", "app-2"));
    apply_in_place(&folder, &[], &[]).exits(1).says("from another build").says("app-1.js");
}

#[test]
fn a_site_that_lost_its_manifest_says_so() {
    let folder = filled_build();
    fs::remove_dir_all(folder.path("dist/.unbake")).unwrap();
    apply(&folder, &[], &[("VITE_A", "1")]).exits(0).says("has no `.unbake` folder");
}
