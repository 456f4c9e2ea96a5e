use std::io::{Read, Write};

use base64::prelude::*;
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha384};

use super::*;

const CODE: &str = "f('BAKED_VITE_A')";
const ENV: Env = &[("VITE_A", "1")];

fn sha384(text: &str) -> String {
    format!("sha384-{}", BASE64_STANDARD.encode(Sha384::digest(text)))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn a_change_runs_through_the_whole_chain_of_hashes() {
    let site = |chunk: &str, revision: fn(&str) -> String| {
        let runtime = format!("hashes = {{1: '{}'}}", sha384(chunk));
        let page = format!("<script src=js/runtime.js integrity='{}'></script>", sha384(&runtime));
        let (one, two) = (revision(&page), revision(chunk));
        let worker = format!(
            "p([{{url:'index.html',revision:{one}}},{{'revision':{two},'url':'/js/chunk.js'}},{{url:'a.css',revision:null}}])"
        );
        [
            ("js/chunk.js", chunk.into()),
            ("js/runtime.js", runtime),
            ("index.html", page),
            ("sw.js", worker),
        ]
    };
    let folder = Folder::with(&[("dist/a.css", "")]);
    for (name, text) in site(CODE, |_| "null".into()) {
        folder.write(&format!("dist/{name}"), text);
    }
    apply(&folder, &BAKED, ENV).exits(0);
    for (name, text) in site("f('1')", |text| format!("\"{}\"", hex(&md5::Md5::digest(text)))) {
        assert_eq!(folder.read(&format!("site/{name}")), text);
    }
}

#[test]
fn a_policy_follows_inline_code_as_the_browser_reads_it() {
    let policy = |code: &str| {
        format!("script-src 'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(code)))
    };
    let old = policy(&format!("\n{CODE}"));
    let page = format!(
        "<meta http-equiv=Content-Security-Policy content=\"{old}\"><script>\r\n{CODE}</script>"
    );
    let headers = format!("/*\n  Content-Security-Policy: {old}");
    let folder = Folder::with(&[("dist/index.html", &page), ("dist/_headers", &headers)]);
    apply(&folder, &BAKED, ENV).exits(0);
    for name in ["site/index.html", "site/_headers"] {
        assert!(folder.read(name).contains(&policy("\nf('1')")), "{}", folder.read(name));
    }
}

#[test]
fn compressed_copies_are_made_again() {
    let folder = Folder::with(&[("dist/a.js", CODE), ("dist/b.js", "b"), ("dist/b.js.gz", "kept")]);
    for suffix in ["gz", "br", "zst"] {
        folder.write(&format!("dist/a.js.{suffix}"), "old");
    }
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(CODE.as_bytes()).unwrap();
    folder.write("dist/only.js.gz", packed.finish().unwrap());
    for value in ["1", "2"] {
        apply_in_place(&folder, &BAKED, &[("VITE_A", value)]).exits(0);
        let open = |name: &str| fs::File::open(folder.path("dist").join(name)).unwrap();
        let readers: [Box<dyn Read>; 4] = [
            Box::new(flate2::read::GzDecoder::new(open("a.js.gz"))),
            Box::new(flate2::read::GzDecoder::new(open("only.js.gz"))),
            Box::new(brotli::Decompressor::new(open("a.js.br"), 4096)),
            Box::new(zstd::Decoder::new(open("a.js.zst")).unwrap()),
        ];
        for reader in readers {
            assert_eq!(std::io::read_to_string(reader).unwrap(), format!("f('{value}')"));
        }
    }
    assert_eq!(folder.read("dist/b.js.gz"), "kept");
}

#[test]
fn source_maps_point_at_the_same_code() {
    let code = "a('😀BAKED_VITE_A');b(/*MORE*/);c('BAKED_VITE_A');d()\ne()";
    // Where each call starts, in lines and UTF-16 units.
    let calls = |code: &str| -> Vec<_> {
        let before = ["a(", "b(", "c(", "d(", "e("].map(|call| &code[..code.find(call).unwrap()]);
        let column = |text: &str| text.rsplit('\n').next().unwrap().encode_utf16().count() as u32;
        before.map(|text| (text.matches('\n').count() as u32, column(text))).into()
    };
    let positions = |map: &str| -> Vec<_> {
        let map = oxc_sourcemap::SourceMap::from_json_string(map).unwrap();
        assert!(map.get_tokens().map(|it| it.get_src_line()).eq(0..5));
        map.get_tokens().map(|it| (it.get_dst_line(), it.get_dst_col())).collect()
    };
    let map =
        r#"{"version":3,"sources":["a.ts"],"names":[],"mappings":"AAAA,oBACA,YACA,kBACA;AACA"}"#;
    assert_eq!(positions(map), calls(code));
    let inline = format!(
        "{code}\n//# sourceMappingURL=data:application/json;base64,{}",
        BASE64_STANDARD.encode(map)
    );
    let index = format!(r#"{{"sections":[{{"offset":{{"line":1,"column":0}},"map":{map}}}]}}"#);
    let folder = Folder::with(&[
        ("dist/named.js", &format!("{code}\n//# sourceMappingURL=maps/x.map\n")),
        ("dist/maps/x.map", map),
        ("dist/hidden.js", code),
        ("dist/hidden.js.map", map),
        ("dist/inline.js", &inline),
        ("dist/index.js", &format!("z(/*MORE*/);\n{code}")),
        ("dist/index.js.map", &index),
        ("unbake.toml", r#"replace = [{ token = "/*MORE*/", value = "1,\n\n2", raw = true }]"#),
    ]);
    for value in ["", "a value that is longer than its placeholder ☃"] {
        apply(&folder, &BAKED, &[("VITE_A", value)]).exits(0);
        let expected = calls(&folder.read("site/hidden.js"));
        assert_eq!(positions(&folder.read("site/maps/x.map")), expected);
        assert_eq!(positions(&folder.read("site/hidden.js.map")), expected);
        let inline =
            BASE64_STANDARD.decode(folder.read("site/inline.js").rsplit(',').next().unwrap());
        assert_eq!(positions(str::from_utf8(&inline.unwrap()).unwrap()), expected);
        let index: Value = serde_json::from_str(&folder.read("site/index.js.map")).unwrap();
        assert_eq!(index["sections"][0]["offset"], json!({ "line": 3, "column": 0 }));
        assert_eq!(positions(&index["sections"][0]["map"].to_string()), expected);
    }
}

#[test]
fn precache_lists_name_the_filled_file_instead_of_its_template() {
    let ngsw = json!({
        "index": "/index.html",
        "assetGroups": [{ "urls": ["/a.json.template", "/b.js"] }],
        "hashTable": { "/a.json.template": "old", "/b.js": "kept" },
    });
    let folder = Folder::with(&[
        ("dist/index.html", r#"<base href="/">"#),
        ("dist/a.json.template", "${VITE_A}"),
        ("dist/b.js", ""),
        ("dist/ngsw.json", &ngsw.to_string()),
        ("dist/sw.js", "p([{url:'a.json.template',revision:'old'}])"),
    ]);
    apply(&folder, &["--base-path", "/staff"], ENV).exits(0);
    let expected = json!({
        "index": "/staff/index.html",
        "assetGroups": [{ "urls": ["/staff/a.json", "/staff/b.js"] }],
        "hashTable": { "/staff/a.json": hex(&sha1::Sha1::digest("1")), "/staff/b.js": "kept" },
    });
    assert_eq!(serde_json::from_str::<Value>(&folder.read("site/ngsw.json")).unwrap(), expected);
    assert_eq!(
        folder.read("site/sw.js"),
        format!("p([{{url:'a.json',revision:\"{}\"}}])", hex(&md5::Md5::digest("1")))
    );
}
