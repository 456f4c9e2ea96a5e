//! `unbake build` around commands that run no bundler. Real builds are in `tests/browser/capture`.

use crate::support::Folder;

#[test]
fn a_command_without_a_bundler_is_an_error_that_says_what_to_do() {
    let folder = Folder::with(&[("dist/index.html", "old")]);
    let ran = folder.run(&["build", "--", "node", "-e", "console.log('built')"], &[]);
    let ran = ran.exits(1).says("no bundler that unbake could attach to").says("`unbake/vite`");
    assert_eq!(ran.stdout, "built\n");
    assert!(!folder.path("dist/.unbake").exists());
}

#[test]
fn a_failed_command_keeps_its_status_and_output() {
    let script = "console.error('broken'); process.exit(42)";
    let ran = Folder::with(&[]).run(&["build", "--", "node", "-e", script], &[]).exits(42);
    assert_eq!(ran.stderr, "broken\n");
}

#[test]
fn a_missing_command_is_named() {
    let folder = Folder::with(&[]);
    folder.run(&["build", "--", "no-such-program"], &[]).exits(127).says("`no-such-program`");
    folder.run(&["build"], &[]).exits(2).says("<CMD>");
}

#[test]
fn the_users_node_options_still_apply() {
    let command = ["build", "--", "node", "-e", "console.log(process.title); process.exit(3)"];
    let ran = Folder::with(&[]).run(&command, &[("NODE_OPTIONS", "--title=mine")]).exits(3);
    assert_eq!(ran.stdout, "mine\n");
}

#[test]
fn a_bad_config_stops_the_build_before_it_starts() {
    let folder = Folder::with(&[("unbake.toml", "placeholder = []\n")]);
    let ran = folder.run(&["build", "--", "node", "-e", "console.log('built')"], &[]);
    assert_eq!(ran.exits(1).says("unbake.toml:1").stdout, "");
}
