//! Random well-typed contracts must behave alike unoptimised, optimised and after each translation.
//! `XPILE_SEEDS=100..500` tries other seeds; the contracts are written under target/tmp/random.

#[rustfmt::skip]
mod archetype;
#[path = "../common/mod.rs"]
mod common;
mod grammar;
#[rustfmt::skip]
mod smartpy;

use std::error::Error;
use std::fs;
use std::path::Path;

use common::xpile;
use grammar::Grammar;
use libtest_mimic::{Arguments, Trial};

fn main() -> Result<(), Box<dyn Error>> {
    let seeds = std::env::var("XPILE_SEEDS").unwrap_or("0..25".into());
    let (first, end) = seeds.split_once("..").ok_or("XPILE_SEEDS is FIRST..END")?;
    let mut trials = Vec::new();
    for seed in first.parse()?..end.parse()? {
        for grammar in [&archetype::GRAMMAR, &smartpy::GRAMMAR] {
            trials.push(Trial::test(format!("{}_{seed}", grammar.extension), move || Ok(agrees(grammar, seed)?)));
        }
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
