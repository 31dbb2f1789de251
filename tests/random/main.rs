//! Random well-typed contracts must behave alike unoptimised, optimised and after each translation.
//! `XPILE_SEEDS=100..500` tries other seeds; the contracts are written under target/tmp/random.

#[rustfmt::skip]
mod archetype;
#[path = "../common/mod.rs"]
mod common;
mod grammar;
#[rustfmt::skip]
mod legacy;
#[rustfmt::skip]
mod smartpy;

use std::error::Error;
use std::fs;
use std::path::Path;

use common::xpile;
use grammar::Grammar;
use libtest_mimic::{Arguments, Trial};

fn main() -> Result<(), Box<dyn Error>> {
    let seeds = std::env::var("XPILE_SEEDS").unwrap_or("0..20".into());
    let (first, end) = seeds.split_once("..").ok_or("XPILE_SEEDS is FIRST..END")?;
    let mut trials = Vec::new();
    for seed in first.parse()?..end.parse()? {
        for grammar in [&archetype::GRAMMAR, &smartpy::GRAMMAR] {
            trials.push(Trial::test(format!("{}_{seed}", grammar.extension), move || Ok(agrees(grammar, seed)?)));
        }
        trials.push(Trial::test(format!("legacy_{seed}"), move || Ok(keeps_its_meaning(seed)?)));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn agrees(grammar: &Grammar, seed: u64) -> std::io::Result<()> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("random");
    fs::create_dir_all(folder.join("out"))?;
    let stem = format!("{}_{seed}", grammar.extension);
    let source = format!("{stem}.{}", grammar.extension);
    fs::write(folder.join(&source), grammar::contract(grammar, seed))?;
    for target in ["tz", "arl", "py"] {
        let output = format!("out/{stem}.{target}");
        xpile(&folder, [&source, "-o", &output]).exits(0);
        xpile(&folder, ["verify", &source, &output, "-O0", "--calls", "600"]).exits(0);
    }
    Ok(())
}

/// Keeping a legacy contract's helpers and variables must change nothing, in its script or in today's SmartPy.
fn keeps_its_meaning(seed: u64) -> std::io::Result<()> {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("random");
    fs::create_dir_all(folder.join("out"))?;
    let text = grammar::contract(&legacy::GRAMMAR, seed);
    let [named, expanded] = ["legacy", "expanded"].map(|stem| format!("{stem}_{seed}.py"));
    fs::write(folder.join(&named), legacy::named(&text))?;
    fs::write(folder.join(&expanded), legacy::expanded(&text))?;
    let upgraded = format!("out/{named}");
    xpile(&folder, [&named, "-o", &upgraded]).exits(0);
    xpile(&folder, ["verify", &expanded, &upgraded, "-O0", "--calls", "600"]).exits(0);
    Ok(())
}
