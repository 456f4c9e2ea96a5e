//! The variables that a build's shell commands and programs in other languages name. No trace sees
//! their reads, so their text has to do.

use std::{
    collections::BTreeSet,
    env,
    ffi::OsString,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use regex::Regex;

use super::Read;
use crate::{
    artifact::manifest::Fixed,
    files,
    frameworks::{Package, read_json},
    process,
};

/// `$NAME` and `${NAME}`; `environ["NAME"]`, `getenv("NAME")`, `ENV["NAME"]` and `Bun.env.NAME`.
static READ: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let call = r#"(?i:env(?:iron)?(?:\.get|\.fetch)?)(?:\.|[\[({]["']?)"#;
    Regex::new(&format!(r"(?:\$\{{?|{call})([A-Z][A-Z0-9_]+)\b")).ok()
});

/// Files that Node does not run.
const PROGRAMS: [&str; 7] = ["sh", "bash", "py", "rb", "php", "pl", "go"];
/// Any file in a command with one of these may name variables.
const TOOLS: [&str; 5] = ["envsubst", "bun", "deno", "sh", "bash"];

/// What `command` names, with the scripts that it runs here and in each of the apps' `roots`.
pub fn reads(command: &[OsString], roots: &BTreeSet<PathBuf>) -> Vec<Read> {
    let typed = process::as_typed(command);
    let here = env::current_dir().and_then(dunce::canonicalize).unwrap_or_default();
    // The trace sees what `node -e` reads.
    let is_node = command.first().is_some_and(|program| program == "node");
    let own = if is_node { "" } else { &typed };
    let mut reads = of_command(own, Path::new("the build command"), &here);
    for folder in BTreeSet::from_iter(roots.iter().chain([&here])) {
        let package: Package = read_json(folder, "package.json").unwrap_or_default();
        // A workspace's command runs each app's `build`.
        let command = if *folder == here { &typed } else { "npm run build" };
        for script in package.scripts_run_by(command) {
            reads.extend(of_command(script, &folder.join("package.json"), folder));
        }
    }
    reads
}

/// What `command`, which stands in `file`, and the programs that it names in `folder` read.
fn of_command(command: &str, file: &Path, folder: &Path) -> Vec<Read> {
    let mut reads = named_in(command, file, folder);
    for step in command.split(['&', ';']) {
        let words = Vec::from_iter(step.split([' ', '"', '\'', '<', '|']));
        let has_tool = words.iter().any(|word| TOOLS.contains(word));
        // The trace sees what Node runs, and a package's program is not the app's.
        let own = words.iter().take_while(|word| **word != "node");
        let own = own.filter(|word| !word.contains("node_modules/"));
        for path in own.map(|word| folder.join(word)).filter(|path| path.is_file()) {
            if has_tool || path.extension().is_some_and(|own| PROGRAMS.iter().any(|it| own == *it))
            {
                let path = dunce::canonicalize(&path).unwrap_or(path);
                let text = files::read_text(&path).unwrap_or_default();
                reads.extend(named_in(&text, &path, folder));
            }
        }
    }
    reads
}

fn named_in(text: &str, file: &Path, folder: &Path) -> Vec<Read> {
    let found = READ.iter().flat_map(|pattern| pattern.captures_iter(text));
    let names: BTreeSet<_> = found.filter_map(|it| Some(it.get(1)?.as_str())).collect();
    // `OUT=dist; cp x $OUT` is the script's own variable, but `URL=${URL:-x}` is not.
    let is_local = |name: &str| {
        let mut words = text.split([' ', '\t', '\n', ';']);
        let assigned = words.find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
        assigned.is_some_and(|value| !value.contains(name))
    };
    let read = |name: &str| {
        let value = env::var(name).ok();
        let digest = value.as_deref().map(Fixed::digest);
        let (file, folder) = (file.into(), folder.into());
        Read { name: name.into(), file, folder, digest, value, ..Read::default() }
    };
    names.into_iter().filter(|name| !is_local(name)).map(read).collect()
}
