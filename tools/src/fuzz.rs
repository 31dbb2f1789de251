//! A mutation fuzzer. An input that gives a message never seen before joins the seeds.
//! A panic, an internal error or a slow answer is a finding, and its input is saved under target/fuzz.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, panic, thread};

use xpile::{Language, Options, Source, Target, translate};
use xpile_michelson::{Node, binary, json, text};
use xpile_verify::{Random, Settings};

use crate::corpus::{files, root};
use crate::official::subject;

const SLOW: Duration = Duration::from_secs(2);
const MAX_SEED_BYTES: usize = 12_000;
const ODDITIES: [&str; 12] =
    ["0", "-1", "99999999999999999999999", "()", "[]", "{}", "\"\"", "é", "\\", "\t", "\0", "0x"];

#[derive(clap::Args)]
pub struct Flags {
    parser: Parser,
    /// Folders of more seeds
    places: Vec<PathBuf>,
    #[arg(long, default_value_t = 600)]
    seconds: u64,
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Parser {
    Arl,
    Py,
    /// Michelson as text, as JSON and as binary, in turn; then the checker and the interpreter
    Michelson,
}

#[derive(Clone)]
struct Seed {
    path: PathBuf,
    bytes: Vec<u8>,
}

fn seeds(flags: &Flags) -> anyhow::Result<Vec<Seed>> {
    let extension = match flags.parser {
        Parser::Arl => "arl",
        Parser::Py => "py",
        Parser::Michelson => "json",
    };
    let mut seeds = Vec::new();
    for place in flags.places.iter().chain([&root().join("fixtures")]) {
        for path in files(place, &|path| path.extension().is_some_and(|it| it == extension))? {
            let bytes = fs::read(&path)?;
            let script = serde_json::from_slice::<serde_json::Value>(&bytes)
                .ok()
                .and_then(|it| json::from_json(&it["code"]).ok());
            let Some(script) = script else {
                seeds.push(Seed { path, bytes });
                continue;
            };
            let forms = [
                text::print_script(&script).into_bytes(),
                json::to_json(&script).to_string().into_bytes(),
                binary::encode(&script),
            ];
            seeds.extend(
                forms
                    .into_iter()
                    .zip(["tz", "json", "bin"])
                    .map(|(bytes, it)| Seed { path: path.with_extension(it), bytes }),
            );
        }
    }
    seeds.retain(|seed| seed.bytes.len() <= MAX_SEED_BYTES);
    Ok(seeds)
}

/// Words, or lines, or single bytes.
fn pieces(bytes: &[u8], grain: usize) -> Vec<&[u8]> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    match grain {
        0 => bytes.chunks(1).collect(),
        1 | 2 => bytes.split_inclusive(|byte| *byte == b'\n').collect(),
        _ => bytes.chunk_by(|a, b| is_word(a) && is_word(b) || a == b).collect(),
    }
}

fn mutated(bytes: &[u8], other: &[u8], random: &mut Random) -> Vec<u8> {
    let grain = random.below(8);
    let (mut own, foreign) = (pieces(bytes, grain), pieces(if random.one_in(2) { other } else { bytes }, grain));
    let (at, from) = (random.below(own.len()), random.below(foreign.len()));
    let (end, byte) = ((at + 1 + random.below(3)).min(own.len()), [random.bits() as u8]);
    let class = |piece: &[u8]| {
        piece.first().map(|first| (first.is_ascii_alphabetic(), first.is_ascii_digit(), first.is_ascii_whitespace()))
    };
    // A piece of the same kind often keeps the input valid, and so reaches the later stages.
    let alike = foreign.iter().skip(from).find(|piece| own.get(at).is_some_and(|old| class(old) == class(piece)));
    let (range, new): (_, Vec<&[u8]>) = match random.below(12) {
        0 | 1 => (at..end, Vec::new()),
        2 | 3 => (at..at, foreign.iter().skip(from).take(1 + random.below(6)).copied().collect()),
        4 => (at..end, vec![ODDITIES[random.below(ODDITIES.len())].as_bytes()]),
        5 => (at..end.min(at + 1), vec![&byte]),
        6 if random.one_in(8) => (at..at, own[at..end].repeat(1 << random.below(12))),
        _ => (at..end.min(at + 1), alike.into_iter().copied().collect()),
    };
    own.splice(range, new);
    own.concat()
}

/// What became of an input, as the first words of each message.
fn translated(seed: &Seed, language: Language) -> Vec<String> {
    let source = Source::new(&seed.path, seed.bytes.clone(), language);
    let mut said = Vec::new();
    for target in [Target::SmartPy, Target::Archetype, Target::Michelson, Target::Storage] {
        match translate(&source, target, &Options::new()) {
            Ok(_) => said.push(format!("{target:?}")),
            Err(refusal) => said.extend(refusal.messages.into_iter().map(|message| message.text)),
        }
        if !said.contains(&format!("{:?}", Target::SmartPy)) {
            break;
        }
    }
    said
}

fn interpreted(seed: &Seed) -> Vec<String> {
    let text = String::from_utf8_lossy(&seed.bytes);
    let node: anyhow::Result<Node> = match seed.path.extension().and_then(|it| it.to_str()) {
        Some("tz") => text::parse_sequence(&text).map_err(Into::into),
        Some("json") => json::parse(&text).map_err(Into::into),
        _ => binary::decode(&seed.bytes).ok_or_else(|| anyhow::anyhow!("not binary Micheline")),
    };
    match node.and_then(|node| subject(&node, None)) {
        Ok(side) => match xpile_verify::verify(&[side.clone(), side], Settings { calls: 50, seed: 0 }, &mut |_| {}) {
            xpile_verify::Verdict::Agree(_) => Vec::new(),
            _ => vec!["internal error: a script differs from itself".into()],
        },
        Err(error) => vec![error.to_string()],
    }
}

/// A message without the names and numbers in it.
fn kind(message: &str) -> String {
    message.split('`').step_by(2).flat_map(str::chars).filter(|c| !c.is_ascii_digit()).take(90).collect()
}

fn search(flags: &Flags, mut seeds: Vec<Seed>, folder: &Path) -> anyhow::Result<()> {
    let (start, mut random, mut seen) = (Instant::now(), Random::new(flags.seed), HashSet::new());
    let (mut inputs, mut findings) = (0, 0);
    while start.elapsed().as_secs() < flags.seconds {
        let (Some(seed), Some(other)) = (random.pick(&seeds), random.pick(&seeds)) else { break };
        let bytes =
            (0..=random.below(3)).fold(seed.bytes.clone(), |bytes, _| mutated(&bytes, &other.bytes, &mut random));
        let (input, began) = (Seed { path: seed.path.clone(), bytes }, Instant::now());
        let saved = |name: String| folder.join(name).with_extension(input.path.extension().unwrap_or_default());
        // An overflow of the stack or a hang leaves only this file.
        fs::write(saved(format!("last-{}", flags.seed)), &input.bytes)?;
        let mut said = match flags.parser {
            Parser::Arl => translated(&input, Language::Archetype),
            Parser::Py => translated(&input, Language::SmartPy),
            Parser::Michelson => {
                panic::catch_unwind(|| interpreted(&input)).unwrap_or(vec!["internal error: a panic".into()])
            }
        };
        said.extend((began.elapsed() > SLOW).then(|| format!("internal error: slow, from {}", input.path.display())));
        inputs += 1;
        let news: Vec<&String> =
            said.iter().filter(|message| seen.insert(kind(message)) || message.contains("crashed")).collect();
        if let Some(fault) = news.iter().find(|message| message.starts_with("internal error")) {
            findings += 1;
            let file = saved(format!("{:?}-{}-{findings}", flags.parser, flags.seed).to_lowercase());
            fs::write(&file, &input.bytes)?;
            println!("{}: {fault:.200}", file.display());
        } else if !news.is_empty() && input.bytes.len() <= MAX_SEED_BYTES {
            seeds.push(input);
        }
    }
    println!(
        "{inputs} inputs in {} s, {} kinds of message, {findings} findings",
        start.elapsed().as_secs(),
        seen.len()
    );
    anyhow::ensure!(findings == 0, "the fuzzer found faults");
    Ok(())
}

pub fn run(flags: &Flags) -> anyhow::Result<()> {
    let (seeds, folder) = (seeds(flags)?, root().join("target/fuzz"));
    fs::create_dir_all(&folder)?;
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(xpile_ir::limits::STACK_BYTES);
        builder
            .spawn_scoped(scope, || search(flags, seeds, &folder))?
            .join()
            .map_err(|_| anyhow::anyhow!("the fuzzer panicked"))?
    })
}
