//! `[vars]`, and the warnings about values.

use super::check;
use crate::support::Folder;

#[test]
fn each_type_takes_its_values_and_leaves_them_as_typed() {
    let cases: [(&str, &[&str], &[&str]); 9] = [
        ("type = 'bool'", &["true", "OFF", "1", ""], &["y", "true "]),
        ("type = 'number'", &["8080", "-0.50", "1e3"], &["1,5", "10px", "NaN", "inf", " 1"]),
        (
            "type = 'url'",
            &["https://a.test", "wss://[::1]:1/x?a=1&b=2"],
            &["a.test", "localhost:3000", "/api", "https://", "http://a b"],
        ),
        ("type = 'json'", &[r#"{ "a": [1] }"#, "null"], &["{a:1}", "[1] 2"]),
        ("type = 'list'", &["a, b,,c", "a"], &[r#"["a"]"#]),
        ("type = 'list'\nvalues = ['a', 'b']", &["b, a"], &["a,c"]),
        ("type = 'enum'\nvalues = ['qa', 'live']", &["qa"], &["QA", "qa,live"]),
        ("pattern = '^pk_'", &["pk_1"], &["xpk_1"]),
        ("required = true", &[" "], &[""]),
    ];
    let (mut config, mut env, mut wrong) = (String::new(), Vec::new(), Vec::new());
    for (declaration, good, bad) in cases {
        for value in good.iter().chain(bad) {
            let name = format!("VITE_{}", env.len());
            config += &format!("[vars.{name}]\n{declaration}\n");
            wrong.extend(bad.contains(value).then(|| name.clone()));
            env.push((name, *value));
        }
    }
    let env: Vec<_> = env.iter().map(|(name, value)| (name.as_str(), *value)).collect();
    let checked = check(&Folder::with(&[("unbake.toml", &config)]), &[], &env);
    let problems = checked.problems();
    assert_eq!(
        problems.iter().map(|problem| problem.split('`').nth(1).unwrap()).collect::<Vec<_>>(),
        wrong
    );
    assert!(problems.iter().all(|problem| problem.starts_with("error")));
    env.iter().for_each(|(name, value)| assert_eq!(checked.value(name), Some(*value)));
}

#[test]
fn all_problems_come_at_once_and_nothing_starts() {
    let folder = Folder::with(&[
        (
            "unbake.toml",
            "[vars.VITE_API_URL]\ntype = 'url'\n[vars.VITE_KEY]\nrequired = true\ndescription = 'From the dashboard'",
        ),
        (".env.staging", "# staging\nVITE_API_URL=api.example.com\n"),
    ]);
    let ran = folder.run(&["run", "--mode", "staging", "--", "echo", "started"], &[]).exits(1);
    assert_eq!(ran.stdout, "");
    insta::assert_snapshot!(ran.stderr, @r"
    error: `VITE_API_URL` is not a URL
     --> .env.staging:2:14
      |
    2 | VITE_API_URL=api.example.com
      |              ^^^^^^^^^^^^^^^ no scheme
      |
      = hint: write `https://api.example.com`
    error: `VITE_KEY` is required, but not set
     --> unbake.toml:4:12
      |
    4 | required = true
      |            ^^^^
      |
      = hint: VITE_KEY: From the dashboard
      = hint: set it in the environment, or in a file named with `--env-file`
    ");
}

#[test]
fn no_message_shows_a_private_value() {
    let folder = Folder::with(&[
        (
            "unbake.toml",
            "[vars]\nA.type = 'url'\nB.type = 'json'\nC.values = ['x']\nD.pattern = '^x'\nP.type = 'number'\nQ.default = 'canary${NOBODY}'",
        ),
        (
            "e",
            "A=canary.test\nB={canary\nC=canary\nD=canary\nE=a$canary\nF=canary#1\nG=${canary\ncanary line\ncanary==\nH=canary$I\nI=$H\nJ=\"canary",
        ),
        (
            "typo.toml",
            "[vars.DB]\ndefualt = 'canary'\ndefault = ['canary']\n[vars.B]\ntype = 'url'\ndefault = 'canary'",
        ),
        ("broken.toml", "[vars.DB]\ndefault = \"canary"),
    ]);
    let checked =
        check(&folder, &["--env-file", "e"], &[("P", "\"canary\""), ("DB_URL", "canary")]);
    assert_eq!(checked.problems().len(), 13, "{}", checked.ran.stderr);
    checked.hides("canary");
    for config in ["typo.toml", "broken.toml"] {
        let checked = check(&folder, &["--config", config], &[]);
        checked.hides("canary");
        checked.ran.exits(1);
    }
}

#[test]
fn a_public_secret_gets_a_warning_that_can_be_turned_off() {
    let folder = Folder::with(&[("e", "VITE_DB_PASSWORD=hunter2\nDB_PASSWORD=x")]);
    let checked = check(&folder, &["--env-file", "e"], &[]);
    assert_eq!(
        checked.problems(),
        ["warning e:1 `VITE_DB_PASSWORD` is public, but looks like a secret"]
    );
    assert!(!checked.ran.stderr.contains("hunter2"));
    folder.write("unbake.toml", "vars.VITE_DB_PASSWORD.not_secret = true");
    check(&folder, &["--env-file", "e"], &[]).clean();
}

#[test]
fn stray_quotes_and_newlines_are_kept_with_a_warning() {
    let checked = check(
        &Folder::with(&[]),
        &[],
        &[("VITE_A", "a\n"), ("VITE_B", "\"b\""), ("OTHER", "'c'\n")],
    );
    assert_eq!((checked.value("VITE_A"), checked.value("VITE_B")), (Some("a\n"), Some("\"b\"")));
    assert_eq!(
        checked.problems(),
        [
            "warning `VITE_A` ends in a newline (from the environment)",
            "warning `VITE_B` is wrapped in quotes (from the environment)"
        ]
    );
}

#[test]
fn a_near_miss_is_pointed_out() {
    let folder = Folder::with(&[]);
    let declared = ["--var", "VITE_API_URL", "--var", "VITE_PORT", "--var", "VITE_HOST_1"];
    for near in ["VITE_API_ULR", "VITE_APIURL", "vite_api_url", "API_URL", "REACT_APP_API_URL"] {
        let warning = format!("`{near}` is set, but the app reads `VITE_API_URL`");
        check(&folder, &declared, &[(near, "x")]).ran.exits(0).says(&warning);
        check(&folder, &declared, &[(near, "x"), ("VITE_API_URL", "x")]).clean();
    }
    check(&folder, &declared, &[("PORT", "1"), ("VITE_HOST_2", "x"), ("VITE_API_KEY", "x")])
        .clean();
}
