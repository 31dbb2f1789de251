//! Times whole commands, from source to Michelson, side by side.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::ensure;
use wait4::Wait4;
use xpile_michelson::text;

use crate::corpus::{Set, geometric_mean, is_smartpy, root, stem};
use crate::official::Compilers;

const MIN_LINES: usize = 100;
const OWN_RUNS: usize = 7;
const OFFICIAL_RUNS: usize = 3;
/// An official run longer than this is not repeated.
const LONG_SECONDS: f64 = 3.0;

pub struct Cost {
    pub seconds: f64,
    pub bytes: u64,
}

/// Builds the command that is measured.
pub fn program() -> anyhow::Result<PathBuf> {
    let built = Command::new(env!("CARGO"))
        .args(["build", "--release", "--quiet", "--bin", "xpile"])
        .current_dir(root())
        .status()?;
    ensure!(built.success(), "cannot build xpile");
    Ok(std::env::current_exe()?.with_file_name("xpile"))
}

/// The best of several runs, which is the least disturbed.
pub fn cost(command: &mut Command, runs: usize) -> anyhow::Result<Cost> {
    let mut best = Cost { seconds: f64::MAX, bytes: u64::MAX };
    for _ in 0..runs {
        let start = Instant::now();
        let used = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?.wait4()?;
        ensure!(used.status.success(), "{command:?} failed");
        best = Cost {
            seconds: best.seconds.min(start.elapsed().as_secs_f64()),
            bytes: best.bytes.min(used.rusage.maxrss),
        };
        if best.seconds > LONG_SECONDS {
            break;
        }
    }
    Ok(best)
}

pub fn measure(compilers: &Compilers, sets: &[Set]) -> anyhow::Result<()> {
    let program = program()?;
    let mut table = vec![
        "| Set | Language | Contracts | Official | xpile | Times faster | Size |".to_owned(),
        "| --- | --- | ---: | ---: | ---: | ---: | ---: |".to_owned(),
    ];
    for (set, language) in sets.iter().flat_map(|set| [(set, "Archetype"), (set, "SmartPy")]) {
        let is_long = |file: &Path| fs::read_to_string(file).is_ok_and(|text| text.lines().count() >= MIN_LINES);
        let files = set.files.iter().filter(|file| is_smartpy(file) == (language == "SmartPy") && is_long(file));
        let rows: Vec<[f64; 3]> = files.filter_map(|file| side_by_side(compilers, &program, file)).collect();
        if !rows.is_empty() {
            let [official, own, size] =
                [0, 1, 2].map(|at| geometric_mean(&rows.iter().map(|row| row[at]).collect::<Vec<_>>()));
            let (name, count, times) = (&set.name, rows.len(), official / own);
            let [official, own] = [official, own].map(|seconds| seconds * 1e3);
            table.push(format!(
                "| {name} | {language} | {count} | {official:.0} ms | {own:.1} ms | {times:.0} | {size:.2} |"
            ));
        }
    }
    println!("\n{}", table.join("\n"));
    Ok(())
}

/// The official time, xpile's time and the ratio of sizes, for the largest contract of a file that both can build.
fn side_by_side(compilers: &Compilers, program: &Path, file: &Path) -> Option<[f64; 3]> {
    let build = compilers.build(file, &[]).ok()?.into_iter().max_by_key(|build| build.script.size())?;
    let mut own = Command::new(program);
    own.arg(file).args(["--to", "tz", "-I"]).arg(&compilers.packages);
    own.args(build.class.iter().flat_map(|class| ["--contract", class]));
    own.args(build.params.iter().map(|(name, value)| format!("--param={name}={value}")));
    let script = text::parse_sequence(&String::from_utf8(own.output().ok()?.stdout).ok()?).ok()?;
    let scratch = tempfile::tempdir().ok()?;
    let own = cost(&mut own, OWN_RUNS).ok()?.seconds;
    let official = cost(&mut compilers.command(file, scratch.path()), OFFICIAL_RUNS).ok()?.seconds;
    println!("{}: {:.0} ms against {:.1} ms", stem(file), official * 1e3, own * 1e3);
    Some([official, own, script.size() as f64 / build.script.size() as f64])
}
