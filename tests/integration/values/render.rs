//! `unbake render`.

use crate::support::{Folder, Ran};

fn render(name: &str, text: &str, env: &[(&str, &str)]) -> Ran {
    let resolv_conf = "# comment\nnameserver 10.0.0.2\nsearch a.test\nnameserver\tfd00::1 # six\nnameserver fe80::1%eth0\n";
    let folder =
        Folder::with(&[(name, text), ("resolv.conf", resolv_conf), ("part", "[{{ env.A }}]")]);
    folder.run(&["render", name, "--resolv-conf", "resolv.conf"], env)
}

#[test]
fn set_variables_are_filled_and_those_of_nginx_survive() {
    let text = "\u{feff}$A ${A} $uri ${uri}x $1 ^a$ ${a.b} $${A} ${E:-d} ${U:-${A}{}} ${A:+on}${U:+on} ${NGINX_LOCAL_RESOLVERS}\r\n";
    let ran = render("t", text, &[("A", "$E"), ("E", "")]).exits(0);
    assert_eq!(ran.stdout, "$E $E $uri ${uri}x $1 ^a$ ${a.b} $$E d $E{} on 10.0.0.2 [fd00::1]\r\n");
    assert_eq!(ran.stderr, "");
}

#[test]
fn every_forgotten_variable_is_an_error() {
    let ran = render("t", "a\n${API_URL} ${B}\n${C:?x} $D", &[("API_ULR", "x")]).exits(1);
    assert_eq!(ran.stdout, "");
    ran.says("error: `API_URL` is not set\n --> t:2:1")
        .says("`API_ULR` is set")
        .says("error: `B` is not set")
        .says("error: cannot read the reference to `C`")
        .says("warning: `D` is not set, so `$D` stays");
}

#[test]
fn the_filter_limits_the_names() {
    let env = [("APP_A", "a"), ("host", "h"), ("NGINX_ENVSUBST_FILTER", "^APP_")];
    assert_eq!(render("t", "${APP_A} $host ${OTHER}", &env).exits(0).stdout, "a $host ${OTHER}");
    render("t", "$host", &env[..2]).exits(0).says("`$host` is filled");
    render("t", "", &[("NGINX_ENVSUBST_FILTER", "(")]).exits(1).says("not a regular expression");
}

#[test]
fn jinja_has_env_resolvers_and_defaults() {
    let text = "{{ '8080' | env_var('PORT') }} {{ 'x' | env_var('A') }} {{ resolvers | join(',') }} \
                {% if env.U is defined %}no{% endif %}$uri {% include 'part' %} {{ env.A | tojson }}\n";
    let ran = render("t.conf.j2", text, &[("A", "a&\"")]).exits(0);
    assert_eq!(ran.stdout, "8080 a&\" 10.0.0.2,[fd00::1] $uri [a&\"] \"a\\u0026\\\"\"\n");
    assert_eq!(render("T.HTML.J2", "{{ env.A }}", &[("A", "<b>")]).stdout, "&lt;b&gt;");
}

#[test]
fn jinja_errors_have_a_place_and_no_private_value() {
    for (text, message, place) in [
        ("\n{{ env.NOBODY }}", "`NOBODY` is not set", "t.j2:2:"),
        ("{{ PORT }}", "a variable is `env.NAME`", "t.j2:1:"),
        ("\n\n{% if %}", "syntax error", "t.j2:3:"),
        ("{% include 'part' %}", "`A` is not set", "part:1:"),
        ("{% include env.KEY %}", "not found", "t.j2:1:"),
        ("{{ env.KEY | int }}", "cannot fill", "t.j2:1:"),
    ] {
        let ran = render("t.j2", text, &[("KEY", "canary")]).exits(1).says(message).says(place);
        assert!(!ran.stderr.contains("canary"), "{}", ran.stderr);
    }
}

#[test]
fn the_settings_of_the_nginx_image_are_honoured() {
    let folder = Folder::with(&[
        ("in/a.conf.tpl", "a $A"),
        ("in/sub/b.conf.j2", "{% include '_part.j2' %}"),
        ("in/sub/_part.j2", "b {{ env.A }}"),
        ("in/c.conf.stream-template", "c $A"),
        ("in/..data/a.conf.tpl", "${UNSET}"),
        ("in/notes.txt", "${UNSET}"),
    ]);
    let env = [
        ("A", "1"),
        ("NGINX_ENVSUBST_TEMPLATE_DIR", "in"),
        ("NGINX_ENVSUBST_TEMPLATE_SUFFIX", ".tpl"),
        ("NGINX_ENVSUBST_OUTPUT_DIR", "etc/conf.d"),
    ];
    folder.run(&["render"], &env).exits(0);
    let written = ["etc/conf.d/a.conf", "etc/conf.d/sub/b.conf", "etc/stream-conf.d/c.conf"];
    assert_eq!(written.map(|name| folder.read(name)), ["a 1", "b 1", "c 1"]);
    let all = walkdir::WalkDir::new(folder.path("etc")).into_iter().flatten();
    assert_eq!(all.filter(|entry| entry.file_type().is_file()).count(), written.len());
}

#[test]
fn one_failure_leaves_every_target_as_it_was() {
    let folder = Folder::with(&[
        ("in/a.template", "new"),
        ("in/sub/b.template", "${B}"),
        ("out/a", "old"),
        ("out/sub", ""),
    ]);
    let args = ["render", "in", "--out", "out", "--", "echo", "started"];
    for (env, message) in [(&[][..], "`B` is not set"), (&[("B", "1")], "cannot write `out/sub/b`")]
    {
        assert_eq!(folder.run(&args, env).exits(1).says(message).stdout, "");
        assert_eq!(folder.read("out/a"), "old");
        assert_eq!(folder.path("out").read_dir().unwrap().count(), 2);
    }
}

#[test]
fn a_template_or_another_result_is_never_overwritten() {
    let folder = Folder::with(&[("in/a.template", "$A"), ("in/a.j2", "")]);
    folder.run(&["render", "in", "--out", "out"], &[]).exits(1).says("both produce");
    let args = ["render", "in/a.template", "--out", "./in/a.template"];
    folder.run(&args, &[("A", "1")]).exits(1).says("would replace its template");
    assert_eq!(folder.read("in/a.template"), "$A");
}

#[cfg(unix)]
#[test]
fn a_target_is_replaced_in_one_step_and_keeps_its_link_and_permissions() {
    use std::{
        fs,
        io::read_to_string,
        os::unix::fs::{PermissionsExt, symlink},
    };

    let folder =
        Folder::with(&[("site.template", "new"), ("available/site", "old"), ("enabled/x", "")]);
    let real = folder.path("available/site");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, folder.path("enabled/site")).unwrap();
    let reader = fs::File::open(&real).unwrap();
    folder.run(&["render", "site.template", "--out", "enabled"], &[]).exits(0);
    assert_eq!(
        (folder.read("available/site"), read_to_string(reader).unwrap()),
        ("new".into(), "old".into())
    );
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(
        folder.run(&["render", "site.template", "--out", "/dev/stdout"], &[]).exits(0).stdout,
        "new"
    );
}

#[test]
fn without_the_images_folder_the_command_starts() {
    let folder = Folder::with(&[]);
    let env = [("NGINX_ENVSUBST_TEMPLATE_DIR", "none")];
    let ran = folder.run(&["render", "--", "echo", "started"], &env).exits(0);
    assert_eq!(ran.says("there is no folder `none`").stdout, "started\n");
    folder.run(&["render", "none"], &[]).exits(1).says("cannot read `none`");
}

#[test]
fn bytes_of_another_encoding_pass_through() {
    let folder = Folder::with(&[]);
    folder.write("t", b"# caf\xe9 \xc3\xa9\n$A ${U:-\xff}");
    assert_eq!(folder.run(&["render", "t", "--out", "o"], &[("A", "é")]).exits(0).stderr, "");
    assert_eq!(std::fs::read(folder.path("o")).unwrap(), b"# caf\xe9 \xc3\xa9\n\xc3\xa9 \xff");
}

#[test]
fn arithmetic_in_another_language_stays() {
    assert_eq!(
        render("t", "${width-${A}} ${a+1}", &[("A", "1")]).exits(0).stdout,
        "${width-1} ${a+1}"
    );
}

#[test]
fn a_value_that_breaks_a_file_for_browsers_is_pointed_out() {
    for (name, text, value, breaks) in [
        ("a.js.template", "f('$A')", "canary's", true),
        ("a.template.json", r#"{"a": "${A}"}"#, r"C:\canary", true),
        ("a.html.template", "<a title=\"$A\">", "\"canary", true),
        ("a.html.template", "<script>f('$A')</script>", "canary</script>", true),
        ("a.json.template", r#"["$A",]"#, "canary", true),
        ("a.js.j2", "f('{{ env.A }}')", "canary's", true),
        ("a.json.j2", "\"{{ env.A }}\"", "\"canary", true),
        ("a.js.template", "f(\"$A\")", "it's é <b>", false),
        ("a.js.template", "f($A)", "{ a: 'b' }", false),
        ("a.js.j2", "f({{ env.A | tojson }})", "'\"", false),
        ("a.conf.template", "add_header A \"$A\";", "\"", false),
    ] {
        let ran = render(name, text, &[("A", value)]).exits(0);
        assert_eq!(ran.stderr.starts_with("warning"), breaks, "{text}: {ran:?}");
        assert!(!ran.stderr.contains("canary"));
    }
    let folder = Folder::with(&[("t", "\n'$A'")]);
    let ran = folder.run(&["render", "t", "--out", "env.js"], &[("A", "'")]).exits(0);
    ran.says("breaks `env.js`").says("t:2:2").says("--templates");
}
