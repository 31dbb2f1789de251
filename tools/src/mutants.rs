//! How good `verify` is: the share of one-instruction changes to a script that it notices.

use std::path::PathBuf;
use std::time::Instant;

use xpile_michelson::{Node, Prim};
use xpile_verify::{DEFAULT_CALLS, Settings, Verdict, verify};

use crate::corpus::{Set, geometric_mean, in_parallel, is_smartpy, stem};
use crate::official::{Compilers, subject};

const SETTINGS: Settings = Settings { calls: DEFAULT_CALLS, seed: 0 };

/// A comparison becomes its nearest neighbour, an operator another, and the caller the signer.
fn mutations(prim: Prim) -> &'static [Prim] {
    use Prim::{ADD, AND, EQ, GE, GT, LE, LT, MUL, NEQ, OR, SENDER, SOURCE, SUB};
    match prim {
        EQ => &[NEQ],
        NEQ => &[EQ],
        LT => &[LE],
        LE => &[LT],
        GT => &[GE],
        GE => &[GT],
        ADD => &[SUB, MUL],
        SUB | MUL => &[ADD],
        AND => &[OR],
        OR => &[AND],
        SENDER => &[SOURCE],
        SOURCE => &[SENDER],
        _ => &[],
    }
}

/// Every copy of `node` with one instruction changed, and what changed.
fn mutants(node: &Node) -> Vec<(Node, String)> {
    let own = node.as_prim().into_iter().flat_map(|(prim, _)| mutations(prim).iter().map(move |to| (prim, *to)));
    let mut all: Vec<_> = own.map(|(from, to)| (Node::prim(to), format!("{from} to {to}"))).collect();
    for (at, child) in node.children().iter().enumerate() {
        all.extend(mutants(child).into_iter().map(|(mutant, change)| {
            let mut copy = node.clone();
            copy.children_mut()[at] = mutant;
            (copy, change)
        }));
    }
    all
}

struct Row {
    caught: usize,
    mutants: usize,
    reached: (usize, usize),
    seconds: f64,
}

pub fn measure(compilers: &Compilers, sets: &[Set]) -> anyhow::Result<()> {
    let of_file = |file: &PathBuf| {
        let build = compilers.build(file, &[]).ok()?.pop()?;
        let (original, start) = (build.subject().ok()?, Instant::now());
        let Verdict::Agree(alone) = verify(&[original.clone(), original.clone()], SETTINGS, &mut |_| {}) else {
            return None;
        };
        let mut row = Row { caught: 0, mutants: 0, reached: alone.branches[0], seconds: start.elapsed().as_secs_f64() };
        let mut missed = Vec::new();
        for (script, change) in mutants(&build.script) {
            let Ok(mutant) = subject(&script, Some(&build.storage)) else { continue };
            row.mutants += 1;
            match verify(&[original.clone(), mutant], SETTINGS, &mut |_| {}) {
                Verdict::Agree(_) => missed.push(format!("{change} (#{})", row.mutants)),
                _ => row.caught += 1,
            }
        }
        let (name, (reached, all)) = (stem(file), row.reached);
        println!(
            "{name}: {reached} of {all} branches, {} of {} mutants; missed: {}",
            row.caught,
            row.mutants,
            missed.join(", ")
        );
        Some(row)
    };
    let files: Vec<PathBuf> = sets.iter().flat_map(|set| set.files.clone()).filter(|file| !is_smartpy(file)).collect();
    let rows: Vec<Row> = in_parallel(&files, of_file).into_iter().flatten().collect();
    let sum = |figure: fn(&Row) -> usize| rows.iter().map(figure).sum::<usize>();
    let shares: Vec<f64> =
        rows.iter().filter(|row| row.reached.0 > 0).map(|row| row.reached.0 as f64 / row.reached.1 as f64).collect();
    println!(
        "\n{} contracts: {} of {} well-typed mutants caught",
        rows.len(),
        sum(|row| row.caught),
        sum(|row| row.mutants)
    );
    println!(
        "{} of {} branches reached ({:.0}% as a geometric mean) in {:.1} s",
        sum(|row| row.reached.0),
        sum(|row| row.reached.1),
        geometric_mean(&shares) * 100.0,
        rows.iter().map(|row| row.seconds).sum::<f64>()
    );
    Ok(())
}
