mod completions;
mod init;
