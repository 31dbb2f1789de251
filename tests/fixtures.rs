//! Every file in fixtures/ against its snapshots, its translations and its official build.
//! `INSTA_UPDATE=always cargo test --test fixtures` rewrites the snapshots.

mod common;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use common::xpile;
use libtest_mimic::{Arguments, Trial};

type Outcome = Result<(), Box<dyn Error>>;

const CALLS: &str = "1500";

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures")
}

fn main() -> Outcome {
    let mut trials = Vec::new();
    for folder in ["archetype", "smartpy", "legacy", "errors/archetype", "errors/smartpy"] {
        let check = if folder.starts_with("errors") { is_refused } else { translates };
        for entry in fs::read_dir(root().join(folder))? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if name.ends_with(".arl") || name.ends_with(".py") {
                trials.push(Trial::test(format!("{folder}/{name}"), move || Ok(check(folder, &name)?)));
            }
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn snapshot(folder: &str, name: &str, text: &str) {
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(root().join("snapshots").join(folder));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(name, text));
}

fn is_refused(folder: &str, name: &str) -> Outcome {
    let refused = xpile(&root().join(folder), [name, "--to", "tz"]).exits(1);
    assert!(refused.stdout.is_empty() && !refused.stderr.contains("internal error"), "{}", refused.stderr);
    snapshot(folder, name, &refused.stderr);
    Ok(())
}

fn translates(folder: &str, name: &str) -> Outcome {
    let (here, scratch) = (root().join(folder), tempfile::tempdir()?);
    let official = root().join(format!("official/{name}.json"));
    let flags = flags_of(&official)?;
    let run =
        |words: &[&str], flags: &[String]| xpile(&here, words.iter().copied().chain(flags.iter().map(|it| &**it)));
    let (class, _) = flags.split_at(flags.iter().filter(|flag| flag.starts_with("--contract")).count());

    for target in ["arl", "py"] {
        let output = scratch.path().join(name).with_extension(target).to_string_lossy().into_owned();
        let translated = run(&[name, "-o", &output], class).exits(0);
        snapshot(folder, &format!("{name}.to.{target}"), &(translated.stderr + &fs::read_to_string(&output)?));
        run(&["verify", name, &output, "--calls", CALLS], class).exits(0);
    }
    if official.exists() {
        for level in ["-O0", "-O1"] {
            run(&["verify", name, &official.to_string_lossy(), level, "--calls", CALLS], &flags).exits(0);
        }
    }
    Ok(())
}

/// The class and the parameters that an official build was made for.
fn flags_of(official: &Path) -> Result<Vec<String>, Box<dyn Error>> {
    let Ok(text) = fs::read_to_string(official) else { return Ok(Vec::new()) };
    let build = xpile_michelson::json::parse_json(&text)?;
    let class = build["contract"].as_str().map(|class| format!("--contract={class}"));
    let params = build["params"].as_array().into_iter().flatten().filter_map(|param| param.as_str());
    Ok(class.into_iter().chain(params.map(|param| format!("--param={param}"))).collect())
}
