mod base_path;
mod captured;
mod derived;
mod fuzz;
mod in_place;
mod other_host;
mod out;
mod permissions;
mod placeholders;
mod settings;
mod templates;

use std::{collections::BTreeMap, fs};

use crate::support::{Folder, Ran};

type Env<'a> = &'a [(&'a str, &'a str)];

const BAKED: [&str; 2] = ["--placeholder", "BAKED_{name}"];

/// Applies `dist` to `site`.
fn apply(folder: &Folder, flags: &[&str], env: Env) -> Ran {
    folder.run(&[&["apply", "dist", "--out", "site"], flags].concat(), env)
}

fn apply_in_place(folder: &Folder, flags: &[&str], env: Env) -> Ran {
    folder.run(&[&["apply", "dist", "--in-place"], flags].concat(), env)
}

/// Each file under `dir`, but for those in `.unbake/`.
fn tree(folder: &Folder, dir: &str) -> BTreeMap<String, Vec<u8>> {
    let root = folder.path(dir);
    let entries = walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap);
    let files = entries.filter(|entry| !entry.path().is_dir()).map(|entry| {
        let name = entry.path().strip_prefix(&root).unwrap().to_str().unwrap().to_owned();
        (name, fs::read(entry.path()).unwrap())
    });
    files.filter(|(name, _)| !name.starts_with(".unbake/")).collect()
}

fn names(folder: &Folder, dir: &str) -> Vec<String> {
    tree(folder, dir).into_keys().collect()
}

fn warnings(ran: &Ran) -> Vec<&str> {
    ran.stderr.lines().filter_map(|line| line.strip_prefix("warning: ")).collect()
}
