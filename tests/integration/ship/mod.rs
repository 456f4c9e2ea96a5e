mod completions;
#[cfg(target_os = "linux")]
mod image;
mod init;
