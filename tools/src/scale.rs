//! How time and memory grow with a contract's length.

use std::fs;
use std::process::Command;

use crate::benchmark::{cost, program};

const LINES: [usize; 2] = [1000, 10_000];
/// The chain's limit on the size of a type bounds the number of entrypoints, so each is long.
const STEPS_PER_ENTRYPOINT: usize = 10;
const RUNS: usize = 15;

/// A contract is its head, entrypoints of several steps, and its tail. `#` stands for a number that differs each time.
struct Template {
    extension: &'static str,
    head: &'static str,
    entrypoint: [&'static str; 2],
    step: &'static str,
    tail: &'static str,
}

const TEMPLATES: [Template; 2] = [
    Template {
        extension: "arl",
        head: "archetype long\nvariable total : nat = 0\nasset account { id : nat; funds : nat = 0; visits : nat = 0 }\n",
        entrypoint: ["entry work_#(who : nat, count : nat) {\n", "  total += count\n}\n"],
        step: "  do_require(count <> #, \"REFUSED_#\");\n  if total > # then\n    account.add_update(who + #, { funds += count; visits += 1 })\n  else\n    total += (account[who] ? the.funds : 0) * #;\n",
        tail: "",
    },
    Template {
        extension: "py",
        head: "import smartpy as sp\n\n@sp.module\ndef main():\n    class Long(sp.Contract):\n        def __init__(self):\n            self.data.total = sp.nat(0)\n            self.data.funds = {}\n",
        entrypoint: [
            "        @sp.entrypoint\n        def work_#(self, who: sp.nat, count):\n",
            "            self.data.total += count\n",
        ],
        step: "            assert count != #, \"REFUSED_#\"\n            if self.data.total > #:\n                self.data.funds[who + #] = count\n            else:\n                self.data.total += self.data.funds.get(who, default=0) * #\n",
        tail: "\n@sp.add_test()\ndef test():\n    scenario = sp.test_scenario(\"Long\", main)\n    scenario += main.Long()\n",
    },
];

fn generated(template: &Template, lines: usize) -> String {
    let numbered = |text: &str, number: usize| text.replace('#', &number.to_string());
    let entrypoint = |at: usize| {
        let steps: String =
            (0..STEPS_PER_ENTRYPOINT).map(|step| numbered(template.step, at * STEPS_PER_ENTRYPOINT + step)).collect();
        numbered(template.entrypoint[0], at) + &steps + template.entrypoint[1]
    };
    let body: String = (0..lines.div_ceil(entrypoint(0).lines().count())).map(entrypoint).collect();
    [template.head, &body, template.tail].concat()
}

pub fn measure() -> anyhow::Result<()> {
    let (program, folder) = (program()?, tempfile::tempdir()?);
    println!(
        "\n| From | To | 1,000 lines | 10,000 lines | Time ratio | Memory ratio |\n| --- | --- | ---: | ---: | ---: | ---: |"
    );
    for (template, target) in TEMPLATES.iter().flat_map(|template| ["tz", "arl", "py"].map(|target| (template, target)))
    {
        let file = folder.path().join("long").with_extension(template.extension);
        let [short, long] = LINES.map(|lines| {
            fs::write(&file, generated(template, lines))?;
            cost(Command::new(&program).arg(&file).args(["--to", target]), RUNS)
        });
        let (short, long) = (short?, long?);
        let (time, memory) = (long.seconds / short.seconds, long.bytes as f64 / short.bytes as f64);
        let [short, long] = [short, long].map(|it| format!("{:.0} ms, {} MB", it.seconds * 1e3, it.bytes / 1_000_000));
        println!("| {} | {target} | {short} | {long} | {time:.1} | {memory:.1} |", template.extension);
    }
    Ok(())
}
