//! `unbake run`.
#![cfg(unix)]

use std::{os::unix::process::ExitStatusExt, process::Stdio};

use crate::support::Folder;

#[test]
fn the_command_gets_every_value_as_text() {
    let folder = Folder::with(&[
        (".env.staging", "A='$B; `x` *'\nC=file"),
        ("unbake.toml", "vars.B.default = 'b'"),
    ]);
    let args = [
        "run",
        "--mode",
        "staging",
        "--base-path",
        "/ui",
        "--",
        "printenv",
        "A",
        "B",
        "C",
        "PUBLIC_URL",
    ];
    assert_eq!(folder.run(&args, &[("C", "shell")]).exits(0).stdout, "b; `x` *\nb\nshell\n/ui\n");
}

#[test]
fn it_becomes_the_command() {
    let folder = Folder::with(&[]);
    let mut command = folder.command(&["run", "--", "sh", "-c", "echo $$; kill -TERM $$"], &[]);
    let child = command.stdout(Stdio::piped()).spawn().unwrap();
    let id = child.id();
    let output = child.wait_with_output().unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{id}\n"));
    assert_eq!(output.status.signal(), Some(15));
    folder.run(&["run", "--", "sh", "-c", "exit 42"], &[]).exits(42);
}

#[test]
fn bad_usage_is_explained() {
    let folder = Folder::with(&[]);
    folder.run(&["run", "--", "no-such-program"], &[]).exits(127).says("cannot start");
    folder.run(&["run", "nowhere", "--", "true"], &[]).exits(1).says("cannot open `nowhere`");
    folder.run(&["run", "--var", "A=1", "--", "true"], &[]).exits(2).says("expected only a name");
    folder.run(&["run"], &[]).exits(2);
}

#[test]
fn a_plain_next_build_is_pointed_out_when_it_starts() {
    let folder = Folder::with(&[(".next/BUILD_ID", "1")]);
    folder.run(&["run", "--", "echo", "start"], &[]).exits(0).says("is not captured");
    assert_eq!(folder.run(&["run", "--", "echo", "build"], &[]).exits(0).stderr, "");
}

#[test]
fn a_file_server_for_a_captured_site_is_pointed_to_serve() {
    let manifest = r#"{ "format": 1, "framework": "vite", "prefixes": ["VITE_"] }"#;
    let scripts = r#"{ "scripts": { "start": "npx -y serve -s dist", "serve": "vite serve" } }"#;
    let folder = Folder::with(&[
        ("dist/index.html", ""),
        ("dist/.unbake/manifest.json", manifest),
        ("package.json", scripts),
    ]);
    // `echo` takes the place of the program, or prints the command that would run.
    let run = |words: &[&str]| folder.run(&[&["run", "--", "echo"], words].concat(), &[]);
    for words in [&["preview"][..], &["npm", "start"]] {
        run(words).exits(0).says("`dist` is a static site").says("`unbake serve dist`");
    }
    for words in [&["npm", "run", "serve"][..], &["node", "backend.js"]] {
        assert_eq!(run(words).exits(0).stderr, "", "{words:?}");
    }
}

#[test]
fn more_values_than_the_system_passes_on_are_the_named_cause() {
    let line = |n: usize| format!("V{n}={}\n", "x".repeat(100_000 + n));
    let folder = Folder::with(&[("e", &String::from_iter((0..70).map(line)))]);
    folder
        .run(&["run", "--env-file", "e", "--", "true"], &[])
        .exits(126)
        .says("more than the system passes to a command")
        .says("the largest are `V69`");
}

#[cfg(unix)]
#[test]
fn the_variable_of_base_path_reaches_the_command_as_the_flag_does() {
    let words = ["run", "--", "sh", "-c", "echo $PUBLIC_URL,$UNBAKE_BASE_PATH"];
    let ran = Folder::with(&[]).run(&words, &[("UNBAKE_BASE_PATH", "/ui")]).exits(0);
    assert_eq!(ran.stdout, "/ui,\n");
}
