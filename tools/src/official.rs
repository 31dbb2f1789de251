//! The official compilers, at pinned versions.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::rc::Rc;

use anyhow::{Context, bail};
use xpile::Options;
use xpile_michelson::{Form, Node, Script, Type, Value, json, text};
use xpile_verify::Subject;

use crate::corpus::{files, is_smartpy, root};

/// Archetype 1.5.3.
const ARCHETYPE: &str = "@completium/archetype@1.0.6";
const SMARTPY: &str = "smartpy-tezos==0.24.2";

/// Prints what the compiler gives for each of the settings that follow the file. The package has no command of its own.
const ARCHETYPE_COMMAND: &str =
    "const [file, ...all] = process.argv.slice(1), { compile } = require('@completium/archetype');
    try { console.log(JSON.stringify(all.map((settings) => compile(file, JSON.parse(settings))))); }
    catch (error) { console.error(String(error)); process.exit(1); }";
const SCRIPT: &str = r#"{"target": "michelson"}"#;
const STORAGE: &str = r#"{"target": "michelson-storage"}"#;
const PARAMETERS: &str = r#"{"with_parameters": true}"#;

pub struct Compilers {
    home: PathBuf,
    pub packages: PathBuf,
}

/// One contract, as its official compiler builds it.
pub struct Build {
    pub class: Option<String>,
    pub script: Node,
    pub storage: Node,
    /// The values that stand for the contract's parameters.
    pub params: Vec<(String, Node)>,
}

/// Gives the standard output, or the start of the error.
fn output(command: &mut Command) -> anyhow::Result<String> {
    let done =
        command.stdin(Stdio::null()).output().with_context(|| format!("cannot run {:?}", command.get_program()))?;
    if !done.status.success() {
        let error = String::from_utf8_lossy(&done.stderr);
        let line =
            error.lines().rfind(|line| line.contains("Error") || line.contains("Exception")).or(error.lines().next());
        bail!("{:.200}", line.unwrap_or("it failed").trim());
    }
    Ok(String::from_utf8_lossy(&done.stdout).into_owned())
}

impl Compilers {
    pub fn install() -> anyhow::Result<Self> {
        let home = root().join("target/official");
        let (python, marker) = (home.join("venv/bin/python"), home.join("site-packages"));
        if !marker.exists() {
            eprintln!("installing {ARCHETYPE} and {SMARTPY} in {}", home.display());
            fs::create_dir_all(&home)?;
            output(Command::new("npm").args(["install", "--silent", ARCHETYPE, "--prefix"]).arg(&home))?;
            output(Command::new("python3").args(["-m", "venv"]).arg(home.join("venv")))?;
            output(Command::new(&python).args(["-m", "pip", "install", "--quiet", SMARTPY]))?;
            fs::write(
                &marker,
                output(Command::new(&python).args(["-c", "import site; print(site.getsitepackages()[0])"]))?,
            )?;
        }
        Ok(Self { packages: fs::read_to_string(marker)?.trim().into(), home })
    }

    fn archetype(&self, file: &Path, settings: &[&str]) -> Command {
        let mut command = Command::new("node");
        command.env("NODE_PATH", self.home.join("node_modules")).current_dir(file.parent().unwrap_or(root()));
        command.args(["--stack-size=7000", "-e", ARCHETYPE_COMMAND]).arg(file).args(settings);
        command
    }

    /// The command that turns a source into Michelson. SmartPy's writes into `scratch`.
    pub fn command(&self, file: &Path, scratch: &Path) -> Command {
        if !is_smartpy(file) {
            return self.archetype(file, &[SCRIPT]);
        }
        let mut command = Command::new(self.home.join("venv/bin/python"));
        let beside = file.parent().map(Path::as_os_str).unwrap_or(OsStr::new("."));
        command.env("PYTHONPATH", beside).env("PYTHONDONTWRITEBYTECODE", "1").current_dir(scratch).arg(file);
        command
    }

    /// Every contract of a file. An Archetype parameter that `given` lacks gets a made-up value.
    pub fn build(&self, file: &Path, given: &[(String, Node)]) -> anyhow::Result<Vec<Build>> {
        if is_smartpy(file) { self.smartpy(file) } else { self.archetype_build(file, given).map(|build| vec![build]) }
    }

    fn archetype_build(&self, file: &Path, given: &[(String, Node)]) -> anyhow::Result<Build> {
        let [mut script, mut storage, declared]: [String; 3] =
            serde_json::from_str(&output(&mut self.archetype(file, &[SCRIPT, STORAGE, PARAMETERS]))?)?;
        let mut params = Vec::new();
        for parameter in serde_json::from_str::<Vec<serde_json::Value>>(&declared).unwrap_or_default() {
            let [name, ty] = ["name", "type_"].map(|key| parameter[key].as_str().unwrap_or_default());
            let known = given.iter().find(|(known, _)| known == name).map(|(_, value)| value.clone());
            let made_up = xpile_verify::example(&Type::from_node(&text::parse(ty)?)?, name);
            let value =
                known.or(made_up.map(|value| value.to_node(Form::Readable))).context("a parameter has no value")?;
            let (literal, inlined) = (text::print_value(&value), format!("const_{name}__"));
            // A parameter with a default leaves no word to replace.
            let is_open = [
                fill(&mut storage, name, &literal),
                fill(&mut storage, &inlined, &literal),
                fill(&mut script, &inlined, &literal),
            ];
            params.extend(is_open.contains(&true).then(|| (name.to_owned(), value)));
        }
        Ok(Build { class: None, script: text::parse_sequence(&script)?, storage: text::parse(&storage)?, params })
    }

    /// The first origination of each class, as the scenarios' logs list them.
    fn smartpy(&self, file: &Path) -> anyhow::Result<Vec<Build>> {
        let scratch = tempfile::tempdir()?;
        output(&mut self.command(file, scratch.path()))?;
        let mut logs = files(scratch.path(), &|path| path.ends_with("log.txt"))?;
        logs.sort_by_key(|log| fs::metadata(log).and_then(|it| it.modified()).ok());
        let mut builds: Vec<Build> = Vec::new();
        for log in logs {
            for line in fs::read_to_string(log)?.lines() {
                let found = line.strip_prefix("file ").and_then(|rest| rest.split_once("_contract.json contract "));
                let Some((step, class)) = found else { continue };
                let read = |part| {
                    json::parse(&fs::read_to_string(scratch.path().join(format!("{step}_{part}.json"))).ok()?).ok()
                };
                if let (Some(script), Some(storage)) = (read("contract"), read("storage"))
                    && builds.iter().all(|build| build.class.as_deref() != Some(class))
                {
                    builds.push(Build { class: Some(class.to_owned()), script, storage, params: Vec::new() });
                }
            }
        }
        Ok(builds)
    }
}

/// Replaces a bare word of Michelson text, outside strings. Tells whether there was one.
fn fill(text: &mut String, word: &str, value: &str) -> bool {
    let (mut filled, mut in_string, mut found) = (String::new(), false, false);
    for piece in text.split_inclusive(|c: char| !c.is_ascii_alphanumeric() && !"_%\\".contains(c)) {
        match piece.strip_prefix(word).filter(|rest| rest.chars().all(|c| " \n;)}".contains(c)) && !in_string) {
            Some(rest) => (filled, found) = (filled + value + rest, true),
            None => filled += piece,
        }
        in_string ^= piece.ends_with('"') && !piece.ends_with("\\\"");
    }
    *text = filled;
    found
}

pub fn subject(script: &Node, storage: Option<&Node>) -> anyhow::Result<Subject> {
    let script = Rc::new(Script::check(script)?);
    let constant = &mut |hash: &str, ty: &Type| xpile_verify::example(ty, hash);
    let storage = storage.map(|node| Value::read_with(node, &script.storage, constant)).transpose()?;
    Ok(Subject { script, storage, lines: None })
}

impl Build {
    /// The options with which xpile builds the same contract.
    pub fn options(&self, compilers: &Compilers) -> Options {
        let options = self.class.iter().fold(Options::new().include(&compilers.packages), Options::contract);
        self.params.iter().fold(options, |options, (name, value)| options.param(name, value.to_string()))
    }

    pub fn subject(&self) -> anyhow::Result<Subject> {
        subject(&self.script, Some(&self.storage))
    }
}
