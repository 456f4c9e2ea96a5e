//! Input past a limit is refused. Without the limits, most of these would never end.

use super::check;
use crate::support::{Folder, Ran};

fn with_file(text: &str) -> Ran {
    Folder::with(&[("e", text)]).run(&["run", "--env-file", "e", "--", "true"], &[])
}

#[test]
fn a_cycle_is_named() {
    let ran = with_file("A=$B\nB=${C:-x}\nC=$A\nD=$A").exits(1).says("cycle: A -> B -> C -> A");
    assert_eq!(ran.stderr.matches("error").count(), 1);
    let folder = Folder::with(&[("unbake.toml", "vars.A.default = '${B}'"), ("e", "B=$A")]);
    folder.run(&["check", "--env-file", "e"], &[]).exits(1).says("cycle: A -> B -> A");
}

#[test]
fn an_exponential_expansion_is_refused() {
    let tenfold = |seed: &str| -> String {
        let lines = (1..30).map(|n| format!("V{n}={}\n", format!("${{V{}}}", n - 1).repeat(10)));
        format!("V0={seed}\n{}", lines.collect::<String>())
    };
    with_file(&tenfold("ha")).exits(1).says("`V6` is larger than the limit of 1 MiB");
    // As many references, but no text: each variable is expanded once.
    with_file(&tenfold("")).exits(0);
}

#[test]
fn many_copies_of_a_large_value_are_refused() {
    let copies: String = (0..5000).map(|n| format!("V{n}=$BIG\n")).collect();
    let folder = Folder::with(&[("e", &format!("BIG={}\n{copies}", "x".repeat(1 << 20)))]);
    let problems = check(&folder, &["--env-file", "e"], &[]).problems();
    assert!(matches!(&problems[..], [only] if only.contains("limit of 64 MiB")), "{problems:?}");
}

#[test]
fn references_go_32_deep_whatever_the_order_of_the_names() {
    for name in [|n: usize| format!("V{n:05}"), |n: usize| format!("V{:05}", 99_999 - n)] {
        let chain = |length: usize| -> String {
            let links = (1..=length).map(|n| format!("{}=${}\n", name(n), name(n - 1)));
            format!("{}=x\n{}", name(0), links.collect::<String>())
        };
        with_file(&chain(32)).exits(0);
        for length in [33, 5000] {
            let ran = with_file(&chain(length)).exits(1).says("limit of 32");
            assert_eq!(ran.stderr.matches("error").count(), 1);
        }
    }
}

#[test]
fn defaults_nest_32_deep() {
    let nested = |depth| format!("{}x{}", "${U:-".repeat(depth), "}".repeat(depth));
    with_file(&format!("A={}", nested(32))).exits(0);
    for text in [nested(33), "${U:-".repeat(100_000)] {
        with_file(&format!("A={text}")).exits(1).says("limit of 32");
        Folder::with(&[("t", &text)]).run(&["render", "t"], &[]).exits(1).says("limit of 32");
    }
}

#[test]
fn large_files_and_values_are_refused() {
    let folder =
        Folder::with(&[("big", &"#".repeat((8 << 20) + 1)), ("dir/A", &"x".repeat((1 << 20) + 1))]);
    for args in
        [&["check", "--env-file", "big"][..], &["check", "--config", "big"], &["render", "big"]]
    {
        folder.run(args, &[]).exits(1).says("limit of 8 MiB");
    }
    folder.run(&["check", "--env-dir", "dir"], &[]).exits(1).says("limit of 1 MiB");
    with_file(&format!("A={}", "x".repeat((1 << 20) + 1))).exits(1).says("limit of 1 MiB");
    #[cfg(target_os = "linux")]
    with_file(&format!("A={}", "x".repeat(128 << 10))).exits(1).says("128 KiB");
}

#[test]
fn a_template_cannot_fill_the_memory() {
    let folder = Folder::with(&[
        ("t", &"$A ".repeat(100_000)),
        ("t.j2", "{% for _ in range(100000) %}{{ env.A }}{% endfor %}"),
    ]);
    for template in ["t", "t.j2"] {
        folder
            .run(&["render", template], &[("A", &"x".repeat(100_000))])
            .exits(1)
            .says("limit of 64 MiB");
    }
}

#[test]
fn the_wrong_file_gives_a_bounded_report() {
    with_file(&"a line of a log\n".repeat(20_000)).exits(1).says("and 19950 more errors");
}

#[test]
fn the_config_and_a_sites_templates_cannot_insert_without_end() {
    let lines = |line: &str| {
        (0..1000).map(|at| format!("k{at} = \"${{A}}{at}\"{line}\n")).collect::<String>()
    };
    for (name, text) in [
        ("unbake.toml", format!("[[publish]]\npath = '/c.json'\n[publish.values]\n{}", lines(""))),
        ("dist/env.txt.template", lines(";")),
    ] {
        let big = format!("A={}", "a".repeat(1_000_000));
        let folder = Folder::with(&[("dist/index.html", ""), ("big.env", &big), (name, &text)]);
        let ran = folder.run(&["check", "--env-file", "big.env"], &[]).exits(1);
        assert_eq!(ran.stderr.matches("limit of 64 MiB").count(), 1, "{:.2000}", ran.stderr);
    }
}
