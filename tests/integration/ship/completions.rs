use std::process::Stdio;

use crate::support::{Folder, Ran};

#[test]
fn every_shell_gets_the_flags() {
    let folder = Folder::with(&[]);
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = folder.run(&["completions", shell], &[]).exits(0).stdout;
        assert!(script.contains("env-file"), "{shell}");
    }
    folder.run(&["completions", "csh"], &[]).exits(2).says("possible values: bash");
}

#[test]
fn a_reader_that_has_left_is_no_error() {
    for args in [&["completions", "zsh"][..], &["schema"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Ran::of(Folder::with(&[]).command(args, &[]).stdout(Stdio::from(writer))).exits(0);
    }
}
