//! Holds the order of the top-level modules, which docs/architecture.md describes.

use std::path::Path;

use regex::Regex;
use walkdir::WalkDir;

/// A module may use only those on the lines above its own.
const LAYERS: [&[&str]; 13] = [
    &["diagnostic", "adapters", "parallel", "syntax", "table"],
    &["files", "process"],
    &["compression", "frameworks"],
    &["artifact", "splice"],
    &["config", "site"],
    &["values"],
    &["fill"],
    &["node", "template"],
    &["apply", "server"],
    &["capture", "image"],
    &["init"],
    &["cli"],
    &["main"],
];

/// What the order would allow, but the design does not.
const APART: [(&str, &str); 3] =
    [("capture", "server"), ("server", "node"), ("server", "frameworks")];

/// The top-level modules that `source` names.
fn used(source: &str) -> Vec<String> {
    let replace = |pattern: &str, text: &str, by: &str| {
        Regex::new(pattern).unwrap().replace_all(text, by).into_owned()
    };
    let mut code = replace(r"(?m)^\s*//.*", source, "");
    // Takes the inner groups out of `crate::{a::{b, c}, d}`.
    for _ in 0..4 {
        code = replace(r"\b(\w+)::\{[^{}]*\}", &code.replace("crate::{", "crate::<"), "$1");
    }
    let paths = Regex::new(r"crate::(?:<([^}]*)|(\w+))").unwrap();
    let lists = paths.captures_iter(&code).map(|it| it.extract::<1>().1[0]);
    let names = lists
        .flat_map(|list| list.split(','))
        .filter_map(|path| path.trim().split([':', ' ']).next());
    names.filter(|name| !name.is_empty()).map(String::from).collect()
}

#[test]
fn imports_are_read_in_every_form() {
    let source = "use crate::{a::{b::{c, d}, e}, f,\n g::H};\n// crate::no\nuse crate::i::{j, k}; crate::l::m();";
    assert_eq!(used(source), ["a", "f", "g", "i", "l"]);
}

#[test]
fn modules_use_only_the_layers_under_them() {
    let layer = |name: &str| {
        let found = LAYERS.iter().position(|layer| layer.contains(&name));
        found.unwrap_or_else(|| panic!("`{name}` is in no layer"))
    };
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    let (mut wrong, mut imports) = (Vec::new(), 0);
    for path in files.filter(|path| path.extension().is_some_and(|it| it == "rs")) {
        let inside = path.strip_prefix(&root).unwrap();
        let own = inside.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        for other in used(&std::fs::read_to_string(&path).unwrap()).iter().filter(|it| *it != own) {
            imports += 1;
            if layer(other) >= layer(own) || APART.contains(&(own, other)) {
                wrong.push(format!("{} uses `{other}`", inside.display()));
            }
        }
    }
    assert!(imports > 100 && wrong.is_empty(), "{imports} imports: {wrong:#?}");
}
