//! Env files, mounted folders and modes.

use super::check;
use crate::support::Folder;

#[test]
fn each_source_beats_the_ones_under_it() {
    let lines = |names: &str, value: &str| -> String {
        names.chars().map(|name| format!("VITE_{name}={value}\n")).collect()
    };
    let config: String =
        "ABCDEF".chars().map(|name| format!("vars.VITE_{name}.default = 'config'\n")).collect();
    let folder = Folder::with(&[
        ("unbake.toml", &config),
        (".env.qa", &lines("ABCDE", "mode")),
        ("first", &lines("ABCD", "first")),
        ("second", &lines("ABC", "second")),
        ("dir/VITE_A", "dir"),
        ("dir/VITE_B", "dir"),
    ]);
    let args = ["--env-dir", "dir", "--env-file", "first", "--env-file", "second", "--mode", "qa"];
    let checked = check(&folder, &args, &[("VITE_A", "")]).clean();
    let values: Vec<_> =
        "ABCDEF".chars().map(|name| checked.value(&format!("VITE_{name}")).unwrap()).collect();
    assert_eq!(values, ["", "dir", "second", "first", "mode", "config"]);
}

#[test]
fn modes_are_layered_in_the_order_of_the_framework() {
    for (dependency, mode, order) in [
        (r#""vite": "8""#, "qa", "base,local,own,own-local"),
        (r#""vite": "8""#, "test", "base,local,own,own-local"),
        (r#""next": "16""#, "qa", "base,own,local,own-local"),
        (r#""next": "16""#, "test", "base,own,own-local"),
        (r#""react-scripts": "5.0.1""#, "qa", "base,own,local,own-local"),
        (r#""react-scripts": "^3.4.1""#, "qa", "base,local,own,own-local"),
    ] {
        let folder = Folder::with(&[
            ("package.json", &format!(r#"{{ "devDependencies": {{ {dependency} }} }}"#)),
            (".env", "PUBLIC_ORDER=base"),
            (".env.local", "PUBLIC_ORDER=$PUBLIC_ORDER,local"),
            (&format!(".env.{mode}"), "PUBLIC_ORDER=$PUBLIC_ORDER,own"),
            (&format!(".env.{mode}.local"), "PUBLIC_ORDER=$PUBLIC_ORDER,own-local"),
        ]);
        let checked = check(&folder, &["--mode", mode], &[]).clean();
        assert_eq!(checked.value("PUBLIC_ORDER"), Some(order), "{dependency} {mode}");
    }
}

#[test]
fn create_react_app_keeps_a_hash_in_its_own_files() {
    let folder = Folder::with(&[
        ("package.json", r#"{ "dependencies": { "react-scripts": "5.0.1" } }"#),
        (".env.qa", "REACT_APP_COLOR=#fff"),
    ]);
    assert_eq!(
        check(&folder, &["--mode", "qa"], &[]).clean().value("REACT_APP_COLOR"),
        Some("#fff")
    );
}

#[test]
fn a_misspelt_mode_is_noticed() {
    let folder = Folder::with(&[(".env.staging", "VITE_A=1")]);
    folder.run(&["check", "--mode", "stagng"], &[]).exits(0).says("did you mean `--mode staging`?");
    folder.run(&["check", "--mode", ".env.staging"], &[]).exits(1).says("not the name of a mode");
    folder.run(&["check", "--env-file", "gone"], &[]).exits(1).says("cannot read `gone`");
}

#[test]
fn files_give_the_same_values_however_they_were_saved() {
    let files = [
        ("saved.env", "VITE_A=é ✓\n# note\nVITE_B=\"two\nlines\"\nVITE_C=last\n"),
        ("unbake.toml", "[vars.VITE_D]\ndefault = '''é\n✓'''\n"),
    ];
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    type Save<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let variants: [Save; 8] = [
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| format!("\u{feff}{text}").into(),
        &|text| text.trim_end().into(),
        &|text| text.replace("\nVITE_", "\nexport VITE_").into(),
        &|text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        &|text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        &|text| utf16(text, u16::to_le_bytes),
    ];
    for save in variants {
        let folder = Folder::with(&[]);
        files.iter().for_each(|(name, text)| folder.write(name, save(text)));
        let checked = check(&folder, &["--env-file", "saved.env"], &[]).clean();
        let values =
            ["VITE_A", "VITE_B", "VITE_C", "VITE_D"].map(|name| checked.value(name).unwrap());
        assert_eq!(values, ["é ✓", "two\nlines", "last", "é\n✓"]);
    }
}

#[test]
fn a_legacy_code_page_is_refused_with_its_line() {
    let folder = Folder::with(&[]);
    folder.write("old.env", b"A=1\nVITE_B=caf\xe9\n");
    folder
        .run(&["check", "--env-file", "old.env"], &[])
        .exits(1)
        .says("old.env:2:11")
        .says("save it as UTF-8");
}

#[test]
fn every_doubtful_line_is_named() {
    let text = "just words\nVITE_A=#fff\nVITE_B=1\nVITE_B=2\nVITE_C=$NOBODY\nVITE_D=$(date)\n\
                VITE_E=“x”\nVITE_F='a\nOTHER_NAME=b'\nVITE_G=${A:?no}\nVITE_H=\"open\n";
    let checked = check(&Folder::with(&[("e", text)]), &["--env-file", "e"], &[]);
    assert_eq!(
        checked.problems(),
        [
            "error e:1 this line sets no variable",
            "warning e:2 a `#` cuts the value of `VITE_A` short",
            "warning e:4 `VITE_B` is set twice",
            "warning e:7 `VITE_E` starts with a curly quote",
            "warning e:8 the value of `VITE_F` takes in a line that looks like a setting",
            "error e:11 the quote that opens `VITE_H` is not closed",
            "warning e:5 `VITE_C` refers to `NOBODY`, which is not set",
            "warning e:6 the `$(…)` in `VITE_D` is not run",
            "error e:10 `VITE_G` holds a `${` of an unknown form",
        ]
    );
    assert_eq!(checked.value("VITE_D"), Some("$(date)"));
}

#[test]
fn the_environment_and_mounted_files_are_never_expanded() {
    let folder = Folder::with(&[("e", "X=x\nVITE_C=$VITE_A $VITE_B"), ("dir/VITE_B", "${X}")]);
    let checked =
        check(&folder, &["--env-file", "e", "--env-dir", "dir"], &[("VITE_A", "$X")]).clean();
    assert_eq!(checked.value("VITE_C"), Some("$X ${X}"));
}

#[cfg(unix)]
#[test]
fn a_kubernetes_volume_is_read_through_its_links() {
    use std::os::unix::fs::symlink;

    let folder = Folder::with(&[
        ("v/..2026_01/VITE_A", "old"),
        ("v/..2026_02/VITE_A", "new\n"),
        ("v/..2026_02/VITE_PEM", "one\ntwo\n"),
    ]);
    symlink("..2026_02", folder.path("v/..data")).unwrap();
    for name in ["VITE_A", "VITE_PEM"] {
        symlink(format!("..data/{name}"), folder.path("v").join(name)).unwrap();
    }
    let checked = check(&folder, &["--env-dir", "v"], &[]).clean();
    assert_eq!(
        (checked.value("VITE_A"), checked.value("VITE_PEM")),
        (Some("new"), Some("one\ntwo\n"))
    );
    assert_eq!(checked.variable("VITE_A")["source"]["file"], "v/VITE_A");
}

#[test]
fn what_is_no_value_in_a_mounted_folder_is_named() {
    let folder = Folder::with(&[
        ("v/sub/x", ""),
        ("v/.env", "A=1"),
        ("v/store.jks", "\0\0"),
        ("v/KEY", "\0\0"),
    ]);
    let ran = folder.run(&["check", "--env-dir", "v"], &[]).exits(1);
    ran.says("sub` is skipped")
        .says(".env` is skipped")
        .says("store.jks` is skipped")
        .says("KEY` is not UTF-8");
}

#[cfg(unix)]
#[test]
fn bytes_in_the_environment_matter_only_where_they_are_needed() {
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt};

    let folder = Folder::with(&[]);
    let with = |name| {
        crate::support::Ran::of(
            folder.command(&["check"], &[]).env(name, OsStr::from_bytes(b"\xff")),
        )
    };
    with("OTHER").exits(0);
    with("VITE_A").exits(1).says("`VITE_A` is not UTF-8 text");
}

#[test]
fn a_mode_is_read_also_for_a_framework_that_has_none() {
    let package = ("package.json", r#"{ "dependencies": { "nuxt": "4" } }"#);
    let folder = Folder::with(&[package, (".env", "A=base"), (".env.qa", "A=qa")]);
    let ran = folder.run(&["run", "--mode", "qa", "--", "node", "-p", "process.env.A"], &[]);
    assert_eq!(ran.exits(0).stdout, "qa\n");
}
