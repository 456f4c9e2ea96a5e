fn main() {
    // `include_dir!` tracks the files that it embedded, but not new ones beside them.
    println!("cargo:rerun-if-changed=npm/src");
}
