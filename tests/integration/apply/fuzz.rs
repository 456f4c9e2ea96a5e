//! The parsers of templates, on seeded noise. Each run of the binary takes a folder of many.

use std::process::Command;

use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    strategy::ValueTree,
    test_runner::{RngAlgorithm, TestRng, TestRunner},
};

use super::*;

const ENV: Env = &[("A", "1"), ("AB", "[\"$A\"]"), ("a", "2"), ("E", "")];

/// The first pieces are all that envsubst knows.
const PLAIN: usize = 12;
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "$", "${", "$A", "${A}", "}", "{", "A", "B", "a", "U", " ", "é",
    "${E", "${U", "${a", ":-", ":+", "-", "+", ":?", "\\", "\n", "\"", "'", "`", ",", ":", "[", "]", "/",
    "//", "const A=", "=>", "<script>", "</script>", "<a b=", ">", "{{", "}}", "{%", "%}", "env.A", " if ",
];

fn texts(count: usize, text: impl Strategy<Value = String>) -> Vec<String> {
    let rng = TestRng::from_seed(RngAlgorithm::XorShift, &[5; 16]);
    let mut runner = TestRunner::new_with_rng(ProptestConfig::default(), rng);
    (0..count).map(|_| text.new_tree(&mut runner).unwrap().current()).collect()
}

fn noise(pieces: &'static [&str]) -> impl Strategy<Value = String> {
    vec(select(pieces), 0..16).prop_map(|pieces| pieces.concat())
}

#[test]
fn any_template_gives_a_result_or_a_message() {
    let folder = Folder::with(&[]);
    for (at, text) in texts(1200, noise(PIECES)).iter().enumerate() {
        let kind = ["js", "json", "html", "css", "svg", "yaml"][at % 6];
        folder.write(&format!("dist/{at}.{kind}.template"), text);
        folder.write(&format!("jinja/{at}.{kind}.j2"), text);
    }
    for args in [
        &["check", "dist"][..],
        &["check", "dist", "--templates", "*"],
        &["render", "dist"],
        &["render", "jinja"],
    ] {
        // A panic has another status.
        folder.run(args, ENV).exits(1).says("error: ");
    }
}

#[test]
fn plain_references_give_the_bytes_of_gnu_envsubst() {
    // Each line is one case.
    let text = texts(3000, noise(&PIECES[..PLAIN])).join("\n");
    let folder = Folder::with(&[("dist/a.tpl.txt", &text)]);
    let mut gnu = Command::new(which::which("envsubst").expect("install gettext-base"));
    gnu.env_clear().envs(ENV.iter().copied());
    let gnu = Ran::of(gnu.stdin(fs::File::open(folder.path("dist/a.tpl.txt")).unwrap())).exits(0);
    apply(&folder, &["--templates", "a.tpl.txt"], ENV).exits(0);
    let ours = folder.read("site/a.txt");
    assert_eq!(ours.lines().count(), gnu.stdout.lines().count());
    for ((ours, gnu), typed) in ours.lines().zip(gnu.stdout.lines()).zip(text.lines()) {
        assert_eq!(ours, gnu, "{typed}");
    }
}

#[test]
fn a_reference_means_the_same_wherever_it_is_written() {
    let leaf = select(&["x", "/é:8", " ", "-", "{}", "${A}", "${E}"][..]).prop_map(String::from);
    let reference = leaf.prop_recursive(3, 8, 3, |word| {
        (select(&["A", "E", "U"][..]), select(&[":-", "-", ":+", "+"][..]), vec(word, 0..3))
            .prop_map(|(name, operator, word)| format!("${{{name}{operator}{}}}", word.concat()))
    });
    let mut cases = texts(300, reference);
    cases.extend(["${A:+x}", "${U:+x}", "${U-d}", "${E-d}", "${A+x}"].map(String::from));
    let text = format!("<{}>", cases.join("|"));
    let folder = Folder::with(&[
        ("env", &format!("FROM_FILE='{text}'")),
        ("unbake.toml", &format!("publish = [{{ path = 'a.json', values.a = '{text}' }}]")),
        ("dist/b.txt.template", &text),
    ]);
    let rendered = folder.run(&["render", "dist/b.txt.template"], ENV).exits(0).stdout;
    assert!(rendered.ends_with("|x||d|d|x>"), "{rendered}");
    let args = ["run", "--env-file", "env", "--", "printenv", "FROM_FILE"];
    assert_eq!(folder.run(&args, ENV).exits(0).stdout.trim_end(), rendered);
    apply(&folder, &[], ENV).exits(0);
    assert_eq!(folder.read("site/b.txt"), rendered);
    let published: serde_json::Value = serde_json::from_str(&folder.read("site/a.json")).unwrap();
    assert_eq!(published["a"], rendered);
}

#[test]
fn two_dollars_keep_the_meaning_that_each_kind_of_file_gives_them() {
    let folder = Folder::with(&[
        ("env", "FROM_FILE=$${A}"),
        ("unbake.toml", "publish = [{ path = 'a.json', values.a = '$${A} ${FROM_FILE}' }]"),
        ("dist/b.txt.template", "$${A} ${DOLLAR:-$}{A}"),
    ]);
    apply(&folder, &["--env-file", "env"], ENV).exits(0);
    assert_eq!(folder.read("site/a.json"), "{\"a\":\"${A} $1\"}\n");
    assert_eq!(folder.read("site/b.txt"), "$1 ${A}");
    assert_eq!(folder.run(&["render", "dist/b.txt.template"], ENV).stdout, "$1 ${A}");
}
