use std::env;

fn main() {
    // `include_dir!` tracks the files that it embedded, but not new ones beside them.
    let embeds = env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_none()
        || env::var_os("CARGO_FEATURE_EMBEDDED_ADAPTERS").is_some();
    println!("cargo:rerun-if-changed={}", if embeds { "npm/src" } else { "build.rs" });
}
