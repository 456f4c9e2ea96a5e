use super::*;

fn build() -> Folder {
    Folder::with(&[
        ("dist/a.js", "f('BAKED_VITE_A')"),
        ("dist/.well-known/b", "b"),
        ("dist/c.json.template", "{}"),
    ])
}

#[test]
fn it_writes_a_whole_site_and_removes_nothing() {
    let folder = build();
    folder.write("site/theirs.txt", "theirs");
    folder.write("site/a.js.gz", "theirs");
    let before = tree(&folder, "dist");
    let flags = [&BAKED[..], &["--list-changed"]].concat();
    let ran = apply(&folder, &flags, &[("VITE_A", "1")]).exits(0).says("Updated 3 files");
    assert_eq!(ran.stdout, "a.js\nc.json\n");
    ran.says("must not cache them for long")
        .says("\n  a.js\n")
        .says("a.js.gz` is not from this build");
    assert_eq!(
        names(&folder, "site"),
        [".well-known/b", "a.js", "a.js.gz", "c.json", "theirs.txt"]
    );
    assert_eq!(tree(&folder, "dist"), before);
    apply(&folder, &BAKED, &[("VITE_A", "1")]).exits(0).says("is up to date");
}

#[test]
fn a_value_of_the_same_length_still_changes_the_etag_of_nginx() {
    let folder = build();
    let second = |value| {
        apply(&folder, &BAKED, &[("VITE_A", value)]).exits(0);
        let modified = fs::metadata(folder.path("site/a.js")).unwrap().modified().unwrap();
        modified.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs()
    };
    assert!(second("one") < second("two"));
}

#[test]
fn it_never_writes_into_the_build() {
    let folder = build();
    folder.write("dist/dist/a.js", "inner");
    let before = tree(&folder, ".");
    for out in ["dist", "dist/out", "new/../dist", "."] {
        folder
            .run(&["apply", "dist", "--out", out], &[])
            .exits(1)
            .says("would write into the build");
    }
    assert_eq!(tree(&folder, "."), before);
}

#[test]
fn a_file_that_cannot_be_written_leaves_the_others_as_they_were() {
    let folder = Folder::with(&[
        ("dist/a", "new"),
        ("dist/z", "new"),
        ("site/a", "old"),
        ("site/z/theirs", ""),
    ]);
    apply(&folder, &[], &[]).exits(1).says("cannot write `site/z`");
    assert_eq!(folder.read("site/a"), "old");
    assert_eq!(names(&folder, "site"), ["a", "z/theirs"]);
}

#[test]
fn exactly_one_target_is_needed() {
    let folder = build();
    folder.run(&["apply", "dist"], &[]).exits(2);
    apply(&folder, &["--in-place"], &[]).exits(2);
    folder.run(&["apply", "nowhere", "--in-place"], &[]).exits(1).says("cannot open `nowhere`");
}

#[cfg(unix)]
#[test]
fn it_becomes_the_command_only_after_success() {
    let folder = build();
    folder.write("values.env", "VITE_A=1");
    let command =
        ["--env-file", "values.env", "--", "sh", "-c", "cat site/a.js; echo $VITE_A $PPID; exit 7"];
    let ran = apply(&folder, &[&BAKED[..], &command].concat(), &[]).exits(7);
    assert_eq!(ran.stdout, format!("f('1')1 {}\n", std::process::id()));
    assert_eq!(
        apply(&folder, &[&["--base-path", "?"], &command[..]].concat(), &[]).exits(1).stdout,
        ""
    );
}

#[cfg(unix)]
#[test]
fn links_are_followed_only_inside_the_build() {
    use std::os::unix::fs::symlink;
    let folder =
        Folder::with(&[("dist/a", "a"), ("dist/.unbake/unbake.toml", ""), ("secret", "canary")]);
    for (target, name) in
        [("a", "b"), ("../secret", "c"), (".unbake", "d"), (".", "e"), ("gone", "f")]
    {
        symlink(target, folder.path("dist").join(name)).unwrap();
    }
    apply(&folder, &[], &[]).exits(0).says("`dist/c` is left out");
    assert_eq!(names(&folder, "site"), ["a", "b"]);
}
