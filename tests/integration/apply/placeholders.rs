use super::*;

/// What `text` becomes, with `VITE_A=1`, `VITE_A_B=2` and the declared `HOST_NAME=3`.
fn filled(pattern: &str, text: &str) -> String {
    let folder = Folder::with(&[("dist/a.txt", text)]);
    let env = [("VITE_A", "1"), ("VITE_A_B", "2"), ("HOST_NAME", "3"), ("DB_URL", "canary")];
    apply(&folder, &["--placeholder", pattern, "--var", "HOST_NAME"], &env).exits(0);
    folder.read("site/a.txt")
}

#[test]
fn each_shape_fills_whole_public_or_declared_names() {
    for pattern in [
        "BAKED_{name}",
        "{name}_PLACEHOLDER",
        "NGINX_REPLACE_{name}",
        "__{name}__",
        "${{name}}",
        "{name}",
    ] {
        let text = |names: &[&str]| {
            names.iter().map(|it| pattern.replace("{name}", it)).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(
            filled(pattern, &text(&["VITE_A", "VITE_A_B", "HOST_NAME"])),
            "1 2 3",
            "{pattern}"
        );
        let others = text(&["DB_URL", "PURE", "MY_VITE_A", "HOST_NAMES"]);
        assert_eq!(filled(pattern, &others), others);
    }
}

#[test]
fn a_placeholder_that_a_minifier_joined_with_other_text_is_found() {
    let text =
        "key_BAKED_VITE_A BAKED_VITE_Av2 BAKED_VITE_A_x BAKED_VITE_ABAKED_VITE_A_B %2FBAKED_VITE_A";
    assert_eq!(filled("BAKED_{name}", text), "key_1 1v2 1_x 12 %2F1");
    assert_eq!(filled("__{name}__", "__VITE_A____VITE_A_B__px"), "12px");
    assert_eq!(filled("{name}_X", "VITE_A_XVITE_A_B_X"), "12");
}

#[test]
fn a_name_ends_with_its_row_in_a_server_components_payload() {
    let payload = "7:Tc,BAKED_VITE_A8:Tf,BAKED_HOST_NAMEa:[]\n0:[]\n";
    assert_eq!(filled("BAKED_{name}", payload), "7:T1,18:T1,3a:[]\n0:[]\n");
}

#[test]
fn other_words_are_not_placeholders() {
    for (pattern, text) in [
        ("BAKED_{name}", "UNBAKED_VITE_A NOT_BAKED_VITE_A BAKED_"),
        ("__{name}__", "__VITE_PRELOAD__"),
    ] {
        assert_eq!(filled(pattern, text), text);
    }
}

#[test]
fn inserted_text_is_not_scanned_again() {
    let folder = Folder::with(&[("dist/a.js", r#"f("BAKED_VITE_A", "BAKED_VITE_B")"#)]);
    for _ in 0..2 {
        apply_in_place(&folder, &BAKED, &[("VITE_A", "BAKED_VITE_B"), ("VITE_B", "b")]).exits(0);
        assert_eq!(folder.read("dist/a.js"), r#"f("BAKED_VITE_B", "b")"#);
    }
}

#[test]
fn an_unset_name_becomes_empty_with_one_warning_unless_it_is_required() {
    let code = r#"if ("BAKED_VITE_CAPTCHA") enable(BAKED_VITE_CAPTCHA)"#;
    let folder = Folder::with(&[("dist/a.js", code), ("dist/b.js", code)]);
    let ran = apply(&folder, &BAKED, &[]).exits(0).says("a.js:1:6");
    assert_eq!(ran.stderr.matches("`VITE_CAPTCHA` is not set").count(), 1, "{}", ran.stderr);
    assert_eq!(folder.read("site/b.js"), r#"if ("") enable(null)"#);

    folder.write("unbake.toml", "[vars.VITE_CAPTCHA]\nrequired = true");
    apply_in_place(&folder, &BAKED, &[]).exits(1).says("VITE_CAPTCHA");
    assert_eq!(folder.read("dist/a.js"), code);
}

#[test]
fn every_unsafe_place_is_shown_and_nothing_is_written() {
    let folder = Folder::with(&[
        ("dist/a.js", "let a;\nx = BAKED_SECRET"),
        ("dist/b.html", "<p BAKED_VITE_A>"),
        ("dist/c.wasm", "\0asm BAKED_VITE_A"),
    ]);
    let flags = [&BAKED[..], &["--var", "SECRET"]].concat();
    let ran = apply(&folder, &flags, &[("SECRET", "canary"), ("VITE_A", "1")]).exits(1);
    let ran =
        ran.says("`SECRET` is not JSON").says("a.js:2:5").says("<p BAKED_VITE_A>").says("binary");
    assert!(!ran.stderr.contains("canary"));
    assert!(!folder.path("site").exists());
}

#[test]
fn a_file_with_no_match_is_not_parsed() {
    let folder =
        Folder::with(&[("dist/broken.js", "((( BAKED_ `"), ("dist/a.js", "'BAKED_VITE_A'")]);
    folder.write("dist/font.woff2", b"\0\xff BAKED_VITE_A");
    apply(&folder, &BAKED, &[("VITE_A", "1")]).exits(0);
    let mut expected = tree(&folder, "dist");
    expected.insert("a.js".into(), b"'1'".into());
    assert_eq!(tree(&folder, "site"), expected);
}

#[test]
fn check_names_a_declared_variable_that_has_no_placeholder_left() {
    let folder = Folder::with(&[("dist/a.js", "f('BAKED_VITE_A')")]);
    let args = [&["check", "dist", "--var", "VITE_A", "--var", "VITE_FLAG"], &BAKED[..]].concat();
    let ran = folder.run(&args, &[("VITE_A", "1"), ("VITE_FLAG", "on")]).exits(0);
    assert!(!ran.stderr.contains("`VITE_A`") && ran.stdout.contains("a.js"), "{ran:?}");
    ran.says("`VITE_FLAG` has no effect").says("unbake build");
}

#[test]
fn a_pattern_must_hold_the_name_once() {
    let folder =
        Folder::with(&[("dist/a.js", ""), ("unbake.toml", "placeholders = ['{name}{name}']")]);
    apply(&folder, &["--placeholder", "BAKED_"], &[])
        .exits(1)
        .says("`BAKED_` must hold")
        .says("unbake.toml:1");
}

#[test]
fn a_file_past_the_limit_is_refused() {
    let folder = Folder::with(&[("dist/big.js", ""), ("dist/model.bin", "")]);
    for name in ["dist/big.js", "dist/model.bin"] {
        fs::File::create(folder.path(name)).unwrap().set_len((256 << 20) + 1).unwrap();
    }
    let ran =
        apply(&folder, &BAKED, &[]).exits(1).says("`big.js` is larger than the limit of 256 MiB");
    assert!(!ran.stderr.contains("model.bin"));
}

#[test]
fn deeply_nested_code_does_not_overflow_the_stack() {
    let nested = |text: &str| format!("x = {}'{text}'{}", "[".repeat(20_000), "]".repeat(20_000));
    let folder = Folder::with(&[("dist/a.js", &nested("BAKED_VITE_A"))]);
    apply(&folder, &BAKED, &[("VITE_A", "1")]).exits(0);
    assert!(folder.read("site/a.js") == nested("1"));
}

#[test]
fn a_template_expression_is_no_placeholder() {
    let code = "f('${VITE_A}', (VITE_A) => `${VITE_A}`, `${VITE_B}`, (OWN) => `${OWN}`, `${FREE}`)";
    let config =
        "replace = [{ token = '${OWN}', value = '2' }, { token = '${FREE}', value = '3' }]";
    let folder =
        Folder::with(&[("dist/a.js", &format!("{code};'${{OWN}}'")), ("unbake.toml", config)]);
    let flags = ["--placeholder", "${{name}}"];
    let ran = apply(&folder, &flags, &[("VITE_A", "1"), ("VITE_B", "1")]).exits(0);
    let expected = "f('1', (VITE_A) => `${VITE_A}`, `${VITE_B}`, (OWN) => `${OWN}`, `3`);'2'";
    assert_eq!(folder.read("site/a.js"), expected);
    assert_eq!(
        warnings(&ran)[0],
        "`${VITE_B}` stays, because in backticks it is the script's code"
    );
    assert!(!ran.stderr.contains("`${VITE_A}` stays"));
}

#[test]
fn utf16_is_filled_and_keeps_a_byte_order_mark() {
    let folder = Folder::with(&[]);
    let texts =
        [("a.html", "<p>é BAKED_VITE_A"), ("a.js", "'é BAKED_VITE_A'"), ("a.txt", "BAKED_VITE_A")];
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        let utf16 = |text| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(unit));
        texts.iter().for_each(|(name, text)| folder.write(&format!("dist/{name}"), utf16(*text)));
        folder.write("dist/none.js", utf16("f()"));
        apply(&folder, &BAKED, &[("VITE_A", "1")]).exits(0);
        for (name, text) in texts {
            let expected = format!("\u{feff}{}", text.replace("BAKED_VITE_A", "1"));
            assert_eq!(folder.read(&format!("site/{name}")), expected);
        }
        assert_eq!(tree(&folder, "site")["none.js"], utf16("f()"));
    }
}

#[test]
fn many_unset_names_give_a_short_report() {
    let code: String = (0..20_000).map(|n| format!("f('BAKED_VITE_{n}');\n")).collect();
    let folder = Folder::with(&[("dist/a.js", &code)]);
    let ran =
        apply(&folder, &BAKED, &[]).exits(0).says("and 19990 more like these, about `VITE_10`, ");
    assert_eq!(warnings(&ran).len(), 11);
    assert!(folder.read("site/a.js") == "f('');\n".repeat(20_000));
}

#[test]
fn code_whose_tree_would_outgrow_the_memory_is_refused() {
    // Only a parser can tell what this slash is, so nothing can be left out.
    let code = format!("x = of / 2; f('BAKED_VITE_A'); {}", "a;".repeat(10_000_001));
    let folder = Folder::with(&[("dist/a.js", &code)]);
    folder.write("dist/a.html", format!("BAKED_VITE_A{}", "<p>".repeat(6_000_001)));
    let ran = apply(&folder, &BAKED, &[("VITE_A", "1")]).exits(1);
    assert_eq!(ran.stderr.matches("limit of 2 GB").count(), 2, "{ran:?}");
}
