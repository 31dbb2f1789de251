//! Runs the built command.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn command(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xpile"));
    command.current_dir(folder).env_remove("VIRTUAL_ENV").env_remove("CONDA_PREFIX");
    command
}

pub fn xpile(folder: &Path, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Ran {
    let output = command(folder).args(arguments).output().map_err(|error| error.to_string());
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    match output {
        Ok(it) => Ran { status: it.status.code().unwrap_or(-1), stdout: text(&it.stdout), stderr: text(&it.stderr) },
        Err(stderr) => Ran { status: -1, stdout: String::new(), stderr },
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }
}
