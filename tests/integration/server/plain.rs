//! What someone is told who forgot `unbake build`.

use super::support::{Folder, Server, refuses};

const NOTE: &str = "note: `dist` is a plain build: it was not made by `unbake build`\n";

#[test]
fn the_first_line_says_so_and_none_speaks_of_placeholders() {
    let folder = Folder::with(&[("dist/index.html", ""), ("unbake.toml", "[vars.VITE_DECLARED]")]);
    let said = Server::start(&folder, &[], &[("VITE_SET", "x")]).says("Serving");
    assert!(said.starts_with(NOTE), "{said}");
    for name in ["VITE_DECLARED", "VITE_SET"] {
        assert!(said.contains(&format!("`{name}` has no effect")), "{said}");
    }
    assert!(!said.contains("placeholder"), "{said}");

    folder.write("unbake.toml", "[vars.VITE_DECLARED]\nrequired = true");
    assert!(refuses(&folder, &[], &[], &["is required"]).starts_with(NOTE));
}

#[test]
fn a_site_without_variables_still_starts_under_strict() {
    let folder = Folder::with(&[("dist/index.html", "")]);
    assert!(Server::start(&folder, &["--strict"], &[]).says("Serving").starts_with(NOTE));
}

#[test]
fn a_captured_build_gets_no_note_until_it_loses_its_hidden_folder() {
    let folder = Folder::with(&[
        ("dist/index.html", ""),
        ("dist/unbake-env.js", ""),
        ("dist/.unbake/manifest.json", r#"{"format":1}"#),
    ]);
    let said = Server::start(&folder, &[], &[]).says("Serving");
    assert!(said.starts_with("Serving"), "{said}");

    std::fs::remove_dir_all(folder.path("dist/.unbake")).unwrap();
    let said = Server::start(&folder, &[], &[]).says("Serving");
    assert!(said.starts_with("note: `dist` lacks the hidden `.unbake/` folder"), "{said}");
}
