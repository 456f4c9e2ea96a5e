//! `unbake envsubst` against GNU envsubst.
#![cfg(unix)]

use std::{
    ffi::OsStr,
    fs::File,
    os::unix::{ffi::OsStrExt, fs::symlink},
    process::Command,
};

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use crate::support::{BINARY, Folder};

/// Asserts that GNU's program, our command and our binary under its name all do the same.
fn agree(args: &[&[u8]], input: &[u8]) {
    let folder = Folder::with(&[]);
    folder.write("input", input);
    symlink(BINARY, folder.path("envsubst")).unwrap();
    let run = |command: &mut Command| {
        let env: [(&str, &[u8]); 4] =
            [("A", b"one"), ("AB", b"$A ${A}"), ("_1", b"\xff\n"), ("E", b"")];
        command.args(args.iter().map(|arg| OsStr::from_bytes(arg))).env_clear();
        command.envs(env.map(|(name, value)| (name, OsStr::from_bytes(value))));
        let output = command.stdin(File::open(folder.path("input")).unwrap()).output().unwrap();
        (output.status.code(), output.stdout.escape_ascii().to_string())
    };
    let gnu = run(&mut Command::new(which::which("envsubst").expect("install gettext-base")));
    assert_eq!(run(Command::new(BINARY).arg("envsubst")), gnu);
    assert_eq!(run(&mut Command::new(folder.path("envsubst"))), gnu);
}

fn text(length: usize) -> impl Strategy<Value = Vec<u8>> {
    let pieces: &[&[u8]] = &[
        b"$",
        b"$",
        b"${",
        b"}",
        b"{",
        b"A",
        b"B",
        b"E",
        b"_1",
        b"1",
        b":-",
        b"\\",
        b" ",
        b"\r\n",
        b"\xc3\xa9",
        b"\xff",
    ];
    vec(select(pieces), 0..length).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn generated_input_gives_the_same_bytes(input in text(3000), format in text(80)) {
        agree(&[], &input);
        agree(&[&format], &input);
        agree(&[b"-v", &format], &input);
    }
}

#[test]
fn edges_and_misuse_give_the_same_result() {
    for input in [&b""[..], b"$", b"${", b"${A", b"$A", b"\xef\xbb\xbf$A\0$A"] {
        agree(&[], input);
    }
    let cases: [&[&[u8]]; 6] = [
        &[b""],
        &[b"-v"],
        &[b"$A", b"$B"],
        &[b"$A $A", b"--variables"],
        &[b"--var", b"-v", b"$A"],
        &[b"--", b"-$A"],
    ];
    cases.iter().for_each(|args| agree(args, b"$A $B"));
}
