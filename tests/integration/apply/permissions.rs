//! Targets as containers have them: other users, a strict umask, and mounts.
#![cfg(target_os = "linux")]

use std::{
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        process::CommandExt,
    },
    process::Command,
};

use super::*;
use crate::support::BINARY;

fn site() -> Folder {
    let files = [("index.html", "BAKED_VITE_A"), ("assets/env.js.template", "'${VITE_A}'")];
    let folder = Folder::with(&[]);
    files.iter().for_each(|(name, text)| folder.write(&format!("dist/{name}"), text));
    folder
}

fn set_mode(folder: &Folder, name: &str, mode: u32) {
    fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode)).unwrap();
}

/// Runs `script`, in which `$0` is the binary, in the shell that `shell` starts.
fn in_shell(folder: &Folder, shell: &[&str], script: &str) -> Ran {
    let mut command = Command::new(shell[0]);
    command.args(&shell[1..]).args(["-c", script, BINARY]);
    Ran::of(command.current_dir(folder.root()).env("VITE_A", "1"))
}

#[test]
fn new_files_are_as_open_as_the_build_whatever_the_umask() {
    let folder = site();
    folder.write("unbake.toml", "publish = [{ path = '/api/config' }]");
    let modes =
        [("dist", 0o755), ("dist/index.html", 0o644), ("dist/assets/env.js.template", 0o664)];
    modes.into_iter().for_each(|(name, mode)| set_mode(&folder, name, mode));
    in_shell(&folder, &["sh"], "umask 077; $0 apply dist --in-place").exits(0);
    let mode = |name| folder.path("dist").join(name).metadata().unwrap().mode() & 0o777;
    let names = ["assets/env.js", "api", "api/config", ".unbake", ".unbake/applied.json"];
    assert_eq!(names.map(mode), [0o664, 0o755, 0o644, 0o755, 0o644]);
}

#[test]
fn a_mounted_file_is_refused_before_anything_changes() {
    let apply = "apply dist --in-place --placeholder 'BAKED_{name}'";
    for (mounted, command) in [
        ("index.html", apply),
        ("assets/env.js.template", apply),
        ("index.html", "render dist/assets/env.js.template --out dist/index.html"),
    ] {
        let folder = site();
        let before = tree(&folder, "dist");
        let script = format!("mount --bind dist/{mounted} dist/{mounted} && $0 {command}");
        in_shell(&folder, &["unshare", "--map-root-user", "--mount", "sh"], &script)
            .exits(1)
            .says(&format!("cannot replace `dist/{mounted}`: the file is a mount of its own"))
            .says("mount its folder instead");
        assert_eq!(tree(&folder, "dist"), before);
    }
}

#[test]
fn a_folder_that_is_not_writable_is_named_with_a_way_on() {
    for closed in ["dist", "dist/assets"] {
        let folder = site();
        let before = tree(&folder, "dist");
        // Root may write anywhere, and another user may not reach the binary where it is.
        let binary = folder.path("unbake");
        if fs::hard_link(BINARY, &binary).is_err() {
            in_shell(&folder, &["sh"], "cp $0 unbake").exits(0);
        }
        let mut command = Command::new(binary);
        if folder.root().metadata().unwrap().uid() == 0 {
            command.uid(65534).gid(65534);
        }
        [".", "dist", "dist/assets"].iter().for_each(|name| set_mode(&folder, name, 0o777));
        set_mode(&folder, closed, 0o555);
        command.args(["apply", "dist", "--in-place"]).current_dir(folder.root()).env("VITE_A", "1");
        let ran = Ran::of(&mut command);
        set_mode(&folder, closed, 0o755);
        ran.exits(1)
            .says(&format!("may not write to the folder `{closed}`"))
            .says("--chown")
            .says("`unbake serve`");
        assert_eq!(tree(&folder, "dist"), before);
    }
}
